"""Cut small stand-ins for the whole horizon out of the full model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twolevel.method.problem import Problem
from twolevel.method.program import Floats, Ints, Program, incidence


@dataclass(frozen=True, eq=False)
class _Piece:
    """A span's rows, over the design, its own periods and then the loose columns it touches."""

    rows: Ints
    timed: Ints  # as (family, period)
    loose: Ints
    loose_cost: Floats
    matrix: sparse.csr_array


def excerpt(problem: Problem, spans: Sequence[range], weights: Sequence[float]) -> Problem:
    """The model on some spans of days alone, side by side, with one design.

    Each span is closed into a cycle, and its running cost is multiplied by its weight. It pays
    its share of a variable, such as a month's peak, that it has in common with other periods.
    This is an approximation of the full model, neither a relaxation nor a tightening.
    """
    program, designs = problem.program, len(problem.design)
    edges = [problem.day_edges[span.start : span.stop + 1] for span in spans]
    pieces = [_piece(problem, int(days[0]), int(days[-1])) for days in edges]
    starts = np.cumsum([0, *(piece.timed.shape[1] for piece in pieces)])
    loose_starts = np.cumsum([0, *(len(piece.loose) for piece in pieces)])
    first_loose = designs + len(problem.families) * starts[-1]

    source = np.concatenate(
        [np.arange(designs), np.hstack([p.timed for p in pieces]).ravel(), *(p.loose for p in pieces)]
    )
    cost = program.cost[source]
    design_rows = np.arange(problem.rows_of(-1, 0).stop)
    matrices = [program.matrix[design_rows][:, source]]
    for piece, start, loose_start, weight in zip(pieces, starts, loose_starts, weights, strict=False):
        family, period = np.indices(piece.timed.shape).reshape(2, -1)
        timed = designs + family * starts[-1] + start + period
        loose = first_loose + loose_start + np.arange(len(piece.loose))
        cost[timed] *= weight
        cost[loose] = weight * piece.loose_cost
        target = np.concatenate([np.arange(designs), timed, loose])
        placing = incidence(np.arange(len(target)), target, (len(target), len(source)))
        matrices.append(piece.matrix @ placing)

    rows = np.concatenate([design_rows, *(piece.rows for piece in pieces)])
    shifts = [start - days[0] for start, days in zip(starts, edges, strict=False)]
    row_shift = np.repeat([0, *shifts], [len(design_rows), *(len(piece.rows) for piece in pieces)])
    return replace(
        problem,
        program=Program(
            cost,
            *(program.lower[source], program.upper[source], program.integer[source]),
            sparse.vstack(matrices, format="csr"),
            *(program.row_lower[rows], program.row_upper[rows], program.offset),
        ),
        loose=tuple(problem.loose[at - problem.first_loose] for at in source[first_loose:]),
        row_family=problem.row_family[rows],
        row_period=problem.row_period[rows] + row_shift,
        day_edges=np.unique(np.concatenate([e + s for e, s in zip(edges, shifts, strict=True)])),
        block_edges=starts,
    )


def _piece(problem: Problem, start: int, stop: int) -> _Piece:
    length, horizon, designs = stop - start, problem.periods, len(problem.design)
    owned = problem.rows_of(start, stop)
    rows = np.arange(owned.start, owned.stop)
    if length < horizon:
        back, ahead = (reach[owned] for reach in problem.row_reach)
        period = problem.row_period[owned]
        inside = (period - back >= start) & (period + ahead < stop)
        rows = rows[inside | (back + ahead < min(length, problem.profile_length + 1))]
    matrix = problem.program.matrix[rows]

    column = matrix.indices.astype(np.intp)
    family, period = np.divmod(column - designs, horizon)
    offset = (period - start) % horizon
    offset[offset >= (horizon + length + 1) // 2] -= horizon  # just before the span, not far after
    is_loose = column >= problem.first_loose
    loose, number, entries = np.unique(column[is_loose], return_inverse=True, return_counts=True)
    timed = problem.column(np.arange(len(problem.families))[:, None], np.arange(start, stop))
    local = np.where(column < designs, column, designs + family * length + offset % length)
    local[is_loose] = designs + timed.size + number
    shape = (len(rows), designs + timed.size + len(loose))
    loose_cost = problem.program.cost[loose] * entries / problem.column_entries[loose]
    folded = sparse.csr_array((matrix.data, local, matrix.indptr), shape=shape)
    return _Piece(rows, timed, loose, loose_cost, folded)
