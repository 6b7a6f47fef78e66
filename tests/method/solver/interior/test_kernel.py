"""The interior-point kernel against HiGHS, at its optimum and on the way there."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from tests.method.solver.interior import random_lps
from tests.method.solver.interior.random_lps import KINDS, banded, optimum
from twolevel.method.budget import Budget
from twolevel.method.design.cuts import least
from twolevel.method.solver.interior.crossover import crossover
from twolevel.method.solver.interior.kernel import prepare, solve_vector
from twolevel.method.solver.program import Program

SEEDS = range(24)


def ready(lp, accuracy=1e-8):
    return prepare(lp, np.arange(len(lp.cost)), accuracy)


def by_hand(cost, upper, rows, row_lower, row_upper):
    cost, upper, *sides = (np.array(part, float) for part in (cost, upper, row_lower, row_upper))
    return Program(cost, 0 * cost, upper, cost != cost, sparse.csr_array(rows, dtype=float), *sides)


def test_a_hand_solved_lp_has_its_point_and_its_duals():
    """A demand of 5 is met by 3 at the price 1, and 2 at the price 4."""
    lp = by_hand([1, 4, 9], [3, np.inf, np.inf], [[1, 1, 1]], [5], [np.inf])
    (point,) = solve_vector([ready(lp)])
    assert point.x == approx([3, 2, 0], abs=1e-6)
    assert (point.bound, *point.duals) == approx([11, 4])
    assert point.reduced_costs == approx([-3, 0, 5], abs=1e-6)


def test_rows_that_presolve_took_out_get_their_duals():
    """No engine is bought, so it cannot run. A first one would give 10 kW, and save 3 on each."""
    rows = [[-1, 1, 0, 0], [0, -10, 1, 0], [0, 0, 1, 1]]  # bought, running, output, grid
    lp = by_hand([0, 0, 1, 4], [0, 5, np.inf, np.inf], rows, [-np.inf, -np.inf, 20], [0, 0, np.inf])
    prepared = ready(lp)
    (point,) = solve_vector([prepared])
    assert len(prepared.form.kept) == 1
    assert (point.bound, point.reduced_costs[0]) == approx([80, -30])


@pytest.mark.parametrize("kind", KINDS)
def test_it_finds_the_optimum_or_says_that_it_has_not(kind):
    lps = [KINDS[kind](seed) for seed in SEEDS]
    points = [point for at in SEEDS[::4] for point in solve_vector([*map(ready, lps[at : at + 4])])]
    solved = [(lp, point) for lp, point in zip(lps, points, strict=True) if point.is_solved]
    for lp, point in solved:
        assert point.bound == approx(optimum(lp), rel=1e-5, abs=1e-4)
    assert len(solved) >= 0.9 * len(lps)


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds_after_any_number_of_iterations(kind):
    lps = [KINDS[kind](seed) for seed in range(4)]
    prepared, optima, finite = [*map(ready, lps)], [*map(optimum, lps)], 0
    for most in range(25):
        for lp, best, point in zip(lps, optima, solve_vector(prepared, most), strict=True):
            assert point.bound <= best + 1e-7 * (1 + abs(best))
            if point.bound > -np.inf:
                finite += 1
                reduced = lp.cost - point.duals @ lp.matrix
                sizes = np.abs(point.duals) @ abs(lp.matrix) + np.abs(lp.cost)
                assert np.all(np.abs(reduced - point.reduced_costs) <= 1e-12 * sizes)
                proven = least(point.duals, lp.row_lower, lp.row_upper) + lp.offset
                assert point.bound == approx(
                    proven + least(point.reduced_costs, lp.lower, lp.upper)
                )
    assert finite > 30


@pytest.mark.parametrize("far", [1e2, 1e5, 1e8])
def test_no_bound_rests_on_a_guess_at_how_large_a_column_can_be(far):
    prepared = ready(random_lps.with_guessable_bound(far))
    bounds = [solve_vector([prepared], most)[0].bound for most in range(20)]
    assert max(bounds) <= -1 + 1e-12
    assert bounds[-1] == approx(-1)


@pytest.mark.parametrize("make", [random_lps.infeasible, random_lps.unbounded])
def test_an_lp_with_no_optimum_is_never_taken_for_solved(make):
    points = solve_vector([ready(make(seed)) for seed in range(4)])
    assert not any(point.is_solved for point in points)
    if make is random_lps.unbounded:
        assert {point.bound for point in points} == {-np.inf}
    else:
        assert any(point.is_hopeless for point in points)


def test_a_result_does_not_depend_on_the_other_lanes_to_the_last_bit():
    makers = [*KINDS.values(), random_lps.infeasible, random_lps.unbounded]
    lps = [ready(make(seed)) for seed, make in enumerate(makers)]
    lps += [ready(banded(7, width=40), accuracy=1e-3), ready(banded(8, width=300, dense=True))]

    def bits(point):
        arrays = point.x, point.duals, point.face().lower, point.face().row_upper
        return point.iterations, repr(point.bound), *((part + 0.0).tobytes() for part in arrays)

    alone, rng = [bits(solve_vector([lp])[0]) for lp in lps], np.random.default_rng(0)
    for size in range(30):
        chosen = rng.choice(len(lps), 2 + size % 3)
        together = solve_vector([lps[at] for at in chosen])
        assert [*map(bits, together)] == [alone[at] for at in chosen]


def test_a_dense_row_costs_no_more_than_a_dense_column():
    plain, dense = (ready(banded(0, width=2000, dense=dense)) for dense in (False, True))
    assert dense.products < 2 * plain.products


def test_crossover_picks_one_of_two_equal_supplies():
    lp = by_hand([1, 1, 2], [np.inf] * 3, [[1, 1, 1]], [6], [np.inf])
    (point,) = solve_vector([ready(lp)])
    x, effort = crossover(lp, point.face(), Budget())
    assert point.x == approx([3, 3, 0], abs=1e-4)
    assert (sorted(x), effort.simplex_lps) == ([0, 0, 6], 0)


def test_crossover_from_a_wrong_face_solves_the_whole_lp():
    lp = by_hand([1, 2], [4, 4], [[1, 1]], [6], [np.inf])
    x, effort = crossover(lp, lp.with_fixed(np.arange(2), np.zeros(2)), Budget())
    assert (x.tolist(), effort.simplex_lps) == ([4, 2], 1)
