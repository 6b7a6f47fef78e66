"""What a worker does with one block at one design. No job needs anything from an earlier one."""

from dataclasses import dataclass, field, replace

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
#: The most rounds of rounding rows, and how many rows a later round must find.
_ROUNDS, _FEW = 3, 10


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
    case: int = 0
    #: Whether to tighten the LP with rounding rows.
    tightens: bool = False

    def program_for(self, box: Box) -> Program:
        """The block at these prices, for a box of designs. In a wide one, capacities are rows."""
        block, designs = self.block, np.arange(len(self.design))
        program = block.program.with_bounds(designs, box.lower, box.upper)
        program = replace(program, cost=program.cost + self.prices)
        if len(block.choices):
            program = program.with_fixed(block.choices, block.cases[self.case])
        if self.targets is not None:
            program = self.targets.added_to(program)
        if not box.is_point:
            return block.capacities.as_rows(program)
        return replace(program, upper=block.capacities.ceiling(program.upper, box.lower))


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


class Relaxation:
    """A job's LP, solved, with the design fixed `at` the job's own or close to it.

    `program` has the rounding rows too, and `drift` is theirs. `basis` is from before them.
    """

    def __init__(self, job: BlockJob, budget: Budget, at: Floats | None = None) -> None:
        self._job, self._at = job, job.design if at is None else at
        self.program = job.program_for(Box(self._at, self._at))
        self.lp = LinearProgram(self.program, budget, job.basis)
        self.basis = self.lp.basis if self.lp.solve() else None
        self.drift = sparse.csr_array((0, len(self._at)))
        self.cut = self._cut()
        if job.tightens and self.lp.feasible:
            self._tighten(budget)

    def _tighten(self, budget: Budget) -> None:
        job, block, plain, drifts = (
            self._job,
            self._job.block,
            self.program,
            list[sparse.csr_array](),
        )
        for _ in range(_ROUNDS):
            x = self.lp.x[: len(block.columns)]
            rows = block.balances.violated(block.program, block.capacities, job.design, x)
            if len(rows.lower) <= _FEW * len(drifts):
                break
            matrix = rows.matrix @ sparse.eye_array(len(x), len(plain.cost), format="csr")
            sides = rows.lower, np.full(len(rows.lower), np.inf)
            self.lp.add_rows(matrix, *sides)
            self.program, drifts = self.program.plus_rows(matrix, *sides), [*drifts, rows.drift]
            if not self.lp.solve():  # whole numbers cannot run this design, as a lift will find
                self.program, self.lp = plain, LinearProgram(plain, budget, self.basis)
                self.lp.solve()
                return
        if drifts:
            self.drift = sparse.vstack(drifts, format="csr")
            self.cut = self._cut()

    def within(self, box: Box) -> tuple[Program, Floats, Floats]:
        """The program for a box round the design, with the LP's solution and duals laid over it.

        It ends with how far each count is above the design and below it, for the rows' drift.
        """
        job, lp, designs = self._job, self.lp, len(self._at)
        if box.is_point:
            return self.program, lp.x, lp.row_duals
        program, (height, width) = job.program_for(box), self.program.matrix.shape
        rounded = self.program.with_rows(slice(height - self.drift.shape[0], height))
        program = program.plus_columns(
            sparse.csr_array((len(program.row_lower), 2 * designs)),
            *(
                np.zeros(2 * designs),
                np.zeros(2 * designs),
                np.append(box.upper - self._at, self._at - box.lower),
            ),
        )
        drifting = sparse.hstack(
            [rounded.matrix, self.drift.maximum(0), (-self.drift).maximum(0)], format="csr"
        )
        away = sparse.hstack(
            [
                sparse.eye_array(designs, width),
                -sparse.eye_array(designs),
                sparse.eye_array(designs),
            ],
            format="csr",
        )
        program = program.plus_rows(drifting, rounded.row_lower, rounded.row_upper)
        own, added = np.split(lp.row_duals, [height - self.drift.shape[0]])
        pressed = job.block.capacities.duals(lp.reduced_costs, self.program.upper, self._at)
        duals = np.concatenate([own, pressed, added, np.zeros(designs)])
        return (
            program.plus_rows(away, self._at, self._at),
            np.append(lp.x, np.zeros(2 * designs)),
            duals,
        )

    def _cut(self) -> Cut:
        job, lp, block = self._job, self.lp, self._job.block
        cut = tangent(lp, self.program, self._at, block.atoms, block.capacities)
        if not lp.feasible:
            return cut
        prices, duals = job.prices.copy(), lp.row_duals[len(block.program.row_lower) :]
        if job.targets is not None:  # the cut has a slope on the levels too
            slopes, duals = np.split(duals, [len(job.targets.columns)])
            prices[job.targets.columns] -= slopes
            cut = replace(cut, constant=cut.constant - float(slopes @ job.targets.levels))
        up, down = (duals.clip(min=0) @ (way * self.drift).maximum(0) for way in (1, -1))
        if (kink := up + down).any():
            cut = replace(cut, constant=cut.constant - float(down @ job.design))
            cut = replace(cut, slope=cut.slope + down, kink=kink, centre=job.design)
        priced, case = np.flatnonzero(prices), job.case if len(block.choices) else None
        return replace(cut, columns=block.columns[priced], prices=prices[priced], case=case)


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
    found = Relaxation(job, budget, nudged)
    if not found.lp.feasible and np.any(nudged != job.design):
        found = Relaxation(job, budget)
    result = BlockResult(found.cut, found.lp.effort, found.basis)
    if job.targets is None or not found.lp.feasible:
        return result
    return replace(result, reached=job.targets.reached(job.block.program, found.lp.x))


