"""One presolved LP as the method wants it: minimise c·x, with rows a·x ≥ b or a·x = b alone.

A column's bound is a row like any other. Columns are in the order of elimination, rows are sorted
by their columns, and the numbers are scaled to be near one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twolevel.method.solver.interior.compiled import compiled, step
from twolevel.method.solver.interior.ordering import LONG_ROW
from twolevel.method.solver.interior.presolve import Arrays
from twolevel.method.solver.program import Floats, Ints

Indices = NDArray[np.uint32]
_GUESSES = 3
#: In the solver's units, a larger bound says nothing of a column's size, and gets no row.
_PLENTY = 1e6


class Rows(NamedTuple):
    """Row i is `factor[i]` times the LP's row `origin[i]`, or a bound of column ~origin[i]."""

    starts: Indices
    columns: Indices
    values: Floats
    side: Floats
    is_equality: NDArray[np.bool_]
    origin: Ints
    factor: Floats


class StandardForm(NamedTuple):
    """Its column j is the LP's column `kept[j]` in units of `unit[j]`. Costs are in `money`."""

    rows: Rows
    order: Ints
    cost: Floats
    kept: Ints
    places: Ints
    unit: Floats
    money: float


def standard_form(lp: Arrays, places: Ints) -> StandardForm:
    kept = np.flatnonzero(lp.lower < lp.upper)
    kept = kept[np.argsort(places[kept], kind="stable")]
    number = np.full(len(places), -1)
    number[kept] = np.arange(len(kept))
    rows, own = _rows_of(_with_long_rows_sorted(lp, number), number, kept)
    unit = np.maximum(np.abs(lp.lower[kept]), np.abs(lp.upper[kept]))
    unit[unit > _PLENTY] = np.inf
    _guess_units(rows, own, unit)
    _scale(rows, unit)
    money = _typical(cost := lp.cost[kept] * unit) or 1.0
    return StandardForm(
        rows, _sorted(rows, len(kept)), cost / money, kept, places[kept], unit, money
    )


def _with_long_rows_sorted(lp: Arrays, number: Ints) -> Arrays:
    """Or the insertion sort, which suits the short ones, would take minutes over a year's total."""
    if not len(long := np.flatnonzero(np.diff(lp.starts) > LONG_ROW)):
        return lp
    order = np.arange(len(lp.columns))
    for start, stop in zip(lp.starts[long], lp.starts[long + 1], strict=True):
        order[start:stop] = start + np.argsort(number[lp.columns[start:stop]], kind="stable")
    return lp._replace(columns=lp.columns[order], values=lp.values[order])


def _rows_of(lp: Arrays, number: Ints, kept: Ints) -> tuple[Rows, int]:
    """And how many come before the bounds. `number` is each column's among the `kept`, or -1."""
    sides = np.isfinite(lp.row_lower).astype(np.intp) + np.isfinite(lp.row_upper)
    height, entries = sides.sum() + 2 * len(kept), sides @ np.diff(lp.starts) + 2 * len(kept)
    matrix = np.zeros(height + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries)
    by_row = np.empty(height), np.zeros(height, bool), np.empty(height, np.intp), np.empty(height)
    parts: tuple[NDArray, ...] = (*matrix, *by_row)
    count, own = _write_rows(lp, number, kept, Rows(*parts))
    end = matrix[0][count]
    lengths = count + 1, end, end, *[count] * len(by_row)
    return Rows._make(part[:n] for part, n in zip(parts, lengths, strict=True)), own


