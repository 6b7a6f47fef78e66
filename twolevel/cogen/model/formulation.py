"""The full cogeneration model in Pyomo: the grid, the charges, the equipment and the balances.

The method repeats the model round the horizon, so the step after the last is the first. It gives
each calendar month its own copy of a variable that has no step, and a constraint that has no step
is a sum over the month. An entry's design variables have a copy in each of its stages, and a step
sees that of its own. Equipment and charges find these on the model `m`:

    steps, steps_and_next   the steps, and with them the one that follows
    step_hours              a step's length
    equipment, installed    each entry, and its number of units in the step, by name
    changing                the names of those whose number is not the same in all steps
    per_unit                whether each generator has binaries of its own
    limits_dumping          whether there are steps in which no power may be dumped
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
    m.limits_dumping = "no_dumping" in data or not study.site.dump_power
    m.changing = [name for name, line in instance.timelines.items() if len(line.stages) > 1]
    add_units(m, study)
    m.grid_kw = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.export_kw = pyo.Var(
        m.steps if study.tariff.exports else [], bounds=(0, study.tariff.export_limit_kw)
    )

    for charge in (charges := instance.rates().charges):
        charge.formulate(m, data)
    entries = add_equipment(m, study, data)
    plant = {t: Flows.total(flows[t] for flows in entries.values()) for t in m.steps}
    add_grid_limits(m, data)
    add_power_balance(m, plant, data, study.site.dump_power)
    add_one_way_meter(m, plant, data, study.tariff.export_limit_kw)
    add_heat_balance(m, plant, data, study.site.heat_through_tank)
    add_cold_balance(m, plant, data)
    add_emissions(m, entries, data, instance.gas_kg_per_kwh)

    bill = sum(charge.cost(m, data) for charge in charges) + gas_bill(m, entries, data)
    m.cost = pyo.Objective(expr=bill + running_cost(m, plant, data) - incentives(m, entries, data))
    return m


def add_units(m: Any, study: Study) -> None:
    """`purchases` has their prices, and their limits in each stage."""
    offers = study.equipment
    m.units = pyo.Var(
        list(offers),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name: (0, offers[name].most_installed - offers[name].lasting_units),
    )
    m.installed = {name: m.units[name] + unit.lasting_units for name, unit in offers.items()}
    m.any_units = pyo.Var([name for name in offers if offers[name].fixed_cost], domain=pyo.Binary)


def add_equipment(m: Any, study: Study, data: Data) -> dict[str, dict[int, Flows]]:
    """Each entry's flows in each step."""
    rules = [(kind.formulate(m, entries, data), entries) for kind, entries in study.by_kind()]
    return {name: {t: flows(name, t) for t in m.steps} for flows, some in rules for name in some}


def add_grid_limits(m: Any, data: Data) -> None:
    @m.Constraint(m.steps if "import_limit_kw" in data else [])
    def import_limit(m: Any, t: int) -> Any:
        return m.grid_kw[t] <= data["import_limit_kw"][t]

    @m.Constraint(list(m.export_kw) if "export_limit_kw" in data else [])
    def export_limit(m: Any, t: int) -> Any:
        return m.export_kw[t] <= data["export_limit_kw"][t]


def add_power_balance(m: Any, plant: dict[int, Flows], data: Data, may_dump: bool) -> None:
    sunny = [t for t in m.steps if not (may_dump or pyo.is_constant(plant[t].curtailable_kw))]
    m.curtailed_kw = pyo.Var(sunny, domain=pyo.NonNegativeReals)

    def bought(t: int) -> Any:
        return m.grid_kw[t] - (m.export_kw[t] if len(m.export_kw) else 0)

    @m.Constraint(m.steps)
    def power_balance(m: Any, t: int) -> Any:
        supply = bought(t) + plant[t].power_kw + plant[t].curtailable_kw
        if may_dump:
            return supply >= data["electricity_kw"][t]
        return supply - (m.curtailed_kw[t] if sunny else 0) == data["electricity_kw"][t]

    m.curtailment = pyo.Constraint(
        sunny, rule=lambda m, t: m.curtailed_kw[t] <= plant[t].curtailable_kw
    )

    # Or a plan would be paid a negative price for power that it throws away.
    @m.Constraint(m.steps if "no_dumping" in data else [])
    def no_dumping(m: Any, t: int) -> Any:
        return data["no_dumping"][t] * (bought(t) + plant[t].power_kw) <= data["undumped_kw"][t]


