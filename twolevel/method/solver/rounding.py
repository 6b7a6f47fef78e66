"""Turn an LP solution into a whole-numbered one, by rounding and solving again."""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.highs import Limits, LinearProgram
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program

#: A value is rounded up from these fractions on. One threshold for all periods keeps a count
#: steady where the LP had it steady, so rounding adds few switches.
_THRESHOLDS = (0.25, 0.5, TOLERANCE)
_CLOSE = 5e-4
_RESCUE = Limits(relative_gap=0.01, nodes=20, quick=True)
#: In integer columns. A longer program is left to the moving horizon.
_MOST_RESCUED = 150


def round_solution(
    lp: LinearProgram, program: Program, budget: Budget
) -> tuple[Floats | None, Effort]:
    """The cheapest rounding of a solved LP. If none is feasible, a short one is searched."""
    columns = np.flatnonzero(program.integer & (program.lower < program.upper))
    if (best := round_columns(lp, columns, lp.x)) is not None or len(columns) > _MOST_RESCUED:
        return best, lp.effort
    x, effort = settle_in_turn(program, columns, budget)
    if x is not None:
        return x, lp.effort + effort
    rescued = solve_milp(program, _RESCUE, budget)
    return rescued.x, lp.effort + rescued.effort


def round_columns(lp: LinearProgram, columns: Ints, x: Floats) -> Floats | None:
    if np.all(np.abs(x - np.round(x))[columns] <= TOLERANCE / 100):
        return x
    best, least, tried = None, np.inf, set()
    good_enough = lp.objective + _CLOSE * abs(lp.objective)
    for threshold in _THRESHOLDS:
        values = np.floor(x[columns] + 1 - threshold)
        if values.tobytes() in tried:
            continue
        tried.add(values.tobytes())
        lp.set_bounds(columns, values, values)
        if lp.solve() and lp.objective < least:
            best, least = lp.x, lp.objective
        if least <= good_enough:
            break
    return best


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
