"""Charges on each month's highest purchase within a period, beyond what is free."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.periods import Period, PeriodKeys
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep


@dataclass(frozen=True, eq=False)
class PeriodDemand(Charge):
    LINE = "period_demand"
    ROLES = Roles(shared=["period_peak_kw"])

    periods: tuple[tuple[Period, NDArray[np.bool_]], ...]  # each with its steps

    @classmethod
    def laid_out(cls, keys: PeriodKeys, calendar: Calendar, files: Files) -> Self | None:
        priced = ((p, calendar.by_step(p.calendar())) for p in keys.periods if p.demand_per_kw)
        periods = tuple((period, within) for period, within in priced if within.any())
        return cls(calendar, periods) if periods else None

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        series, shares = {}, self.calendar.shares
        for j, (period, within) in enumerate(self.periods):
            series[f"in_period[{j}]"] = within.astype(float)
            series[f"period_free_kw[{j}]"] = np.where(within, period.demand_above_kw, 0.0)
            series[f"period_price[{j}]"] = weight * self.calendar.monthly(
                period.demand_per_kw * shares
            )
        return series

    def formulate(self, m: Any, data: Data) -> Any:
        periods = range(len(self.periods))
        m.period_peak_kw = pyo.Var(periods, domain=pyo.NonNegativeReals)

        @m.Constraint(periods, m.steps)
        def period_peak(m: Any, j: int, t: int) -> Any:
            bought = data[f"in_period[{j}]"][t] * m.grid_kw[t]
            return bought - data[f"period_free_kw[{j}]"][t] <= m.period_peak_kw[j]

        return sum(data[f"period_price[{j}]"][t] * m.period_peak_kw[j] for j, t in m.period_peak)

    def billed(self, meter: Meter) -> PerStep:
        due = np.zeros(len(self.calendar.months))
        for period, within in self.periods:
            peaks = self.calendar.each_month(np.maximum, meter.bought_kw * within)
            due += period.demand_per_kw * np.maximum(peaks - period.demand_above_kw, 0)
        return self.calendar.monthly(due * self.calendar.shares)
