"""A page of what was understood of a file, on which a shifted clock or a wrong unit stands out."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from twolevel.loads import PerStep
from twolevel.report import drawing
from twolevel.report.drawing import COLOURS, Series
from twolevel.report.page import Chart, Section, Table, render
from twolevel.report.words import number

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def reading_page(
    name: str, start: np.datetime64, hourly_kw: Mapping[str, PerStep], notes: Sequence[str]
) -> str:
    """`hourly_kw` has each quantity under its title."""
    kw = pd.DataFrame(hourly_kw)
    kw.index = pd.date_range(start, periods=len(kw), freq="h", unit="s")
    totals = [[title, number(own.sum()), number(own.max(), 1)] for title, own in kw.items()]
    assumed = Table("Notes", (), [[note] for note in notes])
    sections = [
        Section("What was read", [Table("", ["", "kWh", "Hourly peak, kW"], totals), assumed]),
        Section("Each hour", [_map(at, kw[title]) for at, title in enumerate(kw)]),
        Section("Weeks and months", [_typical_week(kw), _monthly_peaks(kw)]),
    ]
    first, last = (f"{time:%Y-%m-%d %H:%M}" for time in kw.index[[0, -1]])
    return render(name, f"{len(kw):,} hours, {first} to {last}, on the site's clock.", sections)


def _map(at: int, kw: "pd.Series[float]") -> Chart:
    first, end = kw.index[0].floor("D"), kw.index[-1].floor("D") + pd.Timedelta(days=1)
    days = kw.reindex(pd.date_range(first, end, freq="h", inclusive="left")).to_numpy()
    edges = 1000 * np.array([first.timestamp(), end.timestamp()])
    plot = drawing.shaded_day_map("kW", edges, days.reshape(-1, 24))
    return Chart(f"map_{at}", f"{kw.name}, by day and hour", plot)


def _series(table: pd.DataFrame) -> list[Series]:
    x = table.index.to_numpy(dtype=float)
    return [
        Series(title, COLOURS[at], x, table[title].to_numpy()) for at, title in enumerate(table)
    ]


def _typical_week(kw: pd.DataFrame) -> Chart:
    week = kw.groupby(24 * kw.index.day_of_week + kw.index.hour).mean().reindex(range(168))
    plot = drawing.canvas("", "kW", x_range=drawing.limits(0, 168))
    plot.y_range.start = 0
    drawing.legend(plot, list(kw), "whole")
    drawing.lines(plot, _series(week.set_axis(week.index + 0.5)))
    noons = {24.0 * at + 12: f"{day} 12:00" for at, day in enumerate(_WEEKDAYS)}
    drawing.name_ticks(plot.below[0], noons)
    return Chart("week", "A typical week", plot, "The mean of each hour of the week.")


def _monthly_peaks(kw: pd.DataFrame) -> Chart:
    peaks = kw.resample("MS").max()
    plot = drawing.canvas("", "kW", x_range=drawing.limits(-1, len(peaks)))
    plot.y_range.start = 0
    drawing.legend(plot, list(kw), "whole")
    drawing.bars(plot, _series(peaks.reset_index(drop=True)))
    drawing.name_ticks(plot.below[0], dict(enumerate(peaks.index.strftime("%b %Y"))))
    return Chart("peaks", "Monthly peaks", plot, "The highest hour of each month.")
