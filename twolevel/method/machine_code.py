"""All that Numba compiles, so that it can be done ahead of a solve. Importing this is slow."""

from twolevel.method.solver.interior import kernel
from twolevel.method.tighten import separation

PARTS = kernel, separation


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    return all(part.is_compiled() for part in PARTS)


def warm_up() -> None:
    """Load the machine code from Numba's cache, or else compile it."""
    for part in PARTS:
        part.warm_up()
