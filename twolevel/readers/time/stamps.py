"""The local time of each row, in minutes since 1970."""

import calendar
import re

import numpy as np
import pandas as pd

from twolevel.readers.options import setting
from twolevel.readers.tables.dates import MONTHS, Time, split_stamp, time_of_day
from twolevel.readers.tables.numbers import read_numbers
from twolevel.readers.tables.table import Table
from twolevel.readers.time.clock import Stamps, on_site_clock
from twolevel.readers.time.days import DAY, Ints, default_year, read_days
from twolevel.readers.time.periods import period_minutes, whole_numbers, within_hours
from twolevel.readers.time.time_columns import TimeColumns

_PLAIN = re.compile(r"(?:(?:19|2[01])\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::00)?\n)++")
_MONTH_NAMES = {str(number): name for name, number in MONTHS.items()}
_SPREADSHEET_1970 = 25569
_ROWS_PER_HOUR = (1, 2, 4, 6, 12, 60)


def read_stamps(table: Table, columns: TimeColumns, site_zone: str | None) -> Stamps:
    source = table.source
    if not columns.has_dates:
        return on_site_clock(table, [], _count_rows(table, columns), None, site_zone)
    stamps, offsets = _parse(table, columns)
    if stamps.dated and source.year is not None:
        raise table.error(f"its dates have a year, so {setting('year')} does not apply.")
    return on_site_clock(table, columns.used, stamps, offsets, site_zone)


def _parse(table: Table, columns: TimeColumns) -> tuple[Stamps, Ints | None]:
    """The times as written, and their offsets from UTC if they have any."""
    every = np.arange(len(table.rows))
    cells = _date_cells(table, columns)
    if len(columns.used) == 1 and _PLAIN.fullmatch("\n".join(cells) + "\n"):
        times = pd.to_datetime(np.array(cells, dtype=object), format="ISO8601", errors="coerce")
        if not times.hasnans:
            return Stamps(times.to_numpy("datetime64[m]").astype(np.int64), every), None
    parsed = [split_stamp(cell) for cell in cells]
    dates = [stamp.date for stamp in parsed]
    separate = not any(stamp.minutes for stamp in parsed)
    if separate and columns.time is not None:
        parsed = _times_of_day(table, columns.time)
    minutes = np.array([stamp.minutes or 0 for stamp in parsed], dtype=np.int64)
    hour = columns.parts.get("hour") if separate and columns.time is None else None
    if separate and (minutes.any() or hour is not None):
        # A spreadsheet may give the date only on each day's first row.
        for row in range(1, len(dates)):
            dates[row] = dates[row] or dates[row - 1]
    days, rows, dated = read_days(table, dates, cells)
    minutes, changes = minutes[rows], set[int]()
    if hour is not None and "minute" in columns.parts:
        minutes = 60 * whole_numbers(table, hour, 24)[rows]
        minutes += whole_numbers(table, columns.parts["minute"], 60)[rows]
    elif hour is not None:
        minutes, changes = period_minutes(table, hour, rows, days)
        if "part of hour" in columns.parts:
            minutes = within_hours(table, columns.parts["part of hour"], rows, minutes)
    has_24, are_spans = bool((minutes == DAY).any()), parsed[0].begins_span
    stamps = Stamps(days * DAY + minutes, rows, dated, False, has_24, are_spans, frozenset(changes))
    offsets = [parsed[row].offset for row in rows]
    if all(offset is None for offset in offsets) or any(stamp.zone == "bst" for stamp in parsed):
        return stamps, None
    if None in offsets:
        row = rows[offsets.index(None)]
        raise table.error(f'"{cells[row]}" has no offset from UTC, though other rows do.', row)
    return stamps, np.array(offsets, dtype=np.int64)


def _times_of_day(table: Table, column: int) -> list[Time]:
    cells = table.cells(column)
    times = {cell: time for cell in set(cells) if (time := time_of_day(cell))}
    for row, cell in enumerate(cells):
        if cell not in times:
            raise table.error(f'"{cell[:40]}" is not a time of day, such as 13:00.', row)
    return [times[cell] for cell in cells]


