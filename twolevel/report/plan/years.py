"""Years that differ: the plant over its lifetime, and its emissions against the limit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twolevel.cogen.finance.economics import CarbonYear
from twolevel.cogen.results.audited import AuditedPlan, baseline_of
from twolevel.cogen.results.labels import AFTER, BEFORE
from twolevel.cogen.study.timeline import Purchases
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, GREY, VERMILION, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.plan.plant import groups_of
from twolevel.report.words import money, number

_ROW_HEIGHT = 24


def years(plan: AuditedPlan) -> Iterator[Section]:
    if plan.instance.study.why_years_differ and groups_of(plan):
        yield Section("The plant over the years", [_timeline(plan), _in_service(plan)])
    if capped := plan.comparison.carbon_years:
        is_fined = plan.instance.study.emissions.penalty_per_tonne is not None
        yield Section("The carbon limit", [_against_limit(capped), _fines(capped, is_fined)])


def _timeline(plan: AuditedPlan) -> Chart:
    """A bar for the owned units of each entry, and one for each purchase."""
    colours = {name: group.colour for group in groups_of(plan) for name in group.names}
    spans = [
        (f"{line.unit.owned_units} {name}, owned", GREY, 1, int(np.count_nonzero(line.owned)))
        for name, line in plan.instance.timelines.items()
        if line.unit.owned_units
    ]
    for bought in plan.purchases:
        last = plan.instance.timelines[bought.name].last_year(bought.year)
        spans.append((f"{bought.units} {bought.name}", colours[bought.name], bought.year, last))
    lifetime = plan.instance.study.finance.years
    ranges: dict[str, Any] = {
        "x_range": drawing.limits(0.4, lifetime + 0.6),
        "y_range": drawing.limits(len(spans) - 0.4, -0.6),
    }
    plot = drawing.canvas("Year", "", 60 + _ROW_HEIGHT * len(spans), **ranges)
    bars = [
        Series(label, colour, [first - 0.5, last + 0.5], [row, row])
        for row, (label, colour, first, last) in enumerate(spans)
    ]
    drawing.lines(plot, bars, named=False, width=0.65 * _ROW_HEIGHT)
    drawing.name_ticks(plot.left[0], dict(enumerate(bar.label for bar in bars)), most=len(bars))
    drawing.name_ticks(plot.below[0], {year: str(year) for year in range(1, lifetime + 1)}, most=25)
    caption = "Each bar runs from the year of a purchase to the last in which those units serve."
    return Chart("timeline", "What serves when", plot, caption)


def _in_service(plan: AuditedPlan) -> Table:
    lines = plan.instance.timelines.values()
    units = {line.name: own for line in lines if (own := line.installed(plan.purchases)).any()}
    table = np.array([*units.values()]).T
    firsts = np.flatnonzero(np.diff(table, axis=0, prepend=-1).any(axis=1))
    rows = [
        (
            f"{first + 1} to {last}" if last > first + 1 else str(last),
            ", ".join(f"{n} {name}" for name, n in zip(units, table[first], strict=True) if n),
        )
        for first, last in zip(firsts, [*firsts[1:], len(table)], strict=True)
    ]
    caption = f"Doing nothing buys {_told(baseline_of(plan).purchases)}."
    return Table("", ("Years", "Units in service"), rows, caption, labels=2)


def _told(purchases: Purchases) -> str:
    each = (f"{bought.units} {bought.name} in year {bought.year}" for bought in purchases)
    return ", ".join(each) or "no equipment"


def _against_limit(capped: tuple[CarbonYear, ...]) -> Chart:
    x = np.arange(1, len(capped) + 1)
    plot = drawing.canvas(f"Calendar year, from 1 for {capped[0].year}", "Tonnes of CO₂")
    drawing.legend(plot, [BEFORE, AFTER, "The limit"], "whole")
    before = Series(BEFORE, GREY, x, [year.baseline_tonnes for year in capped])
    drawing.bars(plot, [before, Series(AFTER, BLUE, x, [year.plan_tonnes for year in capped])])
    edges, limits = np.add.outer(x, [-0.5, 0.5]).ravel(), [year.limit_tonnes for year in capped]
    drawing.lines(plot, [Series("The limit", VERMILION, edges, np.repeat(limits, 2))])
    drawing.name_ticks(plot.below[0], {at: str(at) for at in x.tolist()}, most=20)
    plot.x_range.min_interval = 4
    caption = "Over the horizon. A year that lies in it only in part has that part of its limit."
    return Chart("carbon_limit", "Emissions against the limit", plot, caption)


def _fines(capped: tuple[CarbonYear, ...], is_fined: bool) -> Table:
    header = ["Year", "Limit, t", f"{BEFORE}, t", f"{AFTER}, t"]
    tonnes = np.array([(y.limit_tonnes, y.baseline_tonnes, y.plan_tonnes) for y in capped])
    fines = np.array([(y.baseline_fine, y.plan_fine) for y in capped])[:, : 2 * is_fined]
    names = *(f"{n} ({year.year})" for n, year in enumerate(capped, start=1)), "Total"
    rows = [
        (name, *map(number, own), *map(money, due))
        for name, own, due in zip(
            names, [*tonnes, tonnes.sum(axis=0)], [*fines, fines.sum(axis=0)], strict=True
        )
    ]
    if not is_fined:
        caption = "The limit is hard: set emissions.penalty_per_tonne if it may be exceeded."
        return Table("", header, rows, caption, totalled=True)
    header += ["Fine, doing nothing", "Fine, this plan"]
    return Table("", header, rows, "The fines are not discounted.", totalled=True)
