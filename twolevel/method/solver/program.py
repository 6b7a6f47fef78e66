"""A mixed-integer linear program as plain arrays, and the algebra on it that needs no labels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from twolevel.method.record import Size

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

#: How far a row may be violated, or an integer be fractional, and still count as satisfied.
TOLERANCE = 1e-5
MOST_COUNTED = 10_000


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·x + offset, with lower ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0

    @property
    def size(self) -> Size:
        integers = int(self.integer.sum())
        return Size(integers, len(self.cost) - integers, len(self.row_lower))

    @property
    def counted(self) -> Mask:
        """The integer columns that count things. The others measure something in fine steps."""
        return self.integer & (self.upper - self.lower <= MOST_COUNTED)

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x) + self.offset

    def violation(self, x: Floats) -> Floats:
        """How far each row is outside its bounds; negative where it is slack."""
        activity = self.matrix @ x
        return np.maximum(self.row_lower - activity, activity - self.row_upper)

    def reach(self) -> tuple[Floats, Floats]:
        """The least and the most that the columns' bounds allow each row."""
        rows, values = entry_rows(self.matrix), self.matrix.data
        ends = self.lower[self.matrix.indices], self.upper[self.matrix.indices]
        least, most = (
            np.bincount(rows, values * np.where(values == 0, 0, end), len(self.row_lower))
            for end in (np.where(values > 0, *ends), np.where(values < 0, *ends))
        )
        return least.astype(float), most.astype(float)

    def tightened(self, rounds: int) -> Self:
        """With the bounds that each row implies for a column while the others keep to theirs."""
        rows, columns, a = entry_rows(self.matrix), self.matrix.indices, self.matrix.data
        (least, most), lower, upper = self.reach(), self.lower.copy(), self.upper.copy()
        with np.errstate(invalid="ignore", divide="ignore"):
            up, down = (
                (room[rows] / np.abs(a)) for room in (self.row_upper - least, most - self.row_lower)
            )
            np.fmin.at(upper, columns, self.lower[columns] + np.where(a > 0, up, down))
            np.fmax.at(lower, columns, self.upper[columns] - np.where(a > 0, down, up))
        lower = np.where(self.integer, np.ceil(lower - TOLERANCE), lower)
        upper = np.where(self.integer, np.floor(upper + TOLERANCE), upper)
        new = replace(self, lower=lower, upper=upper)
        is_done = np.array_equal(lower, self.lower) and np.array_equal(upper, self.upper)
        return new if is_done or rounds == 1 or np.any(lower > upper) else new.tightened(rounds - 1)

    def presolved(self) -> tuple[Self, Ints, Floats]:
        """Without what is fixed or cannot bind; the columns that are left; the others' values."""
        tight = self.tightened(2)
        free = np.flatnonzero(tight.lower < tight.upper)
        x = np.where(tight.lower < tight.upper, 0, tight.lower)
        part = self.around(x, free)
        least, most = part.reach()
        rows = np.flatnonzero((least < part.row_lower) | (most > part.row_upper))
        return part.with_rows(rows), free, x

    def accepts(self, x: Floats, tolerance: float = 10 * TOLERANCE) -> bool:
        """Whether x meets every row, bound and integrality condition."""
        fraction = np.abs(x - np.round(x))[self.integer]
        excesses = (self.violation(x), self.lower - x, x - self.upper, fraction)
        return all(bool(np.all(excess <= tolerance)) for excess in excesses)

    def snapped(self, x: Floats) -> Floats:
        """A solver's point, with its integers made whole and its bounds met exactly."""
        return np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0

    def with_fixed(self, columns: Ints, values: Floats) -> Self:
        return self.with_bounds(columns, values, values)

    def with_rows(self, rows: Ints | slice) -> Self:
        """The relaxation that keeps only these rows."""
        return replace(
            self,
            matrix=self.matrix[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def with_columns(self, columns: Ints) -> Self:
        """The program with every other column at zero."""
        return replace(
            self,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=some_columns(self.matrix, columns),
        )

    def plus_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Self:
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )

    def plus_columns(
        self, matrix: sparse.csr_array, cost: Floats, lower: Floats, upper: Floats
    ) -> Self:
        """The program with more continuous columns."""
        return replace(
            self,
            cost=np.concatenate([self.cost, cost]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.zeros(len(cost), dtype=bool)]),
            matrix=sparse.hstack([self.matrix, matrix], format="csr"),
        )

    def with_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> Self:
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        new_lower[columns], new_upper[columns] = lower, upper
        return replace(self, lower=new_lower, upper=new_upper)

    def around(self, x: Floats, free: Ints) -> Self:
        """The program in the free columns alone, with all others held at x."""
        part = self.with_columns(free)
        rows = np.flatnonzero(np.diff(part.matrix.indptr))
        is_free = np.zeros(len(x), dtype=bool)
        is_free[free] = True
        whole, part = self.matrix[rows], part.with_rows(rows)
        terms = whole.data * np.where(is_free[whole.indices], 0, x[whole.indices])
        activity = np.bincount(entry_rows(whole), terms, len(rows))
        return replace(
            part,
            row_lower=part.row_lower - activity,
            row_upper=part.row_upper - activity,
            offset=0.0,
        )


def some_columns(matrix: sparse.csr_array, columns: Ints) -> sparse.csr_array:
    """matrix[:, columns]. SciPy's time grows with the width, which for a long horizon is vast."""
    if matrix.shape[1] < 8 * matrix.nnz or not len(columns) or np.any(np.diff(columns) <= 0):
        return matrix[:, columns]
    place = np.searchsorted(columns, matrix.indices).clip(max=len(columns) - 1)
    kept = columns[place] == matrix.indices
    starts = np.append(0, np.cumsum(kept))[matrix.indptr].astype(matrix.indptr.dtype)
    parts = matrix.data[kept], place[kept].astype(matrix.indices.dtype), starts
    return sparse.csr_array(parts, (matrix.shape[0], len(columns)))


def distinct(*parts: NDArray) -> Ints:
    """The union of some indices, in order. NumPy's own hashes them, and takes ten times as long."""
    values = np.sort(np.concatenate(parts)).astype(np.intp)
    return values[np.diff(values, prepend=values[:1] - 1) > 0]


def interval_of(edges: Ints, periods: Ints) -> Ints:
    """The day or block that each period lies in; -1 before the first edge."""
    return np.searchsorted(edges, periods, side="right") - 1


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_reduce(ufunc: np.ufunc, matrix: sparse.csr_array, values: NDArray, empty: float) -> NDArray:
    """Reduce one value per stored entry along each row."""
    result = np.full(matrix.shape[0], empty, dtype=values.dtype)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        result[filled] = ufunc.reduceat(values, matrix.indptr[filled])
    return result


def row_extent(matrix: sparse.csr_array, place: Ints) -> tuple[Ints, Ints]:
    """The first and the last place of each row's columns. Columns at -1 have no place."""
    places, beyond = place[matrix.indices], place.max(initial=0) + 1
    first = row_reduce(np.minimum, matrix, np.where(places < 0, beyond, places), beyond)
    return first, row_reduce(np.maximum, matrix, places, -1)


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix with a one at each (row, column)."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def relative_gap(cost: float, bound: float) -> float:
    if not np.isfinite(cost - bound):
        return np.inf
    return max(cost - bound, 0.0) / max(abs(cost), 1e-9)
