"""A schedule by relax-and-fix: the counts window by window, and the rest by one more LP."""

from dataclasses import dataclass

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import Relaxation
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.rolling import Horizon, relax_and_fix


@dataclass(frozen=True)
class RollingHorizon(BlockSolver):
    """If it is `quick`, a window is solved as a MILP only where a dive fails."""

    quick: bool

    def __call__(self, job: Subproblem, budget: Budget) -> Outcome:
        found = Relaxation(job, budget)
        lp, program = found.lp, found.program
        horizon = Horizon(program, job.block.periods_of(program), lp.x, lp.row_duals)
        x, effort = relax_and_fix(horizon, Limits(0, job.tolerance, quick=self.quick), budget)
        if x is not None:
            whole = np.flatnonzero(program.integer)
            lp.set_bounds(whole, x[whole], x[whole])
            if lp.solve():
                return found.outcome(lp.x, effort + lp.effort)
        # Counts that break a long row come back with no cost: other sizes may yet suit them.
        return Outcome(found.cut, effort + lp.effort, x=x)
