"""The charge on each month's billed demand: its highest purchase, or what a ratchet makes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from twolevel.cogen.tariff.calendar import (
    ALL_YEAR,
    MAX_PERIODS,
    Calendar,
    Months,
    PerMonth,
)
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.peaks import (
    Band,
    DemandUnit,
    PowerFactorKey,
    correction,
    due_on,
    is_linear,
    usual_price,
)
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.schema import Fraction, NonNegative, Signed, SignedMonthly, Table, Whole

MAX_RATCHETS, MOST_MONTHS_BACK = 12, 60


class DemandTier(Table):
    """A change in the price of billed demand beyond an edge."""

    months: Months = Field(ALL_YEAR, description="The months it applies in; January is 1.")
    above_kw: NonNegative = Field(description="The edge.")
    extra_per_kw: Signed = Field(description="Added to the price beyond it; negative if it falls.")


class Ratchet(Table):
    """Billed demand is at least a share of an earlier month's peak."""

    share: Fraction = Field(description="Of the highest of those peaks.")
    months_back: Whole = Field(12, ge=1, le=MOST_MONTHS_BACK, description="How far it looks back.")
    peak_months: Months = Field(ALL_YEAR, description="The months whose peaks count.")
    months: Months = Field(ALL_YEAR, description="The months it applies in; January is 1.")


class DemandKeys(PowerFactorKey):
    demand_per_kw: SignedMonthly = Field(
        (0.0,) * 12, description="The price of each calendar month's billed demand."
    )
    demand_tiers: tuple[DemandTier, ...] = Field((), max_length=MAX_PERIODS)
    ratchets: tuple[Ratchet, ...] = Field((), max_length=MAX_RATCHETS)
    least_billed_kw: NonNegative = Field(0, description="The least billed demand.")
    demand_unit: DemandUnit = Field("kW", description="What those keys' kW stand for.")


@dataclass(frozen=True, eq=False)
class BilledDemand:
    """Ratchets wrap round the horizon."""

    calendar: Calendar
    ratchets: tuple[Ratchet, ...]
    least_kw: float

    @classmethod
    def of(cls, keys: DemandKeys, calendar: Calendar) -> Self:
        return cls(calendar, keys.ratchets, keys.least_billed_kw * keys.kw_in(keys.demand_unit))

    def formulate(self, m: Any) -> None:
        """In the months' model."""
        m.peak_kw = pyo.Var(
            m.months, bounds=lambda m, at: (self.least_kw, max(m.most_kw[at], self.least_kw))
        )
        shares = dict(sorted(self._shares()))  # of two ratchets on the same months, the higher
        raised = sorted({month for month, _ in shares})
        m.ratchet_kw = pyo.Var(raised, bounds=(0, max(m.most_kw)))
        m.billed_kw = [m.peak_kw[at] + (m.ratchet_kw[at] if at in raised else 0) for at in m.months]

        @m.Constraint(list(shares))
        def ratchet(m: Any, month: int, earlier: int) -> Any:
            return m.billed_kw[month] >= shares[month, earlier] * m.peak_kw[earlier]

    def _shares(self) -> Iterator[tuple[tuple[int, int], float]]:
        numbers = [month.of_year + 1 for month in self.calendar.months]
        for ratchet in self.ratchets:
            for month in np.flatnonzero(self.calendar.among(ratchet.months)).tolist():
                for back in range(1, min(ratchet.months_back + 1, len(numbers))):
                    earlier = (month - back) % len(numbers)
                    if ratchet.share and numbers[earlier] in ratchet.peak_months:
                        yield (month, earlier), ratchet.share

    def kw(self, bought_kw: PerStep) -> PerMonth:
        """For the audit."""
        peaks = self.calendar.each_month(np.maximum, bought_kw)
        billed = np.maximum(peaks, self.least_kw)
        for ratchet in self.ratchets:
            counted = peaks * self.calendar.among(ratchet.peak_months)
            highest = np.max([np.roll(counted, 1 + n) for n in range(ratchet.months_back)], axis=0)
            billed = np.maximum(
                billed, ratchet.share * highest * self.calendar.among(ratchet.months)
            )
        return billed


@dataclass(frozen=True, eq=False)
class Demand(Charge):
    LINE = "demand"
    ROLES = Roles(shared=["peak_kw"])

    bands: tuple[Band, ...]
    billed_demand: BilledDemand

    @classmethod
    def laid_out(cls, keys: DemandKeys, calendar: Calendar, files: Files) -> Self:
        prices = [
            (0.0, np.take(keys.demand_per_kw, [month.of_year for month in calendar.months])),
            *((t.above_kw, t.extra_per_kw * calendar.among(t.months)) for t in keys.demand_tiers),
        ]
        bands = tuple(Band.of(*band, keys.demand_unit, keys, calendar) for band in prices)
        return cls(calendar, bands, BilledDemand.of(keys, calendar))

    @property
    def is_linear(self) -> bool:
        rule = self.billed_demand
        return is_linear(self.bands) and not (rule.ratchets or rule.least_kw)

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        prices = usual_price(self.bands, self.billed_demand.kw(loads.electricity_kw))
        return {"demand_price": weight * self.calendar.monthly(prices)}

    def formulate(self, m: Any, data: Data) -> None:
        m.peak_kw = pyo.Var(domain=pyo.NonNegativeReals)
        m.peak = pyo.Constraint(m.steps, rule=lambda m, t: m.grid_kw[t] <= m.peak_kw)

    def cost(self, m: Any, data: Data) -> Any:
        return sum(data["demand_price"][t] * m.peak_kw for t in m.steps)

    def by_month(self, m: Any, loads: Loads) -> Sequence[Any]:
        self.billed_demand.formulate(m)
        own_kw = self.billed_demand.kw(loads.electricity_kw)
        return [
            correction(m, self.bands, at, own_kw[at], m.peak_kw[at], m.billed_kw[at])
            for at in m.months
        ]

    def billed(self, meter: Meter) -> PerStep:
        return self.calendar.monthly(due_on(self.bands, self.billed_demand.kw(meter.bought_kw)))