def _typical(numbers: Floats) -> float:
    sizes = np.abs(numbers[numbers != 0])
    return float(np.partition(sizes, at := 3 * len(sizes) // 4)[at]) if len(sizes) else 0.0


@compiled
def _write_rows(lp: Arrays, number: Ints, kept: Ints, rows: Rows) -> tuple[int, int]:
    """Returns how many there are, and how many come before the bounds."""
    count, end = 0, 0
    for row in range(len(lp.row_lower)):
        is_equality = lp.row_lower[row] == lp.row_upper[row]
        for sign in range(1, -1 if is_equality else -2, -2):
            side, start = (lp.row_lower[row] if sign > 0 else -lp.row_upper[row]), end
            if side == -np.inf:
                continue
            for entry in range(lp.starts[row], lp.starts[row + 1]):
                a, column = sign * lp.values[entry], number[lp.columns[entry]]
                if column < 0:
                    side -= a * lp.lower[lp.columns[entry]]
                elif a != 0:
                    at, end = end, end + 1
                    while at > start and rows.columns[at - 1] > column:  # an insertion sort
                        rows.columns[at], rows.values[at] = (
                            rows.columns[at - 1],
                            rows.values[at - 1],
                        )
                        at -= 1
                    rows.columns[at], rows.values[at] = column, a
            if end > start:
                rows.side[count], rows.is_equality[count] = side, is_equality
                rows.origin[count], rows.factor[count], rows.starts[count + 1] = row, sign, end
                count += 1
    own = count
    for column in range(len(kept)):
        for sign in range(1, -2, -2):
            side = lp.lower[kept[column]] if sign > 0 else -lp.upper[kept[column]]
            if side >= -_PLENTY:
                rows.columns[end], rows.values[end], rows.side[count] = column, sign, side
                rows.origin[count], rows.factor[count], rows.starts[count + 1] = (
                    ~kept[column],
                    sign,
                    end + 1,
                )
                count, end = count + 1, end + 1
    return count, own


@compiled
def _guess_units(rows: Rows, own: int, unit: Floats) -> None:
    """A column's unit is its bound. If that is infinite, it is what would match its rows' terms.

    These guesses only scale the LP. No bound rests on them.
    """
    guess = unit.copy()
    for _ in range(_GUESSES):
        for row in range(own):
            most = abs(rows.side[row])
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                if unit[rows.columns[entry]] < np.inf:
                    most = max(most, abs(rows.values[entry]) * unit[rows.columns[entry]])
            for entry in range(
                rows.starts[row], rows.starts[row + 1] if most else rows.starts[row]
            ):
                column = rows.columns[entry]
                guess[column] = min(guess[column], most / abs(rows.values[entry]))
        for column in range(len(unit)):
            if unit[column] == np.inf:
                unit[column] = guess[column]
    for column in range(len(unit)):
        if unit[column] == np.inf:
            unit[column] = 1


@compiled
def _scale(rows: Rows, unit: Floats) -> None:
    """Count the columns in their units, and give each row a largest entry of one."""
    for row in range(len(rows.side)):
        most = 0.0
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            rows.values[entry] *= unit[rows.columns[entry]]
            most = max(most, abs(rows.values[entry]))
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            rows.values[entry] /= most
        rows.side[row] /= most
        rows.factor[row] /= most


@step
def precedes(starts: Indices, columns: Indices, row: int, other: int) -> int:
    """1 if the row comes before the other, -1 if after, and 0 if they have the same columns.

    The order is that of a dictionary, with the long rows last.
    """
    length, other_length = starts[row + 1] - starts[row], starts[other + 1] - starts[other]
    if (length > LONG_ROW) != (other_length > LONG_ROW):
        return 1 if other_length > LONG_ROW else -1
    for at in range(min(length, other_length)):
        own, others = columns[starts[row] + at], columns[starts[other] + at]
        if own != others:
            return 1 if own < others else -1
    return 0 if length == other_length else 1 if length < other_length else -1


@compiled
def _sorted(rows: Rows, width: int) -> Ints:
    """The rows in that order. They are dealt out by first column, and sorted within each."""
    starts, columns, count = rows.starts, rows.columns, len(rows.side)
    first, ends = np.empty(count, np.intp), np.zeros(width + 2, np.intp)
    for row in range(count):
        first[row] = width if starts[row + 1] - starts[row] > LONG_ROW else columns[starts[row]]
        ends[first[row] + 1] += 1
    for column in range(width + 1):
        ends[column + 1] += ends[column]
    order, begins = np.empty(count, np.intp), ends.copy()
    for row in range(count):
        at = ends[first[row]]
        ends[first[row]] += 1
        while at > begins[first[row]] and precedes(starts, columns, row, order[at - 1]) > 0:
            order[at], at = order[at - 1], at - 1
        order[at] = row
    return order
