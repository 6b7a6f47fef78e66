"""The full cogeneration model in Pyomo: the grid, the charges, the equipment and the balances.

The method repeats the model round the horizon, so the step after the last is the first. It gives
each calendar month its own copy of a variable that has no step, and a constraint that has no step
is a sum over the month. Equipment and charges find these on the model `m`:

    steps, steps_and_next   the steps, and with them the one that follows
    step_hours              a step's length
    equipment, installed    each entry and its number of units, by name
    per_unit                whether each generator has binaries of its own
    grid_kw, export_kw      the power bought and sold
"""

from typing import Any

import pyomo.core as pyo

from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import Study
from twolevel.cogen.terms import Data, Flows


def build(instance: Instance, per_unit: bool, steps: range, data: Data) -> pyo.ConcreteModel:
    study, m = instance.study, pyo.ConcreteModel()
    m.steps = pyo.Set(initialize=steps)
    m.steps_and_next = pyo.Set(initialize=range(steps.start, steps.stop + 1))
    m.step_hours, m.equipment, m.per_unit = instance.loads.step_hours, study.equipment, per_unit
    m.units = pyo.Var(
        list(study.equipment),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name: (study.equipment[name].min_units, study.equipment[name].max_units),
    )
    m.installed = {name: m.units[name] + unit.owned_units for name, unit in study.equipment.items()}
    m.grid_kw = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.export_kw = pyo.Var(
        m.steps if study.tariff.exports else [], bounds=(0, study.tariff.export_limit_kw)
    )

    bill = sum(charge.formulate(m, data) for charge in instance.rates().charges)
    plant = add_equipment(m, study, data)
    add_power_balance(m, plant, data)
    add_heat_balance(m, plant, data, study.site.heat_through_tank)
    add_cold_balance(m, plant)

    capital = sum(unit.unit_cost * m.units[name] for name, unit in study.equipment.items())
    m.cost = pyo.Objective(expr=capital + bill + running_cost(m, plant, data))
    return m


def add_equipment(m: Any, study: Study, data: Data) -> dict[int, Flows]:
    """The whole plant's flows in each step."""
    rules = [(kind.formulate(m, entries, data), entries) for kind, entries in study.by_kind()]
    return {
        t: Flows.total(flows(name, t) for flows, entries in rules for name in entries)
        for t in m.steps
    }


def add_power_balance(m: Any, plant: dict[int, Flows], data: Data) -> None:
    @m.Constraint(m.steps)
    def power_balance(m: Any, t: int) -> Any:
        bought = m.grid_kw[t] - (m.export_kw[t] if len(m.export_kw) else 0)
        return bought + plant[t].power_kw + plant[t].curtailable_kw >= data["electricity_kw"][t]

    # Or a plan would be paid a negative price for a demand that its own plant covers.
    @m.Constraint(m.steps if "no_dumping" in data else [])
    def no_dumping(m: Any, t: int) -> Any:
        return data["no_dumping"][t] * (m.grid_kw[t] + plant[t].power_kw) <= data["payable_kw"][t]


def add_heat_balance(m: Any, plant: dict[int, Flows], data: Data, through_tank: bool) -> None:
    m.tank_out_kw = pyo.Var(m.steps if through_tank else [], domain=pyo.NonNegativeReals)

    @m.Constraint(m.steps)
    def heat_balance(m: Any, t: int) -> Any:
        from_tanks = m.tank_out_kw[t] if through_tank else plant[t].tank_heat_kw
        return plant[t].heat_kw + from_tanks >= data["heat_kw"][t]

    @m.Constraint(list(m.tank_out_kw))
    def tank_inflow(m: Any, t: int) -> Any:
        return m.tank_out_kw[t] <= plant[t].tank_heat_kw

    @m.Constraint(list(m.tank_out_kw))
    def tank_outflow(m: Any, t: int) -> Any:
        return m.tank_out_kw[t] <= plant[t].stored_heat_kwh


def add_cold_balance(m: Any, plant: dict[int, Flows]) -> None:
    @m.Constraint([t for t in m.steps if not pyo.is_constant(plant[t].cold_kw)])
    def cold_balance(m: Any, t: int) -> Any:
        return plant[t].cold_kw >= 0


def running_cost(m: Any, plant: dict[int, Flows], data: Data) -> Any:
    upkeep = sum(unit.upkeep_per_year * m.installed[name] for name, unit in m.equipment.items())
    return pyo.quicksum(
        data["gas_price"][t] * plant[t].fuel_kw
        + data["grid_carbon_price"][t] * m.grid_kw[t]
        + data["maintenance_weight"][t] * plant[t].maintenance
        + data["switch_weight"][t] * plant[t].switching
        + data["upkeep_weight"][t] * upkeep
        for t in m.steps
    )
