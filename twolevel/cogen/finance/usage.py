"""How hard the generators work, and what their stops and failures cost in demand charges."""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.generator import Generator
from twolevel.loads import PerStep


@dataclass(frozen=True)
class Usage:
    """Of an entry's units together, over the horizon. `units` are the most that it has.

    `overall_efficiency` is their power and the heat that is used, for each kWh of their fuel. It
    and `heat_used_share` are None with no heat.
    """

    units: int
    running_hours: float
    starts: int
    load_factor: float
    heat_used_share: float | None
    overall_efficiency: float | None = None


@dataclass(frozen=True)
class Reliance:
    """The demand charges, over the lifetime, that return if one unit fails at each month's peak."""

    name: str
    at_risk: float


def usage_of(operation: Operation) -> dict[str, Usage]:
    """The heat that is dumped in a step is shared among the generators, by what each recovers."""
    loads, plant = operation.instance.loads, operation.plant
    generators = operation.instance.study.of_kind(Generator)
    recovered = operation.flows(*generators).tank_heat_kw
    dumped = np.clip(plant.heat_kw + plant.tank_heat_kw - loads.heat_kw, 0, recovered.clip(min=0))
    used_share, usage = 1 - dumped / np.maximum(recovered, 1e-9), {}
    for name, unit in generators.items():
        if units := int((run := operation.runs[name]).installed.max()):
            on, flows = run.columns["units_on"], operation.flows(name)
            heat, used = float(flows.tank_heat_kw.sum()), float(flows.tank_heat_kw @ used_share)
            useful, fuel = used + float(flows.power_kw.sum()), float(flows.fuel_kw.sum())
            usage[name] = Usage(
                units,
                running_hours=float(on.sum()) * loads.step_hours,
                starts=round(np.diff(on).clip(min=0).sum()),
                load_factor=float(run.columns["kw"].mean() / (run.installed.mean() * unit.max_kw)),
                heat_used_share=used / heat if heat > 1e-6 else None,
                overall_efficiency=useful / fuel if heat > 1e-6 else None,
            )
    return usage


def reliance_of(operation: Operation) -> Reliance | None:
    """For the entry whose failure would cost most. The other generators step in as they can."""
    equipment, runs = operation.instance.study.equipment, operation.runs
    spare = {name: equipment[name].spare_kw(run) for name, run in runs.items()}

    def demand_charges(more_kw: PerStep | float) -> float:
        short_kw = more_kw - operation.meter.sold_kw - operation.spare_power_kw.clip(0)
        return _demand_charges(operation, np.maximum(short_kw, 0))

    risks, planned = [], demand_charges(0)
    for name, run in runs.items():
        helped = sum(kw for other, kw in spare.items() if other != name)
        if np.any(missing := np.maximum(equipment[name].lost_kw(run) - helped, 0)):
            risks.append(Reliance(name, round(demand_charges(missing) - planned, 2)))
    return max((risk for risk in risks if risk.at_risk > 0), key=lambda r: r.at_risk, default=None)


def service_demand_charges(operation: Operation) -> float:
    """The lowest demand charges that the generators could give, less those with no stops.

    A plan does not shave the rest of a month below the peak that a stop sets. So both cases take
    the generators' spare power off the meter.
    """
    runs = [(operation.instance.study.equipment[n], run) for n, run in operation.runs.items()]
    if not np.any(serviced_kw := sum(unit.serviced_kw(run) for unit, run in runs)):
        return 0.0
    spare_kw = sum(unit.spare_kw(run) for unit, run in runs)
    with_stops = _demand_charges(operation, -spare_kw)
    return max(round(with_stops - _demand_charges(operation, -spare_kw - serviced_kw), 2), 0.0)


def _demand_charges(operation: Operation, more_kw: PerStep | float) -> float:
    """Over the lifetime, if this much more were bought."""
    instance, schedule = operation.instance, operation.schedule
    grid_kw = np.maximum(schedule.grid_kw + more_kw * ~instance.islanded, 0)
    due = replace(operation, schedule=replace(schedule, grid_kw=grid_kw)).running_costs()
    return float(instance.cash_flow.weights["demand"] @ due["demand"])
