"""A building's demand, step by step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

#: A value for each step of the horizon.
PerStep = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Loads:
    """Mean kW over consecutive steps of a local clock that has 24 hours every day.

    They start on the hour, and fill whole hours. `zone` names that clock, if it is known.
    """

    start: np.datetime64
    electricity_kw: PerStep
    heat_kw: PerStep
    step_minutes: int = 60
    cooling_kw: PerStep | None = None
    zone: str | None = None

    def demands(self) -> dict[str, PerStep]:
        """By the names of their fields, which are also their columns."""
        cooling = {} if self.cooling_kw is None else {"cooling_kw": self.cooling_kw}
        return {"electricity_kw": self.electricity_kw, "heat_kw": self.heat_kw, **cooling}

    def mapped(self, change: Callable[[PerStep], PerStep], **others: Any) -> Self:
        """With the same change to every demand."""
        others.update({name: change(kw) for name, kw in self.demands().items()})
        return replace(self, **others)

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
