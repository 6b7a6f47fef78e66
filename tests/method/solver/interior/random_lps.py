"""Seeded random LPs of the kinds that trouble an interior-point method."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.program import Program


def banded(seed, width=120, degenerate=False, free=False, dense=False):
    """It has a solution and a bound, since both a point and duals are planted in it.

    Rows are of one to five columns, and of every sense. Some columns are fixed, or have no upper
    bound.
    """
    rng = np.random.default_rng(seed)
    height = width + rng.integers(width)
    row = np.repeat(np.arange(height), 5)
    column = (row * width // height + rng.integers(0, 8, len(row))) % width
    values = rng.integers(-3, 4, len(row)) if degenerate else rng.normal(size=len(row))
    matrix = sparse.csr_array(
        (values * (rng.random(len(row)) < 0.6), (row, column)), (height, width)
    )
    if dense:
        matrix = sparse.vstack([matrix, rng.normal(size=(3, width))], format="csr")
        height += 3
    matrix = sparse.csr_array(matrix, dtype=float)

    def room(count):
        return rng.uniform(0, 2, count) * (rng.random(count) < (0.3 if degenerate else 0.9))

    def sides(values, fixed, open_below, open_above):
        count = len(values)
        loose = rng.random(count) > fixed
        lower = np.where(rng.random(count) < open_below, -np.inf, values - room(count))
        upper = np.where(rng.random(count) < open_above, np.inf, values + room(count))
        return np.where(loose, lower, values), np.where(loose, upper, values)

    def prices(lower, upper):
        return room(len(lower)) * (lower > -np.inf) - room(len(lower)) * (upper < np.inf)

    x = rng.integers(0, 4, width) if degenerate else rng.uniform(0, 4, width)
    columns = sides(x.astype(float), 0.05, 0.2 * free, 0.5)
    rows = sides(matrix @ x, 0.15, 0.4, 0.4)
    cost = prices(*rows) @ matrix + prices(*columns)
    return Program(cost, *columns, np.zeros(width, bool), matrix, *rows, float(rng.normal()))


def badly_scaled(seed):
    """Units of rows and columns that are up to a million times apart."""
    lp, rng = banded(seed), np.random.default_rng(seed)
    row, column = (10 ** rng.uniform(-3, 3, count) for count in lp.matrix.shape)
    matrix = sparse.csr_array(sparse.diags_array(row) @ lp.matrix @ sparse.diags_array(column))
    sides = lp.row_lower * row, lp.row_upper * row
    limits = lp.lower / column, lp.upper / column
    return Program(lp.cost * column, *limits, lp.integer, matrix, *sides, lp.offset)


def with_plenty(seed):
    """Its author wrote 10¹² where there is no bound."""
    return replace(lp := banded(seed), upper=np.minimum(lp.upper, 1e12))


def infeasible(seed):
    """Its cost must be below the optimum, which no single row gives away."""
    lp = banded(seed)
    most = np.array([optimum(lp) - lp.offset - 5])
    return lp.plus_rows(sparse.csr_array(lp.cost[None]), np.array([-np.inf]), most)


def unbounded(seed):
    lp = banded(seed)
    ray = sparse.csr_array((len(lp.row_lower), 1))
    return lp.plus_columns(ray, -np.ones(1), np.zeros(1), np.full(1, np.inf))


def optimum(lp):
    """By HiGHS."""
    live = LinearProgram(lp, Budget())
    return live.objective if live.solve() else np.inf


def with_guessable_bound(far):
    """Minimise -y with y ≤ x/far and x ≤ far·z, z ≤ 1. The optimum is -1, and x must be `far`."""
    matrix = sparse.csr_array([[-1 / far, 1, 0], [1, 0, -far]])
    lp = Program(
        np.array([0, -1.0, 0]),
        np.zeros(3),
        np.full(3, np.inf),
        np.zeros(3, bool),
        matrix,
        np.full(2, -np.inf),
        np.zeros(2),
    )
    return replace(lp, upper=np.array([np.inf, np.inf, 1]))


KINDS = {
    "plain": banded,
    "badly scaled": badly_scaled,
    "huge bounds": with_plenty,
    "degenerate": lambda seed: banded(seed, degenerate=True),
    "free columns": lambda seed: banded(seed, free=True),
    "dense rows": lambda seed: banded(seed, dense=True),
}
