"""Changes in the price of what a month buys beyond an edge."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from twolevel.cogen.tariff.calendar import MAX_PERIODS, Calendar, PerMonth, When
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.demand import BilledDemand, DemandKeys
from twolevel.cogen.tariff.months import Ladder
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.schema import NonNegative, Signed

_EDGES = {"above_kwh", "above_kwh_per_day", "above_kwh_per_kw"}


class Tier(When):
    """A change in the price of what a month buys beyond an edge, or beyond the highest of several.

    With hours, only the share of the month's kWh that is bought in them sees the change.
    """

    above_kwh: NonNegative = Field(0, description="The edge, for the month.")
    above_kwh_per_day: NonNegative = Field(0, description="The edge, for each of its days.")
    above_kwh_per_kw: NonNegative = Field(0, description="The edge, for each kW of billed demand.")
    extra_per_kwh: Signed = Field(description="Added to the price beyond it; negative if it falls.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not _EDGES & self.model_fields_set:
            raise ValueError("above_kwh is missing; or give above_kwh_per_day or above_kwh_per_kw")
        return self

    def week(self) -> NDArray[np.bool_]:
        return hours if (hours := super().week()).any() else ~hours


class TierKeys(DemandKeys):
    tiers: tuple[Tier, ...] = Field((), max_length=MAX_PERIODS)

    def deepest_fall(self, calendar: Calendar) -> PerStep:
        """The most by which the tiers lower the price of one more kWh.

        Where one tier's edges are all beyond another's, it is never passed without that one.
        """
        fall = np.zeros((12, 2, 24))
        for tier in self.tiers:
            earlier = [t for t in self.tiers if _is_within(t, tier)]
            others = [t for t in self.tiers if not (_is_within(t, tier) or _is_within(tier, t))]
            passed = [*earlier, *(t for t in others if t.extra_per_kwh < 0)]
            fall = np.maximum(fall, -sum(t.extra_per_kwh * t.calendar() for t in passed))
        return calendar.by_step(fall)

    def in_all_hours(self, calendar: Calendar, own_kw: PerStep) -> tuple[Tier, ...]:
        """The tiers, as if their hours kept the share of the kWh that they have in the demand."""
        totals, tiers = np.bincount(calendar.month, own_kw + 1e-9, 12), list[Tier]()
        for tier in self.tiers:
            if tier.week().all():
                tiers.append(tier)
                continue
            kw = np.bincount(calendar.month, own_kw * calendar.by_step(tier.calendar()), 12)
            kept = tier.model_dump(include=_EDGES)
            tiers += [
                Tier(
                    **kept, months=(at + 1,), extra_per_kwh=tier.extra_per_kwh * kw[at] / totals[at]
                )
                for at in np.flatnonzero(kw).tolist()
            ]
        return tuple(tiers)


def _is_within(tier: Tier, other: Tier) -> bool:
    return all(getattr(tier, key) <= getattr(other, key) for key in _EDGES)


@dataclass(frozen=True, eq=False)
class _Laid:
    """A tier in each month of the horizon. A part of a month gets its share of the edges."""

    extra_per_kwh: PerMonth
    above_kwh: PerMonth
    above_kwh_per_kw: PerMonth
    within: NDArray[np.bool_]

    def usual(self, kwh: PerMonth, billed_kw: PerMonth) -> tuple[PerMonth, PerMonth]:
        """What one more kWh, and one more kW, add to the kWh beyond the edge."""
        by_demand = self.above_kwh_per_kw * billed_kw
        passed = kwh >= np.maximum(self.above_kwh, by_demand)
        return passed.astype(float), -self.above_kwh_per_kw * (
            passed & (by_demand > self.above_kwh)
        )


@dataclass(frozen=True, eq=False)
class Tiers(Charge):
    """The model knows no tier's hours: see `TierKeys.in_all_hours`."""

    LINE = "energy"
    ROLES = Roles(shared=["bought_kwh"])

    tiers: tuple[_Laid, ...]
    billed_demand: BilledDemand

    @classmethod
    def laid_out(cls, keys: TierKeys, calendar: Calendar, files: Files) -> Self | None:
        tiers = tuple(
            _Laid(
                tier.extra_per_kwh * calendar.among(tier.months),
                np.maximum(tier.above_kwh, tier.above_kwh_per_day * calendar.days)
                * calendar.shares,
                tier.above_kwh_per_kw * calendar.shares,
                calendar.by_step(tier.calendar()),
            )
            for tier in keys.tiers
            if tier.extra_per_kwh and calendar.among(tier.months).any()
        )
        return cls(calendar, tiers, BilledDemand.of(keys, calendar)) if tiers else None

    @property
    def is_linear(self) -> bool:
        return False

    def _totals(self, kw: PerStep) -> tuple[PerMonth, PerMonth]:
        return self.calendar.kwh(kw), self.billed_demand.kw(kw)

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        calendar, own = self.calendar, self._totals(loads.electricity_kw)
        per_kwh, per_kw = np.sum([t.extra_per_kwh * np.array(t.usual(*own)) for t in self.tiers], 0)
        return {
            "step_hours": np.full(loads.steps, loads.step_hours),
            "tier_price": calendar.held(calendar.last(weight) * per_kwh) * loads.step_hours,
            "tier_peak_price": weight * calendar.monthly(per_kw),
        }

    def formulate(self, m: Any, data: Data) -> None:
        m.bought_kwh = pyo.Var(domain=pyo.NonNegativeReals)
        bought = sum(data["step_hours"][t] * m.grid_kw[t] for t in m.steps)
        m.bought = pyo.Constraint(expr=bought == m.bought_kwh)

    def cost(self, m: Any, data: Data) -> Any:
        return sum(
            data["tier_price"][t] * m.grid_kw[t] + data["tier_peak_price"][t] * m.peak_kw
            for t in m.steps
        )

    def by_month(self, m: Any, loads: Loads) -> Sequence[Any]:
        m.bought_kwh = pyo.Var(m.months, bounds=lambda m, at: (0, m.most_kwh[at]))
        due, own = [0] * len(m.months), self._totals(loads.electricity_kw)
        ladders = [Ladder(m) for _ in m.months]
        for tier in self.tiers:
            per_kwh, per_kw = (slopes.tolist() for slopes in tier.usual(*own))
            for at in np.flatnonzero(tier.extra_per_kwh).tolist():
                fixed, hours = edges = float(tier.above_kwh[at]), float(tier.above_kwh_per_kw[at])
                excesses = [m.bought_kwh[at] - fixed] if fixed or not hours else []
                excesses += [m.bought_kwh[at] - hours * m.billed_kw[at]] if hours else []
                charged = per_kwh[at] * m.bought_kwh[at] + per_kw[at] * m.peak_kw[at]
                due[at] += ladders[at].beyond(
                    float(tier.extra_per_kwh[at]), edges, excesses, charged
                )
        return due

    def billed(self, meter: Meter) -> PerStep:
        kwh, billed_kw = self._totals(meter.bought_kw)
        due = np.zeros(len(kwh))
        for tier in self.tiers:
            edge = np.maximum(tier.above_kwh, tier.above_kwh_per_kw * billed_kw)
            share = self.calendar.kwh(meter.bought_kw * tier.within) / np.maximum(kwh, 1e-9)
            due += tier.extra_per_kwh * share * np.maximum(kwh - edge, 0)
        return self.calendar.monthly(due)
