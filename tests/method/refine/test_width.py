"""Several designs in a pass."""

import numpy as np
import pytest

from tests.support import BILL_FEATURES, random_instance, random_plant, solve_here
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.master import Master, key_of
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.refine.actions.proposing import widened
from twolevel.method.refine.blocks import Partition
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings


@pytest.fixture(scope="module")
def problem():
    return compile_model(declare(read_instance(load_study("restaurant", {"site.days": 40}))))


def searched(problem, width, threads=1):
    """The findings, and how many designs each batch of LPs had."""
    batches = []

    class Counting(Runtime):
        def workers(self):
            return threads

        def map_routines(self, routine, jobs, *rest):
            jobs = list(jobs)
            if routine.__name__ == "block-cut":
                batches.append(len({key_of(job.design) for job in jobs}))
            return super().map_routines(routine, jobs, *rest)

    settings, journal = Settings(gap=0.02, width=width, coarse_start=False), Journal(problem)
    run_method(problem, settings, Counting(), journal)
    return journal.findings, batches


def test_a_wide_search_needs_fewer_passes_and_no_certain_number_of_workers(problem):
    (_, narrow), (found, wide) = searched(problem, 1), searched(problem, 4)
    assert (max(narrow), max(wide)) == (1, 4)
    assert len(wide) < len(narrow)
    assert found.bound >= 0.98 * found.cost
    spread, _ = searched(problem, 4, threads=7)
    assert np.array_equal(spread.x, found.x) and spread.bound == found.bound


def test_the_other_designs_are_new_and_might_be_good_enough(problem):
    found, _ = searched(problem, 1)
    master = Master(problem, Partition.of(problem).floors, Budget())
    for cut in found.proof.cuts:
        master.add(cut)
    first, lowest, enough = found.x[problem.design_columns], master.lowest(), 1.05 * found.cost
    known = {key_of(lowest.design)}
    points = widened(first, 6, master, problem, first, enough, known)
    assert points[0] is first
    assert len({key_of(point) for point in points[1:]} - known - {key_of(first)}) == 5
    assert all(master.lowest(point).bound < enough for point in points[1:])
    assert len(widened(first, 6, master, problem, first, lowest.bound)) == 1


@pytest.mark.parametrize("seed", range(8))
def test_bound_and_cost_bracket_the_optimum_at_any_width(seed):
    instance = random_plant(seed, features=BILL_FEATURES) if seed % 2 else random_instance(seed)
    model = declare(instance)
    optimum = solve_here(model, method="full", gap=0).objective
    found = solve_here(model, gap=0.005, width=2 + seed)
    assert all(step.bound <= optimum * (1 + 1e-7) for step in found.record.history if step.bound)
    assert optimum <= found.objective * (1 + 1e-6) and found.gap <= 0.005
