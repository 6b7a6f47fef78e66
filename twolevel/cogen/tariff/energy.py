"""The price of each kWh bought."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.periods import PeriodKeys
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import LoadFile
from twolevel.schema import NonNegative


class EnergyKeys(PeriodKeys):
    electricity_per_kwh: NonNegative = Field(0, description="The price of power from the grid.")
    electricity_prices: LoadFile | None = Field(None, description="Hourly prices, added to that.")

    def buying_prices(self, calendar: Calendar, files: Files) -> PerStep:
        added = files["electricity_prices"] if self.electricity_prices else 0
        return calendar.by_step(self.price_table("electricity_per_kwh")) + added


@dataclass(frozen=True, eq=False)
class Energy(Charge):
    """A negative price is paid on the building's own demand only."""

    LINE = "energy"
    ROLES = Roles(other=["paid_kw"])

    per_kwh: PerStep

    @classmethod
    def laid_out(cls, keys: EnergyKeys, calendar: Calendar, files: Files) -> Self:
        return cls(calendar, keys.buying_prices(calendar, files))

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        price = weight * self.per_kwh * loads.step_hours
        series = {"electricity_price": price.clip(min=0)}
        if price.min() < 0:
            series["negative_price"] = price.clip(max=0)
            series["payable_kw"] = loads.electricity_kw * (price < 0)
        return series

    def formulate(self, m: Any, data: Data) -> None:
        paying = list(m.steps) if "negative_price" in data else []
        m.paid_kw = pyo.Var(paying, domain=pyo.NonNegativeReals)
        m.paid_if_bought = pyo.Constraint(paying, rule=lambda m, t: m.paid_kw[t] <= m.grid_kw[t])
        m.paid_if_used = pyo.Constraint(
            paying, rule=lambda m, t: m.paid_kw[t] <= data["payable_kw"][t]
        )

    def cost(self, m: Any, data: Data) -> Any:
        earned = sum(data["negative_price"][t] * m.paid_kw[t] for t in m.paid_kw)
        return sum(data["electricity_price"][t] * m.grid_kw[t] for t in m.steps) + earned

    def billed(self, meter: Meter) -> PerStep:
        used = np.minimum(meter.bought_kw, meter.demand_kw)
        kw = np.where(self.per_kwh < 0, used, meter.bought_kw)
        return self.per_kwh * kw * self.calendar.step_hours
