"""The rows and the prices of the purchases.

The design is the number of units in each stage, so that a month depends on its own stage alone.
A purchase is a sum of those numbers.
"""

from typing import Any

import pyomo.core as pyo

from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Timeline
from twolevel.cogen.yearly import in_year


def add_purchases(m: Any, instance: Instance) -> tuple[dict[str, dict[int, Any]], Any]:
    """Returns each entry's units by stage, and the capital less what comes back."""
    m.units, m.any_units = pyo.Var(pyo.Any, dense=False), pyo.Var(pyo.Any, dense=False)
    m.purchase = pyo.ConstraintList()
    installed, cost, price = {}, 0, 0
    for name, line in instance.timelines.items():
        installed[name] = _installed(m, line, instance)
        for year, units in (bought := line.bought(installed[name])).items():
            is_any = _add_fixed_cost(m, line, year, units)
            each, first = instance.cash_flow.net_prices(name, year)
            cost += each * units + first * is_any
            price += in_year(line.unit.unit_cost, year) * units + line.unit.fixed_cost * is_any
        _add_stages(m, line, installed[name], bought)
    if (budget := instance.study.finance.budget) is not None and not pyo.is_constant(price):
        m.budget = pyo.Constraint(expr=price <= budget)
    return installed, cost


def _installed(m: Any, line: Timeline, instance: Instance) -> dict[int, Any]:
    fewest, most, lasting = line.fewest, line.most, line.unit.lasting_units
    if instance.committed is not None:
        fewest = most = line.installed(instance.committed)
    for stage in line.stages:
        m.units[line.index(stage)].bounds = [int(n[stage - 1]) - lasting for n in (fewest, most)]
    return {stage: m.units[line.index(stage)] + lasting for stage in line.stages}


def _add_fixed_cost(m: Any, line: Timeline, year: int, units: Any) -> Any:
    """Returns whether any unit is bought in this year, if that matters."""
    if not line.unit.fixed_cost:
        return 0
    is_any = m.any_units[line.index(year)]
    m.purchase.add(units <= line.unit.max_units * is_any)
    m.purchase.add(is_any <= units)
    return is_any


def _add_stages(m: Any, line: Timeline, installed: dict[int, Any], bought: dict[int, Any]) -> None:
    """No unit is sold, and between purchases the number changes only as units wear out."""
    for stage in line.stages:
        if stage not in bought and line.unit.fixed_cost:
            m.any_units[line.index(stage)].setub(0)
    for stage in line.stages[1:]:
        if stage in bought:
            m.purchase.add(bought[stage] >= 0)
        else:
            left = (units for year, units in bought.items() if line.serving(year)[stage - 1])
            m.purchase.add(installed[stage] == int(line.owned[stage - 1]) + sum(left))
