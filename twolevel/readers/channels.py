"""Tables in which each channel, meter or zone has rows of its own: keep those of one."""

import itertools
import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from twolevel.errors import InputError
from twolevel.readers.options import setting
from twolevel.readers.tables.blocks import BLOCK
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import words
from twolevel.readers.tables.vocabulary import IDENTITY
from twolevel.readers.time.time_columns import TimeColumns

#: A change of the clock repeats a smaller share of the times than this, or fewer than so many.
_SHARE, _FEW = 0.001, 24
_MOST_SHOWN = 12


def one_channel(table: Table, times: TimeColumns, unwanted: re.Pattern[str] | None) -> Table:
    names = [
        at
        for at, kind in enumerate(table.kinds)
        if at not in times.all and (kind == "text" or IDENTITY.search(table.words[at]))
    ]
    chosen: dict[int, set[str]] = defaultdict(set)
    for at, found in (_find(table, names, name) for name in table.source.channel or ()):
        chosen[at].update(found)
    for at, own in chosen.items():
        table = _kept(table, at, sorted(own))
    while (column := _parting_column(table, times, names)) is not None:
        found = list(dict.fromkeys(table.cells(column)))
        left = [name for name in found if not (unwanted and unwanted.search(words(name)))]
        if len(left) in (0, len(found)):
            raise _choice(table, column, found)
        others = _quoted([name for name in found if name not in left])
        table.notes.append(f"The rows of {others} are left out; {setting('channel')} chooses.")
        table = _kept(table, column, left)
    return _under_own_header(table)


def _quoted(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names[:_MOST_SHOWN])


def _kept(table: Table, column: int, names: list[str]) -> Table:
    """Several names will do if they take turns, as those of day and night do."""
    table.notes.append(f"The rows of {_quoted(names)} are read.")
    cells = table.cells(column)
    others = [name for name in dict.fromkeys(cells) if name not in names]
    kept = table.with_rows([at for at, cell in enumerate(cells) if cell in names])
    return replace(kept, left_out=[*table.left_out, *others])


def _find(table: Table, columns: list[int], wanted: str) -> tuple[int, list[str]]:
    """The column, and the whole names that the user means."""
    every = {at: list(dict.fromkeys(table.cells(at))) for at in columns}
    tests = (
        lambda name: name == wanted.strip(),
        lambda name: words(name) == words(wanted),
        lambda name: f" {words(wanted)} " in f" {words(name)} ",
    )
    for fits, column in itertools.product(tests, columns):
        if found := list(filter(fits, every[column])):
            return column, found
    if not (names := [name for own in every.values() if len(own) > 1 for name in own]):
        raise table.error(f"its rows have no names to choose from. Remove {setting('channel')}.")
    choices = setting("channel", *names[:_MOST_SHOWN])
    raise table.error(f'"{wanted}" is not among its rows\' names. Set {choices}.')


def _parting_column(table: Table, times: TimeColumns, columns: list[int]) -> int | None:
    """That which best tells apart the rows that have the same time."""
    if not (columns and times.has_dates):
        return None
    cells = pd.DataFrame({at: table.cells(at) for at in (*times.used, *columns)}, dtype=object)
    repeats = {at: cells.duplicated([*times.used, at]).sum() for at in columns}
    best = min(
        repeats, key=lambda at: (repeats[at], table.header[at] == BLOCK, table.kinds[at] != "text")
    )
    parted, count = cells.duplicated(times.used).sum() - repeats[best], len(cells)
    return best if parted > max(_SHARE * count, min(_FEW, count / 10)) else None


def _choice(table: Table, column: int, names: list[str]) -> InputError:
    more = f", or another of the {len(names):,}" if len(names) > _MOST_SHOWN else ""
    besides = ", with any name for another column" if table.source.channel else ""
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
