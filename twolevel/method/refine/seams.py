"""The edges between blocks: what carried state is worth there, and how schedules are joined."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.excerpt import Excerpt, excerpt
from twolevel.method.refine.blocks import Partition
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import LinearProgram, Unbounded
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program, distinct
from twolevel.method.solver.rounding import round_solution

#: Periods on each side of an edge that a seam looks at, as a share of a block: two days of a month.
_REACH = 1 / 15
_WIDENINGS = (1, 3, 7)


def seam_prices(program: Program, budget: Budget) -> Floats:
    lp = LinearProgram(program, budget)
    try:
        return lp.row_duals if lp.solve() else np.zeros(len(program.row_lower))
    except Unbounded:
        return np.zeros(len(program.row_lower))


def seam_plan(job: tuple[Program, Floats], budget: Budget) -> Floats | None:
    """The cheaper of two ways to join: rounding afresh, or keeping the blocks' whole numbers."""
    program, old = job
    lp = LinearProgram(program, budget)
    if not lp.solve():
        return None
    x, _ = round_solution(lp, program, budget)
    whole = np.flatnonzero(program.integer)
    lp.set_bounds(whole, np.round(old[whole]), np.round(old[whole]))
    if lp.solve() and (x is None or lp.objective < program.objective(x)):
        return lp.x
    return x


@dataclass(frozen=True, eq=False)
class Seams:
    partition: Partition
    runtime: Runtime

    @property
    def _edges(self) -> Ints:
        edges = self.partition.edges[:-1]
        return edges if self.partition.has_copies else edges[:0]

    def _span(self, edge: int, widening: int = 1) -> range:
        problem = self.partition.problem
        reach = min(widening * self._reach, problem.periods // 2)
        return range(edge - reach, edge + reach)

    @cached_property
    def _reach(self) -> int:
        """At least twice that of the rows, such as least run times, that cross an edge."""
        share = np.ceil(_REACH * np.diff(self.partition.edges).max())
        return int(max(share, 2 * self.partition.crossing))

    @cached_property
    def _excerpts(self) -> list[Excerpt]:
        return [excerpt(self.partition.problem, [self._span(edge)], [1]) for edge in self._edges]

    def prices(self, design: Floats) -> list[Floats]:
        """Prices for the blocks' copies, from the duals of a short LP across each edge."""
        problem = self.partition.problem
        # Where the design has no store at all, any price would be a dual.
        design = design + 1e-3 * (problem.program.upper[problem.design_columns] - design)
        programs = (part.problem.program for part in self._excerpts)
        fixed = (program.with_fixed(problem.design_columns, design) for program in programs)
        duals = np.zeros(len(problem.program.row_lower))
        for part, found in zip(self._excerpts, self.runtime.map(seam_prices, fixed), strict=True):
            middle = np.abs(part.problem.row_period / part.problem.periods - 0.5) <= 0.25
            duals[part.rows[middle]] = found[middle]
        return self.partition.prices(duals)

    def join(self, x: Floats, whole: bool = True, linked: bool = True) -> Floats | None:
        """Mend the blocks' schedules where they meet. None if some edge cannot be mended.

        Unless `whole`, they are solutions of the LP relaxation. Unless `linked`, the linking rows
        are let be.
        """
        x, waiting = x.copy(), [(int(edge), 0) for edge in self._edges]
        while waiting:
            parts = [self._part(self._span(edge, _WIDENINGS[n]), linked) for edge, n in waiting]
            programs = (rows.around(x, free) for rows, free in parts)
            jobs = [
                (replace(program, integer=program.integer & whole), x[free])
                for program, (_, free) in zip(programs, parts, strict=True)
            ]
            results, again = self.runtime.map(seam_plan, jobs), []
            for (edge, tries), (rows, free), (_, old), new in zip(
                waiting, parts, jobs, results, strict=True
            ):
                # Two seams may have changed one variable, so each is checked before it is kept.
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

    def _part(self, span: range, linked: bool) -> tuple[Program, Ints]:
        """The columns that a seam may change, and the rows that they stand in."""
        problem = self.partition.problem
        timed = problem.columns_round(span).ravel()
        used = problem.program.matrix[problem.rows_with(timed)].indices
        loose, owner = used[used >= problem.first_loose], self.partition.owner
        added = np.arange(len(owner) - problem.added, len(owner))  # such as a tier's excess
        added = added[np.isin(owner[added], owner[timed]) & ~problem.program.integer[added]]
        linking = problem.linked.own
        free = distinct(timed, loose, added, linking[linked & ~problem.program.integer[linking]])
        rows = problem.rows_with(free)
        return problem.program.with_rows(rows[linked | (problem.row_period[rows] >= 0)]), free
