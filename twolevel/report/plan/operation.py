"""How the plant runs: three weeks step by step, and a map of the whole horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import Operation
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.loads import Loads, PerStep
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, GREY, INK, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.plan.plant import Group, groups_of
from twolevel.report.words import ABSENT, number, percent, span

_WEEK, _HOUR_MS = 168, 3_600_000
#: Flows below this, in kW or kWh, are the solver's noise.
_NOISE = 1e-3
_HOW_TO_READ = (
    "Colours above zero are supply, and the black line is the building's demand. Below zero, "
    "energy goes into a store or other equipment, or is sold. Any other supply above the line goes "
    "unused, as surplus heat often does."
)


def weeks_of(loads: Loads, islanded: ArrayLike = ()) -> dict[str, slice]:
    """By name. Winter and summer are January and July, or the reverse where July needs more heat.

    The peak week has the hour of the highest demand for power.
    """
    if loads.hours <= _WEEK:
        return {"whole": slice(0, loads.steps)}
    stamps, week = loads.timestamps, _WEEK * loads.steps_per_hour
    month, days = stamps.astype("datetime64[M]"), stamps.astype("datetime64[D]")

    def around(step: int) -> slice:
        start = min(int(np.searchsorted(stamps, days[step] - 3)), loads.steps - week)
        return slice(start, start + week)

    middles = (days - month).astype(int) == 14
    found = [np.flatnonzero(middles & (month.astype(int) % 12 == of_year)) for of_year in (0, 6)]
    weeks = [around(hours[0]) if len(hours) else None for hours in found]
    if all(weeks) and loads.heat_kw[weeks[1]].sum() > 1.5 * loads.heat_kw[weeks[0]].sum():
        weeks.reverse()
    seasons = {name: span for name, span in zip(("winter", "summer"), weeks, strict=True) if span}
    outage = {"outage": around(int(np.argmax(islanded)))} if np.any(islanded) else {}
    return seasons | {"peak": around(int(loads.electricity_kw.argmax()))} | outage


def operation(plan: AuditedPlan) -> Section:
    loads, groups = plan.instance.served, groups_of(plan)
    power, heat, cold, levels = _flows(plan, groups)
    edges = (_first_hour(loads) + np.arange(loads.steps + 1) * loads.step_hours) * _HOUR_MS
    titles = {"winter": "A winter week", "summer": "A summer week", "whole": "The whole horizon"}
    titles["outage"] = "The week of the first outage"
    charts = []
    for name, week in weeks_of(plan.instance.loads, plan.instance.islanded).items():
        x = edges[week.start : week.stop + 1]
        plots = {"power": _stack("Power, kW", x, week, power, loads.electricity_kw)}
        if loads.heat_kw.any() or any(np.any(flow.y) for flow in heat):
            plots["heat"] = _stack("Heat, kW", x, week, heat, loads.heat_kw)
        if loads.cooling_kw is not None:
            plots["cold"] = _stack("Cooling, kW", x, week, cold, loads.cooling_kw)
        if levels:
            plots["storage"] = _levels(x, week, levels)
        first = loads.timestamps[week.start].item()
        title = f"{titles.get(name, 'The week of peak demand')}, from {first.day} {first:%B %Y}"
        for what, plot in plots.items():
            charts.append(Chart(f"{name}_{what}", title if what == "power" else "", plot))
    return Section(
        "How the plant runs",
        [*_usage(plan), _HOW_TO_READ, *charts, *_running(plan, groups), _unused(plan)],
    )


def _usage(plan: AuditedPlan) -> Iterator[Table]:
    years = plan.instance.loads.hours / HOURS_PER_YEAR
    rows = [
        (
            name,
            number(use.units),
            number(use.running_hours / use.units / years),
            number(use.starts / use.units / years),
            percent(use.load_factor, 0),
            percent(use.heat_used_share, 0),
            percent(use.overall_efficiency, 1),
        )
        for name, use in plan.comparison.generators.items()
    ]
    header = (
        "Name",
        "Units",
        "Running hours",
        "Starts",
        "Load factor",
        "Heat used",
        "Overall efficiency",
    )
    caption = (
        "Hours and starts are for the mean unit, in a year. The load factor is the power made, "
        "against every unit at full output in every hour. The overall efficiency is the power "
        "and the heat that is used, against the fuel's higher heating value."
    )
    if rows:
        yield Table("How the generators are used", header, rows, caption)


def _unused(plan: AuditedPlan) -> Table:
    dumped = plan.audit.dumped
    rows = [
        ("Dumped power", number(dumped.power_kwh), percent(dumped.power_share, 1)),
        ("Dumped heat", number(dumped.heat_kwh), percent(dumped.heat_share, 1)),
    ]
    if dumped.cold_kwh:
        rows.append(("Dumped cold", number(dumped.cold_kwh), percent(dumped.cold_share, 1)))
    if dumped.curtailed_solar_kwh:
        rows.append(("Curtailed solar", number(dumped.curtailed_solar_kwh), ABSENT))
    caption = (
        f"Over {span(plan.instance.loads.hours)}. Its fuel is paid for; getting rid of it is not."
    )
    return Table("Energy that goes unused", ("", "kWh", "Against the demand"), rows, caption)


def _flows(plan: AuditedPlan, groups: Sequence[Group]) -> tuple[list[Series], ...]:
    """Supplies of power, heat and cold, and the stores' levels, over the whole horizon."""
    schedule, operation = plan.schedule, Operation(plan.instance, plan.purchases, plan.schedule)
    power, heat, cold, levels = [], [], [], []
    for group in sorted(groups, key=lambda group: "kwh" in group.kind.COLUMNS):  # stores on top
        flows, named = operation.flows(*group.names), partial(Series, group.label, group.colour, ())
        power.append(named(flows.power_kw + flows.curtailable_kw))
        heat.append(named(flows.heat_kw + flows.tank_heat_kw))
        cold.append(named(flows.cold_kw))
        if "kwh" in group.kind.COLUMNS:
            levels.append(named(np.sum([schedule.level_kwh[name] for name in group.names], axis=0)))
    power.append(Series("Bought", GREY, (), schedule.grid_kw))
    if schedule.export_kw is not None:
        power.append(Series("Sold", BLUE, (), -schedule.export_kw))
    return power, heat, cold, levels


