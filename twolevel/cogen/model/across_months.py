"""The rows and costs on the purchases and the months' totals. `tariff.months` describes them."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from twolevel.cogen.model.purchases import add_purchases
from twolevel.cogen.study.cash_flow import FINES
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.tariff.charge import LINES
from twolevel.cogen.tariff.months import add_tier_parts


def build_across_months(instance: Instance) -> pyo.ConcreteModel:
    m, rates = pyo.ConcreteModel(), instance.rates()
    m.months = pyo.Set(initialize=range(len(rates.calendar.months)))
    installed, capital = add_purchases(m, instance)
    bills = 0 if all(charge.is_linear for charge in rates.charges) else add_bills(m, instance)
    add_yearly_limits(m, instance, installed)
    m.cost = pyo.Objective(expr=capital + bills + add_carbon_cap(m, instance))
    return m


def add_yearly_limits(m: Any, instance: Instance, installed: dict[str, dict[int, Any]]) -> None:
    """`installed` is by stage. A calendar year may lie in two of those."""
    years, m.installed = instance.rates().calendar.years, {}
    for name, line in instance.timelines.items():
        if line.unit.spans_months:
            stage = np.searchsorted(line.stages, instance.year, side="right") - 1
            counts = (np.bincount(stage[year.steps], minlength=len(line.stages)) for year in years)
            units = list(installed[name].values())
            m.installed[name] = [
                pyo.sum_product((n / n.sum()).tolist(), units, index=range(len(n))) for n in counts
            ]
            line.unit.limit_years(m, name, years)


def add_carbon_cap(m: Any, instance: Instance) -> Any:
    """Returns the fines."""
    if not (limits := instance.carbon_limits):
        return 0
    penalty = instance.study.emissions.penalty_per_tonne
    fined = range(0 if penalty is None else len(limits))
    m.emitted_tonnes = pyo.Var(m.months, domain=pyo.NonNegativeReals)
    m.excess_tonnes = pyo.Var(fined, domain=pyo.NonNegativeReals)

    @m.Constraint(range(len(limits)))
    def carbon_cap(m: Any, at: int) -> Any:
        (year, limit), excess = limits[at], m.excess_tonnes[at] if fined else 0
        return sum(m.emitted_tonnes[month] for month in year.months) - excess <= limit

    weights = instance.cash_flow.weights
    return sum(
        (penalty or 0) * float(weights[FINES][limits[at][0].steps.stop - 1]) * m.excess_tonnes[at]
        for at in fined
    )


def add_bills(m: Any, instance: Instance) -> Any:
    """A month's amount has the weight of its last step."""
    rates, weights = instance.rates(), instance.cash_flow.weights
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
