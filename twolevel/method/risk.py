"""How several scenarios' costs become one figure, and how many scenarios there may be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolevel.errors import InputError

Floats = NDArray[np.float64]

MOST_SCENARIOS, MOST_SCENARIO_PERIODS = 1000, 20_000_000
USUAL_TAIL = 0.2


@dataclass(frozen=True, eq=False)
class Risk:
    """The mean cost, mixed with that of the worst `tail` of the probability (CVaR)."""

    probabilities: Floats
    weight: float = 0.0
    tail: float = USUAL_TAIL

    @classmethod
    def of(cls, weights: Sequence[float], weight: float, tail: float) -> "Risk":
        return cls(np.array(weights, dtype=float) / sum(weights), weight, tail)

    def shares(self, costs: Floats) -> Floats:
        """What each scenario counts for at these costs. The shares add up to one."""
        order, worst = np.argsort(-costs, kind="stable"), np.zeros(len(costs))
        reached = np.minimum(np.cumsum(self.probabilities[order]), self.tail)
        worst[order] = np.diff(reached, prepend=0) / reached[-1]
        return (1 - self.weight) * self.probabilities + self.weight * worst

    def __call__(self, costs: Sequence[float] | Floats) -> float:
        """It is infinite if any cost is, since even an unlikely scenario must be met."""
        each = np.array(costs, dtype=float)
        if not np.isfinite(each).all():
            return np.inf if np.inf in each else -np.inf
        return float(self.shares(each) @ each)


def check_extent(lengths: Sequence[int], what: str) -> None:
    if len(lengths) > MOST_SCENARIOS or sum(lengths) > MOST_SCENARIO_PERIODS:
        raise InputError(
            f"{len(lengths):,} scenarios with {sum(lengths):,} {what} in all are beyond the limit "
            f"of {MOST_SCENARIOS:,} scenarios and {MOST_SCENARIO_PERIODS:,} {what}: take fewer, or "
            "shorten the horizon"
        )
