"""A dispatch over some steps, as one LP that is solved over and over with new numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twolevel.cogen.assess.dispatch import GRID, Dispatch
from twolevel.method.solver.highs import RepeatedLp
from twolevel.method.solver.program import Floats


class Tables:
    """A dispatch's numbers, as (step, column) and (step, row). Each peak has a row at the end."""

    def __init__(self, dispatch: Dispatch) -> None:
        self.column = {key: at for at, key in enumerate(dispatch.columns)}
        self.row = {key: at for at, key in enumerate(dispatch.rows)}
        self.cost, self.most = (
            np.column_stack(side) for side in zip(*dispatch.columns.values(), strict=True)
        )
        self.least = np.zeros(len(self.column))
        self.least[[self.column[allowance.key] for allowance in dispatch.allowances]] = -np.inf
        endless = np.full(dispatch.steps, np.inf)
        aims = ((-endless, np.where(p.within, p.target_kw, np.inf)) for p in dispatch.peaks)
        sides = zip(*dispatch.rows.values(), *aims, strict=True)
        self.row_least, self.row_most = (np.column_stack(side) for side in sides)
        self.peak_rows = len(self.row) + np.arange(len(dispatch.peaks))
        #: How many earlier steps have a part in a step's rows.
        self.back = max((back for *_, back in dispatch.terms), default=0) + 1


@dataclass(eq=False)
class Numbers:
    """Of one solve, as in `Tables`. The window's own columns and rows come in flat arrays."""

    cost: Floats
    least: Floats
    most: Floats
    row_least: Floats
    row_most: Floats
    #: As (step, term), for the varying terms and then the converting ones.
    coefficients: Floats
    own_cost: Floats
    own_least: Floats
    own_most: Floats


class Window:
    """Its own columns are the excess over each peak, and over each of its own rows from above
    and from below. Those rows sum each of the `summed` columns over all its steps.

    The LP goes `without` some rows of each step, and without the columns that are only in those.
    """

    def __init__(
        self,
        dispatch: Dispatch,
        tables: Tables,
        steps: int,
        summed: list[int],
        without: Sequence[int] = (),
    ) -> None:
        self._width, self._height, self.steps = (
            tables.cost.shape[1],
            tables.row_most.shape[1],
            steps,
        )
        width, height, peaks = self._width, self._height, len(dispatch.peaks)
        terms = [(tables.row[r], tables.column[c], v, back) for r, c, v, back in dispatch.terms]
        terms += [(row, tables.column[GRID], 1.0, 0) for row in tables.peak_rows.tolist()]
        row, column, value, back = (np.array(part) for part in zip(*terms, strict=True))
        step = np.arange(steps)[:, None]
        places = (
            (step * height + row).ravel(),
            ((step - back + tables.back) * width + column).ravel(),
        )
        shape = steps * height, (steps + tables.back) * width
        whole = sparse.csr_array((np.tile(value, steps), places), shape)
        self._past = whole[:, : tables.back * width]
        excess = -np.tile(np.eye(height)[:, tables.peak_rows], (steps, 1))
        sums, each = np.tile(np.eye(width)[summed], steps), np.eye(len(summed))
        matrix = sparse.block_array(
            [
                [whole[:, tables.back * width :], excess, np.zeros((shape[0], 2 * len(summed)))],
                [sums, np.zeros((len(summed), peaks)), np.hstack([-each, each])],
            ],
            format="csr",
        )
        is_left_out = np.isin(np.arange(height), without)
        self._rows = np.flatnonzero(
            ~np.append(np.tile(is_left_out, steps), np.zeros(len(summed), bool))
        )
        self._columns = np.unique(matrix[self._rows].indices)
        self._lp, self._shape = RepeatedLp(matrix[self._rows][:, self._columns]), matrix.shape
        changing = (*dispatch.varying, *dispatch.converting)
        self._places = [(tables.row[row], tables.column[column]) for row, column, _ in changing]
        self._coefficients = np.full((steps, len(changing)), np.nan)
        self._no_limit = np.full(matrix.shape[1] - steps * width, np.inf)

    def of_past(self, past: Floats) -> Floats:
        """What the last steps' decisions add to each row."""
        return (self._past @ past.ravel()).reshape(self.steps, self._height)

    def _set_coefficients(self, values: Floats) -> None:
        for step, term in zip(*np.nonzero(values != self._coefficients), strict=True):
            row, column = self._places[term]
            row = int(self._rows.searchsorted(step * self._height + row))
            column = int(self._columns.searchsorted(step * self._width + column))
            self._lp.set_coefficient(row, column, values[step, term])
        self._coefficients = values

    def load(self, n: Numbers) -> None:
        if self._places:
            self._set_coefficients(n.coefficients)
        self._lp.set_costs(_joined(n.cost, n.own_cost)[self._columns])
        least, most = _joined(n.row_least, n.own_least), _joined(n.row_most, n.own_most)
        self._lp.set_rows(least[self._rows], most[self._rows])

    def solve(self, least: Floats, most: Floats) -> tuple[float, Floats, Floats] | None:
        """The cost, the decisions as (step, column), and the window's own columns."""
        x, top = _joined(least, np.zeros(len(self._no_limit))), _joined(most, self._no_limit)
        if (found := self._lp.solve(x[self._columns], top[self._columns])) is None:
            return None
        cost, x[self._columns] = found
        return cost, x[: least.size].reshape(least.shape), x[least.size :]

    def duals(self) -> tuple[Floats, Floats, Floats]:
        """Of the last solve: as (step, row), of the window's own rows, and as (step, column)."""
        (rows, columns), size = map(np.zeros, self._shape), self.steps * self._height
        rows[self._rows], columns[self._columns] = self._lp.duals
        reduced = columns[: self.steps * self._width].reshape(self.steps, self._width)
        return rows[:size].reshape(self.steps, self._height), rows[size:], reduced


def _joined(table: Floats, own: Floats) -> Floats:
    return np.concatenate((table.ravel(), own))
