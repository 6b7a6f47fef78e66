"""A schedule by rounding the LP's counts, and solving again for the rest."""

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import relax
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.rounding import round_solution


class Rounding(BlockSolver):
    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        found = yield from relax(job)
        if not found.lp.feasible:
            return found.outcome()
        x = yield from round_solution(found.series, found.program, found.lp, budget)
        return found.outcome(x)
