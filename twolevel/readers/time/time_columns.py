"""Which columns tell the time."""

import re
from dataclasses import dataclass

from twolevel.readers.options import ONLY_BILLS, setting
from twolevel.readers.tables.dates import is_month, periods_in_day, split_stamp, time_of_day
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import unit_in
from twolevel.readers.tables.vocabulary import CLERICAL, IDENTITY

PARTS = {
    "year": r"year|yr|yyyy|jahr|jaar|ann?o|annee",
    "month": r"month|mo|mon|monat|maand|mese?|mois",
    "day": r"day|dy|day of month|tag|dag|dia|giorno|jour",
    "hour": r"(hours?|hr|he|h?ora|heure|stunde|uur|(settlement |trading )?periodo?)"
    r"( (end|ending|beginning|start|starting|of day|of year|number))?",
    "part of hour": r"(delivery )?interval",
    "minute": r"minute|min",
}
_COUNTER = re.compile(r"index|idx|row|no|nr|n|t|h|id|(time ?)?step|time( h| hours)?|unnamed 0|")
_TIMELY = re.compile(r"dat[eu]|fecha|time|stamp|epoch|\b(start|end|utc)\b")
END = re.compile(r"\b(end|ending|ends|to|until|he|bis|ende|tot|fin|hasta|till?)\b")
START = re.compile(
    r"\b(start|starting|starts|begin|beginning|from|von|van|debut|desde|inicio|fra)\b"
)
_LOCAL = re.compile(r"local")
_UTC = re.compile(r"\b(utc|gmt)")


@dataclass(frozen=True)
class TimeColumns:
    """The part each column plays. `all` has every column that is no measurement."""

    date: int | None
    time: int | None
    parts: dict[str, int]
    counter: int | None
    all: frozenset[int]

    @property
    def has_dates(self) -> bool:
        return self.date is not None or {"month", "day"} <= self.parts.keys()

    @property
    def used(self) -> list[int]:
        within = [self.parts.get(name) for name in ("hour", "minute", "part of hour")]
        parts = self.parts.values() if self.date is None else within
        timed = [self.date, self.time, *parts]
        return sorted({column for column in timed if column is not None})


def find_time_columns(table: Table) -> TimeColumns:
    every = range(len(table.header))
    parts = {
        part: at
        for part, pattern in PARTS.items()
        for at in every
        if re.fullmatch(pattern, table.words[at])
        and (table.kinds[at] == "number" or (part == "month" and _holds_months(table, at)))
    }
    stamps = [at for at in every if at not in parts.values() and _holds_stamps(table, at)]
    counters = [at for at in every if _is_counter(table, at)]
    known = frozenset([*parts.values(), *stamps, *counters])
    named = table.source.time_column
    if named == ("none",):
        return TimeColumns(None, None, {}, None, known)
    if named:
        chosen = table.find(named, "time_column")
        parts = {part: at for part, at in parts.items() if at in chosen}
        stamps = [at for at in chosen if at not in parts.values()]
        for at in stamps[:] if len(chosen) > 1 else ():
            if table.kinds[at] == "number" and not _holds_stamps(table, at):
                parts["hour"] = at
                stamps.remove(at)
    times = [at for at in stamps if _holds_times_of_day(table, at)]
    dates = [at for at in stamps if at not in times]
    dates = [at for at in dates if not _holds_months(table, at)] or dates
    date, time = _choose(table, dates), _choose(table, times)
    if (date is not None and _holds_months(table, date)) or (
        date is None and "month" in parts and len(table.rows) < 8760 and "day" not in parts
    ):
        raise table.error(
            "it has one value a month, and hourly or finer values are needed. Export interval "
            "data; in EnergyPlus, set the meters' reporting frequency to Hourly." + ONLY_BILLS
        )
    if date is not None and time is None and "hour" not in parts and not _is_timed(table, date):
        for at in [at for at in every if _numbers_periods(table, at)][:1]:
            parts["hour"] = at
    if parts.get("part of hour") == parts.get("hour") or "hour" not in parts:
        parts.pop("part of hour", None)
    counter = counters[0] if counters else parts.get("hour")
    return TimeColumns(date, time, parts, counter, known | {*stamps, *parts.values()})


def _choose(table: Table, columns: list[int]) -> int | None:
    """The time of use, on the local clock, at the start of the interval, as far as there is one."""
    for unwanted in (CLERICAL, _UTC, END):
        columns = [at for at in columns if not unwanted.search(table.words[at])] or columns
    for wanted in (START, _LOCAL):
        columns = [at for at in columns if wanted.search(table.words[at])] or columns
    columns = [at for at in columns if _is_timed(table, at)] or columns
    if len({tuple(table.sample(at)) for at in columns}) > 1:
        raise table.error(
            f"several columns hold times: {table.labels(columns)}. "
            f"Choose with {setting('time_column')}."
        )
    return columns[0] if columns else None


def _is_timed(table: Table, column: int) -> bool:
    is_number = table.kinds[column] == "number"  # such as seconds since 1970
    cells = table.sample(column)
    return any(split_stamp(cell).minutes for cell in cells) or (is_number and len(cells[0]) > 8)


def _numbers_periods(table: Table, column: int) -> bool:
    """Whether it counts through the day, whatever its name: as 1 to 48, or as 0, 30, 100, 130."""
    if table.kinds[column] != "number" or unit_in(table.header[column]):
        return False
    cells = set(table.cells(column))
    if not (periods_in_day(len(cells)) and all(c.isdecimal() and len(c) < 5 for c in cells)):
        return False
    numbers = sorted(map(int, cells))
    in_clock = all(n % 100 < 60 and n % 5 == 0 for n in numbers) and 2300 <= numbers[-1] <= 2400
    return in_clock or (numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers))


def _holds_stamps(table: Table, column: int) -> bool:
    if IDENTITY.fullmatch(table.words[column]):  # an OBIS code looks like a date
        return False
    if table.kinds[column] != "number":
        return table.kinds[column] == "stamp"
    # Days since 1900, as spreadsheets count; seconds since 1970; or digits as in 20170131.
    first = re.match(r"\d*", table.rows[0][column].strip())
    long = first is not None and len(first[0]) in (5, 8, 9, 10, 12, 13, 14)
    return long and bool(_TIMELY.search(table.words[column]))


def _holds_months(table: Table, column: int) -> bool:
    return table.kinds[column] == "stamp" and is_month(table.rows[0][column].strip())


def _holds_times_of_day(table: Table, column: int) -> bool:
    found = [time_of_day(cell) is not None for cell in table.sample(column) if cell]
    return sum(found) > len(found) / 2


def _is_counter(table: Table, column: int) -> bool:
    if table.kinds[column] != "number" or len(table.header) == 1:
        return False
    if not _COUNTER.fullmatch(table.words[column]):
        return False
    top = [row[column].strip() for row in table.rows[:5]]
    return any(top == [str(first + at) for at in range(len(top))] for first in (0, 1))
