"""A schedule by relax-and-fix: the counts window by window, and the rest by one more LP."""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import Relaxation, relax
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.program import Floats, Program
from twolevel.method.solver.rolling import Horizon, Resolve, relax_and_fix
from twolevel.method.solver.rounding import with_counts_of


@dataclass(frozen=True)
class RollingHorizon(BlockSolver):
    """If it is `quick`, a window is solved as a MILP only where a short cut fails."""

    TOGETHER, IS_SLOW = 1, True

    quick: bool

    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        found = yield from relax(job)
        if not found.lp.feasible:  # the values that it holds are feasible only to a tolerance
            return found.outcome()
        lp, program, designs = found.lp, found.program, len(job.design)
        yields = job.resolve is Resolve.YIELDING
        roomy, start, duals = _with_room(found) if yields else (program, lp.x, lp.row_duals)
        horizon = Horizon(roomy, job.block.periods_of(roomy), start, duals, designs)
        limits = Limits(0, job.tolerance, quick=self.quick)
        x, effort = relax_and_fix(horizon, limits, budget, job.resolve)
        x = None if x is None else x[: len(program.cost)]
        found.series.effort += effort
        if (schedule := (yield from with_counts_of(found.series, program, x, budget))) is not None:
            return found.outcome(schedule)
        # Counts that do not fit come back with no cost: other sizes may yet suit them.
        return replace(found.outcome(), x=x)


def _with_room(found: Relaxation) -> tuple[Program, Floats, Floats]:
    """The LP, its solution and its duals, with sizes that may grow at their capital cost."""
    block, design = found.job.block, found.job.design
    is_size = ~block.program.counted[: len(design)] & (block.capital > 0)
    largest = np.where(is_size, block.program.upper[: len(design)], design)
    program, x, duals = found.within(Box(design, largest))
    cost = np.append(block.capital, program.cost[len(design) :])
    return replace(program, cost=cost), x, duals
