"""Let a program's rows be broken at a price, so that its optimum breaks them least."""

import numpy as np
from scipy import sparse

from twolevel.method.solver.program import Floats, Ints, Program, row_reduce


def elastic(program: Program, penalties: Floats) -> Program:
    """With a column for each way to break a row whose penalty is finite.

    A penalty is for breaking the row by as much as its largest coefficient.
    """
    size = row_reduce(np.maximum, program.matrix, np.abs(program.matrix.data), 1.0)
    sides = [
        np.isfinite(side) & (penalties < np.inf) for side in (program.row_lower, program.row_upper)
    ]
    rows: Ints = np.concatenate([np.flatnonzero(side) for side in sides])
    count, signs = len(rows), np.repeat([1.0, -1.0], [side.sum() for side in sides])
    slacks = sparse.csr_array((signs, (rows, np.arange(count))), (len(size), count))
    prices = penalties[rows] / np.maximum(size[rows], 1e-9)
    return program.plus_columns(slacks, prices, np.zeros(count), np.full(count, np.inf))


def prohibitive(program: Program) -> float:
    """A penalty that no saving makes up for."""
    return 1e3 * (float(np.abs(program.cost).max(initial=0)) or 1)