def _stack(y_label: str, x: PerStep, week: slice, flows: Sequence[Series], demand: PerStep) -> Any:
    """Each step is flat, as in the model."""
    steps, outlines = np.repeat(x, 2)[1:-1], []
    for sign in (1, -1):
        floor = np.zeros(len(steps))
        for flow in flows:
            part = np.maximum(sign * np.asarray(flow.y)[week], 0)
            if part.max() > _NOISE:
                top = floor + sign * np.repeat(part, 2)
                outlines.append(
                    replace(flow, x=np.r_[steps, steps[::-1]], y=np.r_[top, floor[::-1]])
                )
                floor = top
    plot = drawing.timeline(y_label, x, 200)
    drawing.legend(plot, [*(outline.label for outline in outlines), "Demand"], "whole")
    if outlines:
        drawing.areas(plot, outlines)
    drawing.lines(plot, [Series("Demand", INK, steps, np.repeat(demand[week], 2))], width=1.2)
    return plot


def _levels(x: PerStep, week: slice, levels: Sequence[Series]) -> Any:
    hours = np.arange(week.start, week.stop + 1)  # the horizon ends at the level it began with
    plot = drawing.timeline("Stored, kWh", x, 150)
    drawing.legend(plot, [level.label for level in levels], "whole")
    drawing.lines(plot, [replace(s, x=x, y=np.take(s.y, hours, mode="wrap")) for s in levels])
    return plot


def _running(plan: AuditedPlan, groups: Sequence[Group]) -> Iterator[Chart]:
    units_on = plan.schedule.units_on
    counts = [units_on[name] for group in groups for name in group.names if name in units_on]
    if not counts:
        return
    loads, running = plan.instance.loads, np.sum(counts, axis=0)
    first = _first_hour(loads)
    margins = np.array([first % 24, -(first + loads.hours) % 24]) * loads.steps_per_hour
    by_day = np.pad(running, margins, constant_values=np.nan).reshape(-1, 24 * loads.steps_per_hour)
    x = (first - first % 24 + np.array([0.0, 24 * len(by_day)])) * _HOUR_MS
    plot = drawing.day_map("Units running", x, by_day)
    caption = "Each day of the horizon is one column, from midnight at the bottom. Drag to zoom in."
    if running.min() == running.max():
        caption += f" It is all one colour: the number running is {running[0]:g} in every hour."
    yield Chart("units_running", "Generators running, by day and hour", plot, caption)


def _first_hour(loads: Loads) -> int:
    """Since 1970."""
    return int(loads.start.astype("datetime64[h]").astype(int))
