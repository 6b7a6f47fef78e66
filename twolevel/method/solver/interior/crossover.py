"""From the middle of the optimal face to one of its vertices.

Where optima tie, the kernel gives their average: a battery that charges while another discharges,
or a trickle from every boiler. Presolve works out most of the face, and HiGHS settles the rest.
"""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.interior.presolve import Arrays, presolved
from twolevel.method.solver.program import TOLERANCE, Floats, Program

#: What is left is nearly triangular, so this many of its pivots take as long as a month's one.
_PIVOTS_PER_ITERATION = 6


def crossover(program: Program, face: Program, budget: Budget) -> tuple[Floats | None, Effort]:
    """If the face was misjudged, HiGHS solves the whole program."""
    effort = Effort()
    if (found := presolved(Arrays.of(face))) is not None:
        small, x = found[0], found[0].lower.copy()
        free = np.flatnonzero(small.lower < small.upper)
        rows = np.flatnonzero(np.isfinite(small.row_lower) | np.isfinite(small.row_upper))
        rest = replace(face, lower=small.lower, upper=small.upper).with_rows(rows).around(x, free)
        lp = LinearProgram(rest, budget)
        is_solved = lp.solve()
        effort = Effort(interior_work=lp.effort.simplex_iterations // _PIVOTS_PER_ITERATION)
        if is_solved:
            x[free] = lp.x
            if program.violation(x).max(initial=0) <= TOLERANCE / 10:
                return x, effort
    lp = LinearProgram(program, budget)
    return lp.x if lp.solve() else None, effort + lp.effort
