"""What a worker does with one block at one design. No job needs anything from an earlier one."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box, Cut, exclusion, tangent
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Block
from twolevel.method.solver.highs import Basis, Limits, LinearProgram
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import Floats, Ints, Program, incidence
from twolevel.method.solver.rolling import Horizon, roll
from twolevel.method.solver.rounding import round_solution

_SLIVER = 1e-3


@dataclass(frozen=True, eq=False)
class Targets:
    """Levels for some of a block's columns, and the fines for each unit that they miss by.

    Each unit above a level also costs its price, and each below earns it. A plan of the full model
    meets its own levels, so all this only relaxes the block.
    """

    columns: Ints
    levels: Floats
    fines: Floats
    prices: Floats

    def added_to(self, program: Program) -> Program:
        count, height = len(self.columns), len(program.row_lower)
        rows = incidence(np.arange(count), self.columns, (count, len(program.cost)))
        misses = incidence(height + np.arange(count), np.arange(count), (height + count, count))
        return program.plus_rows(rows, self.levels, self.levels).plus_columns(
            sparse.hstack([misses, -misses], format="csr"),
            np.concatenate([self.fines - self.prices, self.fines + self.prices]),
            *(np.zeros(2 * count), np.full(2 * count, np.inf)),
        )

    def reached(self, program: Program, x: Floats) -> Floats:
        """The columns' values. A total that is free to exceed its sum is taken as that sum."""
        values, part = x[self.columns], program.matrix[:, self.columns].tocsc()
        alone = np.flatnonzero((np.diff(part.indptr) == 1) & (self.fines == 0))
        row, coefficient = part.indices[part.indptr[alone]], part.data[part.indptr[alone]]
        lower, upper = program.row_lower[row], program.row_upper[row]
        slack = (
            np.where(np.isinf(upper), lower, upper) - program.matrix[row] @ x[: len(program.cost)]
        )
        is_free = program.cost[self.columns[alone]] == 0
        values[alone] += is_free * slack / coefficient
        return np.clip(values, program.lower[self.columns], program.upper[self.columns])


@dataclass(frozen=True, eq=False)
class BlockJob:
    block: Block
    design: Floats
    prices: Floats
    basis: Basis | None = None
    targets: Targets | None = None
    box: Box | None = None
    limits: Limits = Limits()
    start: Floats | None = None
    #: For jobs that cut the block up: each column's period, and where each piece begins.
    period: Ints | None = None
    pieces: Ints | None = None

    @cached_property
    def program(self) -> Program:
        """The block at these prices, with the design fixed."""
        program = self.block.program.with_fixed(np.arange(len(self.design)), self.design)
        ceiling = self.block.capacities.ceiling(program.upper, self.design)
        program = replace(program, cost=program.cost + self.prices, upper=ceiling)
        return program if self.targets is None else self.targets.added_to(program)


@dataclass(frozen=True, eq=False)
class BlockResult:
    """`x` is a whole-numbered schedule at the job's design, and `cost` includes the prices."""

    cut: Cut
    effort: Effort
    basis: Basis | None = None
    x: Floats | None = None
    cost: float = np.inf
    #: The LP's values for the job's targets.
    reached: Floats = field(default_factory=lambda: np.zeros(0))


def relaxed(job: BlockJob, budget: Budget) -> tuple[LinearProgram, Cut]:
    lp = LinearProgram(job.program, budget, job.basis)
    lp.solve()
    cut = tangent(lp, job.program, job.design, job.block.atoms, job.block.capacities)
    prices = job.prices * lp.feasible
    if job.targets is not None and lp.feasible:  # the cut has a slope on the levels too
        slopes = lp.row_duals[len(job.block.program.row_lower) :]
        prices[job.targets.columns] -= slopes
        cut = replace(cut, constant=cut.constant - float(slopes @ job.targets.levels))
    priced = np.flatnonzero(prices)
    case = job.block.case if lp.feasible else None  # the cases differ only in their prices
    return lp, replace(cut, columns=job.block.columns[priced], prices=prices[priced], case=case)


def optimum_of(job: BlockJob, cut: Cut) -> float:
    """That of the job's LP, as its cut has it."""
    if (targets := job.targets) is None:
        return cut.at(job.design)
    slopes = job.prices.copy()
    slopes[np.searchsorted(job.block.columns, cut.columns)] -= cut.prices
    return cut.at(job.design) + float(slopes[targets.columns] @ targets.levels)


def block_cut(job: BlockJob, budget: Budget) -> BlockResult:
    """Solve the LP relaxation, for a cut that holds for every design.

    With none of some equipment, any steep slope is a tangent, and such a cut says nothing about
    buying one. A sliver of it brings out the true slope.
    """
    lower, upper = (
        side[: len(job.design)] for side in (job.block.program.lower, job.block.program.upper)
    )
    nudged = np.maximum(job.design, lower + _SLIVER * np.minimum(upper - lower, 1))
    lp, cut = relaxed(replace(job, design=nudged), budget)
    if not lp.feasible and np.any(nudged != job.design):
        lp, cut = relaxed(job, budget)
    result = BlockResult(cut, lp.effort, lp.basis if lp.feasible else None)
    if job.targets is None or not lp.feasible:
        return result
    return replace(result, reached=job.targets.reached(job.block.program, lp.x))


def block_plan(job: BlockJob, budget: Budget) -> BlockResult:
    """Round the LP relaxation to a schedule."""
    lp, cut = relaxed(job, budget)
    if not cut.blocks:
        return BlockResult(cut, lp.effort)
    x, effort = round_solution(lp, job.program, budget)
    return BlockResult(cut, effort, x=x, cost=np.inf if x is None else job.program.objective(x))


def block_levels(job: BlockJob, budget: Budget) -> BlockResult:
    """The LP's own solution, whose counts need not be whole."""
    lp, cut = relaxed(job, budget)
    return BlockResult(cut, lp.effort, x=lp.x, cost=lp.objective if lp.feasible else np.inf)


def block_roll(job: BlockJob, budget: Budget) -> BlockResult:
    """Settle the counts by a moving horizon, and the rest by one more LP.

    If those counts break a long row, they come back with no cost: other sizes may yet suit them.
    """
    assert job.period is not None
    lp, cut = relaxed(job, budget)
    period = np.append(job.period, np.full(len(job.program.cost) - len(job.period), -1))
    horizon = Horizon(job.program, period, lp.x, lp.row_duals)
    x, effort = roll(horizon, job.limits.absolute_gap, budget)
    if x is not None:
        whole = np.flatnonzero(job.program.integer)
        lp.set_bounds(whole, x[whole], x[whole])
        if lp.solve():
            return BlockResult(cut, effort + lp.effort, x=lp.x, cost=lp.objective)
    return BlockResult(cut, effort + lp.effort, x=x)


def block_bound(job: BlockJob, budget: Budget) -> BlockResult:
    """Lift the LP's cut, for the designs in a box, by what keeping the counts whole costs.

    The block may pick any design in the box, and is charged so that the cut's slope cancels. The
    MILP's bound is then a constant for that slope which holds all over the box.
    """
    assert job.box is not None
    lp, cut = relaxed(job, budget)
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
