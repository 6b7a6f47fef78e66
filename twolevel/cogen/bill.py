"""The electricity bill, for the audit and for `twolevel bill`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twolevel.cogen.loads import Hourly, Loads
from twolevel.cogen.rates import Rates


@dataclass(frozen=True, eq=False)
class Bill:
    """Charges by hour. Those on a month's peak or total fall in its last hour."""

    energy: Hourly
    demand: Hourly
    period_demand: Hourly
    fixed: Hourly


def bill(rates: Rates, grid_kw: Hourly, electricity_kw: Hourly) -> Bill:
    """A part of a month pays its share of each monthly charge, and gets that of an allowance."""
    price = rates.electricity_per_kwh
    energy = price * np.where(price < 0, np.minimum(grid_kw, electricity_kw), grid_kw)
    demand, period_demand = np.zeros_like(energy), np.zeros_like(energy)
    for month in rates.months:
        hours, last = slice(month.start, month.stop), month.stop - 1
        bought = grid_kw[hours]
        demand[last] = rates.demand_per_kw[month.of_year] * month.share * bought.max()
        for charge in rates.period_demand:
            peak = bought[charge.hours[hours]].max(initial=0)
            period_demand[last] += charge.price * month.share * max(peak - charge.above, 0)
        for tier in rates.tiers:
            total = bought[tier.hours[hours]].sum()
            energy[last] += tier.price * max(total - tier.above * month.share, 0)
    return Bill(energy, demand, period_demand, rates.fixed_per_hour)


def statement(rates: Rates, loads: Loads) -> dict[str, Any]:
    """The bill for buying the whole load, to the cent: in all, and under `months` for each."""
    kw, stamps = loads.electricity_kw, loads.timestamps
    charges = vars(bill(rates, kw, kw))

    def figures(hours: slice) -> dict[str, Any]:
        money = {name: values[hours].sum() for name, values in charges.items()}
        exact = {"kwh": kw[hours].sum(), "peak_kw": kw[hours].max(), **money}
        exact["total"] = sum(money.values())
        return {name: round(float(value), 2) for name, value in exact.items()}

    months = [
        {"month": str(stamps[month.start])[:7], **figures(slice(month.start, month.stop))}
        for month in rates.months
    ]
    return figures(slice(None)) | {"months": months}
