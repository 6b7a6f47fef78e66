"""A coarsened model is a two-stage model too, whose periods are days. So it can be refined.

That is how a long one is solved: branch and bound on a whole year of it does not end.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from twolevel.errors import InfeasibleError
from twolevel.method.coarse.coarsen import SemiCoarse
from twolevel.method.design.cuts import Proof
from twolevel.method.journal import Findings, Journal
from twolevel.method.model.declaration import Role
from twolevel.method.model.naming import Axis, Label
from twolevel.method.model.problem import Family, Problem, Units
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.search import GaveUp, Search
from twolevel.method.solver.highs import SolverFailed
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program, incidence, relative_gap
from twolevel.method.task import Task

_FEWEST_BLOCKS, _FEWEST_DAYS = 3, 7


class Daily:
    """Lays a program in the semi-coarse model's columns out as a `Problem`.

    A day's columns fill its families in turn, and the places left over are held at zero. The
    design gains a binary for each number of units that some pattern needs, without which the LP
    would run three quarters of a pattern for four units on a plant that has three.
    """

    def __init__(self, problem: Problem, semi: SemiCoarse) -> None:
        self._problem, day, own = problem, semi.column_day, len(problem.design)
        choice, variable, units = _needs(problem, semi)
        steps, step = np.unique(np.column_stack([variable, units]), axis=0, return_inverse=True)
        self._variable, self._units = steps[:, 0].astype(np.intp), steps[:, 1]
        designs, loose = own + len(steps), np.flatnonzero(day < 0)[own:]
        timed = np.argsort(day, kind="stable")[own + len(loose) :]
        family = np.arange(len(timed)) - np.searchsorted(day[timed], day[timed])
        self._families = int(family.max(initial=0)) + 1
        first_loose = designs + self._families * problem.days
        self._steps, self._width = np.arange(own, designs), first_loose + len(loose)
        #: Where each of the semi-coarse model's columns goes.
        self.place = np.arange(len(day))
        self.place[timed] = designs + family * problem.days + day[timed]
        self.place[loose] = first_loose + np.arange(len(loose))

        def picking(columns: Ints) -> sparse.csr_array:
            return incidence(np.arange(len(columns)), columns, (len(columns), self._width))

        self._placing = picking(self.place)
        lower, upper = (s[self._variable] for s in (problem.program.lower, problem.program.upper))
        has, size = picking(self._steps), picking(self._variable)
        self._rows = sparse.vstack(
            [
                sparse.diags_array(self._units - lower) @ has - size,
                size - sparse.diags_array(upper - self._units + 1) @ has,
                picking(self.place[choice]) - picking(self._steps[step.ravel()]),
            ],
            format="csr",
        )
        self._sides = np.concatenate([-lower, self._units - 1, np.zeros(len(choice))])
        self._row_day = np.concatenate([np.full(2 * len(steps), -1), day[choice]])

    def design(self, design: Floats) -> Floats:
        return np.append(design, design[self._variable] >= self._units - TOLERANCE)

    def point(self, x: Floats) -> Floats:
        design = self.design(x[self._problem.design_columns])
        return self._spread(x, design[self._steps])

    def _spread(self, values: np.ndarray, on_steps: Floats | float) -> np.ndarray:
        spread = np.zeros(self._width, dtype=values.dtype)
        spread[self.place], spread[self._steps] = values, on_steps
        return spread

    def problem(self, program: Program, row_day: Ints) -> Problem:
        full, day = self._problem, np.append(row_day, self._row_day)
        order = np.argsort(day, kind="stable")
        program = replace(
            program,
            cost=self._spread(program.cost, 0),
            lower=self._spread(program.lower, 0),
            upper=self._spread(program.upper, 1),
            integer=self._spread(program.integer, True),
            matrix=program.matrix @ self._placing,
        )
        program = program.plus_rows(self._rows, np.full(len(self._sides), -np.inf), self._sides)
        return replace(
            full,
            program=program.with_rows(order),
            design=(*full.design, *(Label("has", (int(at),)) for at in self._steps)),
            families=tuple(
                Family(Label("place", (at,)), Role.OTHER) for at in range(self._families)
            ),
            row_families=(Label("row", ()),),
            row_family=np.zeros(len(day), dtype=np.intp),
            row_period=day[order],
            profile_length=1,
            day_edges=np.arange(full.days + 1),
            block_edges=full.day_of(full.block_edges),
            units=Units.plain(program, 1, 1),
            axis=Axis(full.days),
            fallback=None,
            original=None,
        )


def _needs(problem: Problem, semi: SemiCoarse) -> tuple[Ints, Ints, Floats]:
    """Choices, each with a count of the design and the least that its pattern needs of that."""
    limits, (count, length) = problem.capacities, semi.choice_columns.shape
    alone = np.flatnonzero(np.diff(limits.slope.indptr) == 1)
    limit = np.full(len(problem.program.cost), -1)
    limit[limits.columns[alone]] = alone
    at = limit[semi.choice_columns.ravel()]
    choice, running = np.repeat(np.arange(count), length)[at >= 0], semi.choice_patterns.ravel()
    slope = limits.slope[at[at >= 0]]
    units = np.ceil((running[at >= 0] - limits.constant[at[at >= 0]]) / slope.data - TOLERANCE)
    kept = problem.counted[slope.indices] & (slope.data > 0)
    needs = np.full((count, len(problem.design)), -np.inf)
    np.maximum.at(needs, (choice[kept], slope.indices[kept]), units[kept])
    lower, upper = (
        s[problem.design_columns] for s in (problem.program.lower, problem.program.upper)
    )
    choice, variable = np.nonzero((lower < needs) & (needs <= upper))
    return semi.choices[choice], variable, needs[choice, variable]


def has_long_blocks(problem: Problem) -> bool:
    """Whether its coarsened models are solved block by block."""
    days = np.diff(problem.day_of(problem.block_edges))
    return len(days) >= _FEWEST_BLOCKS and np.median(days) >= _FEWEST_DAYS


class ByBlocks:
    """Solves a sequence of coarsened models, each with the rows of the one before and more.

    So the cuts and the bound of each hold for the next. The first search begins at `design`.
    """

    def __init__(self, task: Task, daily: Daily, design: Floats) -> None:
        self._task, self._daily, self._design = task, daily, design
        self._proof, self._shape, self._bound = Proof(), list[bytes](), -np.inf

    def afresh(self) -> "ByBlocks":
        return ByBlocks(self._task, self._daily, self._design)

    def solve(
        self,
        program: Program,
        row_day: Ints,
        start: Floats | None,
        found: Callable[[Floats], object],
    ) -> tuple[Floats | None, bool]:
        """The best point, and whether it is within the task's gap or there is none at all."""
        gap, place = self._task.settings.gap, self._daily.place
        bound = max(self._bound, self._task.journal.findings.bound)  # pricing may have proven one
        if start is not None and relative_gap(program.objective(start), bound) <= gap:
            return start, True
        problem, heard = self._daily.problem(program, row_day), None

        def listen(findings: Findings) -> None:
            nonlocal heard
            if (x := findings.x) is not None and x is not heard:
                self._design, heard = x[self._task.problem.design_columns], x
                found(x[place])

        partition, journal = Partition.of(problem), Journal(problem, listen)
        shape = [partition.edges.tobytes(), partition.owner.tobytes()]
        shape += [block.disjuncts.tobytes() for block in partition.blocks]
        with journal.stage("blocks"):
            if shape == self._shape:  # or the cuts would speak of other blocks
                journal.update(proof=self._proof)
            if start is not None:
                journal.offer(self._daily.point(start))
            is_settled = self._refine(partition, journal)
        x, self._proof, self._shape = journal.findings.x, journal.findings.proof, shape
        self._bound = max(self._bound, journal.findings.bound)
        return None if x is None else x[place], is_settled

    def _refine(self, partition: Partition, journal: Journal) -> bool:
        task, start = self._task, self._daily.design(self._design)
        gap, hardest = task.settings.gap, task.days.hardest
        try:
            Search(partition, hardest, start, task.runtime, journal).prove(gap)
        except InfeasibleError:
            pass
        except (GaveUp, SolverFailed):
            return False
        finally:
            task.journal.spend(journal.findings.effort)
        return True
