"""Which solver gets which LP, and what a routine hears back."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from tests.method.solver.interior import random_lps
from tests.method.solver.interior.random_lps import banded, optimum
from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Unbounded
from twolevel.method.solver.interior import kernel
from twolevel.method.solver.lockstep import in_lockstep
from twolevel.method.solver.lp import LpSeries


def asking(program, proves=True):
    return (yield from LpSeries(np.arange(len(program.cost))).solve(program, proves))


def answer(program, proves=True):
    return in_lockstep([asking(program, proves)], Budget())[0]


def solvers(found):
    return found.effort.interior_lps, found.effort.simplex_lps


def large(seed=1):
    return banded(seed, width=400)


def impossible():
    most = np.array([optimum(lp := large()) - lp.offset - 50])
    return lp.plus_rows(sparse.csr_array(lp.cost[None]), np.array([-np.inf]), most)


@pytest.mark.parametrize(("width", "expected"), [(400, (1, 0)), (40, (0, 1))])
def test_the_kernel_takes_an_lp_unless_it_is_tiny(width, expected):
    found = answer(lp := banded(1, width))
    assert (found.objective, solvers(found)) == (approx(optimum(lp)), expected)


def test_an_lp_with_too_much_fill_goes_to_highs_untried():
    lp, rng = large(), np.random.default_rng(0)
    rows = sparse.csr_array(rng.normal(size=(300, 400)) * (rng.random((300, 400)) < 0.05))
    found = answer(lp.plus_rows(rows, np.full(300, -1e3), np.full(300, np.inf)))
    assert (found.feasible, solvers(found), found.effort.interior_work) == (True, (0, 1), 0)


@pytest.mark.parametrize("proves", [True, False])
def test_a_lane_that_fails_goes_to_highs(monkeypatch, proves):
    monkeypatch.setattr(kernel.solve_vector, "__defaults__", (2,))
    found = answer(large(), proves)
    assert (found.objective, solvers(found)) == (approx(optimum(large())), (0, 1))
    assert found.effort.interior_work > 0


def test_highs_proves_infeasibility_but_only_where_a_proof_is_wanted():
    proven, guessed = (answer(impossible(), proves) for proves in (True, False))
    assert (proven.feasible, solvers(proven), proven.ray.any()) == (False, (0, 1), True)
    assert (guessed.feasible, solvers(guessed), guessed.ray) == (False, (0, 0), None)


def test_an_error_goes_to_its_own_routine_alone():
    def careful():
        with pytest.raises(Unbounded):
            yield from asking(random_lps.unbounded(0))
        return "caught"

    caught, other = in_lockstep([careful(), asking(large())], Budget())
    assert (caught, other.feasible) == ("caught", True)


def test_the_kernel_heeds_the_budget():
    with pytest.raises(OutOfTime):
        in_lockstep([asking(large())], Budget(0))


def test_highs_goes_on_from_its_last_basis_when_rows_are_added():
    def twice(lp):
        series = LpSeries(np.arange(len(lp.cost)))
        first = yield from series.solve(lp)
        idle = lp.plus_rows(lp.matrix[:3], np.full(3, -1e6), np.full(3, 1e6))
        return first, (yield from series.solve(idle))

    ((first, second),) = in_lockstep([twice(banded(1, 40))], Budget())
    assert first.effort.simplex_iterations > 0 == second.effort.simplex_iterations


@dataclass
class Counting(Runtime):
    count: int = 1

    def workers(self):
        return self.count

    def map(self, work, jobs):
        self.groups = [len(group) for group in jobs]
        return super().map(work, jobs)


def test_groups_suit_the_workers_and_change_no_result():
    lps, results = [large(seed) for seed in range(12)], set()
    for workers, groups in ((1, [4] * 3), (2, [3] * 4), (64, [1] * 12)):
        runtime = Counting(count=workers)
        found = runtime.map_routines(lambda lp, _: asking(lp), lps)
        results.add(tuple((own.objective, own.x.tobytes(), own.effort) for own in found))
        assert runtime.groups == groups
    assert len(results) == 1
