"""A schedule by relax-and-fix: the counts window by window, and the rest by one more LP."""

from dataclasses import dataclass, replace

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import relax
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.rolling import Horizon, relax_and_fix
from twolevel.method.solver.rounding import with_counts_of


@dataclass(frozen=True)
class RollingHorizon(BlockSolver):
    """If it is `quick`, a window is solved as a MILP only where a dive fails."""

    TOGETHER = 1

    quick: bool

    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        found = yield from relax(job)
        lp, program = found.lp, found.program
        horizon = Horizon(program, job.block.periods_of(program), lp.x, lp.row_duals)
        x, effort = relax_and_fix(horizon, Limits(0, job.tolerance, quick=self.quick), budget)
        found.series.effort += effort
        if (schedule := (yield from with_counts_of(found.series, program, x, budget))) is not None:
            return found.outcome(schedule)
        # Counts that break a long row come back with no cost: other sizes may yet suit them.
        return replace(found.outcome(), x=x)
