"""The full cogeneration model in Pyomo: one function per family of constraints.

`data[name][t]` stands for an hourly figure. The method repeats the model round the horizon, so the
hour after the last is the first, and gives each calendar month its own copy of a variable that has
no hour. A constraint that has no hour is a sum over the month.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from twolevel.cogen.equipment import Battery, Boiler, Generator, Solar, Store, Tank
from twolevel.cogen.study import Study

Data = Mapping[str, Any]


def build(study: Study, per_unit: bool, hours: range, data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.hours = pyo.Set(initialize=hours)
    m.hours_and_next = pyo.Set(initialize=range(hours.start, hours.stop + 1))
    m.units = pyo.Var(
        list(study.equipment),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name: (study.equipment[name].min_units, study.equipment[name].max_units),
    )
    m.installed = {name: m.units[name] + unit.owned_units for name, unit in study.equipment.items()}
    running_costs = [
        add_grid(m, data),
        add_period_peaks(m, data),
        add_tiers(m, data),
        add_negative_prices(m, data),
        add_export(m, study.tariff.export_limit_kw, data),
        standing_costs(m, study, data),
        add_generators(m, study.of_kind(Generator), per_unit, data),
        add_boilers(m, study.of_kind(Boiler), data),
    ]
    add_stores(m, study.of_kind(Store))
    add_batteries(m, study.of_kind(Battery))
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


def add_period_peaks(m: Any, data: Data) -> Any:
    periods = range(sum(name.startswith("in_period[") for name in data))
    m.period_peak_kw = pyo.Var(periods, domain=pyo.NonNegativeReals)

    @m.Constraint(periods, m.hours)
    def period_peak(m: Any, j: int, t: int) -> Any:
        bought = data[f"in_period[{j}]"][t] * m.grid_kw[t]
        return bought - data[f"period_free_kw[{j}]"][t] <= m.period_peak_kw[j]

    return sum(data[f"period_price[{j}]"][t] * m.period_peak_kw[j] for j, t in m.period_peak)


def add_tiers(m: Any, data: Data) -> Any:
    tiers = range(sum(name.startswith("in_tier[") for name in data))
    m.tier_kwh = pyo.Var(tiers, domain=pyo.NonNegativeReals)

    @m.Constraint(tiers)
    def tier(m: Any, j: int) -> Any:
        applies, free = data[f"in_tier[{j}]"], data[f"tier_free_kwh[{j}]"]
        return sum(applies[t] * m.grid_kw[t] - free[t] for t in m.hours) <= m.tier_kwh[j]

    return sum(data[f"tier_price[{j}]"][t] * m.tier_kwh[j] for j in tiers for t in m.hours)


def add_negative_prices(m: Any, data: Data) -> Any:
    """Only the building's own demand is paid for, or a plan would buy without end and dump it."""
    hours = list(m.hours) if "negative_price" in data else []
    m.paid_kw = pyo.Var(hours, domain=pyo.NonNegativeReals)
    m.paid_if_bought = pyo.Constraint(hours, rule=lambda m, t: m.paid_kw[t] <= m.grid_kw[t])
    m.paid_if_used = pyo.Constraint(hours, rule=lambda m, t: m.paid_kw[t] <= data["payable_kw"][t])
    return sum(data["negative_price"][t] * m.paid_kw[t] for t in hours)


def add_export(m: Any, limit_kw: float | None, data: Data) -> Any:
    m.export_kw = pyo.Var(m.hours if limit_kw else [], bounds=(0, limit_kw))
    return -sum(data["export_price"][t] * m.export_kw[t] for t in m.export_kw)


def standing_costs(m: Any, study: Study, data: Data) -> Any:
    """Fixed charges and upkeep, which no schedule changes."""
    yearly = sum(unit.upkeep_per_year * m.installed[name] for name, unit in study.equipment.items())
    amounts = {"fixed_cost": 1, "upkeep_weight": yearly}
    return sum(data[key][t] * amounts[key] for key in amounts if key in data for t in m.hours)


