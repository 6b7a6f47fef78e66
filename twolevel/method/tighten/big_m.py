"""Make the LP relaxation of big-M rows tighter. No whole-numbered solution is lost.

A supply x that needs a set-up, x ≤ M·y, costs the LP only x/M of that set-up. Two remedies are
found in the matrix: a smaller M where other rows limit x, and the inequalities of Wagner and
Whitin where x feeds a stock.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from twolevel.method.model.declaration import Role
from twolevel.method.model.naming import Label
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import Floats, Ints, Program, entry_rows, incidence

_PROPAGATIONS = 3
#: The most periods of demand that one inequality covers.
_LONGEST_PATH = 8
#: An M is called big from this many times the largest side of a row on.
_BIG = 3


@dataclass(frozen=True, eq=False)
class _SetUps:
    """Row `rows[i]` says that x[supply[i]] ≤ most[i] · x[switch[i]], and that is an integer."""

    rows: Ints
    supply: Ints
    switch: Ints
    most: Floats

    @classmethod
    def of(cls, program: Program) -> Self:
        rows = np.flatnonzero(np.diff(program.matrix.indptr) == 2)
        at = program.matrix.indptr[rows, None] + np.arange(2)
        at = np.where(program.integer[program.matrix.indices[at[:, :1]]], at[:, ::-1], at)
        (supply, switch), (a, b) = program.matrix.indices[at].T, program.matrix.data[at].T
        sides = program.row_lower[rows], program.row_upper[rows]
        near, far = np.where(a > 0, sides[::-1], sides)
        kept = (near == 0) & np.isinf(far) & (a * b < 0) & (program.lower[switch] >= 0)
        kept &= program.integer[switch] & ~program.integer[supply] & (program.lower[supply] >= 0)
        return cls(rows[kept], supply[kept], switch[kept], (-b / a)[kept])


def strengthened(problem: Problem) -> Problem:
    """The same columns and the same solutions, with other rows."""
    if _has_big_m(problem):
        problem = replace(problem, program=_with_least_m(problem.program))
    paths = [path for family in problem.with_role(Role.STATE) for path in _paths(problem, family)]
    return _with_rows(problem, paths) if paths else problem


def _has_big_m(problem: Problem) -> bool:
    """Judged by the first block, which spares a long model the rest."""
    part = problem.program.with_rows(problem.rows_of(0, problem.block_edges[1]))
    sides = np.abs(np.concatenate([part.row_lower, part.row_upper]))
    return bool(_SetUps.of(part).most.max(initial=0) > _BIG * sides[sides < np.inf].max(initial=0))


def _with_least_m(program: Program) -> Program:
    setups, matrix = _SetUps.of(program), program.matrix.copy()
    implied = program.tightened(_PROPAGATIONS).upper[setups.supply]
    scale = np.where(implied > 0, np.minimum(implied / setups.most, 1), 1)
    at = matrix.indptr[setups.rows]
    matrix.data[np.where(matrix.indices[at] == setups.switch, at, at + 1)] *= scale
    return replace(program, matrix=matrix)


def _paths(problem: Problem, state: int) -> Iterator[tuple[sparse.csr_array, Floats, Ints]]:
    """Rows, their lower sides and their periods: for each length, the paths from every period.

    Over periods k to l, the opening stock and the supplies cover the demand. A supply in period t
    can be of use for no more than the demand from t to l, and only if it is set up.
    """
    if (chain := _balances(problem, state)) is None:
        return
    opening, supplies, demand, periods = chain
    setups, width = _SetUps.of(problem.program), supplies.shape[1]
    switch, most = np.zeros(width, dtype=np.intp), np.full(width, -np.inf)
    switch[setups.supply], most[setups.supply] = setups.switch, setups.most
    longest = min(_LONGEST_PATH, int(np.median(np.diff(problem.block_edges)) / 4))
    totals, gaps = np.append(0, np.cumsum(demand)), np.append(0, np.cumsum(np.diff(opening) != 1))
    for length in range(1, longest + 1):
        first = np.arange(len(demand) - length + 1)
        first = first[gaps[first + length - 1] == gaps[first]]
        matrix = incidence(np.arange(len(first)), opening[first], (len(first), width))
        gains = np.zeros(len(first), dtype=bool)
        for step in range(length):
            part = supplies[first + step]
            row, column = entry_rows(part), part.indices
            ahead = (totals[first + length] - totals[first + step])[row]
            tighter = ahead < part.data * most[column]
            entries = (
                np.where(tighter, ahead, part.data),
                (row, np.where(tighter, switch[column], column)),
            )
            matrix = matrix + sparse.csr_array(entries, matrix.shape)
            gains[row[tighter]] |= step == 0
        kept = np.flatnonzero(gains & (demand[first + length - 1] > 0))
        if len(kept):
            first = first[kept]
            yield matrix[kept], totals[first + length] - totals[first], periods[first + length // 2]


def _balances(problem: Problem, state: int) -> tuple[Ints, sparse.csr_array, Floats, Ints] | None:
    """The equations: opening stock + supplies = demand + closing stock + whatever else goes out.

    In order of time: the opening stock's column, the supplies, the demand and the row's period.
    """
    program, own = problem.program, problem.column(state, np.arange(problem.periods))
    rows = problem.rows_with(own)
    rows = rows[program.row_lower[rows] == program.row_upper[rows]]
    stock = sparse.csr_array(program.matrix[rows][:, own])
    stock.sort_indices()
    pairs = np.flatnonzero(np.diff(stock.indptr) == 2)
    rows, at = rows[pairs], stock.indptr[pairs]
    before, after, time = stock.data[at], stock.data[at + 1], stock.indices[at]
    table = sparse.csr_array(sparse.diags_array(-1 / after) @ program.matrix[rows])
    demand = -program.row_lower[rows] / after
    kept = (stock.indices[at + 1] == time + 1) & (before / after < 0) & (before / after >= -1)
    kept &= (demand >= 0) & (abs(table) @ (program.lower < 0) == 0)
    first = np.flatnonzero(kept)[np.unique(time[kept], return_index=True)[1]]
    if not len(first):
        return None
    supplies = table[first]
    supplies.data[(supplies.data < 0) | np.isin(supplies.indices, own)] = 0
    supplies.eliminate_zeros()
    return own[time[first]], supplies, demand[first], problem.row_period[rows[first]]


def _with_rows(problem: Problem, paths: list[tuple[sparse.csr_array, Floats, Ints]]) -> Problem:
    matrices, sides, periods = zip(*paths, strict=True)
    matrix, lower = sparse.vstack(matrices, format="csr"), np.concatenate(sides)
    matrix.eliminate_zeros()
    program = problem.program.plus_rows(matrix, lower, np.full(len(lower), np.inf))
    period = np.concatenate([problem.row_period, *periods])
    family = np.append(problem.row_family, np.full(len(lower), len(problem.row_families)))
    order = np.argsort(period, kind="stable")
    return replace(
        problem,
        program=program.with_rows(order),
        row_families=(*problem.row_families, Label("path")),
        row_family=family[order],
        row_period=period[order],
    )
