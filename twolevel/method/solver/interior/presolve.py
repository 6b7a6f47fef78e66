"""Take out what cannot vary or cannot bind, and afterwards give the rows that went their duals.

Equipment that a design lacks then costs the kernel nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twolevel.method.solver.interior.compiled import compiled, step
from twolevel.method.solver.program import Floats, Ints, Program

#: A row within this of its side counts as at it, and one further beyond than this as infeasible.
_TOUCHING, _BROKEN = 1e-9, 1e-6
_MOST_SWEEPS = 6


class Arrays(NamedTuple):
    """An LP as compiled code can read it. Row i has the entries from starts[i] to starts[i + 1]."""

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of(cls, program: Program) -> "Arrays":
        """Its arrays are copies, so that Numba always meets the same types."""
        matrix, sides = program.matrix, (program.row_lower, program.row_upper)
        indices = (np.array(part, np.uint32) for part in (matrix.indptr, matrix.indices))
        numbers = matrix.data, program.cost, program.lower, program.upper, *sides
        return cls(*indices, *(np.array(part, float) for part in numbers))  # type: ignore[arg-type]


def presolved(lp: Arrays) -> tuple[Arrays, Ints] | None:
    """The LP with rows moved into their columns' bounds, and a trail. None if it seems infeasible.

    A side that is gone becomes infinite. Each bound that moves leaves in the trail its row, its
    entry, and 1 for a lower bound or -1 for an upper one.
    """
    small = lp._replace(**{name: getattr(lp, name).copy() for name in Arrays._fields[-4:]})
    # A row with one free column moves two bounds at most, and any other move fixes a column.
    trail = np.empty((len(lp.cost) + 2 * len(lp.row_lower), 3), np.intp)
    moved = -1 if np.any(lp.lower > lp.upper) else _sweep(small, trail)
    return None if moved < 0 else (small, trail[:moved])


@compiled
def _sweep(lp: Arrays, trail: Ints) -> int:
    """In place. Returns the length of the trail, or -1 if a row cannot be met."""
    moved, least, most = 0, lp.row_lower, lp.row_upper
    for _ in range(_MOST_SWEEPS):
        before = moved
        for row in range(len(least)):
            if least[row] == -np.inf and most[row] == np.inf:
                continue
            fixed, low, high, free = 0.0, 0.0, 0.0, 0
            for entry in range(lp.starts[row], lp.starts[row + 1]):
                a, column = lp.values[entry], lp.columns[entry]
                if lp.lower[column] == lp.upper[column]:
                    fixed += a * lp.lower[column]
                elif a != 0:
                    low += min(a * lp.lower[column], a * lp.upper[column])
                    high += max(a * lp.lower[column], a * lp.upper[column])
                    free += 1
            below, above = least[row] - fixed, most[row] - fixed
            if low > above + _BROKEN or high < below - _BROKEN:
                return -1
            is_forcing = low >= above - _TOUCHING or high <= below + _TOUCHING
            if free == 1 or (free > 1 and is_forcing):
                if free > 1 and low >= above - _TOUCHING:
                    below, above = -np.inf, -np.inf
                elif free > 1:
                    below, above = np.inf, np.inf
                moved = _bound_terms(lp, row, below, above, trail, moved)
            if free <= 1 or is_forcing or (low >= below and high <= above):
                least[row], most[row] = -np.inf, np.inf
            elif least[row] < most[row] and low >= below:
                least[row] = -np.inf
            elif least[row] < most[row] and high <= above:
                most[row] = np.inf
        if moved == before:
            break
    return moved


@step
def _bound_terms(lp: Arrays, row: int, below: float, above: float, trail: Ints, moved: int) -> int:
    """Hold each term of the row between these limits, or as close to them as its bounds allow."""
    for entry in range(lp.starts[row], lp.starts[row + 1]):
        a, column = lp.values[entry], lp.columns[entry]
        if a == 0 or lp.lower[column] == lp.upper[column]:
            continue
        lower, upper = min(below / a, above / a), max(below / a, above / a)
        if lower > lp.lower[column]:
            is_fixed = lower > lp.upper[column] - _TOUCHING
            lp.lower[column] = lp.upper[column] if is_fixed else lower
            trail[moved, 0], trail[moved, 1], trail[moved, 2] = row, entry, 1
            moved += 1
        if upper < lp.upper[column] and lp.lower[column] < lp.upper[column]:
            is_fixed = upper < lp.lower[column] + _TOUCHING
            lp.upper[column] = lp.lower[column] if is_fixed else upper
            trail[moved, 0], trail[moved, 1], trail[moved, 2] = row, entry, -1
            moved += 1
    return moved


@compiled
def postsolve(lp: Arrays, trail: Ints, duals: Floats, reduced: Floats) -> None:
    """Where a column presses on a bound that a row gave it, that row takes its reduced cost."""
    for at in range(len(trail) - 1, -1, -1):
        row, entry, side = trail[at, 0], trail[at, 1], trail[at, 2]
        if side * reduced[lp.columns[entry]] > 0:
            dual = reduced[lp.columns[entry]] / lp.values[entry]
            duals[row] += dual
            for other in range(lp.starts[row], lp.starts[row + 1]):
                reduced[lp.columns[other]] -= dual * lp.values[other]
