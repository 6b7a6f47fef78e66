"""Cut small stand-ins for the whole horizon out of the full model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twolevel.method.model.naming import Axis
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import Floats, Ints, Program, incidence


@dataclass(frozen=True, eq=False)
class _Piece:
    """A span's rows, over the design, its own periods and then the loose columns it touches."""

    rows: Ints
    timed: Ints  # as (family, period)
    loose: Ints
    loose_cost: Floats
    matrix: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The small problem, and the row of the full model behind each of its rows."""

    problem: Problem
    rows: Ints


def excerpt(problem: Problem, spans: Sequence[range], weights: Sequence[float]) -> Excerpt:
    """The model on some spans of periods alone, side by side, with one design.

    Each span is closed into a cycle, and its running cost is multiplied by its weight. It pays
    its share of a variable, such as a month's peak, that it has in common with other periods.
    This is an approximation of the full model, neither a relaxation nor a tightening.
    """
    program, designs = problem.program, len(problem.design)
    pieces = [_piece(problem, span) for span in spans]
    starts = np.cumsum([0, *map(len, spans)])
    first_loose = designs + len(problem.families) * starts[-1]
    loose_starts = first_loose + np.cumsum([0, *(len(piece.loose) for piece in pieces)])
    timed = np.hstack([piece.timed for piece in pieces]).ravel()
    source = np.concatenate([np.arange(designs), timed, *(piece.loose for piece in pieces)])

    cost = program.cost[source]
    design_rows = problem.design_rows
    matrices = [program.matrix[design_rows][:, :designs] @ sparse.eye_array(designs, len(source))]
    row_periods, day_edges = [problem.row_period[design_rows]], [starts]
    for number, (piece, span, weight) in enumerate(zip(pieces, spans, weights, strict=True)):
        family, period = np.indices(piece.timed.shape).reshape(2, -1)
        timed = designs + family * starts[-1] + starts[number] + period
        loose = np.arange(*loose_starts[number : number + 2])
        cost[timed] *= weight
        cost[loose] = weight * piece.loose_cost
        target = np.concatenate([np.arange(designs), timed, loose])
        placing = incidence(np.arange(len(target)), target, (len(target), len(source)))
        matrices.append(piece.matrix @ placing)
        offsets = (problem.row_period[piece.rows] - span.start) % problem.periods
        row_periods.append(starts[number] + offsets)
        offsets = (problem.day_edges - span.start) % problem.periods
        day_edges.append(starts[number] + offsets[offsets < len(span)])

    rows = np.concatenate([design_rows, *(piece.rows for piece in pieces)])
    small = replace(
        problem,
        program=Program(
            cost=cost,
            lower=program.lower[source],
            upper=program.upper[source],
            integer=program.integer[source],
            matrix=sparse.vstack(matrices, format="csr"),
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
            offset=program.offset,
        ),
        loose=tuple(problem.loose[at - problem.first_loose] for at in source[first_loose:]),
        row_family=problem.row_family[rows],
        row_period=np.concatenate(row_periods),
        day_edges=np.unique(np.concatenate(day_edges)),
        block_edges=starts,
        units=problem.units.of_columns(source),
        axis=Axis(int(starts[-1])),
        fallback=None,
        original=None,
        added=0,
        stage=None if problem.stage is None else problem.stage.take(np.hstack(spans), mode="wrap"),
    )
    return Excerpt(small, rows)


def _piece(problem: Problem, span: range) -> _Piece:
    length, horizon, designs = len(span), problem.periods, len(problem.design)
    rows = problem.rows_round(span)
    if length < horizon:  # a row that reaches a little way out is folded back, a long one dropped
        back, ahead = (reach[rows] for reach in problem.row_reach)
        at = (problem.row_period[rows] - span.start) % horizon
        inside = (at >= back) & (at + ahead < length)
        rows = rows[inside | (back + ahead < min(length, problem.profile_length + 1))]
    if problem.added:  # their rows are on a block's totals, which a span does not have
        rows = rows[np.diff(problem.program.matrix[rows][:, -problem.added :].indptr) == 0]
    matrix = problem.program.matrix[rows]

    column = matrix.indices.astype(np.intp)
    family, period = np.divmod(column - designs, horizon)
    offset = (period - span.start) % horizon
    offset[offset >= (horizon + length + 1) // 2] -= horizon  # just before the span, not far after
    is_loose = column >= problem.first_loose
    loose, number, entries = np.unique(column[is_loose], return_inverse=True, return_counts=True)
    timed = problem.columns_round(span)
    local = np.where(column < designs, column, designs + family * length + offset % length)
    local[is_loose] = designs + timed.size + number
    shape = (len(rows), designs + timed.size + len(loose))
    uses = np.diff(problem.by_column[:, loose][problem.rows_of(0, horizon)].indptr)
    loose_cost = problem.program.cost[loose] * entries / uses
    folded = sparse.csr_array((matrix.data, local, matrix.indptr), shape=shape)
    return _Piece(rows, timed, loose, loose_cost, folded)
