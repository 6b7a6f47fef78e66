"""A table that a person keeps by hand: a header, and a row for each named thing."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from twolevel.errors import InputError
from twolevel.readers.files import is_workbook
from twolevel.readers.formats.delimited import read_delimited
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.table import Cells, Row
from twolevel.readers.tables.text import decode, read_bytes

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum(me)?:?|gesamt:?|average:?", re.IGNORECASE)
_DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")


@dataclass(frozen=True)
class Record:
    """`cells` has those that are not empty, by column. `place` is its file and its line."""

    name: str
    cells: dict[str, str]
    place: str


@dataclass(frozen=True)
class Records:
    """`place` is that of the header. A workbook has no `separator`."""

    columns: list[str]
    rows: list[Record]
    place: str
    separator: str | None


def read_records(path: Path, name_columns: Collection[str]) -> Records:
    """The header is the first row with one of the `name_columns`, and titles may stand above it.

    A row or a column whose first cell begins with # is a remark.
    """
    cells = _cells(path, name_columns)
    rows = [
        (f"{path}, {cells.line_word} {line}", [" ".join(cell.split()) for cell in row])
        for line, row in zip(cells.lines, cells.rows, strict=True)
    ]
    first = next(at for at, (_, row) in enumerate(rows) if _is_header(row, name_columns))
    place, header = rows[first]
    names = [column for column in header if column.lower() in name_columns]
    if len(names) > 1:
        raise InputError(f"{place}: both {names[0]} and {names[1]} hold names. Keep one.")
    columns = [c for c in header if c and c != names[0] and not c.startswith("#")]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise InputError(f"{place}: the column {twice[0]} is there twice. Keep one.")
    found: dict[str, Record] = {}
    for record in _records(rows[first + 1 :], header, names[0]):
        if (twin := found.setdefault(record.name.casefold(), record)) is not record:
            raise InputError(
                f'{record.place}: "{record.name}" is also on {twin.place.rpartition(", ")[2]}. '
                "Give each row a name of its own."
            )
    if not found:
        raise InputError(f"{place}: there are no rows below the header.")
    return Records(columns, list(found.values()), place, cells.separator)


def _is_header(row: Row, name_columns: Collection[str]) -> bool:
    return any(cell.strip().strip("\"'").lower() in name_columns for cell in row)


def _cells(path: Path, name_columns: Collection[str]) -> Cells:
    """The header shows the separator, since names and lists in the rows may hold any."""
    source, data = LoadFile.model_validate({"file": path}), read_bytes(path)
    if is_workbook(source, data):
        from twolevel.readers.formats.workbook import (  # slow to import
            check_calculated,
            read_sheets,
        )

        sheets = {
            name: rows
            for name, rows in read_sheets(source, data).items()
            if any(_is_header(row, name_columns) for row in rows)
        }
        if len(sheets) > 1:
            raise InputError(
                f"{path} has such a table on several sheets: {', '.join(sheets)}. Hide all but one."
            )
        for name, rows in sheets.items():
            check_calculated(source, data, name, rows)
            return Cells(rows, range(1, len(rows) + 1), line_word="row")
    else:
        text = decode(data, str(path))[0]
        for line in text.split("\n"):
            for separator in ",;\t|":
                if _is_header(line.split(separator), name_columns):
                    cells = read_delimited(source, text, separator)
                    if any(_is_header(row, name_columns) for row in cells.rows):
                        return cells
    raise InputError(f"{path} needs a header with the column {next(iter(name_columns))}.")


def _records(rows: list[tuple[str, list[str]]], header: list[str], names: str) -> Iterator[Record]:
    width, follows_gap = max(at + 1 for at, column in enumerate(header) if column), False
    for place, row in rows:
        was_apart, follows_gap = follows_gap, not any(row)
        if not any(row) or row == header or re.match(r"#(?!\d)", row[0]):
            continue
        for at, cell in enumerate(row):
            if cell and not (at < width and header[at]):
                raise InputError(
                    f'{place}: "{cell:.40}" is in column {at + 1}, which has no header. '
                    "If a number or a name holds the separator, put it in quotes."
                )
        cells = {
            column: cell
            for column, cell in zip(header, row, strict=False)
            if cell and cell not in _DASHES and not column.startswith("#")
        }
        if not (name := cells.pop(names, "")):
            raise InputError(f"{place}: the column {names} is empty. Give the row a name.")
        if _TOTAL.fullmatch(name) or (not cells and (was_apart or len(row) < width)):
            raise InputError(
                f'{place}: "{name:.60}" looks like a total or a remark. Remove the row, or begin '
                "it with #. If it is meant, rename it or fill in one of its cells."
            )
        yield Record(name, cells, place)
