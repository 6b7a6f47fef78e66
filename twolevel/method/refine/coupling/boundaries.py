"""Where blocks meet: the multipliers on what they share, and the repair that joins schedules."""

import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.excerpt import Excerpt, excerpt
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.coupling.levels import hard_rows
from twolevel.method.runtime import Job, Result, Runtime
from twolevel.method.solver.highs import Limits, Unbounded
from twolevel.method.solver.lp import LpSeries, Routine
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Mask, Program, distinct
from twolevel.method.solver.rolling import Horizon, Resolve, relax_and_fix
from twolevel.method.solver.rounding import round_solution, with_counts_of

#: How far a repair looks to each side, as a share of a block: two days of a month.
_REACH = 1 / 15
#: By what factor each try looks further. The first two may dive, and the last uses relax-and-fix.
_WIDENINGS = (1, 3, 7, 1)
#: The widest is slow, and is left out if many edges need it: the fault then lies deeper.
_DIVES, _WIDEST, _LAST_TRY = 2, 2, 3
#: The share of its cost by which a repair by relax-and-fix may miss its optimum.
_ROUGHLY = 0.01


@dataclass(frozen=True, eq=False)
class Repair:
    """The columns round a boundary, with their values so far and their periods."""

    program: Program
    old: Floats
    period: Ints
    places: Ints
    #: How many tries came before; and whether the last may break rows.
    tries: int
    yields: bool
    dives: bool

    @property
    def fingerprint(self) -> int:
        part = self.program
        mark = zlib.crc32(
            np.concatenate([part.cost, part.row_lower, part.row_upper, self.old]).data
        )
        return mark + int(part.integer.any()) + 2 * self.yields + 4 * self.dives + 8 * self.tries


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
    x = yield from round_solution(series, program, lp, budget, job.old, dives=job.dives)
    if x is not None or job.tries < _LAST_TRY:
        return x, series.effort
    horizon, slack = Horizon(program, job.period, lp.x, lp.row_duals), _ROUGHLY * abs(lp.objective)
    resolve = Resolve.YIELDING if job.yields else Resolve.STRICT
    counts, effort = relax_and_fix(horizon, Limits(0, slack, quick=True), budget, resolve)
    x = yield from with_counts_of(series, program, counts, budget)
    return counts if x is None and job.yields else x, series.effort + effort


class Terms(NamedTuple):
    """How schedules are joined.

    Args:
        cap_prices: All repairs would take the same slack of a cap, so they pay these on the columns
            in place of keeping it.
        whole: If not, the schedules are solutions of the LP relaxation.
        dives: Whether a repair may dive.
        yields: Whether an edge that cannot be mended is left, with the least violation.
    """

    cap_prices: Floats
    whole: bool = True
    dives: bool = False
    yields: bool = False


