"""A building's hourly demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Hourly = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Loads:
    """Mean kW over consecutive hours of a local clock that has 24 hours every day."""

    start: np.datetime64
    electricity_kw: Hourly
    heat_kw: Hourly

    @property
    def hours(self) -> int:
        return len(self.electricity_kw)

    @property
    def timestamps(self) -> NDArray[np.datetime64]:
        """The start of each hour."""
        return self.start.astype("datetime64[h]") + np.arange(self.hours)
