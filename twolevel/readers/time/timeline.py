"""Placing rows on an even grid of intervals: the step, start or end stamps, order and repeats."""

from dataclasses import dataclass

import numpy as np

from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table
from twolevel.readers.time.clock import Stamps
from twolevel.readers.time.daylight import counted_on, repeated_hours
from twolevel.readers.time.days import DAY, Ints
from twolevel.readers.time.stamps import read_stamps
from twolevel.readers.time.steps import lengths, usual_step
from twolevel.readers.time.time_columns import END, START, TimeColumns

MAX_YEARS = 100
MAX_INTERVALS = 20_000_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """Intervals of `step` minutes from minute `start`, with the table row of each, or -1.

    `repeats` has, for each hour that the clock went through twice, its start and its other rows.
    `lengths` has the minutes of each row of the table: a longer row fills several intervals.
    """

    start: int
    step: int
    rows: Ints
    repeats: dict[int, Ints]
    stamps: Stamps
    lengths: Ints
    marks_ends: bool

    def time(self, interval: int) -> str:
        return spell(self.start + self.step * interval)

    def time_of(self, row: int) -> str:
        """The stamp of a row of the table, on the file's own clock."""
        stamps = self.stamps
        minutes = stamps.minutes if stamps.written is None else stamps.written
        return spell(minutes[np.argmax(stamps.rows == row)])


def spell(minute: int) -> str:
    return str(np.datetime64(int(minute), "m")).replace("T", " ")


