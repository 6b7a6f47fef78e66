"""A strengthened Benders cut (Zou, Ahmed and Sun): the LP's slope, with a MILP's constant.

The block may pick any design in the box, and is charged so that the cut's slope cancels. The
MILP's bound is then a constant for that slope which holds all over the box.
"""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import no_good_cut
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.pieces import Pieces
from twolevel.method.refine.solvers.relaxation import relax
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.lp import Routine


@dataclass(frozen=True)
class Milp(BlockSolver):
    TOGETHER = 1

    limits: Limits

    def solve(self, jobs: list[Subproblem], runtime: Runtime) -> list[Outcome]:
        if any(job.block.is_long for job in jobs):
            return Pieces(self.name, self.limits, days=None).solve(jobs, runtime)
        return super().solve(jobs, runtime)

    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        assert job.box is not None
        found = yield from relax(job)
        if not (cut := found.cut).blocks:
            return Outcome(cut, found.series.effort)
        program, design = found.within(job.box)[0], np.arange(len(job.design))
        cost, width = program.cost.copy(), len(found.program.cost)
        cost[design] -= cut.slope
        if cut.kink is not None and not job.box.is_point:
            cost[width:][design] += cut.kink
        start = None if job.start is None else np.append(job.start, np.zeros(len(cost) - width))
        limits = replace(self.limits, absolute_gap=job.tolerance)
        result = solve_milp(replace(program, cost=cost), limits, budget, start)
        effort = found.series.effort + result.effort
        if result.bound == np.inf:
            return Outcome(no_good_cut(job.box), effort)
        cut = replace(cut, box=job.box, gain=max(result.bound - cut.constant, 0.0))
        if result.x is None or not np.allclose(result.x[design], job.design, rtol=0, atol=1e-7):
            return Outcome(cut, effort)
        return Outcome(cut, effort, x=result.x[:width], cost=program.objective(result.x))
