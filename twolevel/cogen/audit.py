"""Check a schedule against the full hourly model, and price it.

This is a second implementation on purpose: plain NumPy, sharing no code with the Pyomo model or its
weights. The two have only their inputs in common: the loads, and the price of each hour.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twolevel.cogen.bill import bill
from twolevel.cogen.equipment import Battery, Boiler, Generator, Solar, Store, Tank
from twolevel.cogen.horizon import year_of_each_hour
from twolevel.cogen.instance import Instance
from twolevel.cogen.loads import Hourly
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study import Study

#: In kW, kWh or units.
ALLOWED_VIOLATION = 1e-3
Design = Mapping[str, int]
#: By how much each constraint is broken; zero or less where it holds.
Excesses = Iterator[tuple[str, Hourly | float]]


@dataclass(frozen=True)
class Dumped:
    """What is made or bought and not used, over the horizon. Solar is curtailed first.

    A share is of that demand, and None if there is no demand.
    """

    power_kwh: float
    power_share: float | None
    heat_kwh: float
    heat_share: float | None
    curtailed_solar_kwh: float
    power_kwh_at_negative_prices: float


@dataclass(frozen=True)
class Audit:
    """The parts of the cost, and the largest violation of each family of constraints."""

    costs: dict[str, float]
    violations: dict[str, float]
    dumped: Dumped

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def failures(self) -> dict[str, float]:
        return {name: v for name, v in self.violations.items() if not v <= ALLOWED_VIOLATION}


def audit(instance: Instance, design: Design, schedule: Schedule) -> Audit:
    study = instance.study
    installed = {name: design[name] + unit.owned_units for name, unit in study.equipment.items()}
    violations: dict[str, float] = {}
    for name, excess in (
        *_limits(study, design, schedule),
        *_capacities(instance, installed, schedule),
        *_power(instance, installed, schedule),
        *_heat(instance, schedule),
    ):
        violations[name] = float(np.max(excess, initial=violations.get(name, 0.0)))
    charges = running_costs(instance, design, schedule)
    return Audit(present_costs(instance, design, charges), violations, _dumped(instance, schedule))


def _limits(study: Study, design: Design, schedule: Schedule) -> Excesses:
    for values in schedule.columns().values():
        yield "not_negative", -values
    for name, unit in study.equipment.items():
        bought = design[name]
        yield "units", float(max(unit.min_units - bought, bought - unit.max_units, bought % 1))
    if schedule.export_kw is not None:
        yield "export_limit", schedule.export_kw - (study.tariff.export_limit_kw or 0)
        yield "one_way_meter", np.minimum(schedule.grid_kw, schedule.export_kw)


def _capacities(instance: Instance, installed: Design, schedule: Schedule) -> Excesses:
    study = instance.study
    for name, generator in study.of_kind(Generator).items():
        on, output = schedule.units_on[name], schedule.output_kw[name]
        yield "whole_units_on", np.abs(on - np.round(on))
        yield "generator_capacity", on - installed[name]
        yield "min_output", generator.min_kw * on - output
        yield "max_output", output - generator.max_kw * on
    for name, boiler in study.of_kind(Boiler).items():
        yield "boiler_capacity", schedule.output_kw[name] - boiler.max_kw * installed[name]
    for name, store in study.of_kind(Store).items():
        yield "store_capacity", schedule.level_kwh[name] - store.capacity_kwh * installed[name]
    for name in study.of_kind(Solar):
        yield "solar_yield", schedule.output_kw[name] - instance.solar_kw(name) * installed[name]


def delivered_kw(store: Store, level_kwh: Hourly) -> Hourly:
    """What a store gives the building in each hour; negative while it charges."""
    released = (1 - store.loss_per_hour) * level_kwh - np.roll(level_kwh, -1)
    efficiency = store.round_trip_efficiency if isinstance(store, Battery) else 1
    return np.where(released < 0, released / efficiency, released)


def _firm_kw(study: Study, schedule: Schedule) -> Hourly:
    """All supply of power but solar."""
    generated = sum(schedule.output_kw[name] for name in study.of_kind(Generator))
    batteries = study.of_kind(Battery).items()
    released = sum(delivered_kw(battery, schedule.level_kwh[name]) for name, battery in batteries)
    return schedule.grid_kw + generated + released


def _solar_kw(study: Study, schedule: Schedule) -> Hourly:
    return sum((schedule.output_kw[name] for name in study.of_kind(Solar)), 0 * schedule.grid_kw)


def _spare_power_kw(instance: Instance, schedule: Schedule) -> Hourly:
    supply = _firm_kw(instance.study, schedule) + _solar_kw(instance.study, schedule)
    sold = 0 if schedule.export_kw is None else schedule.export_kw
    return supply - sold - instance.loads.electricity_kw


def _power(instance: Instance, installed: Design, schedule: Schedule) -> Excesses:
    surplus = _firm_kw(instance.study, schedule) - instance.loads.electricity_kw
    for name, battery in instance.study.of_kind(Battery).items():
        flow, kept = delivered_kw(battery, schedule.level_kwh[name]), battery.round_trip_efficiency
        most = (battery.power_kw or battery.capacity_kwh / kept) * installed[name]
        if battery.power_kw is not None:
            yield "discharge_limit", flow - most
            yield "charge_limit", -flow - most
        surplus -= (1 - kept) * (most + flow.clip(max=0))  # it may draw more than it stores
    yield "power_balance", -_spare_power_kw(instance, schedule)
    if (negative := instance.rates().electricity_per_kwh < 0).any():
        yield "no_dumping", surplus[negative]


def _on_hand_kw(study: Study, schedule: Schedule) -> Hourly:
    """Heat from generators and tanks."""
    on_hand = np.zeros_like(schedule.grid_kw)
    for name, generator in study.of_kind(Generator).items():
        fuel = schedule.output_kw[name] / generator.electric_efficiency
        on_hand += fuel * generator.heat_efficiency
    for name, tank in study.of_kind(Tank).items():
        on_hand += delivered_kw(tank, schedule.level_kwh[name])
    return on_hand


def _beyond_boilers_kw(instance: Instance, schedule: Schedule) -> Hourly:
    boiled = sum(schedule.output_kw[name] for name in instance.study.of_kind(Boiler))
    return instance.loads.heat_kw - boiled


def _heat(instance: Instance, schedule: Schedule) -> Excesses:
    study, on_hand = instance.study, _on_hand_kw(instance.study, schedule)
    if study.site.heat_through_tank:
        yield "tank_inflow", -on_hand
        on_hand = np.minimum(on_hand, sum(schedule.level_kwh[name] for name in study.of_kind(Tank)))
    yield "heat_balance", _beyond_boilers_kw(instance, schedule) - on_hand


def _dumped(instance: Instance, schedule: Schedule) -> Dumped:
    study, loads, spare = instance.study, instance.loads, _spare_power_kw(instance, schedule)
    curtailed = np.minimum(spare, _solar_kw(study, schedule))
    heat = _on_hand_kw(study, schedule) - _beyond_boilers_kw(instance, schedule)
    negative = instance.rates().electricity_per_kwh < 0

    def kwh(kw: Hourly) -> float:
        return float(kw[kw > ALLOWED_VIOLATION].sum())

    def with_share(kw: Hourly, demand_kw: Hourly) -> tuple[float, float | None]:
        return kwh(kw), kwh(kw) / float(demand_kw.sum()) if demand_kw.any() else None

    return Dumped(
        *with_share(spare - curtailed, loads.electricity_kw),
        *with_share(heat, loads.heat_kw),
        kwh(curtailed),
        kwh((spare - curtailed)[negative]),
    )


def fuel_kw(study: Study, schedule: Schedule) -> Hourly:
    fuel = np.zeros_like(schedule.grid_kw)
    for name, generator in study.of_kind(Generator).items():
        fuel += schedule.output_kw[name] / generator.electric_efficiency
    for name, boiler in study.of_kind(Boiler).items():
        fuel += schedule.output_kw[name] / boiler.efficiency
    return fuel


def emitted_tonnes(study: Study, schedule: Schedule) -> Hourly:
    """Power that is sold earns no credit."""
    from_grid = study.emissions.grid_kg_per_kwh * schedule.grid_kw
    return (from_grid + study.emissions.gas_kg_per_kwh * fuel_kw(study, schedule)) / 1000


def running_costs(instance: Instance, design: Design, schedule: Schedule) -> dict[str, Hourly]:
    """What is spent in each hour, at the first year's prices and undiscounted."""
    study, rates = instance.study, instance.rates()
    power = bill(rates, schedule.grid_kw, instance.loads.electricity_kw)
    maintenance, switching, upkeep, sold = np.zeros((4, instance.loads.hours))
    for name, generator in study.of_kind(Generator).items():
        maintenance += schedule.output_kw[name] * generator.om_per_kwh
        switching[:-1] += np.abs(np.diff(schedule.units_on[name])) * generator.switch_cost
    for name, unit in study.equipment.items():
        upkeep += (design[name] + unit.owned_units) * unit.upkeep_per_year / 8760
    if schedule.export_kw is not None:
        sold -= rates.export_per_kwh * schedule.export_kw
    return {
        "electricity": power.energy,
        "demand": power.demand + power.period_demand,
        "fixed": power.fixed,
        "export": sold,
        "gas": rates.gas_per_kwh * fuel_kw(study, schedule),
        "maintenance": maintenance,
        "switching": switching,
        "upkeep": upkeep,
        "carbon": study.emissions.price_per_tonne * emitted_tonnes(study, schedule),
    }


