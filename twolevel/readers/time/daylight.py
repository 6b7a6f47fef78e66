"""Recognising the hour that daylight saving skips or repeats."""

import datetime
from collections.abc import Iterator

import numpy as np

from twolevel.readers.time.clock import Stamps
from twolevel.readers.time.days import DAY, Ints

# A month, and the first of the seven days on which the Sunday of the change can fall: North
# America now and before 2007, Europe, Australia and New Zealand.
_FORWARD = ((3, 8), (4, 1), (3, 25), (10, 1), (9, 24))
_BACK = ((11, 1), (10, 25), (4, 1))


def is_skipped_hour(start: int, length: int, stamps: Stamps) -> bool:
    """Whether `length` minutes missing from minute `start` are the clock going forward."""
    return length == 60 and _is_change(start, True, stamps)


def repeated_hours(minutes: Ints, step: int, stamps: Stamps) -> dict[int, Ints]:
    """The start of each hour that came twice, and the positions of its second pass."""
    distinct, counts = np.unique(minutes, return_counts=True)
    twice, per_hour = distinct[counts == 2], 60 // step
    repeats = {}
    for window in np.split(twice, np.flatnonzero(np.diff(twice) != step) + 1):
        if len(window) * step != 60 or not _is_change(int(window[0]), False, stamps):
            continue
        positions = np.flatnonzero(np.isin(minutes, window))
        if (minutes[positions] == np.tile(window, 2)).all():
            # Some meters label the moment of the change by the old clock, so the second pass
            # is told by its place in the file: it begins on the hour.
            first = -window[0] % 60 // step or per_hour
            second = positions[first : first + per_hour]
        else:
            second = positions[np.argsort(minutes[positions], kind="stable")][1::2]
        repeats[int(window[0] + 29) // 60 * 60] = second
    return repeats


def counted_on(starts: Ints, lengths: Ints, stamps: Stamps) -> Iterator[tuple[int, Ints, int]]:
    """Days of a change of the clock whose rows run evenly to 23:00, or to 01:00 of the next day.

    Each comes with the positions that are off the clock, and the minutes that put them right.
    """
    if not stamps.dated or stamps.written is not None:
        return
    # The last row of such a day is followed by midnight, an hour late or an hour early.
    jumps = starts[1:] - (starts + lengths)[:-1]
    for last in np.flatnonzero((np.abs(jumps) == 60) & (starts[1:] % DAY == 0)).tolist():
        day, shift, step = int(starts[last + 1]) // DAY - 1, int(jumps[last]), int(lengths[last])
        times = np.arange(0, DAY - shift, step)
        rows = np.arange(last + 1 - len(times), last + 1)
        is_even = rows[0] >= 0 and (starts[rows] == day * DAY + times).all()
        if is_even and (day in stamps.changes if stamps.zone else is_change_day(day, shift > 0)):
            yield day, rows[times >= change_minute(day, shift > 0)], shift


def change_minute(day: int, forward: bool, is_british: bool = False) -> int:
    """The time of day at which the clock is changed. November's change is America's."""
    is_early = is_british or np.datetime64(day, "D").item().month == 11
    return 60 * (2 - is_early) + (0 if forward else 60)


def _is_change(minute: int, forward: bool, stamps: Stamps) -> bool:
    if {minute // DAY, (minute + 60) // DAY} & stamps.changes:
        return True
    if stamps.counted or not stamps.dated:
        return False
    return minute % DAY <= 180 and is_change_day(minute // DAY, forward)


def is_change_day(number: int, forward: bool) -> bool:
    """Whether the clock changes somewhere on this day, counted from 1970."""
    day = datetime.date(1970, 1, 1) + datetime.timedelta(days=number)
    sundays = _FORWARD if forward else _BACK
    return day.isoweekday() == 7 and any(
        day.month == month and 0 <= day.day - first < 7 for month, first in sundays
    )
