"""Check a schedule against the full hourly model, and price it.

This is a second implementation on purpose: plain NumPy, sharing no code with the Pyomo model.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twolevel.cogen.equipment import Battery, Boiler, Generator, Store, Tank
from twolevel.cogen.instance import Instance
from twolevel.cogen.schedule import Hourly, Schedule

#: In kW, kWh or units.
ALLOWED_VIOLATION = 1e-3


@dataclass(frozen=True)
class Audit:
    """The parts of the cost, and the largest violation of each family of constraints."""

    costs: dict[str, float]
    violations: dict[str, float]

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def failures(self) -> dict[str, float]:
        return {name: v for name, v in self.violations.items() if not v <= ALLOWED_VIOLATION}


def audit(instance: Instance, design: Mapping[str, int], schedule: Schedule) -> Audit:
    violations: dict[str, float] = {}
    for name, excess in _excesses(instance, design, schedule):
        violations[name] = float(np.max(excess, initial=violations.get(name, 0.0)))
    return Audit(_costs(instance, design, schedule), violations)


def _released(stores: Mapping[str, Store], schedule: Schedule) -> Hourly:
    total = np.zeros_like(schedule.grid_kw)
    for name, store in stores.items():
        level = schedule.level_kwh[name]
        total += (1 - store.loss_per_hour) * level - np.roll(level, -1)
    return total


def _excesses(
    instance: Instance, design: Mapping[str, int], schedule: Schedule
) -> Iterator[tuple[str, Hourly | float]]:
    """By how much each constraint is broken; zero or less where it holds."""
    study, loads = instance.study, instance.loads
    for values in schedule.columns().values():
        yield "not_negative", -values
    for name, unit in study.equipment.items():
        yield "units", max(-design[name], design[name] - unit.max_units, design[name] % 1)
    power, recovered, boiled = schedule.grid_kw.copy(), np.zeros(loads.hours), np.zeros(loads.hours)
    for name, generator in study.of_kind(Generator).items():
        on, output = schedule.units_on[name], schedule.output_kw[name]
        yield "whole_units_on", np.abs(on - np.round(on))
        yield "generator_capacity", on - design[name]
        yield "min_output", generator.min_kw * on - output
        yield "max_output", output - generator.max_kw * on
        power += output
        recovered += output * generator.heat_efficiency / generator.electric_efficiency
    for name, boiler in study.of_kind(Boiler).items():
        yield "boiler_capacity", schedule.output_kw[name] - boiler.max_kw * design[name]
        boiled += schedule.output_kw[name]
    for name, store in study.of_kind(Store).items():
        yield "store_capacity", schedule.level_kwh[name] - store.capacity_kwh * design[name]
    yield (
        "power_balance",
        loads.electricity_kw - power - _released(study.of_kind(Battery), schedule),
    )

    tanks = study.of_kind(Tank)
    delivered = recovered + _released(tanks, schedule)
    if study.site.heat_through_tank:
        yield "tank_inflow", -delivered
        delivered = np.minimum(delivered, sum(schedule.level_kwh[name] for name in tanks))
    yield "heat_balance", loads.heat_kw - boiled - delivered


def _weights(instance: Instance) -> Hourly:
    finance, hours = instance.study.finance, instance.loads.hours
    factor, lifetime = 1 - finance.discount_rate / 8760, 8760 * finance.lifetime_years
    discount = np.cumprod(np.full(hours, factor))
    if finance.scaling == "paper" or factor == 1:
        return discount * lifetime / hours
    return discount * factor * (1 - factor**lifetime) / (1 - factor) / discount.sum()


def _costs(instance: Instance, design: Mapping[str, int], schedule: Schedule) -> dict[str, float]:
    study, tariff, weight = instance.study, instance.study.tariff, _weights(instance)
    fuel, upkeep, switching = (np.zeros(instance.loads.hours) for _ in range(3))
    for name, generator in study.of_kind(Generator).items():
        fuel += schedule.output_kw[name] / generator.electric_efficiency
        upkeep += schedule.output_kw[name] * generator.om_per_kwh
        switching[:-1] += np.abs(np.diff(schedule.units_on[name])) * generator.switch_cost
    for name, boiler in study.of_kind(Boiler).items():
        fuel += schedule.output_kw[name] / boiler.efficiency

    demand, months = 0.0, instance.loads.timestamps.astype("datetime64[M]")
    for hours in np.split(np.arange(len(months)), np.flatnonzero(months[1:] != months[:-1]) + 1):
        month = months[hours[0]]
        days = ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(int)
        price = tariff.demand_per_kw[month.astype(int) % 12] * len(hours) / (24 * days)
        demand += price * schedule.grid_kw[hours].max() * weight[hours[-1]]
    costs = {
        "capital": sum(unit.unit_cost * design[name] for name, unit in study.equipment.items()),
        "electricity": tariff.electricity_per_kwh * (weight @ schedule.grid_kw),
        "demand": demand,
        "gas": tariff.gas_per_kwh * (weight @ fuel),
        "maintenance": weight @ upkeep,
        "switching": weight @ switching,
    }
    return {name: float(value) for name, value in costs.items()}
