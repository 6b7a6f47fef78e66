"""A schedule by rounding the LP's counts, and solving again for the rest."""

from twolevel.method.budget import Budget
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import Relaxation
from twolevel.method.solver.rounding import round_solution


class Rounding(BlockSolver):
    def __call__(self, job: Subproblem, budget: Budget) -> Outcome:
        found = Relaxation(job, budget)
        if not found.lp.feasible:
            return Outcome(found.cut, found.lp.effort)
        return found.outcome(*round_solution(found.lp, found.program, budget))
