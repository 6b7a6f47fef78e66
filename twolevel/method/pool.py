"""The profiles that the windows produced."""

from dataclasses import dataclass, field

import numpy as np

from twolevel.method.solver.program import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pool:
    """`values` is (snapshot, family, period of the day). Each snapshot is of one day.

    `designs` holds the design of each snapshot's window. Pricing adds a `bound` on the full model,
    and the rows of that model that were `binding` in its last cut loop.
    """

    families: tuple[str, ...]
    days: Ints
    designs: Floats
    values: Floats
    bound: float = -np.inf
    binding: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))

    def last_design(self, otherwise: Floats) -> Floats:
        return self.designs[-1] if len(self.designs) else otherwise

    def plus(self, other: "Pool") -> "Pool":
        return Pool(
            self.families,
            np.concatenate([self.days, other.days]),
            np.concatenate([self.designs, other.designs]),
            np.concatenate([self.values, other.values]),
            max(self.bound, other.bound),
            other.binding,  # the later loop has found again those that still matter
        )
