"""A schedule by diving from the block's LP."""

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import relax
from twolevel.method.solver.diving import dive
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.rounding import with_counts_of


class Diving(BlockSolver):
    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        found = yield from relax(job)
        if not found.lp.feasible:  # the values that it holds are feasible only to a tolerance
            return found.outcome()
        counts = yield from dive(found.series, found.program, found.lp)
        schedule = yield from with_counts_of(found.series, found.program, counts, budget)
        return found.outcome(schedule)
