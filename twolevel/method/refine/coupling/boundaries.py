"""Where blocks meet: the multipliers on what they share, and the repair that joins schedules."""

import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.excerpt import Excerpt, excerpt
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.coupling.levels import hard_rows
from twolevel.method.runtime import Job, Result, Runtime
from twolevel.method.solver.highs import Limits, Unbounded
from twolevel.method.solver.lp import LpSeries, Routine
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program, distinct
from twolevel.method.solver.rolling import Horizon, relax_and_fix
from twolevel.method.solver.rounding import round_solution, with_counts_of

#: How far a repair looks to each side, as a share of a block: two days of a month.
_REACH = 1 / 15
#: By what factor each try looks further. Only the last uses relax-and-fix, which is slow.
_WIDENINGS = (1, 3, 7, 2)
#: The share of its cost by which a repair by relax-and-fix may miss its optimum.
_ROUGHLY = 0.01


@dataclass(frozen=True, eq=False)
class Repair:
    """The columns round a boundary, with their values so far and their periods."""

    program: Program
    old: Floats
    period: Ints
    places: Ints
    is_last_try: bool

    @property
    def fingerprint(self) -> int:
        part = self.program
        mark = zlib.crc32(
            np.concatenate([part.cost, part.row_lower, part.row_upper, self.old]).data
        )
        return mark + int(part.integer.any()) + 2 * self.is_last_try


def boundary_duals(job: tuple[Program, Ints], budget: Budget) -> Routine[tuple[Floats, Effort]]:
    """For a program and its places."""
    series, duals = LpSeries(job[1]), np.zeros(len(job[0].row_lower))
    with suppress(Unbounded):
        if (lp := (yield from series.solve(job[0], proves=False))).feasible:
            duals = lp.row_duals
    return duals, series.effort


def boundary_repair(job: Repair, budget: Budget) -> Routine[tuple[Floats | None, Effort]]:
    """The cheaper of rounding afresh and keeping the blocks' counts; or else by relax-and-fix."""
    program, series = job.program, LpSeries(job.places)
    if not (lp := (yield from series.solve(program, proves=False))).feasible:
        return None, series.effort
    x = yield from round_solution(series, program, lp, budget, job.old)
    if x is not None or not job.is_last_try:
        return x, series.effort
    horizon, slack = Horizon(program, job.period, lp.x, lp.row_duals), _ROUGHLY * abs(lp.objective)
    counts, effort = relax_and_fix(horizon, Limits(0, slack, quick=True), budget)
    x = yield from with_counts_of(series, program, counts, budget)
    return x, series.effort + effort


@dataclass(frozen=True, eq=False)
class Boundaries:
    partition: Partition
    #: Hears of the work that is done.
    spend: Callable[[Effort], None]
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

    @cached_property
    def _places(self) -> list[Ints]:
        problem, parts = self.partition.problem, (part.problem for part in self._excerpts)
        return [problem.places(part.column_family, part.column_period) for part in parts]

    def _run(
        self,
        routine: Callable[[Job, Budget], Routine[tuple[Result, Effort]]],
        jobs: Iterable[Job],
        runtime: Runtime,
    ) -> list[Result]:
        done = runtime.map_routines(routine, jobs)
        self.spend(sum((effort for _, effort in done), Effort()))
        return [result for result, _ in done]

    def multipliers(self, design: Floats, runtime: Runtime) -> list[Floats]:
        """Multipliers for the blocks' copies, from the duals of a short LP across each edge."""
        problem = self.partition.problem
        programs = (part.problem.program for part in self._excerpts)
        fixed = (program.with_fixed(problem.design_columns, design) for program in programs)
        duals = np.zeros(len(problem.program.row_lower))
        solved = self._run(boundary_duals, zip(fixed, self._places, strict=True), runtime)
        for part, found in zip(self._excerpts, solved, strict=True):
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
                places = problem.places(problem.column_family[free], period)
                jobs.append(Repair(part, x[free], period, places, tries == len(_WIDENINGS) - 1))
            results, again = self._repaired(spans, jobs, runtime), []
            for at, ((edge, tries), new) in enumerate(zip(waiting, results, strict=True)):
                (rows, free), old = parts[at], jobs[at].old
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
        for span, job in zip(spans, jobs, strict=True):
            if known.get(span, (None,))[0] != (mark := job.fingerprint):
                new[span] = mark, job
        results = self._run(boundary_repair, [job for _, job in new.values()], runtime)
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