def read_timeline(table: Table, columns: TimeColumns, site_zone: str | None) -> Timeline:
    stamps = read_stamps(table, columns, site_zone)
    minutes, rows = stamps.minutes, stamps.rows
    moves = np.diff(minutes)
    if (moves < 0).sum() > (moves > 0).sum():
        minutes, rows = minutes[::-1], rows[::-1]
        table.notes.append("The newest row comes first.")
    marks_ends = False
    if not stamps.counted:
        minutes, marks_ends = _edge(table, columns, stamps, minutes, rows)
    own = lengths(table, minutes, rows, marks_ends)
    minutes, step = minutes - own * marks_ends, int(np.gcd.reduce(own))
    _check_span(table, minutes, step)
    if not stamps.counted:
        _check_start(table, int(minutes.min()))
        minutes = _by_the_clock(table, minutes, own, stamps)
    if own.max() > step:
        steps = " and ".join(map(str, np.unique(own)))
        table.notes.append(f"The step changes: rows are taken to last {steps} minutes.")
    repeats = _repeats(table, minutes, own, stamps)
    once = np.ones(len(rows), dtype=bool)
    once[[at for positions in repeats.values() for at in positions]] = False
    start, by_row = int(minutes.min()), np.full(len(table.rows), step)
    by_row[rows] = own
    grid = _grid(table, (minutes[once] - start) // step, rows[once], start, step)
    again = {hour: rows[at] for hour, at in repeats.items()}
    return Timeline(start, step, _spread(grid, by_row // step), again, stamps, by_row, marks_ends)


def _edge(
    table: Table, columns: TimeColumns, stamps: Stamps, minutes: Ints, rows: Ints
) -> tuple[Ints, bool]:
    """The stamps with their quirks mended, and whether they mark the ends of their intervals."""
    # Some meters close an interval at 00:59, or the day at 23:59 or at 00:00 of the same date.
    step = usual_step(table, minutes)
    early = ((minutes + 1) % step == 0) & (step > 2 and DAY % step == 0)
    early &= _room(minutes) > step / 2  # Among finer steps, 00:59 is a time like any other.
    minutes = minutes + early
    same_date = (np.diff(minutes, prepend=minutes[0]) == step - DAY) & (minutes % DAY == 0)
    minutes = minutes + DAY * same_date
    same_date[:-1] &= np.diff(minutes) != 0  # That is a 25th hour, and closes nothing.
    names = " ".join(table.words[at] for at in columns.used)
    first_step = int(lengths(table, minutes, rows, True)[minutes.argmin()])
    table.heeded.add("stamps")
    if table.source.stamps:
        edge, reason = table.source.stamps, ""
    elif table.stated.edge or stamps.are_spans:
        edge, reason = table.stated.edge or "start", ", as is the way of this kind of file"
    elif START.search(names) or END.search(names):
        edge, reason = "start" if START.search(names) else "end", ", as the header says"
    elif stamps.has_24 or early.any() or same_date.any():
        edge, reason = "end", ", as the last of a day closes it"
    elif names == "timestamp" and "electricity kw" in table.words:
        edge, reason = "start", ", as in the plain form"
    elif _begin_a_step_late(minutes, stamps.written, first_step):
        edge, reason = "end", ", as the first is one step past midnight"
    else:
        edge, reason = "start", ", by assumption"
    change = f"; {setting('stamps')} sets it" if reason else ""
    table.notes.append(
        f"The stamps in {table.labels(columns.used)} are taken to mark the {edge} of each "
        f"{step}-minute interval{reason}{change}."
    )
    return minutes, edge == "end"


def _room(minutes: Ints) -> Ints:
    """How far each stamp is from the nearest other."""
    distinct, place = np.unique(minutes, return_inverse=True)
    moves = np.pad(np.diff(distinct), 1, constant_values=DAY)
    return np.minimum(moves[:-1], moves[1:])[place]


def _check_start(table: Table, first: int) -> None:
    start = table.source.start
    if start is not None and f"{start:%Y-%m-%d %H:%M}" != spell(first):
        raise table.error(
            f"it has time stamps, which begin at {spell(first)}, so {setting('start')} does not "
            f"apply. Remove that, or set {setting('time_column', 'none')} to ignore the stamps."
        )


def _by_the_clock(table: Table, starts: Ints, own: Ints, stamps: Stamps) -> Ints:
    """Some files count a day's hours on from midnight, even when it has 23 or 25."""
    starts = starts.copy()
    for day, moved, shift in counted_on(starts, own, stamps):
        starts[moved] += shift
        table.notes.append(
            f"The hours of {spell(day * DAY)[:10]} are taken to be counted on from midnight "
            "through a change of the clock."
        )
    return starts


def _begin_a_step_late(local: Ints, written: Ints | None, step: int) -> bool:
    """On either clock, unless they begin at midnight on the other."""
    clocks = [local] if written is None else [local, written]
    ends = [(minutes.min() % DAY, minutes.max() % DAY) for minutes in clocks]
    is_late = any(first == step and (last == 0 or step < 60) for first, last in ends)
    return is_late and all(first for first, _ in ends)


def _repeats(table: Table, minutes: Ints, own: Ints, stamps: Stamps) -> dict[int, Ints]:
    repeats = {}
    for step in np.unique(own).tolist():
        alike = np.flatnonzero(own == step)
        for hour, positions in repeated_hours(minutes[alike], step, stamps).items():
            repeats[hour] = alike[positions]
            table.notes.append(
                f"The hour from {spell(hour)} comes twice, as if the clock went back: both count."
            )
    return repeats


def _check_span(table: Table, minutes: Ints, step: int) -> None:
    span = minutes.max() - minutes.min()
    if span > MAX_YEARS * 366 * DAY or span // step > MAX_INTERVALS:
        raise table.error(
            f"it runs from {spell(minutes.min())} to {spell(minutes.max())}, beyond the limit of "
            f"{MAX_YEARS} years or {MAX_INTERVALS:,} intervals. Look for a mistyped date."
        )


def _spread(grid: Ints, counts: Ints) -> Ints:
    """Each row over as many intervals as `counts` has for it."""
    grid = np.append(grid, np.full(counts[grid[-1]] - 1, -1))
    every = np.arange(len(grid))
    latest = np.maximum.accumulate(np.where(grid >= 0, every, 0))
    return np.where(every - latest < counts[grid[latest]], grid[latest], -1)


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
