"""A tariff laid over the hours of a horizon, at the first year's prices."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.horizon import Month, months_of
from twolevel.cogen.loads import Hourly
from twolevel.cogen.tariff import Tariff


@dataclass(frozen=True, eq=False)
class MonthlyCharge:
    """A price on how far a month's peak, or its total, within `hours` exceeds `above`."""

    hours: NDArray[np.bool_]
    above: float
    price: float


@dataclass(frozen=True, eq=False)
class Rates:
    months: list[Month]
    electricity_per_kwh: Hourly
    export_per_kwh: Hourly
    gas_per_kwh: Hourly
    fixed_per_hour: Hourly
    share_of_month: Hourly
    demand_per_kw: tuple[float, ...]  # January first
    period_demand: tuple[MonthlyCharge, ...]
    tiers: tuple[MonthlyCharge, ...]


def lay_out(
    tariff: Tariff, timestamps: NDArray[np.datetime64], series: Mapping[str, Hourly]
) -> Rates:
    """`series` has the content of the tariff's price files, by key."""
    if tariff.urdb is not None:
        raise ValueError("the URDB record has not been read: use read_instance or read_tariff")
    months = months_of(timestamps)
    lengths = [month.stop - month.start for month in months]
    month = np.repeat([month.of_year for month in months], lengths)
    share = np.repeat([month.share for month in months] / np.array(lengths), lengths)
    weekend = ~np.is_busday(timestamps.astype("datetime64[D]"))
    when = month, weekend.astype(int), timestamps.astype(int) % 24

    def prices(key: str, file_key: str) -> Hourly:
        table = np.full((12, 2, 24), float(getattr(tariff, key)))
        for period in tariff.periods:
            if (price := getattr(period, key)) is not None:
                table[period.calendar()] = price
        return table[when] + (series[file_key] if getattr(tariff, file_key) else 0)

    period_demand = (
        MonthlyCharge(period.calendar()[when], period.demand_above_kw, period.demand_per_kw)
        for period in tariff.periods
    )
    tiers = (
        MonthlyCharge(np.isin(month + 1, tier.months), tier.above_kwh, tier.extra_per_kwh)
        for tier in tariff.tiers
    )
    return Rates(
        months=months,
        electricity_per_kwh=prices("electricity_per_kwh", "electricity_prices"),
        export_per_kwh=prices("export_per_kwh", "export_prices"),
        gas_per_kwh=np.broadcast_to(tariff.gas_per_kwh, 12)[month],
        fixed_per_hour=tariff.fixed_per_month * share + tariff.fixed_per_day / 24,
        share_of_month=share,
        demand_per_kw=tariff.demand_per_kw,
        period_demand=tuple(c for c in period_demand if c.price and c.hours.any()),
        tiers=tuple(c for c in tiers if c.price and c.hours.any()),
    )
