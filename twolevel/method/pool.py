"""The profiles that the windows produced."""

from dataclasses import dataclass

from twolevel.method.solver.program import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pool:
    """`values` is (snapshot, family, period of the day). Each snapshot is of one day.

    `designs` holds the design of each snapshot's window.
    """

    families: tuple[str, ...]
    days: Ints
    designs: Floats
    values: Floats
