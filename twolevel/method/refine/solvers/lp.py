"""The Benders subproblem: a block's LP relaxation, for a cut that holds at every design."""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import Relaxation

_SLIVER = 1e-3


class BendersCut(BlockSolver):
    """With none of some equipment, any steep slope is a subgradient, and says nothing about buying
    one. So the LP is solved with a sliver of it, which brings out the true slope.
    """

    def __call__(self, job: Subproblem, budget: Budget) -> Outcome:
        program, designs = job.block.program, len(job.design)
        lower, upper = program.lower[:designs], program.upper[:designs]
        nudged = np.maximum(job.design, lower + _SLIVER * np.minimum(upper - lower, 1))
        found = Relaxation(job, budget, nudged)
        if not found.lp.feasible and np.any(nudged != job.design):
            found = Relaxation(job, budget)
        outcome = Outcome(found.cut, found.lp.effort, found.basis)
        if job.targets is None or not found.lp.feasible:
            return outcome
        return replace(outcome, reached=job.targets.reached(program, found.lp.x))


class LpSchedule(BlockSolver):
    """The LP's own solution, whose counts need not be whole."""

    def __call__(self, job: Subproblem, budget: Budget) -> Outcome:
        found = Relaxation(job, budget)
        return Outcome(found.cut, found.lp.effort, x=found.lp.x)


LP, LP_SCHEDULE = BendersCut("block-cut"), LpSchedule("block-lp")
