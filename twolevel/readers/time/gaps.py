"""Missing values: refused, unless the calendar explains them or the user says how to fill them."""

import numpy as np
from numpy.typing import NDArray

from twolevel.errors import InputError
from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table
from twolevel.readers.time.daylight import is_skipped_hour
from twolevel.readers.time.days import DAY
from twolevel.readers.time.timeline import Timeline

Floats = NDArray[np.float64]

_LONGEST_STRAIGHT_MINUTES = 360


def fill_gaps(
    table: Table,
    column: int,
    timeline: Timeline,
    values: Floats,
    *,
    is_demand: bool,
    from_total: bool,
) -> Floats:
    """`values`, one for each interval, with nothing missing."""
    values, step = values.copy(), timeline.step
    gaps = []
    for begin, end in runs(np.isnan(values)):
        time, length = timeline.time(begin), (end - begin) * step
        if begin and is_skipped_hour(timeline.start + begin * step, length, timeline.stamps):
            values[begin:end] = 0 if is_demand else values[begin - 1]
            table.notes.append(f"There is no hour from {time}, as if the clock went forward.")
        elif _is_absent_leap_day(timeline, begin, end):
            values[begin:end] = values[2 * begin - end : begin]
            table.notes.append("29 February is not in the file, and repeats the day before.")
        else:
            gaps.append((begin, end))
    missing = np.isnan(values)
    if not gaps:
        return values
    ways = _ways_to_fill(timeline, missing)
    if table.source.gaps not in ways:
        raise _refusal(table, column, timeline, missing, gaps, from_total)
    longest = max(end - begin for begin, end in gaps) * step
    how = "set to zero" if table.source.gaps == "zero" else "interpolated"
    table.notes.append(
        f"{missing.sum():,} missing value(s) of {table.label(column)} are {how}; "
        f"the longest gap is {longest / 60:g} h."
    )
    if table.source.gaps == "zero":
        return np.where(missing, 0.0, values)
    return _interpolate(values, gaps, step)


def _ways_to_fill(timeline: Timeline, missing: NDArray[np.bool_]) -> tuple[str, ...]:
    """Most of a series cannot be made up. But some meters leave a cell empty for no use."""
    if missing.mean() <= 0.5:
        return "interpolate", "zero"
    return () if missing.all() or (timeline.rows < 0).mean() > 0.5 else ("zero",)


def _is_absent_leap_day(timeline: Timeline, begin: int, end: int) -> bool:
    return (
        not timeline.stamps.dated
        and (end - begin) * timeline.step == DAY
        and 2 * begin >= end
        and timeline.time(begin).endswith("02-29 00:00")
    )


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _interpolate(values: Floats, gaps: list[tuple[int, int]], step: int) -> Floats:
    """A straight line over a short gap; over a long one, from the same time on other days."""
    filled = _straight(values)
    if DAY % step == 0:
        by_day, per_day = values.copy(), DAY // step
        for time in range(per_day):
            by_day[time::per_day] = _straight(values[time::per_day])
        for begin, end in gaps:
            if (end - begin) * step > _LONGEST_STRAIGHT_MINUTES:
                part = by_day[begin:end]
                filled[begin:end] = np.where(np.isnan(part), filled[begin:end], part)
    return filled


def _straight(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values


def _refusal(
    table: Table,
    column: int,
    timeline: Timeline,
    missing: NDArray[np.bool_],
    gaps: list[tuple[int, int]],
    from_total: bool,
) -> InputError:
    if missing.all():
        return table.error(
            f"{table.label(column)} has no values. Remove it or choose another column; "
            f"for no heat, set {setting('heat_column', 'none')}."
        )
    begin, end = gaps[0]
    row = timeline.rows[begin]
    if row >= 0:
        cell = table.rows[row][column].strip()
        found = f"{table.label(column)} is " + (f'"{cell}"' if cell else "empty")
    else:
        row = timeline.rows[begin:][timeline.rows[begin:] >= 0][0]
        found = "rows are missing before this one"
    advice = f"Supply them, or fill them with {setting('gaps', 'interpolate', 'zero')}."
    if from_total:
        advice = (
            f"The column is read as a running total, as with {setting('readings', 'cumulative')}. "
            f"To spread the use between two readings evenly, set {setting('gaps', 'interpolate')}."
        )
    elif (ways := _ways_to_fill(timeline, missing)) == ("zero",):
        advice = (
            f"That is too many to interpolate. If they mean no use, set {setting('gaps', *ways)}."
        )
    elif not ways:
        order = f", and check {setting('date_order')}" * ("date_order" in table.heeded)
        advice = f"That is too many to fill. Look for a mistyped date{order}."
    return table.error(
        f"{found}, a gap from {timeline.time(begin)} to {timeline.time(end)}. In all, "
        f"{missing.sum():,} of {len(missing):,} values are missing, in {len(gaps):,} gap(s). "
        f"{advice}",
        row,
    )