def add_generators(m: Any, generators: dict[str, Generator], per_unit: bool, data: Data) -> Any:
    """A bank is a set of identical units with one count: a whole kind, or a single unit of it."""
    banks = {name: range(g.most_installed if per_unit else 1) for name, g in generators.items()}
    m.banks = pyo.Set(initialize=[(name, i) for name in banks for i in banks[name]], dimen=2)
    m.units_on = pyo.Var(
        m.banks,
        m.hours_and_next,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name, i, t: (0, 1 if per_unit else generators[name].most_installed),
    )
    m.output_kw = pyo.Var(m.banks, m.hours, domain=pyo.NonNegativeReals)
    m.starts = pyo.Var(m.banks, m.hours, domain=pyo.NonNegativeReals)
    m.stops = pyo.Var(m.banks, m.hours, domain=pyo.NonNegativeReals)

    @m.Constraint(list(generators), m.hours)
    def generator_capacity(m: Any, name: str, t: int) -> Any:
        return sum(m.units_on[name, i, t] for i in banks[name]) <= m.installed[name]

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
        return m.boiler_kw[name, t] <= boilers[name].max_kw * m.installed[name]

    return pyo.quicksum(
        data["gas_price"][t] * m.boiler_kw[name, t] / boiler.efficiency
        for name, boiler in boilers.items()
        for t in m.hours
    )


def add_stores(m: Any, stores: dict[str, Store]) -> None:
    m.level_kwh = pyo.Var(list(stores), m.hours_and_next, domain=pyo.NonNegativeReals)

    @m.Constraint(list(stores), m.hours)
    def store_capacity(m: Any, name: str, t: int) -> Any:
        return m.level_kwh[name, t] <= stores[name].capacity_kwh * m.installed[name]


def released(m: Any, stores: Mapping[str, Store], t: int) -> Any:
    return sum(
        (1 - store.loss_per_hour) * m.level_kwh[name, t] - m.level_kwh[name, t + 1]
        for name, store in stores.items()
    )


def add_batteries(m: Any, batteries: dict[str, Battery]) -> None:
    """The whole round trip's loss is taken in charging, so a level is what can be delivered."""
    lossy = [name for name, battery in batteries.items() if battery.round_trip_efficiency < 1]
    limited = [name for name, battery in batteries.items() if battery.power_kw is not None]
    m.charge_kw = pyo.Var(lossy, m.hours, domain=pyo.NonNegativeReals)

    def delivered(name: str, t: int) -> Any:
        return released(m, {name: batteries[name]}, t)

    def drawn(name: str, t: int) -> Any:
        return -delivered(name, t) / batteries[name].round_trip_efficiency

    @m.Constraint(lossy, m.hours)
    def charging(m: Any, name: str, t: int) -> Any:
        return drawn(name, t) <= m.charge_kw[name, t]

    @m.Constraint(limited, m.hours)
    def charge_limit(m: Any, name: str, t: int) -> Any:
        charge = m.charge_kw[name, t] if name in lossy else drawn(name, t)
        return charge <= batteries[name].power_kw * m.installed[name]

    @m.Constraint(limited, m.hours)
    def discharge_limit(m: Any, name: str, t: int) -> Any:
        return delivered(name, t) <= batteries[name].power_kw * m.installed[name]


def add_power_balance(m: Any, study: Study, data: Data) -> None:
    batteries, arrays, banks = study.of_kind(Battery), study.of_kind(Solar), list(m.banks)

    def firm(t: int) -> Any:
        """All supply but solar, which can be curtailed."""
        generated = sum(m.output_kw[name, i, t] for name, i in banks)
        lost = sum(
            (1 - battery.round_trip_efficiency) * m.charge_kw[name, t]
            for name, battery in batteries.items()
            if (name, t) in m.charge_kw
        )
        return m.grid_kw[t] + generated + released(m, batteries, t) - lost

    @m.Constraint(m.hours)
    def power_balance(m: Any, t: int) -> Any:
        sold = m.export_kw[t] if study.tariff.exports else 0
        solar = sum(data[f"solar_kw[{name}]"][t] * m.installed[name] for name in arrays)
        return firm(t) + solar - sold >= data["electricity_kw"][t]

    # Otherwise a plan is paid for buying the demand while its own plant covers it.
    @m.Constraint(list(m.paid_kw))
    def no_dumping(m: Any, t: int) -> Any:
        return data["is_negative"][t] * firm(t) <= data["payable_kw"][t]

    unlimited = [name for name, battery in batteries.items() if battery.power_kw is None]

    @m.Constraint([(name, t) for name, t in m.charge_kw if name in unlimited and t in m.paid_kw])
    def draw_limit(m: Any, name: str, t: int) -> Any:
        filling = batteries[name].capacity_kwh / batteries[name].round_trip_efficiency
        return m.charge_kw[name, t] <= filling * m.installed[name]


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
