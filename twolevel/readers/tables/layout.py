"""Finding the table among a file's rows: titles, header, data and footer."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile, setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.blocks import joined_blocks
from twolevel.readers.tables.day_rows import one_row_per_interval
from twolevel.readers.tables.table import (
    MISSING,
    Cells,
    Kind,
    Row,
    Table,
    kind_of,
    sample,
    usual_kind,
)
from twolevel.readers.tables.units import is_unit, parse_unit, tidy, unit_in, words
from twolevel.readers.tables.vocabulary import TIME_NAME, UNIT_NAME

MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000
_FOOTER_ROWS = _COMMENT_ROWS = 30
_ZONE = r"local|utc|gmt|[a-z]{1,2}[sde]t|mes?z"
#: What a row of units may have over the columns of times: a name, a format, a zone or a label.
_BESIDE_UNITS = re.compile(
    rf"\w*({TIME_NAME.pattern})\w*|[ymdhsjt]+|\d+|{_ZONE}|iso|min|start|end|ending|beginning"
    rf"|interval|period|{UNIT_NAME.pattern}|energy|power|load|demand|usage|consumption|values?|in"
)
_CLOCK = re.compile(rf"\b({_ZONE}|standard|yyyy)\b")
_WITH_UNIT = re.compile(r"(.*\d) ?([A-Za-z][A-Za-z/]*[3³]?)")


def find_table(source: LoadFile, cells: Cells) -> Table:
    rows, lines, separator, line_word = cells
    kept = [at for at, row in enumerate(rows) if "".join(row).strip() and row[0][:2] != "# "]
    comments = [row for row in rows[:_COMMENT_ROWS] if row and row[0][:2] == "# "]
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
    body = slice(first, max(first, last) + 1)
    table = Table(
        source, header, rows[body], lines[body], [*comments, *titles], separator, line_word
    )
    table = joined_blocks(table, shape, rows[:first])
    if titles:
        table.notes.append(f"The data begin on {line_word} {lines[first]}, below the title.")
    if last + 1 < len(rows):
        text = " ".join(" ".join(rows[last + 1]).split())[:40]
        table.notes.append(f'The footer from {line_word} {lines[last + 1]} ("{text}") is left out.')
    _check_width(table)
    return _units_to_header(one_row_per_interval(table))


def check_size(source: LoadFile, columns: int, rows: int) -> None:
    if columns > MAX_COLUMNS or columns * rows > MAX_CELLS:
        raise InputError(
            f"{source.file} is beyond the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} "
            "cells. Remove the columns that are not needed."
        )


def _padded(source: LoadFile, rows: Sequence[Row]) -> Sequence[Row]:
    widths = set(map(len, rows))
    width = max(widths, default=0)
    check_size(source, width, len(rows))
    return rows if len(widths) == 1 else [[*row, *[""] * (width - len(row))] for row in rows]


def _first_data_row(rows: Sequence[Row], shape: dict[int, Kind]) -> int:
    """The first row of the usual shape, or an earlier one that is only missing some values."""

    def fits(row: Row) -> list[bool]:
        return [kind_of(row[at]) == kind for at, kind in shape.items()]

    def follows_names(at: int) -> bool:
        before = rows[at - 1]
        return all(kind_of(before[column]) == "text" for column in shape) or any(fits(before))

    def is_data(at: int) -> bool:
        row = rows[at]
        lead, kind = row[min(shape)].strip().lower(), shape[min(shape)]
        if kind_of(lead) == "text" and TIME_NAME.search(lead):
            return False
        # Columns may be named by numbers. Then the first is not like those below it.
        is_named = kind_of(lead) == "text" and not lead[0].isdigit()
        is_named = is_named or (kind == "stamp" and kind_of(lead) in ("blank", "number"))
        if is_named and not (at and follows_names(at)):
            return False
        return any(fits(row)) or (len(row) == 1 and lead in MISSING)

    top = rows[:200]
    first = max(range(len(top)), key=lambda at: sum(fits(top[at])))
    while first and is_data(first - 1):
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
    names = [tidy(cell) for cell in above[-1]] if above else [""] * width
    numeric = [at for at, kind in shape.items() if kind == "number"]
    if len(above) > 1 and all(above[-2][at].strip() for at in shape):
        units = [names[at] for at in numeric if names[at].lower() not in MISSING]
        timed = [any(TIME_NAME.search(row[at].lower()) for at in shape) for row in above[-2:]]
        # "Time, kWh" names its columns. "Local time, kWh, kWh" only describes those named above.
        is_clock = any(_CLOCK.search(words(names[at])) for at in shape)
        are_units = timed[0] and is_clock and len(units) > 1 and all(map(is_unit, units))
        are_names = timed[1] and not are_units
        if not are_names and any(map(is_unit, units)) and max(map(len, units)) < 10:
            pairs = zip(above[-2], names, strict=True)
            return [tidy(f"{name} {unit}") for name, unit in pairs], above[:-2]
    if len(above) > 1 and _are_units(above[-2], numeric):
        for at in numeric:
            if is_unit(unit := tidy(above[-2][at])) and not unit_in(names[at]):
                names[at] = f"{names[at]} ({unit})"
        return names, above[:-2]
    if above and len(shape) > 1 and not any(names[1:]):
        return [""] * width, above
    return names, above[:-1]


def _are_units(row: Row, numeric: list[int]) -> bool:
    """Whether each column has its own there. After a word such as Unit, one may be for all."""
    count = sum(is_unit(tidy(row[at])) for at in numeric)
    is_labelled = UNIT_NAME.fullmatch(words(row[0]))
    # In a title such as "Contract capacity, MW", the unit is of what stands beside it.
    beside = [*itertools.takewhile(lambda cell: not is_unit(tidy(cell)), row)]
    if count == 1:
        beside += [own for at, own in enumerate(row) if at not in numeric and not is_unit(own)]
    is_title = not is_labelled and not all(
        cell.strip().lower() in MISSING or all(map(_BESIDE_UNITS.fullmatch, words(cell).split()))
        for cell in beside
    )
    return count > 0 and not is_title and count >= len(numeric) / (1 if is_labelled else 2)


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


def _units_to_header(table: Table) -> Table:
    """For columns whose every cell is a number and the same unit."""
    for column in (at for at, kind in enumerate(table.kinds) if kind == "text"):
        found = [_WITH_UNIT.fullmatch(cell) for cell in table.sample(column) if cell]
        names = {match[2] if match else "" for match in found}
        if len(names) == 1 and (parse_unit(name := names.pop()) or amount_in(name)):
            header = [*table.header]
            header[column] += "" if unit_in(header[column]) else f" ({name})"
            cells = (cell.removesuffix(name) for cell in table.cells(column))
            pairs = zip(table.rows, cells, strict=True)
            rows = [[*row[:column], cell, *row[column + 1 :]] for row, cell in pairs]
            table = replace(table, header=header, rows=rows)
    return table