def add_one_way_meter(m: Any, plant: dict[int, Flows], data: Data, limit_kw: float | None) -> None:
    """Where power sells for more than it costs, a binary says which way the meter runs."""
    steps = list(m.steps) if "resale_pays" in data else []
    m.selling = pyo.Var(steps, domain=pyo.Binary)
    m.may_sell = pyo.Constraint(steps, rule=lambda m, t: m.selling[t] <= data["resale_pays"][t])

    @m.Constraint(steps)
    def sold_if_selling(m: Any, t: int) -> Any:
        return data["resale_pays"][t] * m.export_kw[t] <= limit_kw * m.selling[t]

    @m.Constraint(steps)
    def bought_unless_selling(m: Any, t: int) -> Any:
        return data["resale_pays"][t] * m.grid_kw[t] <= data["most_bought_kw"][t] * (
            1 - m.selling[t]
        )

    # With whole numbers these are implied. They keep the LP from reselling the grid's power. The
    # sun's yield while selling is a product, and has one row for each side of McCormick's envelope.
    @m.Constraint(steps, ["least", "most"])
    def own_power_sold(m: Any, t: int, side: str) -> Any:
        solar_kw = data[f"{side}_solar_kw"][t] * m.selling[t]
        if side == "least":
            solar_kw += plant[t].curtailable_kw - data["least_solar_kw"][t]
        made = plant[t].power_kw + plant[t].drawn_kw + solar_kw
        sold = data["resale_pays"][t] * m.export_kw[t]
        return sold + data["electricity_kw"][t] * m.selling[t] <= made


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


def add_cold_balance(m: Any, plant: dict[int, Flows], data: Data) -> None:
    @m.Constraint([t for t in m.steps if not pyo.is_constant(plant[t].cold_kw)])
    def cold_balance(m: Any, t: int) -> Any:
        return plant[t].cold_kw >= (data["cooling_kw"][t] if "cooling_kw" in data else 0)


def add_emissions(
    m: Any, entries: dict[str, dict[int, Flows]], data: Data, gas_kg_per_kwh: dict[str, float]
) -> None:
    """A month's total, for the cap."""
    if "grid_tonnes" not in data:
        return
    m.emitted_tonnes = pyo.Var(domain=pyo.NonNegativeReals)
    tonnes = {name: kg * m.step_hours / 1000 for name, kg in gas_kg_per_kwh.items()}
    emitted = (
        data["grid_tonnes"][t] * m.grid_kw[t]
        + sum(tonnes[name] * flows[t].fuel_kw for name, flows in entries.items())
        for t in m.steps
    )
    m.emissions = pyo.Constraint(expr=pyo.quicksum(emitted) <= m.emitted_tonnes)


def gas_bill(m: Any, entries: dict[str, dict[int, Flows]], data: Data) -> Any:
    keys = {name: own if (own := f"gas_price[{name}]") in data else "gas_price" for name in entries}
    return pyo.quicksum(
        data[keys[name]][t] * entries[name][t].fuel_kw for name in entries for t in m.steps
    )


def incentives(m: Any, entries: dict[str, dict[int, Flows]], data: Data) -> Any:
    """Two series may not be multiplied, so an array's is for a unit, and has its yield in it."""
    return pyo.quicksum(
        data[key][t] * (m.installed[name] if f"solar_kw[{name}]" in data else flows[t].power_kw)
        for name, flows in entries.items()
        if (key := f"incentive[{name}]") in data
        for t in m.steps
    )


def running_cost(m: Any, plant: dict[int, Flows], data: Data) -> Any:
    upkeep = sum(unit.upkeep_per_year * m.installed[name] for name, unit in m.equipment.items())
    return pyo.quicksum(
        data["grid_carbon_price"][t] * m.grid_kw[t]
        + data["maintenance_weight"][t] * plant[t].maintenance
        + data["switch_weight"][t] * plant[t].switching
        + data["upkeep_weight"][t] * upkeep
        for t in m.steps
    )
