"""Diving: push some fractional counts to whole numbers, solve the LP again, and go on so."""

from dataclasses import replace

import numpy as np

from twolevel.method.solver.lp import LpSeries, LpSolution, Routine
from twolevel.method.solver.program import Floats, Program

#: The share of the fractional counts that a round raises, and how much less after a failure.
_SHARE, _CAUTION = 0.25, 4
#: A dive ends after this many LPs, or this many that were infeasible.
_MOST_LPS, _MOST_FAILURES = 120, 30
#: An interior point's counts are never quite whole.
_FRACTIONAL = 1e-3


def dive(series: LpSeries, program: Program, relaxed: LpSolution) -> Routine[Floats | None]:
    """A point with whole counts, from the LP's solution. None if the dive comes to a dead end.

    Counts are raised, the nearest to the next whole number first, since a unit that runs is the
    safer error. One that cannot be raised is lowered.
    """
    whole, x = np.flatnonzero(program.integer), relaxed.x
    share, failures, lowers = _SHARE, 0, False
    for _ in range(_MOST_LPS):
        open_ = whole[np.abs(x[whole] - np.round(x[whole])) > _FRACTIONAL]
        if not len(open_):
            return x
        nearest = open_[np.argsort(-np.round(x[open_] % 1, 3), kind="stable")]
        chosen = nearest[: int(np.ceil(share * len(open_)))]
        lower, upper = program.lower.copy(), program.upper.copy()
        if lowers:
            upper[chosen] = np.floor(x[chosen])
        else:
            lower[chosen] = np.ceil(x[chosen])
        deeper = replace(program, lower=lower, upper=upper)
        if (found := (yield from series.solve(deeper, proves=False))).feasible:
            program, x, share, lowers = deeper, found.x, min(2 * share, _SHARE), False
        elif lowers or (failures := failures + 1) == _MOST_FAILURES:
            break
        else:
            share, lowers = share / _CAUTION, len(chosen) == 1
    return None
