"""The rows and costs on the months' totals. `tariff.months` describes this second model."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.weights import weights_by_cost
from twolevel.cogen.tariff.charge import LINES
from twolevel.cogen.tariff.months import add_tier_parts


def is_needed(instance: Instance) -> bool:
    capped = instance.study.emissions.cap_tonnes_per_year is not None
    limited = any(unit.spans_months for unit in instance.study.equipment.values())
    return capped or limited or not all(charge.is_linear for charge in instance.rates().charges)


def build_across_months(instance: Instance) -> pyo.ConcreteModel:
    m, calendar = pyo.ConcreteModel(), instance.rates().calendar
    m.months = pyo.Set(initialize=range(len(calendar.months)))
    m.cost = pyo.Objective(expr=add_bills(m, instance))
    offers = instance.study.equipment
    limited = {name: unit for name, unit in offers.items() if unit.spans_months}
    m.units = pyo.Var(list(limited))
    m.installed = {name: m.units[name] + unit.owned_units for name, unit in limited.items()}
    for name, unit in limited.items():
        unit.limit_years(m, name, calendar.years)
    if (cap := instance.study.emissions.cap_tonnes_per_year) is not None:
        m.emitted_tonnes = pyo.Var(m.months, domain=pyo.NonNegativeReals)

        @m.Constraint(range(len(calendar.years)))
        def carbon_cap(m: Any, at: int) -> Any:
            year = calendar.years[at]
            return sum(m.emitted_tonnes[month] for month in year.months) <= cap * year.share

    return m


def add_bills(m: Any, instance: Instance) -> Any:
    """A month's amount has the weight of its last step."""
    rates, weights = instance.rates(), weights_by_cost(instance.study, instance.loads)
    tariff, most_kw, hours = (
        instance.study.tariff,
        instance.most_bought_kw,
        instance.loads.step_hours,
    )
    # Under net metering, power that is bought and dumped lets as much be sold at a better price.
    sold_kwh = tariff.net_metering * (tariff.export_limit_kw or 0) * min(instance.loads.hours, 8784)
    peaks = rates.calendar.each_month(np.maximum, most_kw) + sold_kwh / hours
    m.most_kw = peaks.clip(0, tariff.import_limit_kw).tolist()
    m.most_kwh = (rates.calendar.kwh(most_kw) + sold_kwh).tolist()
    m.due, cost = [0] * len(m.months), 0
    add_tier_parts(m)
    for charge in rates.charges:
        weight = rates.calendar.last(weights[LINES[charge.LINE]]).tolist()
        for month, amount in enumerate(charge.by_month(m, instance.loads)):
            m.due[month] = m.due[month] + amount
            cost = cost + weight[month] * amount
    return cost
