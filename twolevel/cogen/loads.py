"""A building's hourly demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Loads:
    """Mean kW over consecutive hours of a local clock that has 24 hours every day."""

    start: np.datetime64
    electricity_kw: NDArray[np.float64]
    heat_kw: NDArray[np.float64]

    @property
    def hours(self) -> int:
        return len(self.electricity_kw)

    @property
    def timestamps(self) -> NDArray[np.datetime64]:
        """The start of each hour."""
        return self.start.astype("datetime64[h]") + np.arange(self.hours)
