"""The price of a month's peak, which may come in tiers and in other units than kW."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar, PerMonth
from twolevel.cogen.tariff.months import Ladder
from twolevel.schema import AtMostOne, IsNumber, Table

KW_PER_HP = 0.746
DemandUnit = Literal["kW", "kVA", "hp", "kW daily", "kVA daily", "hp daily"]


class PowerFactorKey(Table):
    power_factor: Annotated[float, Field(ge=0.1), IsNumber, AtMostOne] | None = Field(
        None, description="kW for each kVA, if demand is priced in kVA."
    )

    def kw_in(self, unit: DemandUnit) -> float:
        return {"kW": 1, "kVA": self.power_factor or 1, "hp": KW_PER_HP}[unit.split()[0]]


@dataclass(frozen=True, eq=False)
class Band:
    """What each month of the horizon pays for each kW of its peak beyond an edge."""

    above_kw: float
    per_kw: PerMonth

    @classmethod
    def of(
        cls, above: float, price: PerMonth, unit: DemandUnit, keys: PowerFactorKey, on: Calendar
    ) -> Self:
        times = on.shares * (on.days if unit.endswith("daily") else 1)
        return cls(above * keys.kw_in(unit), price * times / keys.kw_in(unit))

    def usual_price(self, own_kw: PerMonth) -> PerMonth:
        return self.per_kw * (own_kw >= self.above_kw)


def usual_price(bands: Sequence[Band], own_kw: PerMonth) -> PerMonth:
    """That of one more kW, at the building's own peak."""
    return np.sum([band.usual_price(own_kw) for band in bands], axis=0)


def is_linear(bands: Sequence[Band]) -> bool:
    """A credit is not: it needs a limit on the peak."""
    return not any(band.above_kw or band.per_kw.min() < 0 for band in bands)


def correction(
    m: Any, bands: Sequence[Band], month: int, own_kw: float, peak_kw: Any, billed_kw: Any
) -> Any:
    ladder = Ladder(m)
    return sum(
        ladder.beyond(price, [edge], [billed_kw - edge], peak_kw if own_kw >= edge else 0)
        for edge, price in ((band.above_kw, float(band.per_kw[month])) for band in bands)
        if price
    )


def due_on(bands: Sequence[Band], kw: PerMonth) -> PerMonth:
    return np.sum([band.per_kw * np.maximum(kw - band.above_kw, 0) for band in bands], axis=0)