def _date_cells(table: Table, columns: TimeColumns) -> list[str]:
    """Each row's date as text, with its time if that is in the same cell."""
    if columns.date is None:
        months = table.cells(columns.parts["month"])
        parts = [[_MONTH_NAMES.get(cell.lstrip("0"), cell) for cell in months]]
        parts += [
            table.cells(columns.parts[name]) for name in ("day", "year") if name in columns.parts
        ]
        return [" ".join(cells) for cells in zip(*parts, strict=True)]
    cells = table.cells(columns.date)
    if table.kinds[columns.date] != "number" or split_stamp(cells[0]).date != cells[0]:
        return cells
    numbers = read_numbers(table, columns.date).clip(0, 1e15)
    size = np.nanmedian(numbers)
    if size < 1e5:
        minutes, zone = (numbers - _SPREADSHEET_1970) * DAY, ""
    else:
        minutes, zone = numbers / (60_000 if size > 1e11 else 60), "Z"
    valid = (numbers > 1e4) & (np.abs(minutes) < 2e8)
    times = np.where(valid, minutes, 0).round().astype(np.int64).astype("datetime64[m]")
    return np.where(valid, np.char.add(times.astype(str), zone), cells).tolist()


def _count_rows(table: Table, columns: TimeColumns) -> Stamps:
    """Times for rows that have none: a whole year, unless `start` says where they begin."""
    source, count = table.source, len(table.rows)
    years = {hours * n: (hours, 60 // n) for hours in (8760, 8784) for n in _ROWS_PER_HOUR}
    if source.start is not None:
        first, step = source.start.replace(tzinfo=None), 60
        if not 1900 <= first.year <= 2200:
            raise table.error(f"{setting('start')} is {first}. Give a date from 1900 to 2200.")
        _check_hourly(table, columns, count in years)
        start = np.datetime64(first, "m")
        table.notes.append(f"The rows are consecutive hours from {first:%Y-%m-%d %H:%M}.")
    elif count in years:
        hours, step = years[count]
        year = source.year or default_year(leap=hours == 8784)
        if hours == 8784 and not calendar.isleap(year):
            raise table.error(f"its values fill a leap year, and {setting('year')} is {year}.")
        start = np.datetime64(f"{year}-01-01", "m")
        table.notes.append(
            f"There are no dates: the {count:,} rows are taken to be a year of {step}-minute steps "
            f"from 1 January {year}. Change that with {setting('year')} or {setting('start')}."
        )
    else:
        raise table.error(
            f"it has no dates, and its {count:,} rows are not a year of 8,760 or 8,784 hours. "
            f"If each row is an hour, give the first with {setting('start')}. Dates must be "
            "written in a form such as 2017-01-31 13:00."
        )
    rows = np.arange(count)
    order = rows if columns.counter is None else _counter_order(table, columns.counter)
    dated = source.start is not None or source.year is not None
    return Stamps(start.astype(np.int64) + step * rows, order, dated, counted=True)


def _check_hourly(table: Table, columns: TimeColumns, whole_year: bool) -> None:
    """With no dates, an empty line or a finer step would shift every later value unseen."""
    if len(table.header) == 1 and not whole_year:
        for row in np.flatnonzero(np.diff(table.lines) > 1)[:1]:
            raise table.error(
                "the next line is empty. Remove it, or write nan there if a value is missing.", row
            )
    if columns.time is not None:
        minutes = [split_stamp(cell).minutes or 0 for cell in table.cells(columns.time)]
        for row in np.flatnonzero(np.diff(minutes) % DAY != 60)[:1]:
            raise table.error("the rows are not an hour apart. Add a column of dates.", row + 1)


def _counter_order(table: Table, column: int) -> Ints:
    counts = read_numbers(table, column)
    steps = np.diff(np.nan_to_num(counts, posinf=0, neginf=0))
    if len(steps) and (steps == -1).all():
        return np.arange(len(counts))[::-1]
    # Hours of the day start again after 23 or 24, and stand still over finer steps.
    if counts.max() > 24:
        for row in np.flatnonzero(np.abs(steps - np.median(steps)) > 0.01)[:1]:
            raise table.error(
                f"{table.label(column)} goes from {counts[row]:g} to {counts[row + 1]:g}. "
                "Rows with no dates must be complete and in order.",
                row + 1,
            )
    return np.arange(len(counts))
