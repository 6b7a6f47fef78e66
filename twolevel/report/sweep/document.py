"""A sweep's report: what its plans are worth, and then value, cost, time and design by axis."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from twolevel.method.settings import COARSE_METHODS
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, COLOURS, MARKERS, Series
from twolevel.report.page import Chart, Section, Table, charts_of, render
from twolevel.report.saving import write_page
from twolevel.report.sketch import figure_of
from twolevel.report.sweep.table import SITE, Row, by_currency, in_words, read_results, varied
from twolevel.report.sweep.worth import worth_of
from twolevel.report.words import ABSENT, counted, in_currency, number, percent, priced

if TYPE_CHECKING:
    from twolevel.report.sketch import Plot

_MOST_ROWS, _MOST_DESIGN_COLUMNS, _MOST_SERIES = 1000, 8, 6
_STATUSES = {"within_gap": "proven", "feasible": "not proven", "no_plan": "no plan"}
_SPREAD = (
    "A mark is the median over the remaining axes, and its bar runs from the least to the most."
)
_OBJECTIVE = "Objective"
Measure = Callable[[Row], float | None]


def write_sweep_report(folder: str | os.PathLike[str]) -> Path:
    """Write report.html from the results.csv in a sweep's folder, and return its path."""
    return write_page(folder, sweep_page(folder))


def sweep_figures(folder: str | os.PathLike[str]) -> dict[str, "Plot"]:
    """The charts of a sweep's report, as new Bokeh figures, by name."""
    rows = read_results(folder)
    first = worth.sections if (worth := worth_of(rows)) else ()
    charts = charts_of([*first, *_sections(folder, rows)])
    return {chart.name: figure_of(chart.figure) for chart in charts}


def sweep_page(folder: str | os.PathLike[str]) -> str:
    rows = read_results(folder)
    counts = Counter(_STATUSES.get(row.status, row.status) for row in rows)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    axes = varied(rows)
    fixed = [f"{key} = {value}" for key, value in rows[0].place.items() if key not in axes]
    lead = f"{tally}. Proven means as close to the best possible plan as was asked for."
    if any(row.place.get("method") in COARSE_METHODS for row in rows):
        lead += " The coarse and semi-coarse methods do not go on until they have a proof."
    lead += f" In all of them, {', '.join(fixed)}." if fixed else ""
    title, sections = f"A sweep of {counted(len(rows), 'experiment')}", _sections(folder, rows)
    if not (worth := worth_of(rows)):
        return render(title, lead, sections)
    sites = {row.site for row in rows}
    about = sites.pop() if len(sites) == 1 else f"A portfolio of {len(sites):,} sites"
    title = f"{about}: {title.lower()}"
    sections[-1] = Section(sections[-1].title, [lead, *sections[-1].parts])
    return render(title, lead, [*worth.sections, *sections], "sweep.html", worth=worth)


@dataclass(frozen=True)
class _Axis:
    """`places` has each value's x: its own number if all are numbers, or else its turn."""

    name: str
    places: dict[str, float]
    numeric: bool

    @classmethod
    def of(cls, name: str, rows: Sequence[Row]) -> Self:
        values = list(dict.fromkeys(row.place[name] for row in rows))
        try:
            numbers = {value: float(value) for value in values}
        except ValueError:
            numbers = {}
        if len(set(filter(math.isfinite, numbers.values()))) == len(values):
            return cls(name, numbers, True)
        return cls(name, {value: float(at) for at, value in enumerate(values)}, False)


def _sections(folder: str | os.PathLike[str], rows: Sequence[Row]) -> list[Section]:
    solved, axes = [row for row in rows if row.figures["cost"] is not None], varied(rows)
    own_model = any(Path(folder, row.folder, "values.csv").exists() for row in solved[:1])
    cost = _OBJECTIVE if own_model else "Lifetime cost"
    sections = [
        Section(f"By {in_words(name)}", list(_charts(_Axis.of(name, rows), solved, axes, cost)))
        for name in (axes if solved else ())
    ]
    return [
        *sections,
        Section("The experiments", list(_tables(rows, axes or [*rows[0].place], cost))),
    ]


def _unit(quantity: str, currency: str) -> str:
    with in_currency(currency):
        return quantity if quantity == _OBJECTIVE else priced(quantity)


def _bought(rows: Iterable[Row]) -> list[str]:
    """What most experiments buy comes first."""
    return [
        name for name, _ in Counter(n for r in rows for n in r.design if r.design[n]).most_common()
    ]


def _charts(axis: _Axis, rows: Sequence[Row], axes: Sequence[str], cost: str) -> Iterator[Chart]:
    """Money has a chart for each currency."""
    others = [other for other in axes if other != axis.name]
    value = "Net present value"
    valued = [row for row in rows if row.worth is not None]
    for key, title, quantity, own in (
        ("net_present_value", value, value, valued),
        ("cost", "Cost", cost, rows),
    ):
        for at, (currency, same) in enumerate(by_currency(own).items()):
            name = f"{key}_by_{axis.name}{f'_{at + 1}' * bool(at)}"
            yield Chart(
                name,
                title,
                *_trend(axis, same, others, key, title, _unit(quantity, currency)),
                "half",
            )
    time = _trend(axis, rows, others, "seconds", "Time", "Seconds")
    yield Chart(f"seconds_by_{axis.name}", "Time to solve", *time, "half")
    if names := _bought(rows):
        width: Literal["half", "whole"] = "half" if valued else "whole"
        measures = [(n, rows, _units(n)) for n in names[: len(COLOURS)]]
        plot = _plot(axis, "Units bought", measures, width, counts=True)
        caption = _SPREAD if len(_mixes(rows, others)) > 1 else ""
        caption += " Only the kinds bought most often are shown." * (len(names) > len(COLOURS))
        yield Chart(f"design_by_{axis.name}", "Design", plot, caption, width)


