"""The Benders subproblem: a block's LP relaxation, for a cut that holds at every design."""

from dataclasses import replace

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import relax
from twolevel.method.solver.lp import Routine


class BendersCut(BlockSolver):
    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        found = yield from relax(job)
        outcome = replace(found.outcome(), basis=found.basis)
        if job.targets is None or not found.lp.feasible:
            return outcome
        return replace(outcome, reached=job.targets.reached(job.block.program, found.lp.x))


class LpSchedule(BlockSolver):
    """The LP's own solution, whose counts need not be whole."""

    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        found = yield from relax(job)
        return found.outcome(found.series.vertex(found.program, found.lp, budget))


LP, LP_SCHEDULE = BendersCut("block-cut"), LpSchedule("block-lp")
