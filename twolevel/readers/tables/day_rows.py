"""Tables with a row for each day, and a column for each time of day or numbered period."""

import re
from collections import defaultdict
from dataclasses import replace

from twolevel.readers.tables.dates import periods_in_day, split_stamp, time_of_day
from twolevel.readers.tables.table import Row, Table, kind_of
from twolevel.readers.tables.units import tidy, words
from twolevel.readers.tables.vocabulary import CLERICAL, IDENTITY

_SPAN = r"(?:\s*(?:-|\u2013|to)\s*\d\d?:\d\d(?: ?[ap]m)?)?"
_CLOCK = re.compile(rf"(.*?)(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?{_SPAN}|\d\d? ?[ap]m)(.*)", re.I)
_NUMBERED = re.compile(r"(\D*)(\d{1,4})(\D*)")
_MERELY_TIME = re.compile(r"(h|he|hh|hr|hours?|hora|stunde|p|sp|periodo?|interval|ending| )*")
_DATE_PART = re.compile(r"dat[aeou]|fecha|^(year|month|day)$")
_HOUR = re.compile(r"hour( ending)?|hr|he|hora|stunde|period")
_NOUGHT = re.compile(r"0*[.,]?0*")

#: The column of each time or number.
Run = dict[str, int]


def one_row_per_interval(table: Table) -> Table:
    """Each run of columns, such as kWh_1 to kWh_48, becomes one column."""
    for pattern, axis in ((_CLOCK, "time"), (_NUMBERED, "period")):
        if (runs := _runs(table.header, pattern)) and not _are_meters(table, runs):
            return _unfolded(table, runs, axis)
    return table


def _are_meters(table: Table, runs: dict[str, Run]) -> bool:
    """As they are if the rows have their own times of day, or if the user names one of them."""
    stamps = (at for at, kind in enumerate(table.kinds) if kind == "stamp")
    of_use = [at for at in stamps if not CLERICAL.search(table.words[at])]
    names = {table.header[at] for run in runs.values() for at in run.values()}
    return (
        any(len({split_stamp(cell).minutes for cell in table.sample(at)}) > 3 for at in of_use)
        or any(_HOUR.fullmatch(name) for name in table.words)
        or any(not name.isdecimal() and name in names for name in table.source.column or ())
    )


def _runs(header: Row, pattern: re.Pattern[str]) -> dict[str, Run]:
    """Those that fill a day, by what their names have besides the time."""
    runs: dict[str, Run] = defaultdict(dict)
    for at, name in enumerate(header):
        found = pattern.fullmatch(name)
        if found and (pattern is _NUMBERED or time_of_day(found[2]) is not None):
            place = str(int(found[2])) if pattern is _NUMBERED else found[2]
            runs[tidy(f"{found[1]} {found[3]}".replace("_", " "))][place] = at
    whole = [run for run in runs.values() if len(run) >= (periods_in_day(len(run)) or 10**6)]
    return {name: run for name, run in runs.items() if whole and run.keys() == whole[0].keys()}


def _unfolded(table: Table, runs: dict[str, Run], axis: str) -> Table:
    places = list(next(iter(runs.values())))
    taken = {at for run in runs.values() for at in run.values()}
    others = [
        at
        for at, name in enumerate(table.words)
        if at not in taken
        and (table.kinds[at] != "number" or _DATE_PART.search(name) or IDENTITY.search(name))
    ]
    rows, lines = list[Row](), list[int]()
    for row, line in zip(table.rows, table.lines, strict=True):
        day = [[place, *(row[run[place]] for run in runs.values())] for place in places]
        rows += [[*(row[at] for at in others), *cells] for cells in _trimmed(day)]
        lines += [line] * (len(rows) - len(lines))
    names = ["value" if _MERELY_TIME.fullmatch(words(name)) else name for name in runs]
    table.notes.append(f"Each row is read as a day of {periods_in_day(len(places))} values.")
    header = [*(table.header[at] for at in others), axis, *names]
    return replace(table, header=header, rows=rows, lines=lines)


def _trimmed(day: list[list[str]]) -> list[list[str]]:
    """Without the spare columns for the longest day, nor the empty end of the shortest."""
    usual = periods_in_day(len(day)) or len(day)
    if all(_NOUGHT.fullmatch(cell.strip()) for cells in day[usual:] for cell in cells[1:]):
        day = day[:usual]
    while len(day) > usual - usual // 24 and all(kind_of(c) == "blank" for c in day[-1][1:]):
        day = day[:-1]
    return day
