"""The price of each kWh bought."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.periods import PeriodKeys
from twolevel.cogen.terms import Data
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import LoadFile
from twolevel.schema import NonNegative, Signed


class EnergyKeys(PeriodKeys):
    electricity_per_kwh: NonNegative = Field(0, description="The price of power from the grid.")
    electricity_prices: LoadFile | None = Field(None, description="Hourly prices, added to that.")
    supply_per_kwh: Signed = Field(0, description="Added to the price in every step.")

    def buying_prices(self, calendar: Calendar, files: Files) -> PerStep:
        added = files["electricity_prices"] if self.electricity_prices else 0
        return (
            calendar.by_step(self.price_table("electricity_per_kwh")) + self.supply_per_kwh + added
        )


@dataclass(frozen=True, eq=False)
class Energy(Charge):
    """A negative price is paid on all that is bought. The site's rows bar dumping it."""

    LINE = "energy"

    per_kwh: PerStep

    @classmethod
    def laid_out(cls, keys: EnergyKeys, calendar: Calendar, files: Files) -> Self:
        return cls(calendar, keys.buying_prices(calendar, files))

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        return {"electricity_price": weight * self.per_kwh * loads.step_hours}

    def cost(self, m: Any, data: Data) -> Any:
        return sum(data["electricity_price"][t] * m.grid_kw[t] for t in m.steps)

    def billed(self, meter: Meter) -> PerStep:
        paid_kw = np.minimum(meter.bought_kw, meter.most_paid_kw)
        kw = np.where(self.per_kwh < 0, paid_kw, meter.bought_kw)
        return self.per_kwh * kw * self.calendar.step_hours
