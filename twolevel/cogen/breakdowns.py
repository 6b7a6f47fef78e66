"""A unit is up and down by turns, for exponential times, from the steady state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolevel.loads import Loads

_SPELLS_AT_ONCE = 64


@dataclass(frozen=True)
class Reliability:
    hours_to_failure: float
    hours_to_repair: float

    @property
    def availability(self) -> float:
        return self.hours_to_failure / (self.hours_to_failure + self.hours_to_repair)

    def down(self, loads: Loads, random: np.random.Generator) -> NDArray[np.bool_]:
        """One unit, as it is at the start of each step."""
        is_down, ends = random.random() >= self.availability, [np.zeros(1)]
        means = np.roll([self.hours_to_failure, self.hours_to_repair], int(is_down))
        while ends[-1][-1] < loads.hours:
            spells = random.exponential(np.resize(means, _SPELLS_AT_ONCE))
            ends.append(ends[-1][-1] + spells.cumsum())
        hours = np.arange(loads.steps) * loads.step_hours
        return (np.searchsorted(np.concatenate(ends[1:]), hours, side="right") + is_down) % 2 == 1
