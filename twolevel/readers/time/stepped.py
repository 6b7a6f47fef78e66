"""One column as the mean of each step of the clock, and laying such steps over other dates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.tables.table import Table
from twolevel.readers.time.gaps import Floats, fill_gaps
from twolevel.readers.time.outliers import check_outliers, without_outliers
from twolevel.readers.time.samples import Samples
from twolevel.readers.time.timeline import spell
from twolevel.readers.time.zones import local_offsets

_WEEK = 168


@dataclass(frozen=True, eq=False)
class Stepped:
    """The mean of every `minutes` of whole hours from `start`, of values `step` minutes apart."""

    start: np.datetime64
    values: Floats
    minutes: int
    step: int
    dated: bool

    @property
    def by_hour(self) -> Floats:
        """As (hour, step of the hour)."""
        return self.values.reshape(-1, 60 // self.minutes)

    @property
    def hours(self) -> NDArray[np.datetime64]:
        return self.start + np.arange(len(self.by_hour))

    @property
    def span(self) -> str:
        first = int(self.start.astype(np.int64)) * 60
        return f"{spell(first)} to {spell(first + 60 * (len(self.by_hour) - 1))}"

    def at(self, hours: NDArray[np.datetime64], align: str | None = None) -> Floats:
        """The steps of each hour, or else of its date and time in the latest year that has it.

        29 February falls back on the 28th. An hour that no year has is NaN. To `align` by weekday,
        the nearest day with that weekday stands in for the date.
        """
        count, own = len(self.by_hour), (hours - self.start).astype(np.int64)
        typical = np.full((12, 31 * 24), -1)
        typical[_place_in_year(self.hours)] = np.arange(count)
        leap_day = typical[1, 28 * 24 : 29 * 24]
        leap_day[:] = np.where(leap_day < 0, typical[1, 27 * 24 : 28 * 24], leap_day)
        found = source = np.where((own >= 0) & (own < count), own, typical[_place_in_year(hours)])
        if align == "weekday":
            source = found + (own - found + _WEEK // 2) % _WEEK - _WEEK // 2
            source += _WEEK * (source < 0) - _WEEK * (source >= count)
        is_there = (found >= 0) & (source >= 0) & (source < count)
        return np.where(is_there[:, None], self.by_hour[source.clip(0, count - 1)], np.nan)


def _place_in_year(hours: NDArray[np.datetime64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    months = hours.astype("datetime64[M]")
    return months.astype(np.int64) % 12, (hours - months).astype(np.int64)


def in_steps(samples: Samples, minutes: int) -> Stepped:
    """Finer values are averaged into steps, and coarser ones held.

    A demand keeps its total over a change of the clock.
    """
    samples = without_outliers(samples)
    values, start = filled(samples), samples.timeline.start
    check_outliers(samples)
    table, timeline = samples.table, samples.timeline
    by_row, is_demand, step = samples.by_row, samples.is_demand, timeline.step
    if not is_demand and step == 60:
        start -= _past_the_hour(samples)
        if start % 60:  # The hours at either end are completed, so that a year stays whole.
            start, values = start - 60, np.pad(values, 1, "edge")
    first, means = _means(table, values, start, step, minutes)
    for minute, rows in timeline.repeats.items():
        hour, again = minute // 60 - first, by_row[rows][~np.isnan(by_row[rows])]
        if not len(again) or not 0 <= hour < len(means):
            continue
        if is_demand:
            _add_below_peak(means[hour : hour + 24].ravel(), float(again.mean()) * 60 / minutes)
        else:
            means[hour] = (means[hour] + again.mean()) / 2
    return Stepped(
        np.datetime64(first, "h"), means.ravel(), minutes, timeline.step, timeline.stamps.dated
    )


def filled(samples: Samples) -> Floats:
    """A value for each interval."""
    return fill_gaps(
        samples.table,
        samples.column,
        samples.timeline,
        samples.by_interval,
        is_demand=samples.is_demand,
        from_total=samples.from_total,
    )


def _past_the_hour(samples: Samples) -> int:
    """Weather files stamp an hour somewhere in its middle: by how many minutes.

    That is an hour of the file's own clock. India's clock is half an hour off those of UTC.
    """
    table, start, stamps = samples.table, samples.timeline.start, samples.timeline.stamps
    is_edge = stamps.written is not None or table.stated.edge or table.source.stamps
    if (
        is_edge
        and stamps.zone
        and (start - local_offsets(stamps.zone, np.array([start]))) % 60 == 0
    ):
        return 0
    moved = 0 if stamps.written is None else stamps.minutes[0] - stamps.written[0]
    return int(start - moved) % 60


def _means(table: Table, values: Floats, start: int, step: int, minutes: int) -> tuple[int, Floats]:
    """The first whole hour, counted from 1970, and the means, as (hour, step of the hour)."""
    piece = math.gcd(step, start, minutes)
    pieces = np.repeat(values, step // piece)
    skip, per_hour = -start % 60 // piece, 60 // piece
    hours = (len(pieces) - skip) // per_hour
    if hours < 1:
        raise table.error("it does not cover one whole clock hour.")
    if math.gcd(step, start, 60) < step:
        table.notes.append("An interval that straddles two clock hours is shared between them.")
    if hours * per_hour < len(pieces):
        table.notes.append("A part of an hour at the start or the end is left out.")
    whole = pieces[skip : skip + hours * per_hour]
    return -(-start // 60), whole.reshape(hours, 60 // minutes, -1).mean(axis=2)


def _add_below_peak(day: Floats, energy: float) -> None:
    """Add a repeated hour's energy as early as it fits under the day's peak.

    Doubling one hour could make up a peak that sets the month's demand charge.
    """
    room = day.max() - day
    added = np.clip(energy - (np.cumsum(room) - room), 0, room)
    day += added + max(energy - room.sum(), 0) / len(day)
