"""Bounds for the designs that a buyer asks about: one unit more or fewer of a kind, or none."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from twolevel.method.model.problem import Problem
from twolevel.method.refine.actions.evaluating import evaluate
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.program import Floats, Mask

#: The most blocks that are solved for them in all. Beyond that, the cuts at hand must do.
_MOST_JOBS = 150


def bound_alternatives(books: Bookkeeper) -> None:
    """One gets LPs of its own only if the cuts so far leave it a chance."""
    if (x := books.journal.findings.x) is None:
        return
    problem, passes = books.problem, _MOST_JOBS // len(books.coupling.partition.blocks)
    for design in _neighbours(problem, x[problem.design_columns]):
        lowest = books.master.lowest(design)
        if lowest and lowest.bound < books.journal.findings.cost and passes > 0:
            with suppress(Unbounded, SolverFailed):
                evaluate(books, lowest.design)
                lowest, passes = books.master.lowest(design), passes - 1
        if lowest:
            books.note_trial(design, lowest.bound)


def _neighbours(problem: Problem, design: Floats) -> Iterator[Floats]:
    rows = problem.design_program
    chosen = np.flatnonzero(~_follows(problem))
    for at in np.intersect1d(chosen, np.flatnonzero(problem.counted)):
        for count in {design[at] + 1, design[at] - 1, rows.lower[at]} - {design[at]}:
            counts = np.where(chosen == at, count, design[chosen])
            if rows.lower[at] <= count <= rows.upper[at]:
                settled = rows.with_fixed(chosen, counts).tightened(len(design) + 1)
                if np.array_equal(settled.lower, settled.upper) and rows.accepts(settled.lower):
                    yield settled.lower


def _follows(problem: Problem) -> Mask:
    """The binaries that only restate an earlier variable, such as whether any unit is bought."""
    program = problem.design_program
    rows = abs(program.matrix)
    names = [label.name for label in problem.design]
    kind = np.array([names.index(name) for name in names], dtype=np.intp)
    tied = ((rows.T @ rows).toarray() > 0) & (kind[:, None] < kind)
    return tied.any(axis=0) & program.integer & (program.upper <= 1)