def block_plan(job: BlockJob, budget: Budget) -> BlockResult:
    """Round the LP relaxation to a schedule."""
    found = Relaxation(job, budget)
    if not found.lp.feasible:
        return BlockResult(found.cut, found.lp.effort)
    x, effort = round_solution(found.lp, found.program, budget)
    cost = np.inf if x is None else found.program.objective(x)
    return BlockResult(found.cut, effort, x=x, cost=cost)


def block_levels(job: BlockJob, budget: Budget) -> BlockResult:
    """The LP's own solution, whose counts need not be whole."""
    lp = (found := Relaxation(job, budget)).lp
    return BlockResult(found.cut, lp.effort, x=lp.x, cost=lp.objective if lp.feasible else np.inf)


def block_roll(job: BlockJob, budget: Budget) -> BlockResult:
    """Settle the counts by a moving horizon, and the rest by one more LP.

    If those counts break a long row, they come back with no cost: other sizes may yet suit them.
    """
    assert job.period is not None
    found = Relaxation(job, budget)
    lp, program = found.lp, found.program
    period = np.append(job.period, np.full(len(program.cost) - len(job.period), -1))
    x, effort = roll(Horizon(program, period, lp.x, lp.row_duals), job.limits, budget)
    if x is not None:
        whole = np.flatnonzero(program.integer)
        lp.set_bounds(whole, x[whole], x[whole])
        if lp.solve():
            return BlockResult(found.cut, effort + lp.effort, x=lp.x, cost=lp.objective)
    return BlockResult(found.cut, effort + lp.effort, x=x)


def block_bound(job: BlockJob, budget: Budget) -> BlockResult:
    """Lift the LP's cut, for the designs in a box, by what keeping the counts whole costs.

    The block may pick any design in the box, and is charged so that the cut's slope cancels. The
    MILP's bound is then a constant for that slope which holds all over the box.
    """
    assert job.box is not None
    found = Relaxation(job, budget)
    if not (cut := found.cut).blocks:
        return BlockResult(cut, found.lp.effort)
    program, design = found.within(job.box)[0], np.arange(len(job.design))
    cost, width = program.cost.copy(), len(found.program.cost)
    cost[design] -= cut.slope
    if cut.kink is not None and not job.box.is_point:
        cost[width:][design] += cut.kink
    start = None if job.start is None else np.append(job.start, np.zeros(len(cost) - width))
    result = solve_milp(replace(program, cost=cost), job.limits, budget, start)
    effort = found.lp.effort + result.effort
    if result.bound == np.inf:
        return BlockResult(exclusion(job.box), effort)
    cut = replace(cut, box=job.box, gain=max(result.bound - cut.constant, 0.0))
    if result.x is None or not np.allclose(result.x[design], job.design, rtol=0, atol=1e-7):
        return BlockResult(cut, effort)
    return BlockResult(cut, effort, x=result.x[:width], cost=program.objective(result.x))
