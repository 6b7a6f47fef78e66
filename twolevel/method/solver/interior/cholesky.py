"""The normal equations (AᵀWA + εI)·dx = r, by an LDLᵀ factorisation in all lanes at once."""

import numpy as np

from twolevel.method.solver.interior.compiled import step
from twolevel.method.solver.interior.lanes import larger, smaller, vectors, zeros
from twolevel.method.solver.interior.ordering import LONG_ROW
from twolevel.method.solver.interior.packing import Packed
from twolevel.method.solver.interior.symbolic import Pattern
from twolevel.method.solver.program import Floats

#: ε keeps the matrix definite where a column is free, or is missing from a lane.
_EPSILON = 1e-9
_ONE = np.uint64(1)


@step
def assemble(lp: Packed, pattern: Pattern, weights: Floats, factor: Floats) -> None:
    values, w, matrix = vectors(lp.values), vectors(weights), vectors(factor)
    for entry in range(len(factor)):
        matrix[entry] = zeros()
    target = np.uint64(0)
    for row in range(len(weights)):
        start, stop = np.uint64(lp.starts[row]), np.uint64(lp.starts[row + 1])
        if stop - start <= LONG_ROW:
            for entry in range(start, stop):
                weighted = w[row] * values[entry]
                for other in range(entry, stop):
                    matrix[pattern.assembly[target]] += weighted * values[other]
                    target += _ONE
        else:  # eliminating its own unknown would add a·w·aᵀ
            for entry in range(start, stop):
                matrix[pattern.assembly[target]] = values[entry]
                target += _ONE
            matrix[pattern.assembly[target]] = -1.0 / w[row]
            target += _ONE


@step
def factorise(pattern: Pattern, width: int, factor: Floats) -> None:
    """In place. The diagonal then holds the pivots' reciprocals."""
    matrix, target = vectors(factor), np.uint64(0)
    for column in range(len(pattern.starts) - 1):
        start, stop = np.uint64(pattern.starts[column]), np.uint64(pattern.starts[column + 1])
        # Rounding can give a pivot the wrong sign. Those of the long rows are negative.
        pivot = (
            larger(matrix[start], 0.0) + _EPSILON
            if column < width
            else smaller(matrix[start], -_EPSILON)
        )
        matrix[start] = reciprocal = 1.0 / pivot
        for entry in range(start + _ONE, stop):
            multiplier = matrix[entry] * reciprocal
            for other in range(entry, stop):
                matrix[pattern.updates[target]] -= multiplier * matrix[other]
                target += _ONE
            matrix[entry] = multiplier


@step
def substitute(pattern: Pattern, factor: Floats, unknowns: Floats) -> None:
    """Forwards and backwards. `unknowns` has the right-hand side before, and the solution after."""
    matrix, x, (starts, rows, _, _) = vectors(factor), vectors(unknowns), pattern
    for column in range(len(unknowns)):
        known = x[column]
        for entry in range(np.uint64(starts[column]) + _ONE, np.uint64(starts[column + 1])):
            x[rows[entry]] -= matrix[entry] * known
    for column in range(len(unknowns) - 1, -1, -1):
        value = x[column] * matrix[starts[column]]
        for entry in range(np.uint64(starts[column]) + _ONE, np.uint64(starts[column + 1])):
            value -= matrix[entry] * x[rows[entry]]
        x[column] = value
