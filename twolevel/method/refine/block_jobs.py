"""What a worker does with one block at one design. No job needs anything from an earlier one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box, Cut, exclusion, tangent
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Block
from twolevel.method.solver.highs import Basis, Limits, LinearProgram
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import Floats, Program
from twolevel.method.solver.rounding import round_solution

_SLIVER = 1e-3


@dataclass(frozen=True, eq=False)
class BlockJob:
    block: Block
    design: Floats
    prices: Floats
    basis: Basis | None = None
    box: Box | None = None
    limits: Limits = Limits()
    start: Floats | None = None

    @cached_property
    def program(self) -> Program:
        """The block at these prices, with the design fixed."""
        program = self.block.program.with_fixed(np.arange(len(self.design)), self.design)
        ceiling = self.block.capacities.ceiling(program.upper, self.design)
        return replace(program, cost=program.cost + self.prices, upper=ceiling)


@dataclass(frozen=True, eq=False)
class BlockResult:
    """`x` is a whole-numbered schedule at the job's design, and `cost` includes the prices."""

    cut: Cut
    effort: Effort
    basis: Basis | None = None
    x: Floats | None = None
    cost: float = np.inf


def _relax(job: BlockJob, budget: Budget) -> tuple[LinearProgram, Cut]:
    lp = LinearProgram(job.program, budget, job.basis)
    lp.solve()
    cut = tangent(lp, job.program, job.design, job.block.atoms, job.block.capacities)
    priced = np.flatnonzero(job.prices * lp.feasible)
    return lp, replace(cut, columns=job.block.columns[priced], prices=job.prices[priced])


def block_cut(job: BlockJob, budget: Budget) -> BlockResult:
    """Solve the LP relaxation, for a cut that holds for every design.

    With none of some equipment, any steep slope is a tangent, and such a cut says nothing about
    buying one. A sliver of it brings out the true slope.
    """
    lower, upper = (
        side[: len(job.design)] for side in (job.block.program.lower, job.block.program.upper)
    )
    nudged = np.maximum(job.design, lower + _SLIVER * np.minimum(upper - lower, 1))
    lp, cut = _relax(replace(job, design=nudged), budget)
    if not lp.feasible and np.any(nudged != job.design):
        lp, cut = _relax(job, budget)
    return BlockResult(cut, lp.effort, lp.basis if lp.feasible else None)


def block_plan(job: BlockJob, budget: Budget) -> BlockResult:
    """Round the LP relaxation to a schedule."""
    lp, cut = _relax(job, budget)
    if not cut.blocks:
        return BlockResult(cut, lp.effort)
    x, effort = round_solution(lp, job.program, budget)
    return BlockResult(cut, effort, x=x, cost=np.inf if x is None else job.program.objective(x))


def block_bound(job: BlockJob, budget: Budget) -> BlockResult:
    """Lift the LP's cut, for the designs in a box, by what keeping the counts whole costs.

    The block may pick any design in the box, and is charged so that the cut's slope cancels. The
    MILP's bound is then a constant for that slope which holds all over the box.
    """
    assert job.box is not None
    lp, cut = _relax(job, budget)
    if not cut.blocks:
        return BlockResult(cut, lp.effort)
    program, design = job.program, np.arange(len(job.design))
    if np.any(job.box.lower < job.box.upper):
        program = job.block.capacities.as_rows(replace(program, upper=job.block.program.upper))
    cost = program.cost.copy()
    cost[design] -= cut.slope
    program = replace(program.with_bounds(design, job.box.lower, job.box.upper), cost=cost)
    result = solve_milp(program, job.limits, budget, job.start)
    effort = lp.effort + result.effort
    if result.bound == np.inf:
        return BlockResult(exclusion(job.box), effort)
    cut = replace(cut, box=job.box, gain=max(result.bound - cut.constant, 0.0))
    if result.x is None or not np.allclose(result.x[design], job.design, rtol=0, atol=1e-7):
        return BlockResult(cut, effort)
    return BlockResult(cut, effort, x=result.x, cost=job.program.objective(result.x))
