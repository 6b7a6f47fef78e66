"""Algorithm 1 of the paper: solve the semi-coarse model through a sequence of coarse ones."""

import time
from collections.abc import Callable

import numpy as np

from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.coarse.coarsen import SemiCoarse
from twolevel.method.coarse.daily import ByBlocks
from twolevel.method.design.cuts import Box
from twolevel.method.journal import Journal
from twolevel.method.record import Effort, Iterate
from twolevel.method.solver.highs import Limits, LinearProgram, MilpResult
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program


class CoarseModel:
    """The coarse model and the rows added to it so far, on one live HiGHS object.

    Without `aggregated` it has every row from the start, and is the semi-coarse model itself.
    `found` hears of each point that is feasible in the semi-coarse model. With `blocks`, its MILPs
    go to those, and to HiGHS only as a last resort.
    """

    def __init__(
        self,
        semi: SemiCoarse,
        aggregated: bool,
        budget: Budget,
        journal: Journal,
        found: Callable[[Floats], object],
        blocks: ByBlocks | None = None,
    ) -> None:
        self._blocks = blocks
        self.semi, self._budget, self._journal, self._found = semi, budget, journal, found
        self._start = semi.coarse() if aggregated else semi.program
        self._aggregated = aggregated
        self._waiting = (semi.row_group >= 0) & aggregated
        self._added: list[Ints] = [np.zeros(0, dtype=np.intp)]
        self._clock, self._effort = time.monotonic(), Effort()
        self.lp = LinearProgram(self._start, budget)
        self.lp.take_care()
        self.best: Floats | None = None
        #: Under what name LP solves are recorded.
        self.phase = "lp"
        #: The design with the lowest LP optimum that a dive has seen.
        self.promising: Floats | None = None
        #: If set, branch and bound looks at no other designs.
        self.designs: Box | None = None

    @property
    def program(self) -> Program:
        added = self.semi.program.with_rows(np.concatenate(self._added))
        return self._start.plus_rows(added.matrix, added.row_lower, added.row_upper)

    @property
    def best_cost(self) -> float:
        return np.inf if self.best is None else self.semi.program.objective(self.best)

    def solve_relaxation(self) -> Floats | None:
        x = self.lp.x if self.lp.solve() else None
        self.record(self.phase, x)
        return x

    def solve_milp(self, gap: float) -> Floats | None:
        x, is_settled = None, False
        if self._blocks is not None:
            first = self.semi.coarse_row_day if self._aggregated else self.semi.row_day
            days = np.append(first, self.semi.row_day[np.concatenate(self._added)])
            x, is_settled = self._blocks.solve(self.program, days, self.best, self.offer)
        if not is_settled:
            x = self._branch_and_bound(gap, self.best if x is None else x)
        self.record("milp", x)
        return x

    def _branch_and_bound(self, gap: float, start: Floats | None) -> Floats | None:
        program, box = self.program, self.designs
        if box is not None:
            program = program.with_bounds(np.arange(len(box.lower)), box.lower, box.upper)
        result = solve_milp(program, Limits(gap), self._budget, start, self._on_progress)
        self._journal.spend(result.effort)
        self._on_progress(result)
        if result.bound < np.inf and result.x is None:
            raise OutOfTime  # stopped or crashed, which proves nothing
        return result.x

    def start_near(self, x: Floats) -> None:
        """Keep its whole numbers, and let the rest meet every row: a start for the next MILP."""
        program, whole = self.semi.program, np.flatnonzero(self.semi.program.integer)
        program = program.with_fixed(whole, np.round(x[whole]))
        if self._blocks is not None:
            self._blocks.afresh().solve(program, self.semi.row_day, None, self.offer)
        elif (lp := LinearProgram(program, self._budget)).solve():
            self.offer(lp.x)

    def _on_progress(self, result: MilpResult) -> None:
        if result.x is not None:
            self.offer(result.x)

    def offer(self, x: Floats) -> None:
        if self.semi.program.objective(x) < self.best_cost and self.semi.program.accepts(x):
            self.best = x
            self._found(self.semi.expand(x))

    def add_violated(self, x: Floats, worst_only: bool = True) -> bool:
        """Add the semi-coarse rows that x violates, or the worst of each family on each day."""
        violation = self.semi.program.violation(x)
        rows = np.flatnonzero(self._waiting & (violation > TOLERANCE / 10))
        if worst_only:
            rows = rows[np.argsort(-violation[rows], kind="stable")]
            rows = np.sort(rows[np.unique(self.semi.row_group[rows], return_index=True)[1]])
        self._add(rows)
        return len(rows) > 0

    def add_from_full(self, rows: Ints) -> None:
        """Start with these rows of the full model, which the loop would be slow to find again."""
        self._add(np.flatnonzero(self._waiting & np.isin(self.semi.row_source, rows)))

    def _add(self, rows: Ints) -> None:
        if len(rows):
            new = self.semi.program.with_rows(rows)
            self.lp.add_rows(new.matrix, new.row_lower, new.row_upper)
            self._waiting[rows] = False
            self._added.append(rows)

    def binding_rows(self) -> Ints:
        """Of the rows added, those with a price in the LP, as rows of the full model."""
        duals = self.lp.row_duals[len(self._start.row_lower) :]
        rows = self.semi.row_source[np.concatenate(self._added)[duals != 0]]
        return np.sort(rows[rows >= 0])

    def rows_at_fault(self) -> Ints:
        """Rows of the full model in a proof that the LP is infeasible; none if it is feasible."""
        program, semi = self.semi.program, self.semi
        self.lp.set_bounds(np.arange(len(program.cost)), program.lower, program.upper)
        self.phase = "lp"
        if lp_phase(self) is not None or (ray := self.lp.ray) is None:
            return np.zeros(0, dtype=np.intp)
        used = np.abs(ray) > 1e-7 * np.abs(ray).max()
        first = len(self._start.row_lower)
        start = semi.summing[used[:first]].indices if self._aggregated else np.flatnonzero(used)
        rows = semi.row_source[np.union1d(start, np.concatenate(self._added)[used[first:]])]
        return rows[rows >= 0]

    def row_duals(self, rows: int) -> Floats:
        """The LP's, for the full model's rows: each has its own and that of its sum."""
        first, added = np.split(self.lp.row_duals, [len(self._start.row_lower)])
        duals = first @ self.semi.summing if self._aggregated else first
        duals[np.concatenate(self._added)] += added
        source = self.semi.row_source
        return np.bincount(source[source >= 0], duals[source >= 0], rows).astype(float)

    def record(self, phase: str, x: Floats | None) -> None:
        began, self._clock = self._clock, time.monotonic()
        self._journal.spend(self.lp.effort - self._effort)
        self._effort = self.lp.effort
        if x is not None:
            rows = len(self._start.row_lower) + sum(map(len, self._added))
            iterate = Iterate(phase, rows, self.semi.program.objective(x), self._clock - began)
            self._journal.append("iterates", iterate)


def lp_phase(coarse: CoarseModel) -> Floats | None:
    """The warm start. Returns the semi-coarse model's LP optimum, or None if it has none."""
    x = coarse.solve_relaxation()
    while x is not None and coarse.add_violated(x):
        x = coarse.solve_relaxation()
    return x


def milp_phase(coarse: CoarseModel, gap: float) -> Floats | None:
    """Returns a solution within the gap of the semi-coarse optimum, or None if it has none."""
    x = coarse.solve_milp(gap)
    while x is not None and coarse.add_violated(x, worst_only=False):
        coarse.start_near(x)
        x = coarse.solve_milp(gap)
    return x
