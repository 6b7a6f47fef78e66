"""The profiles that the windows produced."""

from dataclasses import dataclass

import numpy as np

from twolevel.method.solver.program import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pool:
    """`values` is (snapshot, family, period of the day). Each snapshot is of one day.

    `designs` holds the design of each snapshot's window. `bound` is on the full model: pricing
    proves one.
    """

    families: tuple[str, ...]
    days: Ints
    designs: Floats
    values: Floats
    bound: float = -np.inf

    def last_design(self, otherwise: Floats) -> Floats:
        return self.designs[-1] if len(self.designs) else otherwise

    def plus(self, other: "Pool") -> "Pool":
        return Pool(
            self.families,
            np.concatenate([self.days, other.days]),
            np.concatenate([self.designs, other.designs]),
            np.concatenate([self.values, other.values]),
            max(self.bound, other.bound),
        )
