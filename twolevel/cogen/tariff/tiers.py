"""Surcharges on what a month buys beyond an allowance."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from twolevel.cogen.tariff.calendar import ALL_YEAR, MAX_PERIODS, Calendar, Months
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.schema import NonNegative, Table


class Tier(Table):
    """A surcharge on what a month buys beyond an allowance."""

    months: Months = Field(ALL_YEAR, description="The months it applies in; January is 1.")
    above_kwh: NonNegative = Field(description="The month's allowance.")
    extra_per_kwh: NonNegative = Field(description="Added to the price beyond it.")


class TierKeys(Table):
    tiers: tuple[Tier, ...] = Field((), max_length=MAX_PERIODS)


@dataclass(frozen=True, eq=False)
class Tiers(Charge):
    """A part of a month gets its share of the allowance."""

    LINE = "energy"
    ROLES = Roles(shared=["tier_kwh"])

    tiers: tuple[tuple[Tier, NDArray[np.bool_]], ...]  # each with its steps

    @classmethod
    def laid_out(cls, keys: TierKeys, calendar: Calendar, files: Files) -> Self | None:
        priced = ((t, np.isin(calendar.month + 1, t.months)) for t in keys.tiers if t.extra_per_kwh)
        tiers = tuple((tier, within) for tier, within in priced if within.any())
        return cls(calendar, tiers) if tiers else None

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        series: dict[str, PerStep] = {}
        for j, (tier, within) in enumerate(self.tiers):
            series[f"tier_hours[{j}]"] = np.where(within, loads.step_hours, 0.0)
            series[f"tier_free_kwh[{j}]"] = tier.above_kwh * self.calendar.share_of_month
            series[f"tier_price[{j}]"] = weight * self.calendar.monthly(tier.extra_per_kwh)
        return series

    def formulate(self, m: Any, data: Data) -> Any:
        tiers = range(len(self.tiers))
        m.tier_kwh = pyo.Var(tiers, domain=pyo.NonNegativeReals)

        @m.Constraint(tiers)
        def tier(m: Any, j: int) -> Any:
            hours, free = data[f"tier_hours[{j}]"], data[f"tier_free_kwh[{j}]"]
            return sum(hours[t] * m.grid_kw[t] - free[t] for t in m.steps) <= m.tier_kwh[j]

        return sum(data[f"tier_price[{j}]"][t] * m.tier_kwh[j] for j in tiers for t in m.steps)

    def billed(self, meter: Meter) -> PerStep:
        calendar, due = self.calendar, np.zeros(len(self.calendar.months))
        for tier, within in self.tiers:
            kwh = calendar.each_month(np.add, meter.bought_kw * within) * calendar.step_hours
            due += tier.extra_per_kwh * np.maximum(kwh - tier.above_kwh * calendar.shares, 0)
        return calendar.monthly(due)
