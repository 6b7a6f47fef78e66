"""The kernel does the work on a real building, and leaves no trace in the schedule."""

import numpy as np
import pytest

from tests.cogen.parts import battery, generator, solar
from tests.support import plan_here, proven_by, tiny
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solver import lockstep


@pytest.fixture
def lps_by_routine(monkeypatch):
    """For each routine's name, how many LPs the kernel solved, and how many HiGHS did."""
    counts, usual, answers = {}, lockstep.Lockstep.__call__, lockstep._answers

    def call(self, jobs, budget):
        own = counts.setdefault(self.__name__, np.zeros(2, int))

        def counted(lps, budget):
            for found in answers(lps, budget):
                own[:] += found.effort.interior_lps, found.effort.simplex_lps
                yield found

        monkeypatch.setattr(lockstep, "_answers", counted)
        return usual(self, jobs, budget)

    monkeypatch.setattr(lockstep.Lockstep, "__call__", call)
    return counts


def test_the_kernel_solves_every_kind_of_lp_that_comes_in_batches(lps_by_routine):
    for days, method in ((7, "coarse"), (70, "refined")):
        instance = read_instance(load_study("hospital", {"site.days": days}))
        journal = Journal(problem := compile_model(declare(instance)))
        run_method(problem, Settings(gap=0.01, method=method, windows=8), Runtime(), journal)
    kinds = "window window_cut window_schedule block-cut rounding boundary_duals boundary_repair"
    for kind in kinds.split():
        by_kernel, by_highs = lps_by_routine[kind]
        assert by_kernel > by_highs, kind
    assert journal.findings.effort.interior_lps >= lps_by_routine["block-cut"][0]


def test_a_schedule_with_many_ties_is_written_clean():
    """Two equal engines and two equal batteries, with sun to waste: most optima are mixtures."""
    hours, one = np.arange(96), {"min_units": 1, "max_units": 1}
    store = battery(capacity_kwh=20, **one)
    plant = {"b1": store, "b2": store, "s": solar(dc_kw=30, **one)}
    plant |= dict.fromkeys(["g1", "g2"], generator(max_kw=4, min_kw=0, **one))
    sun = {"s_yield": (np.abs(hours % 24 - 12) < 3) * 1.0}
    instance = tiny(5 + hours % 3, equipment=plant, start="2017-01-30T00", series=sun)
    plan = plan_here(instance, gap=0.001, coarse_start=False)
    assert proven_by(plan) == "refine" and plan.record.effort.interior_lps > 0
    # Every figure of the study is whole, and its matrix has the flows of a network.
    for name, column in plan.schedule.columns().items():
        assert np.abs(column - column.round()).max() < 1e-9, name
