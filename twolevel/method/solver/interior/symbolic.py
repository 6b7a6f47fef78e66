"""Which entries the Cholesky factor of AᵀWA has, and which of them each product goes to.

A long row stays out of AᵀWA. It gets an unknown of its own instead, after all the columns, which
costs no more than a peak does.
"""

from typing import Any, NamedTuple

import numpy as np

from twolevel.method.solver.interior.compiled import compiled, step
from twolevel.method.solver.interior.ordering import LONG_ROW
from twolevel.method.solver.interior.standard_form import Indices
from twolevel.method.solver.program import Ints


class Pattern(NamedTuple):
    """The factor's column j has the `rows` from starts[j] on, and its diagonal comes first.

    `assembly` has the target of each product in AᵀWA, and `updates` of each in the factorisation.
    """

    starts: Indices
    rows: Indices
    assembly: Indices
    updates: Indices


@compiled
def factor_columns(
    starts: Indices, columns: Indices, order: Ints, width: int, most_entries: int
) -> tuple[Indices, Indices]:
    """The factor's `starts` and `rows`, for the rows in this order; empty if they are too many.

    A column has the rows of A that begin in it, and what is left of the columns that it absorbs.
    """
    short = len(order)
    while short and starts[order[short - 1] + 1] - starts[order[short - 1]] > LONG_ROW:
        short -= 1
    size = width + len(order) - short
    begins, rows = np.zeros(size + 1, np.uint32), np.empty(most_entries + size, np.uint32)
    child, sibling, seen = np.zeros(size, np.intp), np.zeros(size, np.intp), np.zeros(size, np.intp)
    heads, at = np.zeros(size - width, np.intp), 0
    for column in range(size):
        begin = end = np.intp(begins[column])
        end = _include(rows, begin, end, column, seen, column)
        while at < short and columns[starts[order[at]]] == column:
            for entry in range(starts[order[at]] + 1, starts[order[at] + 1]):
                end = _include(rows, begin, end, np.intp(columns[entry]), seen, column)
            at += 1
        for long in range(size - width):
            entry = starts[order[short + long]] + heads[long]
            if entry < starts[order[short + long] + 1] and columns[entry] == column:
                end = _include(rows, begin, end, width + long, seen, column)
                heads[long] += 1
        absorbed = child[column] - 1
        while absorbed >= 0:
            for entry in range(begins[absorbed] + 2, begins[absorbed + 1]):
                end = _include(rows, begin, end, np.intp(rows[entry]), seen, column)
            absorbed = sibling[absorbed] - 1
        if end > most_entries:
            return begins[:0], rows[:0]
        if end > begin + 1:
            sibling[column], child[rows[begin + 1]] = child[rows[begin + 1]], column + 1
        begins[column + 1] = end
    return begins, rows[: begins[size]]


@step
def _include(rows: Indices, begin: Any, end: Any, row: Any, seen: Ints, column: int) -> Any:
    """Put a row among the column's sorted ones, unless it is there. Returns their new end."""
    if seen[row] == column + 1:
        return end
    seen[row], at = column + 1, end
    while at > begin and rows[at - 1] > row:
        rows[at] = rows[at - 1]
        at -= 1
    rows[at] = row
    return end + 1


def pattern_of(starts: Indices, columns: Indices, width: int) -> Pattern:
    lengths, room = np.diff(starts).astype(np.intp), 4 * len(columns) + width
    while True:
        begins, rows = factor_columns(starts, columns, np.arange(len(lengths)), width, room)
        if len(begins):
            break
        room *= 4
    products = np.where(lengths > LONG_ROW, lengths + 1, lengths * (lengths + 1) // 2).sum()
    targets = (np.empty(count, np.uint32) for count in (products, updates_in(begins)))
    pattern = Pattern(begins, rows, *targets)
    _list_targets(starts, columns, width, pattern)
    return pattern


def updates_in(begins: Indices) -> int:
    below = np.diff(begins).astype(np.intp) - 1
    return int(below @ (below + 1)) // 2


@compiled
def _list_targets(starts: Indices, columns: Indices, width: int, pattern: Pattern) -> None:
    begins, rows, assembly, updates = pattern
    count, unknown = 0, width
    for row in range(len(starts) - 1):
        start, stop = starts[row], starts[row + 1]
        if stop - start <= LONG_ROW:
            for entry in range(start, stop):
                at = begins[columns[entry]]
                for other in range(entry, stop):
                    while rows[at] != columns[other]:
                        at += np.uint32(1)
                    assembly[count] = at
                    count += 1
            continue
        for entry in range(start, stop):
            at = begins[columns[entry]]
            while rows[at] != unknown:
                at += np.uint32(1)
            assembly[count] = at
            count += 1
        assembly[count] = begins[unknown]
        count, unknown = count + 1, unknown + 1
    count = 0
    for column in range(len(begins) - 1):
        for entry in range(begins[column] + 1, begins[column + 1]):
            at = begins[rows[entry]]
            for other in range(entry, begins[column + 1]):
                while rows[at] != rows[other]:
                    at += np.uint32(1)
                updates[count] = at
                count += 1
