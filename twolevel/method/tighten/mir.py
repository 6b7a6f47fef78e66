"""Mixed-integer rounding of balances, found in the matrix and made for all periods at once.

A balance has a flow p with P⁻·n ≤ p ≤ P⁺·n for a count n. With that put in, and every other
variable measured from its nearer bound, it reads Σ c·n + s ≥ b with s ≥ 0, and can be rounded.
docs/proofs.md says why the rows hold for every design.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from twolevel.method.model.capacities import Capacities
from twolevel.method.solver.program import Floats, Ints, Program, entry_rows, incidence

_LONGEST = 40
#: A row must be violated by this share of its divisor, and its side be this far from a multiple.
_VIOLATED, _FRACTIONAL = 1e-5, 1e-3


@dataclass(frozen=True, eq=False)
class Rows:
    """matrix·x + drift·(y - ŷ), with each term of the latter taken only if positive, ≥ lower.

    They were made at the design ŷ.
    """

    matrix: sparse.csr_array
    lower: Floats
    drift: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Balances:
    """`matrix`·v ≥ `lower`, where v is x and then some rows' slacks: v = `extension`·x - `shift`.

    Column j lies between `least[j]` and `most[j]` times column `switch[j]`, unless that is -1.
    """

    matrix: sparse.csr_array
    lower: Floats
    extension: sparse.csr_array
    shift: Floats
    switch: Ints
    least: Floats
    most: Floats

    @classmethod
    def of(cls, program: Program, designs: int) -> Self:
        width, lengths = len(program.cost), np.diff(program.matrix.indptr)
        counts = program.integer & (np.arange(width) >= designs)
        matrix, lower = _one_sided(program.with_rows(np.flatnonzero(lengths <= _LONGEST)))
        switch, least, most, is_limit = _switches(matrix, lower, counts, program, designs)
        is_balance = (abs(matrix) @ (switch >= 0) > 0) & ~is_limit
        is_design = np.arange(width) < designs
        others = (abs(matrix) @ counts == 0) & ~is_balance
        is_sized, slacks, sides = abs(matrix) @ is_design > 0, [], []
        tables: list[tuple[sparse.csr_array, sparse.csr_array]] = []
        # A battery's power is taken in two ways: by what it delivers, and by its limit on that.
        for kind in (others & ~is_sized & (lower == 0), others & is_sized):
            rest, multiples, used = _with_slacks(matrix[is_balance], matrix[kind], designs)
            rows = np.flatnonzero((np.diff(multiples.indptr) > 0) | (not tables))
            tables.append((rest[rows], multiples[rows]))
            slacks.append(np.flatnonzero(kind)[used])
            sides.append((lower[is_balance] - multiples @ lower[slacks[-1]])[rows])
        rests, shares = zip(*tables, strict=True)
        balances = sparse.hstack([sparse.vstack(rests), sparse.block_diag(shares)], format="csr")
        added = np.concatenate(slacks)
        extension = sparse.vstack([sparse.eye_array(width), matrix[added]], format="csr")
        shift = np.append(np.zeros(width), lower[added])
        padded = partial(np.pad, pad_width=(0, len(added)), constant_values=-1)
        return cls(
            balances, np.concatenate(sides), extension, shift, *map(padded, (switch, least, most))
        )

    def violated(self, program: Program, limits: Capacities, design: Floats, x: Floats) -> Rows:
        """`program` has the design first, within its own bounds."""
        v, extra = self.extension @ x - self.shift, self.extension.shape[0] - len(x)
        is_count = np.append(program.integer, np.zeros(extra, dtype=bool))
        is_count[: len(design)] = False
        base, side, divided, kept = self._with_counts(v, is_count)
        rounding = _Rounding(program, limits, design, v, is_count)
        rows = rounding.of(base, side, divided, kept)
        lower = rows.lower + rows.matrix @ self.shift
        return Rows(sparse.csr_array(rows.matrix @ self.extension), lower, rows.drift)

    def _with_counts(
        self, v: Floats, is_count: np.ndarray
    ) -> tuple[sparse.csr_array, Floats, Ints, sparse.csr_array]:
        """Two tries for each flow whose count is fractional: from its upper limit, and its lower.

        Returns the rows with counts for flows, their sides, each one's count, and the slacks kept.
        """
        column = self.matrix.indices
        count = v[self.switch[column]]
        tried = np.flatnonzero(
            (self.switch[column] >= 0) & (np.abs(count - np.round(count)) > _VIOLATED)
        )
        tried, from_above = np.tile(tried, 2), np.arange(2 * len(tried)) < len(tried)
        usable = np.where(
            from_above, self.most[column[tried]] < np.inf, self.least[column[tried]] > 0
        )
        source, flow, from_above = (
            entry_rows(self.matrix)[tried[usable]],
            column[tried[usable]],
            from_above[usable],
        )
        table = self.matrix[source]
        row, column, a = entry_rows(table), table.indices, table.data
        count, is_flow = self.switch[column], self.switch[column] >= 0
        least, most = self.least[column], self.most[column]
        with np.errstate(invalid="ignore"):
            above = most * v[count] - v[column] <= v[column] - least * v[count] + 1e-9
        above = np.where(column == flow[row], from_above[row], above)
        factor = np.where(is_flow, np.where(above, most, least), 1)
        base = sparse.csr_array((a * factor, (row, np.where(is_flow, count, column))), table.shape)
        keep = is_flow & (above == (a < 0))
        slack = (
            np.append(a[keep], -(a * factor)[keep]),
            (np.tile(row[keep], 2), np.append(column[keep], count[keep])),
        )
        return base, self.lower[source], self.switch[flow], sparse.csr_array(slack, table.shape)


class _Rounding:
    def __init__(
        self, program: Program, limits: Capacities, design: Floats, v: Floats, is_count: np.ndarray
    ) -> None:
        extra = len(v) - len(program.cost)
        self._design, self._v, self._is_count = design, v, is_count
        self._lower = np.append(program.lower, np.zeros(extra))
        self._upper = np.append(limits.ceiling(program.upper, design), np.full(extra, np.inf))
        binding = np.flatnonzero(
            limits.constant + limits.slope @ design <= self._upper[limits.columns]
        )
        columns, first = np.unique(limits.columns[binding], return_index=True)
        placing = incidence(columns, binding[first], (len(v), len(limits.columns)))
        #: How each column's upper bound moves with the design.
        self._slope = placing @ limits.slope
        inside = (program.lower[: len(design)] < design) & (design < program.upper[: len(design)])
        self._drifts = inside & program.counted[: len(design)]

    def of(
        self, base: sparse.csr_array, side: Floats, divided: Ints, kept: sparse.csr_array
    ) -> Rows:
        design, v, height = self._design, self._v, len(side)
        designs, widened = len(design), sparse.eye_array(len(design), len(v))
        row, column, a = entry_rows(base), base.indices, base.data
        lower, upper, value = self._lower[column], self._upper[column], v[column]
        is_divided = column == divided[row]
        is_whole = self._is_count[column] & (is_divided | (value < upper - 1e-6) | (upper <= lower))
        is_plain = ~is_whole & (column >= designs)
        at_upper = is_plain & (upper - value < value - lower) & (upper > lower)
        bound = np.where(at_upper, upper, np.where(column < designs, 0, lower))
        keep = is_plain & (at_upper == (a < 0))

        def table(values: Floats) -> sparse.csr_array:
            return sparse.csr_array((values, column, base.indptr), base.shape)

        # The design's own terms, and those of the upper bounds that it sets.
        tilt = (base[:, :designs] + table(a * at_upper) @ self._slope).toarray()
        own_lower, own_upper = self._lower[:designs], self._upper[:designs]
        from_upper = own_upper - design < design - own_lower
        anchor = np.where(self._drifts, design, np.where(from_upper, own_upper, own_lower))
        kept_tilt = tilt * (~self._drifts & (from_upper == (tilt < 0)))
        with np.errstate(invalid="ignore"):
            shifts = np.where(a == 0, 0, a * bound)
        side = (
            side
            - np.bincount(row, shifts, height)
            - base[:, :designs] @ design
            - tilt @ (anchor - design)
        )

        divisor = np.abs(np.bincount(row, a * is_divided, height))
        usable = np.isfinite(side) & (divisor > 1e-6)
        side, divisor = np.where(usable, side, 0), np.where(usable, divisor, 1)
        rest, shifts = side % divisor, np.where(usable[row], shifts, 0)
        rounded = is_whole * (
            rest[row] * (a // divisor[row]) + np.minimum(rest[row], a % divisor[row])
        )
        moved = table(a * (keep & at_upper)) @ self._slope
        matrix = kept + table(rounded + a * keep) + sparse.csr_array(kept_tilt - moved) @ widened
        floor = rest * np.ceil(side / divisor) + kept_tilt @ anchor - moved @ design
        floor += np.bincount(
            row, shifts * keep + rounded * np.where(is_whole & usable[row], lower, 0), height
        )

        share = rest / divisor
        violation = (floor - matrix @ v) / divisor
        chosen = np.flatnonzero(
            usable & (violation > _VIOLATED) & (np.minimum(share, 1 - share) > _FRACTIONAL)
        )
        matrix = sparse.csr_array(matrix)[chosen]
        matrix.data[np.abs(matrix.data) < 1e-11] = 0
        matrix.eliminate_zeros()
        return Rows(matrix, floor[chosen], sparse.csr_array(tilt[chosen] * self._drifts))


def _one_sided(program: Program) -> tuple[sparse.csr_array, Floats]:
    """Each finite side as a row of its own: matrix·x ≥ lower."""
    matrix = sparse.vstack([program.matrix, -program.matrix], format="csr")
    lower = np.append(program.row_lower, -program.row_upper)
    return matrix[np.isfinite(lower)], lower[np.isfinite(lower)]


def _switches(
    matrix: sparse.csr_array, lower: Floats, counts: np.ndarray, program: Program, designs: int
) -> tuple[Ints, Floats, Floats, np.ndarray]:
    """Each flow's count, the least and the most flow for one unit, and the rows that say so."""
    width = matrix.shape[1]
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (lower == 0))
    at = matrix.indptr[rows, None] + np.arange(2)
    at = np.where(counts[matrix.indices[at[:, :1]]], at[:, ::-1], at)
    (flow, count), (a, b) = matrix.indices[at].T, matrix.data[at].T
    kept = counts[count] & ~program.integer[flow] & (flow >= designs) & (a * b < 0)
    kept &= (program.lower[flow] >= 0) & (program.lower[count] >= 0)
    switch, least, most = np.full(width, -1), np.zeros(width), np.full(width, np.inf)
    switch[flow[kept & (a < 0)]] = count[kept & (a < 0)]
    kept &= switch[flow] == count
    np.minimum.at(most, flow[kept & (a < 0)], (-b / a)[kept & (a < 0)])
    np.maximum.at(least, flow[kept & (a > 0)], (-b / a)[kept & (a > 0)])
    return switch, least, most, np.isin(np.arange(len(lower)), rows[kept])


