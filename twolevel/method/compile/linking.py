"""Rows that span blocks, written on each block's total, so that they need not join the blocks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from twolevel.method.compile.layout import laid_once
from twolevel.method.compile.stencil import read_stencil
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.naming import Label, members_by_name
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import (
    Ints,
    Program,
    entry_rows,
    incidence,
    interval_of,
    row_extent,
)

#: With more totals than this for each block, long rows join their blocks after all.
_MOST_TOTALS = 6


def with_linking(problem: Problem, model: Any) -> Problem:
    """Add the rows and the costs of a model that has no periods."""
    names = list(members_by_name(model, pyo.Var))
    layout = laid_once(
        read_stencil(TwoStageModel(lambda _: model, 1, design=[], shared=names), [0])
    )
    own, width = layout.program, len(problem.program.cost)
    known = {label: at for at, label in enumerate(problem.design)}
    known |= {label: problem.first_loose + at for at, label in enumerate(problem.loose)}
    labels = layout.columns.loose
    is_new = np.array([label not in known for label in labels], dtype=bool)
    place = np.where(is_new, width + np.cumsum(is_new) - 1, [known.get(n, 0) for n in labels])
    place = place.astype(np.intp)  # there may be none
    new = [label for label in labels if label not in known]
    problem = _with_columns(problem, new, own.with_columns(np.flatnonzero(is_new)))
    program = problem.program
    cost, lower, upper = program.cost.copy(), program.lower[place], program.upper[place]
    cost[place[~is_new]] += own.cost[~is_new]
    program = program.with_bounds(place, np.maximum(lower, own.lower), np.minimum(upper, own.upper))
    problem = replace(
        problem, program=replace(program, cost=cost, offset=program.offset + own.offset)
    )
    placing = incidence(np.arange(len(place)), place, (len(place), len(cost)))
    rows = list(layout.rows.families)
    placed = replace(own, matrix=own.matrix @ placing)
    return _with_rows(problem, rows, placed, _periods(problem, placed.matrix, width))


def _periods(problem: Problem, rows: sparse.csr_array, first_new: int) -> Ints:
    """Rows on one block's totals join that block, at its end. The master has the others, at -1.

    Rows that share a new column stay together.
    """
    block, by_column = np.full(rows.shape[1], -1), problem.program.matrix.tocsc()
    loose = by_column[:, problem.first_loose : first_new]
    block[problem.first_loose + entry_rows(loose.T)] = interval_of(
        problem.block_edges, problem.row_period[loose.indices]
    )
    new = abs(rows[:, first_new:])
    _, group = connected_components(new @ new.T, directed=False)
    first, last = row_extent(
        incidence(group, np.arange(len(group)), (len(group),) * 2) @ abs(rows), block
    )
    return np.where(first == last, problem.block_edges[last + 1] - 1, -1)[group]


def with_totals(problem: Problem) -> Problem:
    """Split each row that sums over several blocks into a total for each, and the sum of those."""
    program, edges = problem.program, problem.block_edges
    long = np.flatnonzero(np.add(*problem.row_reach) > problem.longest_short_row)
    table = program.matrix[long]
    row, block = entry_rows(table), interval_of(edges, problem.column_period[table.indices])
    parts = np.unique(np.column_stack([row, block])[block >= 0], axis=0)
    parts = parts[np.bincount(parts[:, 0], minlength=len(long))[parts[:, 0]] > 1]
    if not 0 < len(parts) <= _MOST_TOTALS * (len(edges) - 1):
        return problem
    keys, split = parts @ [len(edges), 1], long[parts[:, 0]]
    summed = np.isin(row, parts[:, 0]) & (block >= 0)
    places = np.searchsorted(keys, (row * len(edges) + block)[summed]), table.indices[summed]
    terms = sparse.csr_array((table.data[summed], places), (len(parts), len(program.cost)))
    # The total of a cap need only be at least what it sums, and that of a quota at most.
    low, high = (
        np.where(np.isinf(s[split]), s[split], 0) for s in (program.row_lower, program.row_upper)
    )
    sums = Program(program.cost, program.lower, program.upper, program.integer, terms, low, high)
    nothing, height = np.zeros(len(parts)), len(program.row_lower)
    in_rows = incidence(split, np.arange(len(parts)), (height, len(parts)))
    matrix = program.matrix - in_rows @ terms
    matrix.eliminate_zeros()
    labels = [problem.row_families[family] for family in problem.row_family[split]]
    totals = [
        Label(f"total of {label}", (int(at),))
        for label, at in zip(labels, parts[:, 1], strict=True)
    ]
    program = replace(program, matrix=matrix).plus_columns(in_rows, nothing, *sums.reach())
    problem = replace(
        problem,
        program=program,
        loose=(*problem.loose, *totals),
        added=problem.added + len(totals),
        row_period=np.where(np.isin(np.arange(height), split), -1, problem.row_period),
    )
    sums = replace(sums, matrix=sparse.hstack([terms, -sparse.eye_array(len(parts))], format="csr"))
    return _with_rows(problem, labels, sums, edges[parts[:, 1] + 1] - 1)


def _with_columns(problem: Problem, labels: list[Label], new: Program) -> Problem:
    empty = sparse.csr_array((len(problem.program.row_lower), len(labels)))
    program = problem.program.plus_columns(empty, new.cost, new.lower, new.upper)
    return replace(
        problem,
        program=replace(program, integer=np.append(problem.program.integer, new.integer)),
        loose=(*problem.loose, *labels),
        added=problem.added + len(labels),
    )


def _with_rows(problem: Problem, labels: list[Label], new: Program, periods: Ints) -> Problem:
    """Each is a family of its own."""
    return replace(
        problem,
        program=problem.program.plus_rows(new.matrix, new.row_lower, new.row_upper),
        row_families=(*problem.row_families, *labels),
        row_family=np.append(
            problem.row_family, len(problem.row_families) + np.arange(len(labels))
        ),
        row_period=np.append(problem.row_period, periods),
    )
