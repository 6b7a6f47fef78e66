"""The order in which columns are eliminated: period by period, so that the factor is a band.

An LP's order does not depend on its companions. Like LPs get like orders, and line up in a vector.
"""

import numpy as np
from scipy import sparse

from twolevel.method.solver.program import Ints, entry_rows, row_extent

#: A row with more entries, such as a month's total, would fill the factor.
LONG_ROW = 64
_NO_PERIOD, _KINDS, _TWINS = 2**24, 2**16, 2**20
#: A neighbour in an earlier period counts as this many.
_EARLIER = 100


def ranks_of(matrix: sparse.csr_array, kind: Ints, period: Ints) -> Ints:
    """For each kind of column, its turn within a period, judged from these rows.

    Kinds that meet no earlier period go first, and of those the ones with the fewest neighbours,
    much as in a minimum-degree ordering. Columns with no period have the kind -1.
    """
    rows = sparse.csr_array(matrix[np.diff(matrix.indptr) <= LONG_ROW].multiply(period >= 0))
    rows.eliminate_zeros()
    row, when = entry_rows(rows), period[rows.indices]
    is_later = when > row_extent(rows, period)[0][row]
    neighbours = (np.diff(rows.indptr)[row] - 1) * np.where(is_later, _EARLIER, 1)
    degree = np.bincount(kind[rows.indices], neighbours, kind.max(initial=0) + 1)
    return np.argsort(np.argsort(degree, kind="stable"))


def places_of(period: Ints, rank: Ints) -> Ints:
    """A distinct number for each column, which rises in the order of elimination.

    Columns with no period, such as a peak, have neighbours everywhere and go last.
    """
    slot = np.where(period < 0, _NO_PERIOD * _KINDS, period.astype(np.int64) * _KINDS + rank)
    order, twin = np.argsort(slot, kind="stable"), np.empty(len(slot), np.int64)
    twin[order] = np.arange(len(slot)) - np.searchsorted(slot[order], slot[order])
    return slot * _TWINS + twin


def with_more_columns(places: Ints, width: int) -> Ints:
    """For a program that has those columns first, and then some with no period."""
    return np.append(places, (_NO_PERIOD + 1) * _KINDS * _TWINS + np.arange(width - len(places)))
