"""One column as the mean of each step of the clock, and laying such steps over other dates."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.tables.numbers import read_numbers
from twolevel.readers.tables.table import Table
from twolevel.readers.time.gaps import Floats, fill_gaps
from twolevel.readers.time.timeline import Timeline, spell

LARGEST_VALUE = 1e18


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

    def at(self, hours: NDArray[np.datetime64]) -> Floats:
        """The steps of each hour, or else of its date and time in the latest year that has it.

        29 February falls back on the 28th. An hour that no year has is NaN.
        """
        typical = np.full((12, 31 * 24, 60 // self.minutes), np.nan)
        typical[_place_in_year(self.hours)] = self.by_hour
        leap_day = typical[1, 28 * 24 : 29 * 24]
        leap_day[:] = np.where(np.isnan(leap_day), typical[1, 27 * 24 : 28 * 24], leap_day)
        values = typical[_place_in_year(hours)]
        own = (hours - self.start).astype(np.int64)
        inside = (own >= 0) & (own < len(self.by_hour))
        values[inside] = self.by_hour[own[inside]]
        return values


def _place_in_year(hours: NDArray[np.datetime64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    months = hours.astype("datetime64[M]")
    return months.astype(np.int64) % 12, (hours - months).astype(np.int64)


def read_stepped(
    table: Table, column: int, timeline: Timeline, *, is_demand: bool, minutes: int = 60
) -> Stepped:
    """The column in its own unit. Finer values are averaged into steps, and coarser ones held.

    A demand cannot be negative, and keeps its total over a change of the clock.
    """
    by_row = read_numbers(table, column)
    _check_range(table, column, by_row, is_demand)
    values = np.where(timeline.rows >= 0, by_row[timeline.rows], np.nan)
    values, timeline = _at_own_step(values, timeline)
    values = fill_gaps(table, column, timeline, values, is_demand=is_demand)
    start = timeline.start
    if not is_demand and timeline.step == 60:
        start -= start % 60  # Weather files stamp an hour somewhere in its middle.
    first, means = _means(table, values, start, timeline.step, minutes)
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


def _check_range(table: Table, column: int, values: Floats, is_demand: bool) -> None:
    for row in np.flatnonzero((np.abs(values) > LARGEST_VALUE) | ((values < 0) & is_demand))[:1]:
        problem = "is infinite or far too large. Correct it"
        if abs(values[row]) <= LARGEST_VALUE:
            problem = (
                "is negative, and a demand cannot be. If the meter is net of generation, add that "
                "back; if this marks a missing value, empty the cell"
            )
        cell = table.rows[row][column].strip()
        raise table.error(f'"{cell}" in {table.label(column)} {problem}.', row)


def _at_own_step(values: Floats, timeline: Timeline) -> tuple[Floats, Timeline]:
    """Thin out a column that has one value an hour in a table of finer steps."""
    per_hour, rest = divmod(60, timeline.step)
    known = np.flatnonzero(~np.isnan(values))
    if rest or per_hour == 1 or len(known) < 2 or np.ptp(known % per_hour):
        return values, timeline
    own = slice(known[0] % per_hour, None, per_hour)
    start = (timeline.start + own.start * timeline.step) // 60 * 60
    return values[own], replace(timeline, start=int(start), step=60, rows=timeline.rows[own])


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
