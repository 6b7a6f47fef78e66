"""The full cogeneration model in Pyomo: one function per family of constraints.

`data[name][t]` stands for an hourly figure. The method repeats the model round the horizon, so the
hour after the last is the first, and gives each calendar month its own `peak_kw`.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from twolevel.cogen.equipment import Battery, Boiler, Generator, Store, Tank
from twolevel.cogen.study import Study

Data = Mapping[str, Any]


def build(study: Study, per_unit: bool, hours: range, data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.hours = pyo.Set(initialize=hours)
    m.hours_and_next = pyo.Set(initialize=range(hours.start, hours.stop + 1))
    m.units = pyo.Var(
        list(study.equipment),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name: (0, study.equipment[name].max_units),
    )
    running_costs = [
        add_grid(m, data),
        add_generators(m, study.of_kind(Generator), per_unit, data),
        add_boilers(m, study.of_kind(Boiler), data),
    ]
    add_stores(m, study.of_kind(Store))
    add_power_balance(m, study, data)
    add_heat_balance(m, study, data)
    capital = sum(unit.unit_cost * m.units[name] for name, unit in study.equipment.items())
    m.cost = pyo.Objective(expr=capital + sum(running_costs))
    return m


def add_grid(m: Any, data: Data) -> Any:
    m.grid_kw = pyo.Var(m.hours, domain=pyo.NonNegativeReals)
    m.peak_kw = pyo.Var(domain=pyo.NonNegativeReals)
    m.peak = pyo.Constraint(m.hours, rule=lambda m, t: m.grid_kw[t] <= m.peak_kw)
    return pyo.quicksum(
        data["electricity_price"][t] * m.grid_kw[t] + data["demand_price"][t] * m.peak_kw
        for t in m.hours
    )


def add_generators(m: Any, generators: dict[str, Generator], per_unit: bool, data: Data) -> Any:
    """A bank is a set of identical units with one count: a whole kind, or a single unit of it."""
    banks = {name: range(g.max_units if per_unit else 1) for name, g in generators.items()}
    m.banks = pyo.Set(initialize=[(name, i) for name in banks for i in banks[name]], dimen=2)
    m.units_on = pyo.Var(
        m.banks,
        m.hours_and_next,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name, i, t: (0, 1 if per_unit else generators[name].max_units),
    )
    m.output_kw = pyo.Var(m.banks, m.hours, domain=pyo.NonNegativeReals)
    m.starts = pyo.Var(m.banks, m.hours, domain=pyo.NonNegativeReals)
    m.stops = pyo.Var(m.banks, m.hours, domain=pyo.NonNegativeReals)

    @m.Constraint(list(generators), m.hours)
    def generator_capacity(m: Any, name: str, t: int) -> Any:
        return sum(m.units_on[name, i, t] for i in banks[name]) <= m.units[name]

    @m.Constraint(m.banks, m.hours)
    def min_output(m: Any, name: str, i: int, t: int) -> Any:
        return m.output_kw[name, i, t] >= generators[name].min_kw * m.units_on[name, i, t]

    @m.Constraint(m.banks, m.hours)
    def max_output(m: Any, name: str, i: int, t: int) -> Any:
        return m.output_kw[name, i, t] <= generators[name].max_kw * m.units_on[name, i, t]

    @m.Constraint(m.banks, m.hours)
    def switching(m: Any, name: str, i: int, t: int) -> Any:
        change = m.units_on[name, i, t + 1] - m.units_on[name, i, t]
        return change == m.starts[name, i, t] - m.stops[name, i, t]

    @m.Constraint([(name, i) for name, i in m.banks if i > 0], m.hours)
    def symmetry(m: Any, name: str, i: int, t: int) -> Any:
        return m.units_on[name, i, t] <= m.units_on[name, i - 1, t]

    def cost(name: str, i: int, t: int) -> Any:
        g = generators[name]
        per_kwh = g.om_per_kwh * data["weight"][t] + data["gas_price"][t] / g.electric_efficiency
        switches = m.starts[name, i, t] + m.stops[name, i, t]
        per_switch = g.switch_cost * data["switch_weight"][t]
        return per_kwh * m.output_kw[name, i, t] + per_switch * switches

    return pyo.quicksum(cost(name, i, t) for name, i in m.banks for t in m.hours)


def add_boilers(m: Any, boilers: dict[str, Boiler], data: Data) -> Any:
    m.boiler_kw = pyo.Var(list(boilers), m.hours, domain=pyo.NonNegativeReals)

    @m.Constraint(list(boilers), m.hours)
    def boiler_capacity(m: Any, name: str, t: int) -> Any:
        return m.boiler_kw[name, t] <= boilers[name].max_kw * m.units[name]

    return pyo.quicksum(
        data["gas_price"][t] * m.boiler_kw[name, t] / boiler.efficiency
        for name, boiler in boilers.items()
        for t in m.hours
    )


def add_stores(m: Any, stores: dict[str, Store]) -> None:
    m.level_kwh = pyo.Var(list(stores), m.hours_and_next, domain=pyo.NonNegativeReals)

    @m.Constraint(list(stores), m.hours)
    def store_capacity(m: Any, name: str, t: int) -> Any:
        return m.level_kwh[name, t] <= stores[name].capacity_kwh * m.units[name]


def released(m: Any, stores: Mapping[str, Store], t: int) -> Any:
    return sum(
        (1 - store.loss_per_hour) * m.level_kwh[name, t] - m.level_kwh[name, t + 1]
        for name, store in stores.items()
    )


def add_power_balance(m: Any, study: Study, data: Data) -> None:
    batteries, banks = study.of_kind(Battery), list(m.banks)

    @m.Constraint(m.hours)
    def power_balance(m: Any, t: int) -> Any:
        generated = sum(m.output_kw[name, i, t] for name, i in banks)
        return m.grid_kw[t] + generated + released(m, batteries, t) >= data["electricity_kw"][t]


def add_heat_balance(m: Any, study: Study, data: Data) -> None:
    generators, boilers, tanks = (
        study.of_kind(Generator),
        study.of_kind(Boiler),
        study.of_kind(Tank),
    )
    through_tank, banks = study.site.heat_through_tank, list(m.banks)
    m.tank_out_kw = pyo.Var(m.hours if through_tank else [], domain=pyo.NonNegativeReals)

    def on_hand(t: int) -> Any:
        recovered = sum(generators[g].heat_per_kwh * m.output_kw[g, i, t] for g, i in banks)
        return recovered + released(m, tanks, t)

    @m.Constraint(m.hours)
    def heat_balance(m: Any, t: int) -> Any:
        delivered = m.tank_out_kw[t] if through_tank else on_hand(t)
        return sum(m.boiler_kw[name, t] for name in boilers) + delivered >= data["heat_kw"][t]

    if through_tank:
        m.tank_inflow = pyo.Constraint(m.hours, rule=lambda m, t: m.tank_out_kw[t] <= on_hand(t))
        m.tank_outflow = pyo.Constraint(
            m.hours, rule=lambda m, t: m.tank_out_kw[t] <= sum(m.level_kwh[n, t] for n in tanks)
        )
