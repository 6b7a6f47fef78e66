"""Numbered hours and settlement periods, as times of day."""

import numpy as np
import pandas as pd

from twolevel.readers.tables.dates import periods_in_day
from twolevel.readers.tables.numbers import read_numbers
from twolevel.readers.tables.table import Table
from twolevel.readers.time.daylight import change_minute, is_change_day
from twolevel.readers.time.days import DAY, Ints

_MOST_PERIODS = 300


def whole_numbers(table: Table, column: int, most: int) -> Ints:
    values = read_numbers(table, column)
    for row in np.flatnonzero(~np.isin(values, np.arange(most + 1)))[:1]:
        raise table.error(
            f'"{table.cells(column)[row]}" in {table.label(column)} is not a whole number from 0 '
            f"to {most}. Correct it.",
            row,
        )
    return values.astype(np.int64)


def period_minutes(table: Table, column: int, rows: Ints, days: Ints) -> tuple[Ints, set[int]]:
    """The time of day of these rows, and the days on which the clock changed.

    Periods that are numbered from 1 get the time of their end, as hours 1 to 24 have.
    """
    numbers = whole_numbers(table, column, 2400)[rows]
    if numbers.max() > _MOST_PERIODS and (numbers % 100 < 60).all():  # as in 1330
        return numbers // 100 * 60 + numbers % 100, set()
    base = int(numbers.min() > 0)
    counts = pd.Series(numbers + 1 - base).groupby(days).max()
    usual = _usual_counts(table, column, counts)
    step = DAY // usual[days].to_numpy()
    start = (numbers - base) * step
    # Periods count on through a change of the clock, so that day has 23 or 25 hours of them.
    extra = (counts - usual) * (DAY // usual)
    changes = {
        day for day, more in extra[extra.abs() == 60].items() if is_change_day(day, more < 0)
    }
    for day in changes:
        on_the_day, is_forward = days == day, extra[day] < 0
        # Half hours are Britain's, where the clock changes at one.
        moment = change_minute(day, is_forward, is_british=usual[day] == 48)
        start[on_the_day & (start >= moment)] -= extra[day]
    return start + base * step, changes


def _usual_counts(table: Table, column: int, counts: "pd.Series[int]") -> "pd.Series[int]":
    """For each day, how many of its periods fill 24 hours. The last day may be cut short."""
    usual = counts.map(periods_in_day).astype(float)
    if len(usual) > 1:
        usual.iloc[-1] = np.nan
    if np.isnan(usual).all():
        if counts.max() > 24 or "period" in table.words[column]:
            raise table.error(
                f"{table.label(column)} counts to {counts.max()} a day, so the length of a period "
                "is unknown. Give whole days of 24, 48, 96, 144 or 288 periods."
            )
        usual[:] = 24
    usual = usual.ffill().bfill()
    # A day or two with half as many periods as their neighbours have gaps, and no other meter.
    closed = usual.rolling(3, 1, center=True).max().rolling(3, 1, center=True).min()
    return closed.astype(np.int64)


def within_hours(table: Table, column: int, rows: Ints, hours: Ints) -> Ints:
    """The ends of the intervals, if `column` numbers them from 1 in each hour."""
    numbers = read_numbers(table, column)[rows]
    if (count := numbers.max()) not in (2, 4, 6, 12) or numbers.min() != 1:
        return hours
    return hours - 60 * (hours.min() > 0) + (numbers * 60 / count).astype(np.int64)
