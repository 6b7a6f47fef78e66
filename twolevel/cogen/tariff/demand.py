"""The charge on each month's highest purchase."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar, Monthly
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.schema import Table


class DemandKeys(Table):
    demand_per_kw: Monthly = Field(
        (0.0,) * 12, description="The price of each calendar month's highest purchase."
    )


@dataclass(frozen=True, eq=False)
class Demand(Charge):
    LINE = "demand"
    ROLES = Roles(shared=["peak_kw"])

    per_kw: NDArray[np.float64]  # for each month of the horizon

    @classmethod
    def laid_out(cls, keys: DemandKeys, calendar: Calendar, files: Files) -> Self:
        prices = np.take(keys.demand_per_kw, [month.of_year for month in calendar.months])
        return cls(calendar, prices * calendar.shares)

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        return {"demand_price": weight * self.calendar.monthly(self.per_kw)}

    def formulate(self, m: Any, data: Data) -> Any:
        m.peak_kw = pyo.Var(domain=pyo.NonNegativeReals)
        m.peak = pyo.Constraint(m.steps, rule=lambda m, t: m.grid_kw[t] <= m.peak_kw)
        return sum(data["demand_price"][t] * m.peak_kw for t in m.steps)

    def billed(self, meter: Meter) -> PerStep:
        peaks = self.calendar.each_month(np.maximum, meter.bought_kw)
        return self.calendar.monthly(self.per_kw * peaks)
