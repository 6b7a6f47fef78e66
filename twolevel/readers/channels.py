"""Tables in which each channel, meter or zone has rows of its own: keep those of one."""

import re
from dataclasses import replace

import pandas as pd

from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import words
from twolevel.readers.tables.vocabulary import IDENTITY
from twolevel.readers.time.time_columns import TimeColumns

#: A change of the clock, or files that overlap at their ends, repeat fewer of the times than this.
_FEW = 0.1
_MOST_SHOWN = 12


def one_channel(table: Table, times: TimeColumns, unwanted: re.Pattern[str] | None) -> Table:
    names = [
        at
        for at, kind in enumerate(table.kinds)
        if at not in times.all and (kind == "text" or IDENTITY.search(table.words[at]))
    ]
    for wanted in table.source.channel or ():
        table = _kept(table, *_find(table, names, wanted))
    while (column := _parting_column(table, times, names)) is not None:
        found = list(dict.fromkeys(table.cells(column)))
        left = [name for name in found if not (unwanted and unwanted.search(words(name)))]
        if len(left) != 1:
            raise _choice(table, column, left or found)
        others = ", ".join(f'"{name}"' for name in found[:_MOST_SHOWN] if name != left[0])
        table.notes.append(f"The rows of {others} are left out; {setting('channel')} chooses.")
        table = _kept(table, column, left[0])
    return _under_own_header(table)


def _kept(table: Table, column: int, name: str) -> Table:
    table.notes.append(f'The rows of "{name}" are read.')
    return table.with_rows([at for at, cell in enumerate(table.cells(column)) if cell == name])


def _find(table: Table, columns: list[int], wanted: str) -> tuple[int, str]:
    """The column and the whole name that the user means."""
    every = [(at, name) for at in columns for name in dict.fromkeys(table.cells(at))]
    found = [(at, name) for at, name in every if name == wanted.strip()][:1]
    found = found or [(at, name) for at, name in every if words(name) == words(wanted)]
    found = found or [
        (at, name) for at, name in every if f" {words(wanted)} " in f" {words(name)} "
    ]
    if len(found) == 1:
        return found[0]
    if not every:
        raise table.error(f"its rows have no names to choose from. Remove {setting('channel')}.")
    problem = "fits several of its rows' names" if found else "is not among its rows' names"
    names = [name for _, name in found or every]
    raise table.error(f'"{wanted}" {problem}. Set {setting("channel", *names[:_MOST_SHOWN])}.')


def _parting_column(table: Table, times: TimeColumns, columns: list[int]) -> int | None:
    """That which best tells apart the rows that have the same time."""
    if not (columns and times.has_dates):
        return None
    cells = pd.DataFrame({at: table.cells(at) for at in (*times.used, *columns)}, dtype=object)
    repeats = {at: cells.duplicated([*times.used, at]).mean() for at in columns}
    best = min(repeats, key=lambda at: (repeats[at], table.kinds[at] != "text"))
    return best if cells.duplicated(times.used).mean() - repeats[best] > _FEW else None


def _choice(table: Table, column: int, names: list[str]) -> Exception:
    more = f", or another of the {len(names):,}" if len(names) > _MOST_SHOWN else ""
    besides = ", besides the name that is given" if table.source.channel else ""
    return table.error(
        f"it has rows for each {table.label(column)}. "
        f"Set {setting('channel', *names[:_MOST_SHOWN])}{more}{besides}."
    )


def _under_own_header(table: Table) -> Table:
    """Blocks may differ in what they measure, and in its unit."""
    if not table.block_headers:
        return table
    names = list(dict.fromkeys(table.cells(len(table.header) - 1)))
    headers = {tuple(table.block_headers.get(name, table.header)) for name in names}
    if len(headers) > 1:
        raise _choice(table, len(table.header) - 1, names)
    return replace(table, header=headers.pop())
