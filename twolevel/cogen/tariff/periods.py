"""Hours of the week with prices of their own, which several kinds of charge look up."""

from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from twolevel.cogen.tariff.calendar import MAX_PERIODS, When
from twolevel.cogen.tariff.peaks import DemandUnit, PowerFactorKey
from twolevel.schema import NonNegative, Signed


class Period(When):
    """Hours of the week that have their own prices."""

    electricity_per_kwh: Signed | None = Field(None, description="In place of the tariff's.")
    export_per_kwh: NonNegative | None = Field(None, description="In place of the tariff's.")
    demand_per_kw: Signed = Field(0, description="On each month's peak within these hours.")
    demand_above_kw: NonNegative = Field(0, description="The part of that peak which is free.")
    demand_unit: DemandUnit = Field("kW", description="What those two keys' kW stand for.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.weekday_hours or self.weekend_hours):
            raise ValueError('needs weekday_hours, weekend_hours or both; all day is "0-24"')
        return self


class PeriodKeys(PowerFactorKey):
    periods: tuple[Period, ...] = Field((), max_length=MAX_PERIODS)

    @model_validator(mode="after")
    def _check_overlaps(self) -> Self:
        for key in ("electricity_per_kwh", "export_per_kwh"):
            numbered = enumerate(self.periods, start=1)
            priced = [(n, p.calendar()) for n, p in numbered if getattr(p, key) is not None]
            for (first, one), (second, other) in combinations(priced, 2):
                for month, _, hour in np.argwhere(one & other)[:1]:
                    raise ValueError(
                        f"periods {first} and {second} both set {key} "
                        f"at {hour}:00 in month {month + 1}: shorten one"
                    )
        return self

    def price_table(self, key: str) -> NDArray[np.float64]:
        """The tariff's price under this key, or a period's: by month, kind of day and hour."""
        table = np.full((12, 2, 24), float(getattr(self, key)))
        for period in self.periods:
            if (price := getattr(period, key)) is not None:
                table[period.calendar()] = price
        return table
