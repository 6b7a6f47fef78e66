"""Rows that limit one second-stage variable by the design: level ≤ capacity · units."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twolevel.method.program import Floats, Ints, Program


@dataclass(frozen=True, eq=False)
class Capacities:
    """Row `rows[i]` says that x[columns[i]] ≤ constant[i] + slope[i] · design, and no more."""

    rows: Ints
    columns: Ints
    constant: Floats
    slope: sparse.csr_array
    upper: Floats

    @classmethod
    def of(cls, program: Program, designs: int) -> "Capacities":
        second_stage = program.matrix[:, designs:]
        rows = np.flatnonzero(np.diff(second_stage.indptr) == 1)
        single = second_stage[rows]
        sides = program.row_lower[rows], program.row_upper[rows]
        below, above = np.where(single.data > 0, sides, sides[::-1]) / single.data
        kept = np.flatnonzero(np.isinf(below))
        kept = kept[np.argsort(single.indices[kept], kind="stable")]
        scale = sparse.diags_array(-1 / single.data[kept])
        slope = sparse.csr_array(scale @ program.matrix[rows[kept]][:, :designs])
        return cls(
            rows[kept],
            designs + single.indices[kept].astype(np.intp),
            above[kept],
            slope,
            program.upper,
        )

    def on(self, columns: Ints) -> Ints:
        """Which of these limits are on the given columns."""
        first, stop = np.searchsorted(self.columns, [columns, columns + 1])
        return np.array([i for span in map(range, first, stop) for i in span], dtype=np.intp)

    def ceiling(self, lower: Floats, upper: Floats) -> Floats:
        """The most that each column can be, under any design within these limits."""
        most = self.constant + self.slope.maximum(0) @ upper + self.slope.minimum(0) @ lower
        ceiling = self.upper.copy()
        np.minimum.at(ceiling, self.columns, most)
        return ceiling
