"""Where blocks meet: the multipliers on what they share, and the repair that joins schedules."""

import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.excerpt import Excerpt, excerpt
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.coupling.levels import hard_rows
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits, LinearProgram, Unbounded
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program, distinct
from twolevel.method.solver.rolling import Horizon, relax_and_fix
from twolevel.method.solver.rounding import round_solution

#: How far a repair looks to each side, as a share of a block: two days of a month.
_REACH = 1 / 15
#: By what factor each try looks further. Only the last uses relax-and-fix, which is slow.
_WIDENINGS = (1, 3, 7, 2)
#: The share of its cost by which a repair by relax-and-fix may miss its optimum.
_ROUGHLY = 0.01
#: The columns round a boundary, their values so far, and for relax-and-fix their periods.
Repair = tuple[Program, Floats, Ints | None]


def boundary_duals(program: Program, budget: Budget) -> Floats:
    lp = LinearProgram(program, budget)
    try:
        return lp.row_duals if lp.solve() else np.zeros(len(program.row_lower))
    except Unbounded:
        return np.zeros(len(program.row_lower))


def boundary_repair(job: Repair, budget: Budget) -> Floats | None:
    """The cheaper of rounding afresh and keeping the blocks' counts; or else by relax-and-fix."""
    program, old, period = job
    lp, whole = LinearProgram(program, budget), np.flatnonzero(program.integer)
    if not lp.solve():
        return None
    relaxed = lp.x, lp.row_duals

    def with_counts_of(x: Floats | None) -> Floats | None:
        if x is not None:
            lp.set_bounds(whole, np.round(x[whole]), np.round(x[whole]))
        return lp.x if x is not None and lp.solve() else None

    found = round_solution(lp, program, budget)[0], with_counts_of(old)
    if (ways := [x for x in found if x is not None]) or period is None:
        return min(ways, key=program.objective, default=None)
    horizon = Horizon(program, period, *relaxed)
    slack = _ROUGHLY * abs(program.objective(horizon.x))
    return with_counts_of(relax_and_fix(horizon, Limits(0, slack, quick=True), budget)[0])


@dataclass(frozen=True, eq=False)
class Boundaries:
    partition: Partition
    #: The last repair of each span, with a fingerprint of its program.
    _known: dict[range, tuple[int, Floats | None]] = field(default_factory=dict)

    @property
    def _edges(self) -> Ints:
        return self.partition.edges[:-1][[bool(b.neighbours) for b in self.partition.blocks]]

    def _span(self, edge: int, widening: int = 1) -> range:
        problem = self.partition.problem
        reach = min(widening * self._reach, problem.periods // 2)
        return range(edge - reach, edge + reach)

    @cached_property
    def _reach(self) -> int:
        """At least twice that of the rows, such as minimum up times, that cross an edge."""
        share = np.ceil(_REACH * np.diff(self.partition.edges).max())
        return int(max(share, 2 * self.partition.crossing))

    @cached_property
    def _excerpts(self) -> list[Excerpt]:
        return [excerpt(self.partition.problem, [self._span(edge)], [1]) for edge in self._edges]

    def multipliers(self, design: Floats, runtime: Runtime) -> list[Floats]:
        """Multipliers for the blocks' copies, from the duals of a short LP across each edge."""
        problem = self.partition.problem
        # Where the design has no store at all, any price would be a dual.
        design = design + 1e-3 * (problem.program.upper[problem.design_columns] - design)
        programs = (part.problem.program for part in self._excerpts)
        fixed = (program.with_fixed(problem.design_columns, design) for program in programs)
        duals = np.zeros(len(problem.program.row_lower))
        for part, found in zip(self._excerpts, runtime.map(boundary_duals, fixed), strict=True):
            middle = np.abs(part.problem.row_period / part.problem.periods - 0.5) <= 0.25
            duals[part.rows[middle]] = found[middle]
        return self.partition.multipliers(duals)

    def join(
        self, x: Floats, cap_prices: Floats, runtime: Runtime, whole: bool = True
    ) -> Floats | None:
        """Mend the blocks' schedules where they meet. None if some edge cannot be mended.

        Unless `whole`, they are solutions of the LP relaxation. All repairs would take the same
        slack of a cap, so in place of keeping it they pay `cap_prices` on the columns.
        """
        x, waiting = x.copy(), [(int(edge), 0) for edge in self._edges]
        problem = self.partition.problem
        while waiting:
            spans = [self._span(edge, _WIDENINGS[tries]) for edge, tries in waiting]
            parts, jobs = list(map(self._part, spans)), []
            for (_, tries), span, (rows, free) in zip(waiting, spans, parts, strict=True):
                part, period = rows.around(x, free), problem.column_period[free]
                cost, integer = part.cost + cap_prices[free], part.integer & whole
                part = replace(part, cost=cost, integer=integer)
                period = np.where(period < 0, -1, (period - span.start) % problem.periods)
                jobs.append((part, x[free], period if tries == len(_WIDENINGS) - 1 else None))
            results, again = self._repaired(spans, jobs, runtime), []
            for at, ((edge, tries), new) in enumerate(zip(waiting, results, strict=True)):
                (rows, free), old = parts[at], jobs[at][1]
                # Two repairs may have changed one variable, so each is checked before it is kept.
                before = x[free]
                if new is not None:
                    x[free] = np.where(np.abs(new - old) > 1e-9, new, before)
                if new is None or rows.violation(x).max(initial=0) > TOLERANCE:
                    x[free] = before
                    clashed = new is not None and (edge, tries) != waiting[0]
                    again.append((edge, tries if clashed else tries + 1))
            if any(tries == len(_WIDENINGS) for _, tries in again):
                return None
            waiting = again
        return x

    def _repaired(
        self, spans: list[range], jobs: list[Repair], runtime: Runtime
    ) -> list[Floats | None]:
        """A batch changes few blocks, and leaves most boundaries as they were."""
        known, new = self._known, {}
        for span, (part, old, period) in zip(spans, jobs, strict=True):
            mark = zlib.crc32(np.concatenate([part.cost, part.row_lower, part.row_upper, old]).data)
            mark += int(part.integer.any()) + 2 * (period is None)
            if known.get(span, (None,))[0] != mark:
                new[span] = mark, (part, old, period)
        results = runtime.map(boundary_repair, [job for _, job in new.values()])
        known |= {span: (new[span][0], x) for span, x in zip(new, results, strict=True)}
        return [known[span][1] for span in spans]

    def _part(self, span: range) -> tuple[Program, Ints]:
        """The columns that a repair may change, and the rows that they stand in."""
        problem = self.partition.problem
        timed = problem.columns_round(span).ravel()
        used = problem.program.matrix[problem.rows_with(timed)].indices
        loose, owner = used[used >= problem.first_loose], self.partition.owner
        added = np.arange(len(owner) - problem.added, len(owner))  # such as a tier's excess
        added = added[np.isin(owner[added], owner[timed]) & ~problem.program.integer[added]]
        linking = problem.linked.own
        free = distinct(timed, loose, added, linking[~problem.program.integer[linking]])
        rows = np.setdiff1d(problem.rows_with(free), hard_rows(problem))
        return problem.program.with_rows(rows), free
