"""What ties blocks together, and the master moves: their totals, and seasonal stores' levels."""

from dataclasses import dataclass, field

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.problem import Problem
from twolevel.method.refine.blocks import Block
from twolevel.method.refine.solvers.targets import Targets
from twolevel.method.solver.highs import Limits, branch_and_bound
from twolevel.method.solver.program import TOLERANCE, Floats, Ints

EXACT = Limits(relative_gap=1e-9, quick=True)


@dataclass(frozen=True, eq=False)
class Levels:
    """Columns of the blocks that the master moves, and the penalties for missing its values."""

    columns: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    penalties: Floats = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.columns)

    def __add__(self, more: "Levels") -> "Levels":
        columns = np.append(self.columns, more.columns)
        return Levels(columns, np.append(self.penalties, more.penalties))

    def within(self, block: Block) -> Ints:
        places = np.searchsorted(block.columns, self.columns).clip(max=len(block.columns) - 1)
        return np.flatnonzero(block.columns[places] == self.columns)

    def targets(self, block: Block, values: Floats, prices: Floats) -> Targets | None:
        columns = np.searchsorted(block.columns, self.columns[at := self.within(block)])
        return Targets(columns, values[at], self.penalties[at], prices[at]) if len(at) else None


def overhead_at(problem: Problem, point: Floats, budget: Budget) -> float:
    """What the design and the linking rows cost, such as a ratchet's excess, at this point."""
    program, (totals, own), designs = problem.program, problem.linked, len(problem.design)
    capital = float(program.cost[:designs] @ point[:designs]) + program.offset
    if not len(totals):
        return capital
    x = np.zeros(len(program.cost))
    x[:designs], x[totals] = point[:designs], point[designs:][: len(totals)]
    rows = problem.program.with_rows(problem.rows_of(-1, 0))
    if len(own):
        if (found := branch_and_bound(rows.around(x, own), EXACT, budget).x) is None:
            return np.inf
        x[own] = found
    is_met = np.all(rows.violation(x) <= TOLERANCE * (1 + abs(rows.matrix) @ np.abs(x)))
    return capital + float(rows.cost[own] @ x[own]) if is_met else np.inf


def hard_rows(problem: Problem) -> Ints:
    """The linking rows that have no variable of their own to give way, such as a cap."""
    rows = problem.program.matrix[problem.rows_of(-1, 0)]
    return np.flatnonzero(np.diff(rows[:, problem.linked.own].indptr) == 0)


def settled(problem: Problem, x: Floats, budget: Budget) -> Floats | None:
    """The schedule with the totals that it really has. None if those break a linking row."""
    if not len(free := np.concatenate(problem.linked)):
        return x
    rows = problem.program.with_rows(problem.rows_with(free))
    program = rows.around(x, free)
    if (found := branch_and_bound(program, EXACT, budget).x) is None:
        return None
    x = x.copy()
    x[free] = program.snapped(found)
    return x
