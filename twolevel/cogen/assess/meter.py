"""The tariff as a controller sees it: prices, peaks to aim at, and the corners of the bill.

A plan tends to buy just up to a dearer tier, or just down to its minimum bill. There the price is
that below the corner, and an allowance charges the rest on what runs ahead of the plan's total.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twolevel.cogen.assess.allowances import allow
from twolevel.cogen.assess.dispatch import GRID, POWER, SOLD, SUN, Dispatch, Peak
from twolevel.cogen.audit import Operation
from twolevel.cogen.tariff.minimum import Minimum
from twolevel.loads import PerStep

#: A corner counts if it is within this share of the plan's purchases.
_NEAR = 0.02
#: So that power which is paid for anyway is not bought only to be dumped.
_TRACE = 1e-3


def add_meter(
    d: Dispatch, planned: Operation, weights: Mapping[str, PerStep], per_kg: PerStep
) -> None:
    """It has no outages, since a controller learns of each only as it begins."""
    instance, bought = planned.instance, planned.schedule.grid_kw
    tariff, calendar = instance.study.tariff, instance.rates().calendar
    less, prices, more = (_prices(planned, weights, f * bought) for f in (1 - _NEAR, 1, 1 + _NEAR))
    below, usual, above = (
        own["electricity_price"] + own.get("tier_price", 0) for own in (less, prices, more)
    )
    price, rise = np.where(above > below, below, usual), np.maximum(above - below, 0)
    if rise.any():
        months = [slice(month.start, month.stop) for month in calendar.months]
        limits = [(steps, float(bought[steps].sum())) for steps in months]
        d.add(allow(d, calendar, ("tier", ""), bought, limits, rise), (GRID, 1))
    carbon = per_kg * instance.priced_grid_kg_per_kwh * calendar.step_hours
    earned = weights["export"] * instance.rates().export_per_kwh * calendar.step_hours
    # An LP would buy only to sell again, which no meter allows.
    paid = np.minimum(earned, price + carbon)
    counts = _beyond_the_minimum(d, planned, weights["electricity"], price, paid)
    d.dearest, d.resale = price + rise + carbon, (earned - paid) * tariff.exports * (counts == 1)
    limit = np.inf if tariff.import_limit_kw is None else tariff.import_limit_kw
    d.add(POWER, (d.column(GRID, counts * price + carbon, limit), 1))
    d.add(POWER, (d.column(SOLD, 1e-6 - counts * paid, tariff.export_limit_kw or 0), -1))
    d.add(POWER, (d.column(SUN), 1))
    charged = [(np.ones(d.steps), prices["demand_price"] + prices.get("tier_peak_price", 0))]
    periods = (key for key in prices if key.startswith("in_period"))
    charged += [(prices[key], prices[key.replace("in_period", "period_price")]) for key in periods]
    for within, due in charged:
        if (price := calendar.held(calendar.last(due)).clip(min=0)).any():
            target = calendar.held(calendar.each_month(np.maximum, bought * within))
            d.peaks.append(Peak(within > 0, price, target))


def _prices(planned: Operation, weights: Mapping[str, PerStep], kw: PerStep) -> dict[str, PerStep]:
    """As they are where this much is bought."""
    instance, prices = planned.instance.as_modelled, dict[str, PerStep]()
    for charge in instance.rates().charges:
        weight = weights[{"energy": "electricity"}.get(charge.LINE, "demand")]
        prices |= charge.series(weight, replace(instance.loads, electricity_kw=kw))
    return prices


def _beyond_the_minimum(
    d: Dispatch, planned: Operation, weight: PerStep, price: PerStep, paid: PerStep
) -> PerStep:
    """Where the plan's bill is at its minimum, only more spending counts.

    Returns the share of the prices that the columns bear themselves.
    """
    rates, meter, counts = planned.instance.rates(), planned.meter, np.ones(d.steps)
    minimum = next((own for own in rates.charges if isinstance(own, Minimum)), None)
    if minimum is None:
        return counts
    lower = replace(meter, bought_kw=(1 - _NEAR) * meter.bought_kw)
    would_be, monthly = minimum.billed(lower), replace(minimum, per_year=0).billed(lower)
    periods = list[slice]()
    for year in rates.calendar.years:
        months = (rates.calendar.months[at] for at in year.months)
        is_yearly = (would_be - monthly)[year.steps].sum() > 1e-9
        periods += [year.steps] if is_yearly else [slice(m.start, m.stop) for m in months]
    is_bound = np.concatenate([np.full(p.stop - p.start, would_be[p].any()) for p in periods])
    if is_bound.any():
        spent = is_bound * (price * meter.bought_kw - paid * meter.sold_kw)
        due = spent + weight * minimum.billed(meter)
        limits = [(steps, float(due[steps].sum())) for steps in periods]
        row = allow(d, rates.calendar, ("spending", ""), spent, limits, 1 - _TRACE)
        d.varying += [(row, GRID, is_bound * price), (row, SOLD, is_bound * -paid)]
    return np.where(is_bound, _TRACE, counts)
