"""A building's demand, step by step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: A value for each step of the horizon.
PerStep = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Loads:
    """Mean kW over consecutive steps of a local clock that has 24 hours every day.

    They start on the hour, and fill whole hours.
    """

    start: np.datetime64
    electricity_kw: PerStep
    heat_kw: PerStep
    step_minutes: int = 60

    @property
    def steps(self) -> int:
        return len(self.electricity_kw)

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.step_minutes

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hours(self) -> int:
        return self.steps // self.steps_per_hour

    @property
    def timestamps(self) -> NDArray[np.datetime64]:
        """The start of each step."""
        step = np.timedelta64(*((1, "h") if self.step_minutes == 60 else (self.step_minutes, "m")))
        return self.start.astype("datetime64[h]") + step * np.arange(self.steps)

    def by_step(self, hourly: NDArray) -> NDArray:
        """Each step takes the value of its hour."""
        return np.repeat(hourly, self.steps_per_hour)
