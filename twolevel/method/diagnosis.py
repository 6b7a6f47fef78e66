"""Say where a model that has no solution goes wrong, by breaking its rows as little as possible."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.model.problem import Problem
from twolevel.method.solver.elastic import elastic
from twolevel.method.solver.highs import Limits, SolverFailed
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import TOLERANCE, Ints, distinct

_MOST_SECONDS, _BRIEFLY = 30, Limits(relative_gap=0.2, nodes=200)
#: A row that defines a level or a total is blamed only if breaking the limits on it is far worse.
_FOR_EQUATIONS = 10


def rows_at_fault(problem: Problem, budget: Budget) -> tuple[str, ...]:
    """The names of a few rows, with their periods. There are none if that takes too long."""
    budget = budget.for_another(min(budget.remaining, _MOST_SECONDS))
    with suppress(OutOfTime, SolverFailed):
        for is_whole in (False, True):
            for rows in _parts(problem):
                if names := _broken(problem, rows, is_whole, budget):
                    return names
    return ()


def _parts(problem: Problem) -> Iterator[Ints]:
    """Each block's rows with those on the design, and then all. Each is a relaxation."""
    every = np.arange(len(problem.program.row_lower))
    if len(problem.block_edges) > 2:
        for start, stop in pairwise(problem.block_edges):
            yield np.append(problem.design_rows, every[problem.rows_of(start, stop)])
    yield every


def _broken(problem: Problem, rows: Ints, is_whole: bool, budget: Budget) -> tuple[str, ...]:
    part = problem.program.with_rows(rows)
    part = part.with_columns(distinct(part.matrix.indices))
    part = replace(part, cost=0 * part.cost, integer=part.integer & is_whole, offset=0.0)
    penalties = np.where(part.row_lower == part.row_upper, _FOR_EQUATIONS, 1.0)
    least = solve_milp(elastic(part, penalties), _BRIEFLY, budget)
    if least.x is None or least.bound < TOLERANCE / 100:
        return ()
    violation = part.violation(least.x[: len(part.cost)])
    return problem.name_worst(rows[violation > TOLERANCE], violation[violation > TOLERANCE])
