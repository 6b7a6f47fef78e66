"""Turn an LP solution into a whole-numbered one, by rounding and solving again."""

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
    """The cheapest rounding of a solved LP. If none is feasible, a short one is branched on."""
    columns = np.flatnonzero(program.integer & (program.lower < program.upper))
    if (best := round_columns(lp, columns, lp.x)) is not None or len(columns) > _MOST_RESCUED:
        return best, lp.effort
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
