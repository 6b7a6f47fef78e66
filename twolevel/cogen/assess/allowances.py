"""Limits on a month's or a year's total, which a controller keeps by pacing itself."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.assess.dispatch import GRID, SOLD, Allowance, Dispatch, Key
from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.tariff.calendar import Calendar
from twolevel.loads import PerStep


def allow(
    d: Dispatch,
    calendar: Calendar,
    key: Key,
    used: PerStep,
    limits: Sequence[tuple[slice, float]],
    price: ArrayLike,
) -> Key:
    """Each period's limit is shared among its months as the plan `used` it. Returns the row."""
    evenly, due = calendar.held(calendar.each_month(np.add, used) / calendar.steps), 0.0 * used
    for steps, limit in limits:
        total = (so_far := np.cumsum(evenly[steps]))[-1]
        due[steps] = so_far * limit / total if total > limit >= 0 else so_far + limit - total
    starts = frozenset(steps.start for steps, _ in limits)
    d.allowances.append(Allowance(d.column(key), starts, due, np.broadcast_to(price, d.steps)))
    d.add(d.row(key, 0, 0), (key, -1))
    return key


def add_yearly_limits(
    d: Dispatch,
    planned: Operation,
    tonnes: Sequence[tuple[Key, float]],
    weights: Mapping[str, PerStep],
) -> None:
    """`tonnes` has the CO2 of each column that burns fuel."""
    instance, schedule = planned.instance, planned.schedule
    calendar, hours = instance.rates().calendar, instance.loads.step_hours
    dearest, years = (d.dearest + d.resale).max() / hours, calendar.years
    for name, g in instance.study.of_kind(Generator).items():
        if (each := g.max_hours_per_year) and ("on", name) in d.columns:
            run = planned.runs[name]
            limits = [(y.steps, each * y.share * run.installed[y.steps].mean()) for y in years]
            used = hours * ~instance.islanded * run.columns["units_on"]
            row = allow(d, calendar, ("hours", name), used, limits, dearest * g.max_kw)
            d.waived.append(len(d.varying))
            d.varying.append((row, ("on", name), np.full(d.steps, hours)))
    if limits := [(year.steps, limit) for year, limit in instance.carbon_limits]:
        fine = instance.study.emissions.penalty_per_tonne
        price = 1e4 * dearest if fine is None else fine * weights["fines"]
        used = planned.emitted_tonnes(instance.grid_kg_per_kwh)
        d.add(row := allow(d, calendar, ("tonnes", ""), used, limits, price), *tonnes)
        d.varying.append((row, GRID, instance.grid_kg_per_kwh * hours / 1000))
    if instance.study.tariff.net_metering and schedule.export_kw is not None:
        net_kw, limits = schedule.export_kw - schedule.grid_kw, [(y.steps, 0.0) for y in years]
        row = allow(d, calendar, ("sales", ""), net_kw, limits, d.dearest)
        d.add(row, (SOLD, 1), (GRID, -1))
