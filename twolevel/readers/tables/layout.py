"""Finding the table among a file's rows: titles, header, data and footer."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile, setting
from twolevel.readers.tables.dates import split_stamp
from twolevel.readers.tables.table import MISSING, Kind, Row, Table, kind_of, sample, usual_kind
from twolevel.readers.tables.units import parse_unit, words

MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000
_TIME_NAME = re.compile(r"date|time|hour|day|stamp")
_FOOTER_ROWS = 30


def find_table(
    source: LoadFile,
    rows: Sequence[Row],
    lines: Sequence[int],
    separator: str | None = None,
    line_word: str = "line",
) -> Table:
    """The table in `rows`, which stand on the file's `lines`."""
    kept = [at for at, row in enumerate(rows) if "".join(row).strip() and row[0][:2] != "# "]
    if len(kept) < len(rows):
        rows, lines = [rows[at] for at in kept], [lines[at] for at in kept]
    rows = _padded(source, rows)
    late = sample(rows[len(rows) // 2 :])
    kinds = (usual_kind(cells) for cells in zip(*late, strict=True))
    shape: dict[int, Kind] = {
        at: kind for at, kind in enumerate(kinds) if kind in ("number", "stamp")
    }
    if not shape:
        raise InputError(f"{source.file} holds no table of numbers.")
    first, last = _first_data_row(rows, shape), _last_data_row(rows, shape)
    header, titles = _header(rows[:first], shape, len(rows[0]))
    # Files joined end to end repeat their header.
    repeated = rows[first - 1] if first else None
    data = [at for at in range(first, max(first, last) + 1) if rows[at] != repeated]
    body, body_lines = [rows[at] for at in data], [lines[at] for at in data]
    table = Table(source, header, body, body_lines, titles, separator, line_word)
    if titles:
        table.notes.append(f"The data begin on {line_word} {lines[first]}, below the title.")
    if last + 1 < len(rows):
        text = " ".join(" ".join(rows[last + 1]).split())[:40]
        table.notes.append(f'The footer from {line_word} {lines[last + 1]} ("{text}") is left out.')
    _check_width(table)
    return _one_row_per_interval(table)


def _padded(source: LoadFile, rows: Sequence[Row]) -> Sequence[Row]:
    widths = set(map(len, rows))
    width = max(widths, default=0)
    if width > MAX_COLUMNS or width * len(rows) > MAX_CELLS:
        raise InputError(
            f"{source.file} is beyond the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} "
            "cells. Remove the columns that are not needed."
        )
    return rows if len(widths) == 1 else [[*row, *[""] * (width - len(row))] for row in rows]


def _first_data_row(rows: Sequence[Row], shape: dict[int, Kind]) -> int:
    """The first row of the usual shape, or an earlier one that is only missing some values."""

    def fits(row: Row) -> list[bool]:
        return [kind_of(row[at]) == kind for at, kind in shape.items()]

    def is_data(row: Row) -> bool:
        lead = row[min(shape)].strip().lower()
        if kind_of(lead) == "text" and _TIME_NAME.search(lead):
            return False
        return any(fits(row)) or (len(row) == 1 and lead in MISSING)

    top = rows[:200]
    first = max(range(len(top)), key=lambda at: sum(fits(top[at])))
    while first and is_data(rows[first - 1]):
        first -= 1
    return first


def _last_data_row(rows: Sequence[Row], shape: dict[int, Kind]) -> int:
    """The last row before any totals or remarks, which have words or nothing for a time."""
    stamps = [at for at, kind in shape.items() if kind == "stamp"]

    def is_remark(cell: str) -> bool:
        return kind_of(cell) == "text" and not cell[0].isdigit() if cell else bool(stamps)

    for last in range(len(rows) - 1, max(len(rows) - _FOOTER_ROWS, 0) - 1, -1):
        if not all(is_remark(rows[last][at].strip()) for at in stamps or [min(shape)]):
            return last
    return len(rows) - 1


def _header(above: Sequence[Row], shape: dict[int, Kind], width: int) -> tuple[Row, Sequence[Row]]:
    """The names of the columns, and the title rows above them."""
    above = [row for row in above if re.search(r"[^\s|:=_-]", "".join(row))]
    names = [_tidy(cell) for cell in above[-1]] if above else [""] * width
    numeric = [at for at, kind in shape.items() if kind == "number"]
    if len(above) > 1 and all(above[-2][at].strip() for at in shape):
        units = [names[at] for at in numeric if names[at].lower() not in MISSING]
        timed = any(_TIME_NAME.search(names[at].lower()) for at in shape)
        if not timed and any(parse_unit(unit) for unit in units) and max(map(len, units)) < 10:
            pairs = zip(above[-2], names, strict=True)
            return [_tidy(f"{name} {unit}") for name, unit in pairs], above[:-2]
    if above and len(shape) > 1 and not any(names[1:]):
        return [""] * width, above
    return names, above[:-1]


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split())


def _check_width(table: Table) -> None:
    """Refuse rows that an unquoted comma inside a number has split into too many cells."""
    named = max((at + 1 for at, name in enumerate(table.header) if name), default=0)
    if table.separator != "," or named in (0, len(table.header)):
        return
    for at, row in enumerate(table.rows):
        if kind_of(row[named]) == "number":
            raise table.error(
                f"there are more values than the header's {named} names. If numbers hold commas, "
                f"quote them or separate the columns with semicolons (see {setting('decimal')}).",
                at,
            )


def _one_row_per_interval(table: Table) -> Table:
    """Unfold a table that has a row for each day and a column for each time of day."""
    times = {at: time for at, name in enumerate(table.header) if (time := _time_of_day(name))}
    if len(times) not in (24, 48, 96, 144, 288):
        return table
    others = [at for at in range(len(table.header)) if at not in times]
    others = [at for at in others if table.kinds[at] != "number" or "date" in table.words[at]]
    table.notes.append(f"Each row is a day of {len(times)} values.")
    return replace(
        table,
        header=[*(table.header[at] for at in others), "time", "value"],
        rows=[
            [*(row[at] for at in others), time, row[column]]
            for row in table.rows
            for column, time in times.items()
        ],
        lines=[line for line in table.lines for _ in times],
    )


def _time_of_day(name: str) -> str | None:
    if hour := re.fullmatch(r"(?:h|he|hr|hour)? ?(\d\d?)", words(name)):
        return f"{hour[1]}:00"
    date, minutes, _ = split_stamp(name)
    return name if minutes is not None and not date else None
