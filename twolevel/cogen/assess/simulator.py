"""Run a year of a plant by the controller, and have the audit check it and the tariff bill it."""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.cogen.assess.controller import Controller
from twolevel.cogen.assess.dispatch import GRID, SOLD
from twolevel.cogen.audit import ALLOWED_VIOLATION, Operation, excesses
from twolevel.cogen.equipment.converter import Converter
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.results.assessment import Forecast
from twolevel.cogen.schedule import DECIMALS, Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.loads import PerStep
from twolevel.method.solver.program import Floats

_DEMANDS = {"power_balance": "electricity", "heat_balance": "heat", "cold_balance": "cooling"}
#: Breakdowns and trips cut minimum times short, and the bill sees to net metering.
_EXCUSED = ("min_up", "min_down", "net_metering")


@dataclass(frozen=True, eq=False)
class Simulation:
    """`operation` has the controller's decisions in these `steps`, and the plan's in all others."""

    operation: Operation
    steps: slice
    early_stops: int
    failures: int

    @property
    def billed(self) -> Operation:
        """Under net metering, what a year sells beyond its purchases earns nothing."""
        instance, schedule = self.operation.instance, self.operation.schedule
        if not instance.study.tariff.net_metering or schedule.export_kw is None:
            return self.operation
        credited = schedule.export_kw.copy()
        for year in instance.rates().calendar.years:
            if (sold := credited[year.steps].sum()) > (
                bought := schedule.grid_kw[year.steps].sum()
            ):
                credited[year.steps] *= bought / sold
        return replace(self.operation, schedule=replace(schedule, export_kw=credited))

    def shortcomings(self) -> tuple[dict[str, float], dict[str, float]]:
        """The kWh of each demand that are not met, and the most by which each limit is broken.

        The last step is left out, since after it the stores have the plan's levels again.
        """
        loads, broken = self.operation.instance.loads, dict[str, float]()
        unmet = dict.fromkeys(_DEMANDS.values(), 0.0)
        for name, excess in excesses(self.operation):
            own = np.asarray(excess)[self.steps][:-1] if np.ndim(excess) else np.array([excess])
            if name in _DEMANDS:
                unmet[_DEMANDS[name]] = float(own[own > ALLOWED_VIOLATION].sum()) * loads.step_hours
            elif name not in _EXCUSED and own.max(initial=0) > ALLOWED_VIOLATION:
                broken[name] = max(float(own.max()), broken.get(name, 0))
        return unmet, broken


def simulate(planned: Operation, actual: Instance, steps: slice, forecast: Forecast) -> Simulation:
    """`actual` has the loads, the sun and the breakdowns as they come."""
    true = replace(planned, instance=actual)
    readings, failures = _readings(true), _failures(true)
    oracle = readings if forecast == "perfect" else None
    controller = Controller(planned, steps.start, readings[: steps.start], oracle)
    changes = {name: np.diff(down, axis=1).sum(axis=0) for name, down in failures.items()}
    down, decisions = {}, []
    for step in range(steps.start, steps.stop):
        for name, units in failures.items():
            if step == steps.start or changes[name][step - 1]:
                down[name] = frozenset(np.flatnonzero(units[:, step]).tolist())
        decisions.append(controller.decide(readings[step], down))
    schedule = _schedule(true, controller, np.array(decisions), steps)
    count = sum(
        int((np.diff(units[:, steps].astype(int)) > 0).sum()) for units in failures.values()
    )
    return Simulation(replace(true, schedule=schedule), steps, controller.early_stops, count)


def _readings(true: Operation) -> Floats:
    """As (step, reading), in the controller's order."""
    instance, loads = true.instance, true.instance.loads
    nothing, study = np.zeros(loads.steps), true.instance.study
    sun = sum((_solar_kw(true, name) for name in study.of_kind(Solar)), nothing)
    cops = (
        nothing + unit.cop_in(instance.inputs_of(name))
        for name, unit in study.of_kind(Converter).items()
        if true.runs[name].installed.any()
    )
    cooling = nothing if loads.cooling_kw is None else loads.cooling_kw
    return np.column_stack([loads.electricity_kw, loads.heat_kw, cooling, sun, *cops])


def _solar_kw(true: Operation, name: str) -> PerStep:
    return true.runs[name].installed * true.instance.solar_kw(name)


def _failures(true: Operation) -> dict[str, np.ndarray]:
    """By entry, whether each unit is down, as (unit, step)."""
    return {
        name: np.array([g.is_down(1 + i, run.inputs) & (i < run.installed) for i in range(most)])
        for name, g in true.instance.study.of_kind(Generator).items()
        if (most := (run := true.runs[name]).installed.max())
    }


def _schedule(true: Operation, controller: Controller, x: Floats, steps: slice) -> Schedule:
    column, x = controller.tables.column, x.clip(min=0).round(DECIMALS)
    columns = {name: values.copy() for name, values in true.schedule.columns().items()}
    both = np.minimum(x[:, column[GRID]], x[:, column[SOLD]])
    columns["grid_kw"][steps] = x[:, column[GRID]] - both
    if "export_kw" in columns:
        columns["export_kw"][steps] = x[:, column[SOLD]] - both
    for (kind, name), at in column.items():
        if kind in ("on", "kw"):
            columns[f"{name}_{'units_on' if kind == 'on' else kind}"][steps] = x[:, at]
        elif kind == "level":
            columns[f"{name}_kwh"][steps.start + 1 : steps.stop] = x[:-1, at]
    for name in true.instance.study.of_kind(Solar):
        columns[f"{name}_kw"] = _solar_kw(true, name)
    return Schedule.from_columns(true.instance.study, columns)
