"""Write a small program a column and a row at a time."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from twolevel.method.solver.program import Program


class Builder:
    """A program that grows by named columns and by rows."""

    def __init__(self) -> None:
        self.number: dict[object, int] = {}
        self._columns: list[tuple[float, float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._floors: list[float] = []

    @property
    def height(self) -> int:
        return len(self._floors)

    def column(self, key: object, cost: float, low: float, high: float, whole: bool) -> int:
        self.number[key] = len(self._columns)
        self._columns.append((cost, low, high, whole))
        return self.number[key]

    def at_least(self, floor: float, *terms: Iterable[tuple[int, float]]) -> int:
        row = len(self._floors)
        self._entries += [(row, at, value) for part in terms for at, value in part if value]
        self._floors.append(floor)
        return row

    def program(self, offset: float) -> Program:
        cost, lower, upper, integer = np.array(self._columns, dtype=float).T.copy()
        rows, columns, values = np.array(self._entries, dtype=float).reshape(-1, 3).T
        shape = len(self._floors), len(cost)
        matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
        sides = np.array(self._floors, dtype=float), np.full(shape[0], np.inf)
        return Program(cost, lower, upper, integer > 0, matrix, *sides, offset)
