"""The day of each row: is the day or the month first, and which year is meant."""

import calendar
import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twolevel.readers.options import setting
from twolevel.readers.tables.dates import Date, parse_date
from twolevel.readers.tables.table import Table

Ints = NDArray[np.int64]

DAY = 1440
_ORDINAL_1970 = datetime.date(1970, 1, 1).toordinal()


def default_year(leap: bool) -> int:
    """Both years begin on a Sunday, as the DOE reference buildings' does."""
    return 2012 if leap else 2017


def read_days(table: Table, texts: list[str], cells: list[str]) -> tuple[Ints, Ints, bool]:
    """Days since 1970, the rows they belong to, and whether the file names the year.

    `texts` are the dates alone and `cells` are as written, for messages.
    """
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    first_rows = np.unique(codes, return_index=True)[1]
    dates: list[Date] = []
    for text, row in zip(distinct, first_rows, strict=True):
        date = parse_date(text)
        if date is None or (dates and (date.year is None) != (dates[0].year is None)):
            other = f", or choose another {setting('time_column')}"
            raise table.error(
                f'"{cells[row][:40]}" is not a date and time, such as 2017-01-31 13:00. '
                f"Correct it{other if table.kinds.count('stamp') > 1 else ''}.",
                row,
            )
        dates.append(date)
    dates = _in_order(table, dates, cells[0])
    for date, row in zip(dates, first_rows, strict=True):
        if _day_number(date) is None:
            order = "" if date.settled else f" Check {setting('date_order')}."
            raise table.error(f'"{cells[row]}" is not a day in the calendar.{order}', row)
    if dates[0].year is None:
        return *_with_years(table, dates, codes), False
    days = np.array([_day_number(date) for date in dates], dtype=np.int64)
    return days[codes], np.arange(len(codes)), True


def _day_number(date: Date) -> int | None:
    year = default_year(leap=True) if date.year is None else date.year
    try:
        day = datetime.date(year, date.month, date.day)
    except (ValueError, OverflowError):
        return None
    return day.toordinal() - _ORDINAL_1970 if 1900 <= year <= 2250 else None


def _in_order(table: Table, dates: list[Date], example: str) -> list[Date]:
    """The dates with the day and the month the right way round."""
    swapped = [d if d.settled else d._replace(month=d.day, day=d.month) for d in dates]
    readings = {"month-first": dates, "day-first": swapped}
    if swapped == dates:
        return dates
    table.heeded.add("date_order")
    if table.source.date_order:
        return readings[table.source.date_order]
    days = {order: [_day_number(date) for date in read] for order, read in readings.items()}
    faults = {order: numbers.count(None) for order, numbers in days.items()}
    unbroken = [order for order, numbers in days.items() if _is_unbroken(numbers)]
    if any(faults.values()):
        order, reason = min(faults, key=faults.__getitem__), "no other order gives real dates"
    elif len(unbroken) == 1:
        order, reason = unbroken[0], "only then do the days follow one another"
    elif _is_energyplus(table):
        order, reason = "month-first", "EnergyPlus writes them so"
    elif re.match(r"\d+\.\d+\.", example):
        order, reason = "day-first", "they are written with dots"
    else:
        raise table.error(
            f'in "{example}" either the day or the month could be first. '
            f"Set {setting('date_order', 'day-first', 'month-first')}.",
            0,
        )
    table.notes.append(f"Dates are read {order}, as {reason}; {setting('date_order')} sets it.")
    return readings[order]


def _is_unbroken(days: Sequence[int | None]) -> bool:
    known = {day for day in days if day is not None}
    return bool(known) and max(known) - min(known) < len(known)


def _is_energyplus(table: Table) -> bool:
    return "date time" in table.words and any("](" in name for name in table.header)


def _with_years(table: Table, dates: list[Date], codes: NDArray[np.intp]) -> tuple[Ints, Ints]:
    """Days for dates that have no year, which moves on where January follows December."""
    months = np.array([date.month for date in dates])[codes]
    days = np.array([date.day for date in dates])[codes]
    rows = np.arange(_design_day_rows(table, dates, codes), len(codes))
    months, days = months[rows], days[rows]
    turns = np.diff(months, prepend=months[0])
    years = np.cumsum((turns == -11).astype(int) - (turns == 11))
    years -= years.min()
    leap_days = np.flatnonzero((months == 2) & (days == 29))
    first = default_year(leap=len(leap_days) > 0) - int(years[leap_days[:1]].sum())
    years += table.source.year or first
    for at in leap_days:
        if not calendar.isleap(years[at]):
            raise table.error(f"{years[at]} has no 29 February. Set {setting('year')}.", rows[at])
    if table.source.year is None:
        table.notes.append(
            f"The dates have no year, so weekdays are those of {first}; {setting('year')} sets it."
        )
    starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]").astype("datetime64[D]")
    return starts.astype(np.int64) + days - 1, rows


def _design_day_rows(table: Table, dates: list[Date], codes: NDArray[np.intp]) -> int:
    """How many rows of lone sizing days EnergyPlus has put before the run period."""
    if not _is_energyplus(table):
        return 0
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    numbers = [_day_number(dates[code]) or 0 for code in codes[starts]]
    follows = np.flatnonzero(np.diff(numbers) == 1)
    if not len(follows) and len(starts) > 1:
        raise table.error(
            f"it has only {len(starts)} design days, and no run period. In EnergyPlus, set "
            "SimulationControl to run for the weather file's periods."
        )
    if not len(follows) or not follows[0]:
        return 0
    table.notes.append(f"The {follows[0]} design day(s) before the run period are left out.")
    return int(starts[follows[0]])
