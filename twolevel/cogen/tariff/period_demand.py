"""Charges on each month's highest purchase within some hours, such as those of a system's peak."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.tariff.calendar import Calendar, PerMonth
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.peaks import Band, correction, due_on, is_linear, usual_price
from twolevel.cogen.tariff.periods import Period, PeriodKeys
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep


@dataclass(frozen=True, eq=False)
class _Peak:
    """Periods with the same hours are tiers of one peak."""

    within: NDArray[np.bool_]
    bands: tuple[Band, ...]


@dataclass(frozen=True, eq=False)
class PeriodDemand(Charge):
    LINE = "period_demand"
    ROLES = Roles(shared=["period_peak_kw"])

    peaks: tuple[_Peak, ...]

    @classmethod
    def laid_out(cls, keys: PeriodKeys, calendar: Calendar, files: Files) -> Self | None:
        def band(p: Period) -> Band:
            prices = p.demand_per_kw * calendar.among(p.months)
            return Band.of(p.demand_above_kw, prices, p.demand_unit, keys, calendar)

        alike = defaultdict(list)
        for period in keys.periods:
            if period.demand_per_kw and calendar.by_step(period.calendar()).any():
                alike[period.week().tobytes()].append(period)
        peaks = tuple(
            _Peak(calendar.by_step(np.any([p.calendar() for p in some], 0)), tuple(map(band, some)))
            for some in alike.values()
        )
        return cls(calendar, peaks) if peaks else None

    @property
    def is_linear(self) -> bool:
        return all(is_linear(peak.bands) for peak in self.peaks)

    def _highest(self, peak: _Peak, kw: PerStep) -> PerMonth:
        return self.calendar.each_month(np.maximum, kw * peak.within)

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        series = {}
        for j, peak in enumerate(self.peaks):
            prices = usual_price(peak.bands, self._highest(peak, loads.electricity_kw))
            series[f"in_period[{j}]"] = peak.within.astype(float)
            series[f"period_price[{j}]"] = weight * self.calendar.monthly(prices)
        return series

    def formulate(self, m: Any, data: Data) -> None:
        m.period_peak_kw = pyo.Var(range(len(self.peaks)), domain=pyo.NonNegativeReals)

        @m.Constraint(list(m.period_peak_kw), m.steps)
        def period_peak(m: Any, j: int, t: int) -> Any:
            return data[f"in_period[{j}]"][t] * m.grid_kw[t] <= m.period_peak_kw[j]

    def cost(self, m: Any, data: Data) -> Any:
        return sum(data[f"period_price[{j}]"][t] * m.period_peak_kw[j] for j, t in m.period_peak)

    def by_month(self, m: Any, loads: Loads) -> Sequence[Any]:
        peaks = dict(enumerate(self.peaks))
        own_kw = {j: self._highest(peak, loads.electricity_kw) for j, peak in peaks.items()}
        applies = {j: self._highest(peak, np.ones(loads.steps)) for j, peak in peaks.items()}
        kw = m.period_peak_kw = pyo.Var(
            list(peaks), m.months, bounds=lambda m, j, at: (0, m.most_kw[at] * applies[j][at])
        )
        return [
            sum(
                correction(m, p.bands, at, own_kw[j][at], kw[j, at], kw[j, at])
                for j, p in peaks.items()
            )
            for at in m.months
        ]

    def billed(self, meter: Meter) -> PerStep:
        due = [due_on(peak.bands, self._highest(peak, meter.bought_kw)) for peak in self.peaks]
        return self.calendar.monthly(np.sum(due, axis=0))
