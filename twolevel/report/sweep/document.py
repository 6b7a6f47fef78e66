"""A sweep's report: designs, cost and time over each of its axes."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from twolevel.method.settings import COARSE_METHODS
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, COLOURS, MARKERS, Series
from twolevel.report.page import Chart, Section, Table, charts_of, render
from twolevel.report.saving import write_page
from twolevel.report.sketch import figure_of
from twolevel.report.sweep.table import Row, read_results
from twolevel.report.words import ABSENT, counted, number, percent, priced

if TYPE_CHECKING:
    from twolevel.report.sketch import Plot

_MOST_ROWS, _MOST_DESIGN_COLUMNS, _MOST_SERIES = 1000, 8, 6
_STATUSES = {"within_gap": "proven", "feasible": "not proven", "no_plan": "no plan"}
_SPREAD = (
    "A mark is the median over the remaining axes, and its bar runs from the least to the most."
)
Measure = Callable[[Row], float | None]


def write_sweep_report(folder: str | os.PathLike[str]) -> Path:
    """Write report.html from the results.csv in a sweep's folder, and return its path."""
    return write_page(folder, sweep_page(folder))


def sweep_figures(folder: str | os.PathLike[str]) -> dict[str, "Plot"]:
    """The charts of a sweep's report, as new Bokeh figures, by name."""
    return {
        chart.name: figure_of(chart.figure)
        for chart in charts_of(_sections(folder, read_results(folder)))
    }


def sweep_page(folder: str | os.PathLike[str]) -> str:
    rows = read_results(folder)
    counts = Counter(_STATUSES.get(row.status, row.status) for row in rows)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    fixed = [f"{key} = {value}" for key, value in rows[0].place.items() if key not in _varied(rows)]
    lead = f"{tally}. Proven means as close to the best possible plan as was asked for."
    if any(row.place.get("method") in COARSE_METHODS for row in rows):
        lead += " The coarse and semi-coarse methods do not go on until they have a proof."
    lead += f" In all of them, {', '.join(fixed)}." if fixed else ""
    return render(f"A sweep of {counted(len(rows), 'experiment')}", lead, _sections(folder, rows))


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


def _varied(rows: Sequence[Row]) -> list[str]:
    return [name for name in rows[0].place if len({row.place[name] for row in rows}) > 1]


def _sections(folder: str | os.PathLike[str], rows: Sequence[Row]) -> list[Section]:
    solved, axes = [row for row in rows if row.figures["cost"] is not None], _varied(rows)
    own_model = any(Path(folder, row.folder, "values.csv").exists() for row in solved[:1])
    cost = "Objective" if own_model else priced("Lifetime cost")
    sections = [
        Section(f"By {name}", list(_charts(_Axis.of(name, rows), solved, axes, cost)))
        for name in (axes if solved else ())
    ]
    return [
        *sections,
        Section("The experiments", list(_tables(rows, axes or [*rows[0].place], cost))),
    ]


def _bought(rows: Iterable[Row]) -> list[str]:
    """What most experiments buy comes first."""
    return [
        name for name, _ in Counter(n for r in rows for n in r.design if r.design[n]).most_common()
    ]


def _charts(axis: _Axis, rows: Sequence[Row], axes: Sequence[str], cost: str) -> Iterator[Chart]:
    """There is a series for each mix of as many of the other axes as can be told apart."""
    others = [other for other in axes if other != axis.name]
    kept = (_mixes(rows, others[:count]) for count in range(len(others), -1, -1))
    groups, mixes = next(g for g in kept if len(g) <= _MOST_SERIES), _mixes(rows, others)
    caption = _SPREAD if len(groups) < len(mixes) else ""
    for key, title, unit in (("cost", "Cost", cost), ("seconds", "Time", "Seconds")):
        measures = [(name or title, own, _figure(key)) for name, own in groups.items()]
        yield Chart(f"{key}_by_{axis.name}", title, _plot(axis, unit, measures), caption, "half")
    if names := _bought(rows):
        plot = _plot(
            axis, "Units bought", [(n, rows, _units(n)) for n in names[: len(COLOURS)]], "whole"
        )
        caption = _SPREAD if len(mixes) > 1 else ""
        caption += " Only the kinds bought most often are shown." * (len(names) > len(COLOURS))
        yield Chart(f"design_by_{axis.name}", "Design", plot, caption)


def _mixes(rows: Sequence[Row], axes: Sequence[str]) -> dict[str, list[Row]]:
    mixes = defaultdict(list)
    for row in rows:
        mixes[", ".join(_named(row, axis) for axis in axes)].append(row)
    return mixes


def _named(row: Row, axis: str) -> str:
    value = row.place[axis]
    return value if axis in ("study", "method") else f"{axis.rpartition('.')[2]} {value}"


def _figure(key: str) -> Measure:
    return lambda row: row.figures[key]


def _units(name: str) -> Measure:
    return lambda row: row.design.get(name)


def _plot(
    axis: _Axis,
    unit: str,
    measures: Sequence[tuple[str, Sequence[Row], Measure]],
    width: str = "half",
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
    logarithmic = width == "half" and least > 0 and most > 20 * least
    margin = 0.06 * (places[-1] - places[0]) if axis.numeric else 0.5
    plot = drawing.trends(
        axis.name,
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
    if width == "whole" and most >= 2:
        drawing.whole_ticks(plot.left[0])
    if not axis.numeric or step > 0.07 * (places[-1] - places[0]):
        drawing.name_ticks(plot.below[0], {x: value for value, x in axis.places.items()})
        if sum(map(len, axis.places)) > (40 if width == "half" else 100):
            plot.below[0].major_label_orientation = 0.5
    return plot


def _tables(rows: Sequence[Row], axes: Sequence[str], cost: str) -> Iterator[Table]:
    names = _bought(rows)[:_MOST_DESIGN_COLUMNS]

    def cells(row: Row) -> list[str]:
        value = row.figures["cost"]
        return [
            *(row.place[axis] for axis in axes),
            _STATUSES.get(row.status, row.status),
            *(f"{row.design[name]:,g}" if name in row.design else ABSENT for name in names),
            number(value, 0 if abs(value or 0) >= 1000 else 2),
            percent(row.figures["gap"]),
            number(row.figures["seconds"], 1),
        ]

    caption = (
        "The columns after 'Plan' are the units bought. results.csv has "
        f"{f'all {len(rows):,} rows, ' if rows[_MOST_ROWS:] else ''}every figure, and each "
        "experiment's folder. For one experiment's own report, run: twolevel report FOLDER"
    )
    header = [*axes, "Plan", *names, cost, "Gap", "Seconds"]
    yield Table("", header, [cells(row) for row in rows[:_MOST_ROWS]], caption, len(axes) + 1)
    if failed := [row for row in rows if row.reason][:_MOST_ROWS]:
        reasons = [[*(row.place[axis] for axis in axes), row.reason] for row in failed]
        yield Table("What went wrong", [*axes, "Reason"], reasons, labels=len(axes) + 1)