def _trend(
    axis: _Axis, rows: Sequence[Row], others: Sequence[str], key: str, title: str, unit: str
) -> tuple[Any, str]:
    """With its caption. There is a series for each mix of as many axes as can be told apart."""
    kept = (_mixes(rows, others[:count]) for count in range(len(others), -1, -1))
    groups = next(g for g in kept if len(g) <= _MOST_SERIES)
    measures = [(name or title, own, _figure(key)) for name, own in groups.items()]
    plot = _plot(axis, unit, measures, linear=key == "net_present_value")
    return plot, _SPREAD if len(groups) < len(_mixes(rows, others)) else ""


def _mixes(rows: Sequence[Row], axes: Sequence[str]) -> dict[str, list[Row]]:
    mixes = defaultdict(list)
    for row in rows:
        mixes[", ".join(_named(row, axis) for axis in axes)].append(row)
    return mixes


def _named(row: Row, axis: str) -> str:
    value = row.place[axis]
    return value if axis in ("study", SITE, "method") else f"{in_words(axis)} {value}"


def _figure(key: str) -> Measure:
    return lambda row: row.figures[key]


def _units(name: str) -> Measure:
    return lambda row: row.design.get(name)


def _plot(
    axis: _Axis,
    unit: str,
    measures: Sequence[tuple[str, Sequence[Row], Measure]],
    width: str = "half",
    counts: bool = False,
    linear: bool = False,
) -> Any:
    """Series are shifted a little, since equal values are common and would hide each other."""
    places = sorted(axis.places.values())
    step = float(np.diff(places).min())
    room = min(0.5 * step, 0.05 * (places[-1] - places[0])) if axis.numeric else 0.5
    series, spreads = [], []
    for at, (label, rows, measure) in enumerate(measures):
        found: dict[float, list[float]] = defaultdict(list)
        for row in rows:
            if (value := measure(row)) is not None:
                found[axis.places[row.place[axis.name]]].append(value)
        values = [found[x] for x in sorted(found)]
        x = np.array(sorted(found)) + room * (at - (len(measures) - 1) / 2) / len(measures)
        colour = COLOURS[at] if len(measures) > 1 else BLUE
        series.append(Series(label, colour, x, [np.median(v) for v in values], MARKERS[at]))
        spreads += [(p, min(v), max(v), colour) for p, v in zip(x, values, strict=True)]
    least, most = min((s[1] for s in spreads), default=0), max((s[2] for s in spreads), default=0)
    logarithmic = not (counts or linear) and least > 0 and most > 20 * least
    margin = 0.06 * (places[-1] - places[0]) if axis.numeric else 0.5
    plot = drawing.trends(
        in_words(axis.name),
        f"{unit} (log scale)" if logarithmic else unit,
        series,
        joined=axis.numeric,
        room=width,
        x_range=drawing.limits(places[0] - margin, places[-1] + margin),
        y_axis_type="log" if logarithmic else "linear",
    )
    if ranges := [spread for spread in spreads if spread[1] < spread[2]]:
        xs, lows, highs, colours = map(list, zip(*ranges, strict=True))
        drawing.ranges(plot, xs, lows, highs, colours)
    if counts and most >= 2:
        drawing.whole_ticks(plot.left[0])
    if not axis.numeric or step > 0.07 * (places[-1] - places[0]):
        drawing.name_ticks(plot.below[0], {x: value for value, x in axis.places.items()})
        if sum(map(len, axis.places)) > (40 if width == "half" else 100):
            plot.below[0].major_label_orientation = 0.5
    return plot


def _tables(rows: Sequence[Row], axes: Sequence[str], cost: str) -> Iterator[Table]:
    names = _bought(rows)[:_MOST_DESIGN_COLUMNS]
    currencies = list(by_currency(row for row in rows if row.figures["cost"] is not None)) or ["$"]
    titles, is_mixed = ["site" if axis == SITE else axis for axis in axes], len(currencies) > 1

    def cells(row: Row) -> list[str]:
        value = row.figures["cost"]
        return [
            *(row.place[axis] for axis in axes),
            _STATUSES.get(row.status, row.status),
            *(f"{row.design[name]:,g}" if name in row.design else ABSENT for name in names),
            f"{row.currency} " * is_mixed + number(value, 0 if abs(value or 0) >= 1000 else 2),
            percent(row.figures["gap"]),
            number(row.figures["seconds"], 1),
        ]

    caption = (
        "The columns after 'Plan' are the units bought. results.csv has "
        f"{f'all {len(rows):,} rows, ' if rows[_MOST_ROWS:] else ''}every figure, and each "
        "experiment's folder. For one experiment's own report, run: twolevel report FOLDER"
    )
    header = [
        *titles,
        "Plan",
        *names,
        cost if is_mixed else _unit(cost, currencies[0]),
        "Gap",
        "Seconds",
    ]
    yield Table("", header, [cells(row) for row in rows[:_MOST_ROWS]], caption, len(axes) + 1)
    if failed := [row for row in rows if row.reason][:_MOST_ROWS]:
        reasons = [[*(row.place[axis] for axis in axes), row.reason] for row in failed]
        yield Table("What went wrong", [*titles, "Reason"], reasons, labels=len(axes) + 1)