class _Part(NamedTuple):
    """The columns that a repair may change, and their rows. Its own are those nearest to it."""

    free: Ints
    rows: Program
    is_own: Mask

    def breaks(self, x: Floats) -> Mask:
        return self.rows.violation(x) > TOLERANCE

    def held(self, x: Floats) -> Mask:
        """The rows that it must meet: all but those of another repair that are broken now."""
        return self.is_own | ~self.breaks(x)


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
        """If there is room, twice that of the rows that cross an edge, such as minimum up times."""
        block = np.diff(self.partition.edges).max()
        room = max(block / 4, self.partition.problem.profile_length)
        return int(max(np.ceil(_REACH * block), min(2 * self.partition.crossing, room)))

    @cached_property
    def _excerpts(self) -> list[Excerpt]:
        """Each holds every row that crosses its edge."""
        widening = -(-self.partition.crossing // self._reach) or 1
        spans = (self._span(edge, widening) for edge in self._edges)
        return [excerpt(self.partition.problem, [span], [1]) for span in spans]

    @cached_property
    def _places(self) -> list[Ints]:
        problem, parts = self.partition.problem, (part.problem for part in self._excerpts)
        return [problem.places(part.column_family, part.column_period) for part in parts]

    @cached_property
    def _hard_rows(self) -> Ints:
        return hard_rows(self.partition.problem)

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
            after = part.problem.row_period - part.problem.periods // 2
            back, ahead = (reach[part.rows] for reach in problem.row_reach)
            crosses = (after - back < 0) & (after + ahead >= 0)
            duals[part.rows[crosses]] = found[crosses]
        return self.partition.multipliers(duals)

    def join(self, x: Floats, terms: Terms, runtime: Runtime) -> Floats | None:
        """Mend the blocks' schedules where they meet. None if some edge cannot be mended."""
        x, waiting = x.copy(), [(int(edge), 0) for edge in self._edges]
        while waiting:
            places = np.array([edge for edge, _ in waiting])
            spans = [self._span(edge, _WIDENINGS[tries]) for edge, tries in waiting]
            parts = [self._part(span, places, at) for at, span in enumerate(spans)]
            jobs = [
                self._repair(x, span, part, tries, terms)
                for (_, tries), span, part in zip(waiting, spans, parts, strict=True)
            ]
            results, again = self._repaired(spans, jobs, runtime), []
            for at, ((edge, tries), new) in enumerate(zip(waiting, results, strict=True)):
                # Two repairs may have changed one variable, so each is checked before it is kept.
                part, old = parts[at], jobs[at].old
                before, held = x[part.free], part.held(x)
                if new is not None:
                    x[part.free] = np.where(np.abs(new - old) > 1e-9, new, before)
                is_final = terms.yields and tries == _LAST_TRY
                if not is_final and (new is None or part.breaks(x)[held].any()):
                    x[part.free] = before
                    clashed = new is not None and at > 0
                    again.append((edge, tries if clashed else tries + 1))
            if sum(tries == _WIDEST for _, tries in again) > max(len(self._edges) / 3, 1):
                again = [(edge, tries + (tries == _WIDEST)) for edge, tries in again]
            if any(tries > _LAST_TRY for _, tries in again):
                return None
            waiting = again
        return x

    def _repair(self, x: Floats, span: range, part: _Part, tries: int, terms: Terms) -> Repair:
        problem, free = self.partition.problem, part.free
        program = part.rows.with_rows(np.flatnonzero(part.held(x))).around(x, free)
        cost, integer = program.cost + terms.cap_prices[free], program.integer & terms.whole
        period = problem.column_period[free]
        period = np.where(period < 0, -1, (period - span.start) % problem.periods)
        places = problem.places(problem.column_family[free], period)
        program = replace(program, cost=cost, integer=integer)
        return Repair(
            program, x[free], period, places, tries, terms.yields, terms.dives and tries < _DIVES
        )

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

    def _part(self, span: range, places: Ints, own: int) -> _Part:
        """For the repair at `places[own]`. The places are in order."""
        problem = self.partition.problem
        timed = problem.columns_round(span).ravel()
        used = problem.program.matrix[problem.rows_with(timed)].indices
        loose, owner = used[used >= problem.first_loose], self.partition.owner
        added = np.arange(len(owner) - problem.added, len(owner))  # such as a tier's excess
        added = added[np.isin(owner[added], owner[timed]) & ~problem.program.integer[added]]
        linking = problem.linked.own
        free = distinct(timed, loose, added, linking[~problem.program.integer[linking]])
        rows = np.setdiff1d(problem.rows_with(free), self._hard_rows, assume_unique=True)
        period, (back, ahead) = problem.row_period[rows], problem.row_reach
        middle = period + (ahead[rows] - back[rows] + 1) / 2
        half, near = problem.periods / 2, places.take([own, own - 1, own + 1], mode="wrap")
        distance = np.abs((middle - near[:, None] + half) % problem.periods - half)
        is_own = (distance[0] <= distance.min(axis=0)) | (period < 0)
        return _Part(free, problem.program.with_rows(rows), is_own)