def _with_slacks(
    balances: sparse.csr_array, others: sparse.csr_array, designs: int
) -> tuple[sparse.csr_array, sparse.csr_array, Ints]:
    """Put in the slack of another row wherever that takes the place of two columns.

    A battery's two levels so become one flow, which is more often at a bound. Returns what is left
    of the balances, their multiples of the other rows, and which rows those are.
    """
    own = sparse.csr_array(others[:, designs:])
    lengths = np.diff(own.indptr)
    shared = ((balances[:, designs:] != 0).astype(int) @ (own != 0).astype(int).T).tocoo()
    fits = (shared.data == lengths[shared.col]) & (shared.data >= 2) & (shared.data <= 3)
    row, other = shared.row[fits], shared.col[fits]
    if not len(row):
        return balances, sparse.csr_array((balances.shape[0], 0)), other.astype(np.intp)
    at = own.indptr[other, None] + np.minimum(np.arange(3), lengths[other, None] - 1)
    ratios = (
        balances[np.repeat(row, 3), designs + own.indices[at].ravel()].reshape(-1, 3) / own.data[at]
    )
    ratios[lengths[other] == 2, 2] = np.inf
    ratios = np.sort(ratios, axis=1)
    twins = np.isclose(ratios[:, 1:], ratios[:, :-1], rtol=1e-12, atol=0).any(axis=1)
    # Of two limits on one flow, only that against the balance's direction says anything.
    twins &= (lengths[other] == 3) | (ratios[:, 1] < 0)
    used, place = np.unique(other[twins], return_inverse=True)
    multiples = sparse.csr_array(
        (ratios[twins, 1], (row[twins], place)), (balances.shape[0], len(used))
    )
    rest = balances - multiples @ others[used]
    rest.data[np.abs(rest.data) < 1e-11] = 0
    rest.eliminate_zeros()
    return rest, multiples, used
