"""Split a program into pieces, by putting prices on the rows and columns that they share."""

from dataclasses import replace

import numpy as np

from twolevel.method.solver.program import Floats, Ints, Program, distinct, row_extent


class Split:
    """`owner` has each column's piece, or -1 if every piece that uses it gets a copy.

    A row that is not within one piece is priced at its dual, and a copy costs what the duals of
    the piece's own rows add up to. For every x that meets the priced rows, the program's cost is
    at least the pieces' costs, plus `reduced`·x on the shared columns, plus the duals times the
    sides of the `priced` rows. That holds for any duals of the right signs.
    """

    def __init__(self, program: Program, owner: Ints, duals: Floats) -> None:
        self._program, self._owner, self._duals = program, owner, duals
        self.reduced = program.cost - duals @ program.matrix
        first, last = row_extent(program.matrix, owner)
        home = np.where(first == last, last, -1)
        self.priced = np.flatnonzero(home < 0)
        #: They are on shared columns alone, and have no price, so every piece may have them.
        self._common = np.flatnonzero((last < 0) & (duals == 0))
        self._rows, self._columns = _members(home, owner.max()), _members(owner, owner.max())

    def floor(self, number: int) -> float:
        """The bound that the duals prove for a piece's LP. Its copies have no reduced cost."""
        program, rows, columns = self._program, self._rows[number], self._columns[number]
        return _proven(
            self._duals[rows], program.row_lower[rows], program.row_upper[rows]
        ) + _proven(self.reduced[columns], program.lower[columns], program.upper[columns])

    def piece(self, number: int, *more: Ints) -> tuple[Program, Ints]:
        """Its program, and that one's columns in the whole: those it uses, and any `more`."""
        rows = distinct(self._rows[number], self._common)
        part = self._program.with_rows(rows)
        columns = distinct(part.matrix.indices, self._columns[number], *more)
        part = part.with_columns(columns)
        cost = self._duals[rows] @ part.matrix + self.reduced[columns] * (self._owner[columns] >= 0)
        return replace(part, cost=cost, offset=0.0), columns


def _proven(prices: Floats, lower: Floats, upper: Floats) -> float:
    """A price on a limit that is not there is only noise."""
    limits = np.where(prices > 0, lower, upper)
    return float(prices @ np.where(np.isfinite(limits), limits, 0))


def _members(group: Ints, last: int) -> list[Ints]:
    """Those of each group from 0 on."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(last + 1)))[1:]
