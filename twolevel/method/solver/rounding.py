"""Turn an LP solution into a whole-numbered one, by rounding and solving again."""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.diving import dive
from twolevel.method.solver.highs import Limits, LinearProgram
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.lp import LpSeries, LpSolution, Routine
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program

#: A value is rounded up from these fractions on. One threshold for all periods keeps a count
#: steady where the LP had it steady, so rounding adds few switches.
_THRESHOLDS = (0.25, 0.5, 1e-3)
_CLOSE = 5e-4
_RESCUE = Limits(relative_gap=0.01, nodes=20, quick=True)
#: In integer columns. A longer program is too long to search.
_MOST_RESCUED = 150


def round_solution(
    series: LpSeries,
    program: Program,
    relaxed: LpSolution,
    budget: Budget,
    *others: Floats,
    dives: bool = False,
) -> Routine[Floats | None]:
    """The cheapest rounding of an LP's solution. If none is feasible, a short program is searched.

    A long one gets a dive, if it `dives`. The whole numbers of any `others` are tried first.
    """
    columns = np.flatnonzero(program.integer & (program.lower < program.upper))
    best: tuple[Program, LpSolution] | None = None
    for values in roundings(relaxed.x[columns], *(np.round(x[columns]) for x in others)):
        fixed = program.with_fixed(columns, values)
        found = yield from series.solve(fixed, proves=False, exact=True)
        if found.feasible and (best is None or found.objective < best[1].objective):
            best = fixed, found
        if is_close(found.objective, relaxed.objective):
            break
    if best is not None:
        return series.vertex(*best, budget)
    if len(columns) > _MOST_RESCUED:
        counts = (yield from dive(series, program, relaxed)) if dives else None
        return (yield from with_counts_of(series, program, counts, budget))
    x, effort = settle_in_turn(program, columns, budget)
    if x is None:
        rescued = solve_milp(program, _RESCUE, budget)
        x, effort = rescued.x, effort + rescued.effort
    series.effort += effort
    return x


def with_counts_of(
    series: LpSeries, program: Program, x: Floats | None, budget: Budget
) -> Routine[Floats | None]:
    """The best schedule that has this one's whole numbers."""
    if x is None:
        return None
    whole = np.flatnonzero(program.integer)
    fixed = program.with_fixed(whole, np.round(x[whole]))
    found = yield from series.solve(fixed, proves=False, exact=True)
    return series.vertex(fixed, found, budget)


def roundings(counts: Floats, *first: Floats) -> list[Floats]:
    """Each way once."""
    ways = *first, *(np.floor(counts + 1 - threshold) for threshold in _THRESHOLDS)
    return list({(way + 0.0).tobytes(): way for way in ways}.values())


def is_close(cost: float, relaxed: float) -> bool:
    """Whether a rounding loses so little that the others need not be tried."""
    return cost <= relaxed + _CLOSE * abs(relaxed)


def settle_in_turn(program: Program, columns: Ints, budget: Budget) -> tuple[Floats | None, Effort]:
    """Make these columns whole one after another, each in the way that raises the LP less."""
    small, free, point = program.presolved()
    columns = np.searchsorted(free, columns[np.isin(columns, free)])
    lp, lower, upper = LinearProgram(small, budget), small.lower.copy(), small.upper.copy()
    x = lp.x if lp.solve() else None
    while x is not None:
        if not len(open_ := columns[np.abs(x[columns] - np.round(x[columns])) > TOLERANCE]):
            point[free] = x  # what was presolved away may have had no solution
            return point if replace(program, integer=program.integer & False).accepts(
                point
            ) else None, lp.effort
        at, tries = open_[:1], []
        for sides in ((lower[at], np.floor(x[at])), (np.ceil(x[at]), upper[at])):
            lp.set_bounds(at, *sides)
            if lp.solve():
                tries.append((lp.objective, lp.x, sides))
        if not tries:
            break
        _, x, (lower[at], upper[at]) = min(tries, key=lambda found: found[0])
        lp.set_bounds(at, lower[at], upper[at])
    return None, lp.effort
