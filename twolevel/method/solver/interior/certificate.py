"""A proven bound from any duals, however they were found.

With reduced costs r = c - Aᵀz, every feasible x has c·x = z·Ax + r·x. Each term on the right is
least at one of its own limits, so their sum is a bound. It rests on the LP's own bounds alone: a
column that has none on the side where it presses makes the bound -∞.
"""

import numpy as np

from twolevel.method.solver.interior.compiled import compiled, step
from twolevel.method.solver.interior.presolve import Arrays
from twolevel.method.solver.program import Floats

#: A sum within this share of its terms' sizes is zero, but for the rounding of its last digits.
_ROUNDING = 2.0**-46
_MOST_REPAIRS = 40


@compiled
def certify(lp: Arrays, duals: Floats, reduced: Floats) -> float:
    """The bound. It repairs the duals in place, and writes their reduced costs.

    Where a column presses on a bound that it lacks, its rows' duals move just enough to stop that,
    each in proportion to its size. That may upset other columns, so it is repeated. Every other
    move is twice as long, which leaves a margin where there is room for one.
    """
    size, weight = np.empty(len(reduced)), np.empty(len(reduced))
    for repair in range(_MOST_REPAIRS):
        bound = _evaluate(lp, duals, reduced, size)
        if bound > -np.inf:
            return bound
        for column in range(len(reduced)):
            limit = lp.lower[column] if reduced[column] > 0 else lp.upper[column]
            is_open = reduced[column] != 0 and abs(limit) == np.inf
            weight[column] = (1 + repair % 2) * reduced[column] / size[column] if is_open else 0
        for row in range(len(duals)):
            rise, fall = 0.0, 0.0
            for entry in range(lp.starts[row], lp.starts[row + 1]):
                share = weight[lp.columns[entry]] * np.sign(lp.values[entry])
                rise, fall = max(rise, share), min(fall, share)
            duals[row] += abs(duals[row]) * (rise + fall)
    return _evaluate(lp, duals, reduced, size)


@step
def _evaluate(lp: Arrays, duals: Floats, reduced: Floats, size: Floats) -> float:
    """`size` gets the sum of the sizes of each column's terms in Aᵀz."""
    bound = 0.0
    for column in range(len(reduced)):
        reduced[column], size[column] = lp.cost[column], 0
    for row in range(len(duals)):
        side = lp.row_lower[row] if duals[row] > 0 else lp.row_upper[row]
        if not abs(side * duals[row]) < np.inf:
            duals[row] = 0
        elif duals[row] != 0:
            bound += duals[row] * side
            for entry in range(lp.starts[row], lp.starts[row + 1]):
                reduced[lp.columns[entry]] -= duals[row] * lp.values[entry]
                size[lp.columns[entry]] += abs(duals[row] * lp.values[entry])
    for column in range(len(reduced)):
        if abs(reduced[column]) <= _ROUNDING * size[column]:
            reduced[column] = 0
        else:
            bound += reduced[column] * (
                lp.lower[column] if reduced[column] > 0 else lp.upper[column]
            )
    return bound
