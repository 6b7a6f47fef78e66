"""Mixed-integer rounding of balances, which are found in the matrix.

A balance has a flow p with P⁻·n ≤ p ≤ P⁺·n for a count n. `separation` rounds it, and
docs/explanation/proofs.md says why the rows hold for every design.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from twolevel.method.model.capacities import Capacities
from twolevel.method.solver.program import Floats, Ints, Program

_LONGEST = 40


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
        from twolevel.method.tighten import separation  # Numba is slow to import

        designs, extra = len(design), (0, self.extension.shape[0] - len(x))
        value = self.extension @ x - self.shift
        value[:designs] = design
        is_count = np.pad(program.integer, extra)
        is_count[:designs] = False
        upper = np.pad(limits.ceiling(program.upper, design), extra, constant_values=np.inf)
        low, high = program.lower[:designs], program.upper[:designs]
        drifts = (low < design) & (design < high) & program.counted[:designs]
        anchor = np.where(drifts, design, np.where(high - design < design - low, high, low))
        v = separation.Variables(
            *(value, np.pad(program.lower, extra), upper, is_count),
            *(self.switch, self.least, self.most, limits.binding(upper, design)),
            *(separation.Table.of(limits.slope), anchor, drifts),
        )
        count, found = separation.violated(separation.Table.of(self.matrix), self.lower, v)
        (starts, columns, values), end = found.rows, found.rows.starts[count]
        values = np.where(np.abs(values[:end]) < 1e-11, 0, values[:end])
        rows = sparse.csr_array((values, columns[:end], starts[: count + 1]), (count, len(value)))
        lower, drift = found.lower[:count] + rows @ self.shift, found.tilt[:count] * drifts
        return Rows(sparse.csr_array(rows @ self.extension), lower, sparse.csr_array(drift))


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
