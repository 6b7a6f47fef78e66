"""Rows that limit one second-stage variable by the design: level ≤ capacity · units.

At a given design they are mere bounds, which the simplex method handles much faster than rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twolevel.method.solver.program import Floats, Ints, Program, incidence


@dataclass(frozen=True, eq=False)
class Capacities:
    """Row `rows[i]` says that x[columns[i]] ≤ constant[i] + slope[i] · design, and no more."""

    rows: Ints
    columns: Ints
    constant: Floats
    slope: sparse.csr_array

    @classmethod
    def of(cls, program: Program, designs: int) -> "Capacities":
        second_stage = program.matrix[:, designs:]
        rows = np.flatnonzero(np.diff(second_stage.indptr) == 1)
        rows = rows[np.argsort(second_stage[rows].indices, kind="stable")]
        single = second_stage[rows]
        columns = designs + single.indices.astype(np.intp)
        sides = program.row_lower[rows], program.row_upper[rows]
        below, above = np.where(single.data > 0, sides, sides[::-1]) / single.data
        slope = sparse.diags_array(-1 / single.data) @ program.matrix[rows][:, :designs]
        limits = program.lower[:designs], program.upper[:designs]
        least = above + slope.maximum(0) @ limits[0] + slope.minimum(0) @ limits[1]
        # A row that can cross the variable's lower bound also constrains the design.
        kept = np.flatnonzero(np.isinf(below) & (least >= program.lower[columns]))
        return cls(rows[kept], columns[kept], above[kept], sparse.csr_array(slope)[kept])

    def on(self, columns: Ints) -> Ints:
        """Which of these limits are on the given columns."""
        first, stop = np.searchsorted(self.columns, [columns, columns + 1])
        return np.array([i for span in map(range, first, stop) for i in span], dtype=np.intp)

    def ceiling(self, upper: Floats, design: Floats) -> Floats:
        """The columns' upper bounds, lowered to what this design allows."""
        ceiling = upper.copy()
        np.minimum.at(ceiling, self.columns, self.constant + self.slope @ design)
        return ceiling

    def binding(self, ceiling: Floats, design: Floats) -> Ints:
        """For each column, the first of these limits that sets its ceiling; or -1."""
        limits = np.flatnonzero(self.constant + self.slope @ design <= ceiling[self.columns])[::-1]
        first = np.full(len(ceiling), -1)
        first[self.columns[limits]] = limits
        return first

    def duals(self, reduced: Floats, ceiling: Floats, design: Floats) -> Floats:
        """As rows, these limits would take the reduced costs of the columns that press on them."""
        first = self.binding(ceiling, design)
        pressed, duals = (first >= 0) & (reduced < 0), np.zeros(len(self.columns))
        duals[first[pressed]] = reduced[pressed]
        return duals

    def as_rows(self, program: Program) -> Program:
        """The program with these limits written out again."""
        count, width = len(self.columns), len(program.cost)
        matrix = incidence(np.arange(count), self.columns, (count, width))
        matrix -= self.slope @ sparse.eye_array(self.slope.shape[1], width)
        return program.plus_rows(matrix, np.full(count, -np.inf), self.constant)
