"""Placing rows on an even grid of intervals: the step, start or end stamps, order and repeats."""

from dataclasses import dataclass

import numpy as np

from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table
from twolevel.readers.time.daylight import repeated_hours
from twolevel.readers.time.days import DAY, Ints
from twolevel.readers.time.stamps import Stamps, read_stamps
from twolevel.readers.time.time_columns import END, START, TimeColumns

MAX_YEARS = 100
MAX_INTERVALS = 20_000_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """Intervals of `step` minutes from minute `start`, with the table row of each, or -1.

    `repeats` has, for each hour that the clock went through twice, its start and its other rows.
    """

    start: int
    step: int
    rows: Ints
    repeats: dict[int, Ints]
    stamps: Stamps

    def time(self, interval: int) -> str:
        return spell(self.start + self.step * interval)


def spell(minute: int) -> str:
    return str(np.datetime64(int(minute), "m")).replace("T", " ")


def read_timeline(table: Table, columns: TimeColumns) -> Timeline:
    stamps = read_stamps(table, columns)
    minutes, rows = stamps.minutes, stamps.rows
    moves = np.diff(minutes)
    if (moves < 0).sum() > (moves > 0).sum():
        minutes, rows = minutes[::-1], rows[::-1]
        table.notes.append("The newest row comes first.")
    step = _step(table, minutes)
    if not stamps.counted:
        minutes = _interval_starts(table, columns, stamps, minutes, step)
    _check_even(table, minutes, rows, step)
    repeats = repeated_hours(minutes, step, stamps)
    once = np.ones(len(rows), dtype=bool)
    for start, positions in repeats.items():
        once[positions] = False
        table.notes.append(
            f"The clock went back at {spell(start + 60)}: both passes of the hour before count."
        )
    start = int(minutes.min())
    grid = _grid(table, (minutes[once] - start) // step, rows[once], start, step)
    return Timeline(start, step, grid, {hour: rows[at] for hour, at in repeats.items()}, stamps)


def _step(table: Table, minutes: Ints) -> int:
    moves = np.diff(np.sort(minutes))
    steps, counts = np.unique(moves[moves > 0], return_counts=True)
    if not len(steps):
        raise table.error("it has only one time, so the length of an interval is unknown.")
    step = int(steps[counts.argmax()])
    if step > 60:
        apart = f"{step / DAY:g} day(s)" if step >= DAY else f"{step} minutes"
        raise table.error(
            f"its rows are {apart} apart, and hourly or finer values are needed. If the time of "
            f"day is in another column, name the date and the time in {setting('time_column')}."
        )
    return step


def _interval_starts(
    table: Table, columns: TimeColumns, stamps: Stamps, minutes: Ints, step: int
) -> Ints:
    # Some meters close an interval at 00:59, or the day at 23:59 or at 00:00 of the same date.
    early = ((minutes + 1) % step == 0) & (step > 2 and DAY % step == 0)
    minutes = minutes + early
    same_date = np.diff(minutes, prepend=minutes[0]) == step - DAY
    same_date &= minutes % DAY == 0
    minutes = minutes + DAY * same_date
    names = " ".join(table.words[at] for at in columns.used)
    first, last = minutes.min() % DAY, minutes.max() % DAY
    if table.source.stamps:
        edge, reason = table.source.stamps, ""
    elif START.search(names) or END.search(names):
        edge, reason = "start" if START.search(names) else "end", ", as the header says"
    elif stamps.has_24 or early.any() or same_date.any():
        edge, reason = "end", ", as the last of a day closes it"
    elif names == "timestamp" and "electricity kw" in table.words:
        edge, reason = "start", ", as in the plain form"
    elif first == step and (last == 0 or step < 60):
        edge, reason = "end", ", as the first is one step past midnight"
    else:
        edge, reason = "start", ", by assumption"
    change = f"; {setting('stamps')} sets it" if reason else ""
    table.notes.append(
        f"The stamps in {table.labels(columns.used)} mark the {edge} of each {step}-minute "
        f"interval{reason}{change}."
    )
    return minutes - step * (edge == "end")


def _check_even(table: Table, minutes: Ints, rows: Ints, step: int) -> None:
    order = np.argsort(minutes, kind="stable")
    moves = np.diff(minutes[order])
    # A long run of longer steps is a change of meter, which filling as gaps would misread.
    steady = (moves[1:] == moves[:-1]) & (moves[1:] > step) & (moves[1:] <= 60)
    run = np.flatnonzero(np.convolve(np.append(steady, False), np.ones(6), "full") == 6) - 5
    for at in [*np.flatnonzero(moves % step)[:1], *run[:1]]:
        raise table.error(
            f"this row is {moves[at]} minutes after the one before, and the usual step is {step}. "
            "Correct its time, or export the data at one step.",
            rows[order[at + 1]],
        )
    span = minutes.max() - minutes.min()
    if span > MAX_YEARS * 366 * DAY or span // step > MAX_INTERVALS:
        raise table.error(
            f"it runs from {spell(minutes.min())} to {spell(minutes.max())}, beyond the limit of "
            f"{MAX_YEARS} years or {MAX_INTERVALS:,} intervals. Look for a mistyped date."
        )


def _grid(table: Table, intervals: Ints, rows: Ints, start: int, step: int) -> Ints:
    grid = np.full(intervals.max() + 1, -1, dtype=np.int64)
    distinct, first = np.unique(intervals, return_index=True)
    grid[distinct] = rows[first]
    again = np.flatnonzero(grid[intervals] != rows)
    for at in again:
        row, other = rows[at], grid[intervals[at]]
        pairs = enumerate(zip(table.rows[row], table.rows[other], strict=True))
        if differing := [column for column, (a, b) in pairs if a.strip() != b.strip()]:
            raise table.error(
                f"the interval from {spell(start + step * intervals[at])} is also on "
                f"{table.line_word} {table.lines[other]}, which differs in "
                f"{table.labels(differing)}. Keep one row for each interval, from one meter.",
                row,
            )
    if len(again):
        table.notes.append(f"{len(again):,} row(s) that repeat another exactly are left out.")
    return grid
