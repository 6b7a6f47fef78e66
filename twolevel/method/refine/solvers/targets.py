"""A block's share of what the master shares out, as rows that it may miss at a penalty."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twolevel.method.solver.program import Floats, Ints, Program, incidence


@dataclass(frozen=True, eq=False)
class Targets:
    """Levels for some of a block's columns, and the penalties for each unit that they miss by.

    Each unit above a level also costs its price, and each below earns it. A plan of the full model
    meets its own levels, so all this only relaxes the block.
    """

    columns: Ints
    levels: Floats
    penalties: Floats
    prices: Floats

    @property
    def free(self) -> "Targets":
        """With no effect, but the same shape, so that a basis still fits."""
        return Targets(self.columns, self.levels, 0 * self.levels, 0 * self.levels)

    def added_to(self, program: Program) -> Program:
        count, height = len(self.columns), len(program.row_lower)
        rows = incidence(np.arange(count), self.columns, (count, len(program.cost)))
        misses = incidence(height + np.arange(count), np.arange(count), (height + count, count))
        return program.plus_rows(rows, self.levels, self.levels).plus_columns(
            sparse.hstack([misses, -misses], format="csr"),
            np.concatenate([self.penalties - self.prices, self.penalties + self.prices]),
            *(np.zeros(2 * count), np.full(2 * count, np.inf)),
        )

    def reached(self, program: Program, x: Floats) -> Floats:
        """The columns' values. A total that is free to exceed its sum is taken as that sum."""
        values, part = x[self.columns], program.matrix[:, self.columns].tocsc()
        alone = np.flatnonzero((np.diff(part.indptr) == 1) & (self.penalties == 0))
        row, coefficient = part.indices[part.indptr[alone]], part.data[part.indptr[alone]]
        lower, upper = program.row_lower[row], program.row_upper[row]
        side = np.where(np.isinf(upper), lower, upper)
        slack = side - program.matrix[row] @ x[: len(program.cost)]
        is_free = program.cost[self.columns[alone]] == 0
        values[alone] += is_free * slack / coefficient
        return np.clip(values, program.lower[self.columns], program.upper[self.columns])