def present_costs(
    instance: Instance, design: Design, charges: Mapping[str, Hourly]
) -> dict[str, float]:
    """Capital, and each of the running costs over the lifetime."""
    equipment, rises = instance.study.equipment, instance.study.escalation.by_cost()
    weight = {rise: _weights(instance, rise) for rise in set(rises.values())}
    capital = sum(unit.unit_cost * design[name] for name, unit in equipment.items())
    running = {name: float(weight[rises[name]] @ spent) for name, spent in charges.items()}
    return {"capital": float(capital), **running}


def _weights(instance: Instance, rise: float) -> Hourly:
    """The lifetime is added up hour by hour."""
    finance, loads = instance.study.finance, instance.loads
    lifetime = 8760 * finance.lifetime_years
    hour = np.arange(max(int(lifetime) + 1, loads.hours))
    discount = np.cumprod(np.full(len(hour), 1 - finance.discount_rate / 8760))
    in_lifetime = np.clip(lifetime - hour, 0, 1) * (1 + rise) ** (hour // 8760)
    in_horizon = (1 + rise) ** year_of_each_hour(loads)
    weight = discount[: loads.hours] * in_horizon
    if finance.scaling == "paper":
        return weight * in_lifetime.sum() / in_horizon.sum()
    return weight * (discount @ in_lifetime) / weight.sum()
