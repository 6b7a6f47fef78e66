"""A column of text as numbers, with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.options import setting
from twolevel.readers.tables.table import MISSING, Table, kind_of
from twolevel.readers.tables.units import unit_in

_DECORATION = str.maketrans("\u2212(", "--", "$€£)'\u2019 ")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")
_OTHER_MARK = {".": ",", ",": "."}


def read_numbers(table: Table, column: int) -> NDArray[np.float64]:
    """The column's values, with NaN where one is missing."""
    cells = table.cells(column)
    if _has_decimal_points(table, cells) and table.source.decimal != ",":
        with suppress(ValueError):
            return np.array(cells, dtype=np.float64)
    bare = [_bare(cell) for cell in cells]
    if unit := unit_in(table.header[column]):
        bare = [text.removesuffix(unit.name) for text in bare]
    mark = table.source.decimal or _decimal_mark(table, column, bare)
    group = _OTHER_MARK[mark]
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d\d)*([{group}]\d{{3}})+([{mark}]\d*)?")
    values = np.full(len(cells), np.nan)
    for row, text in enumerate(bare):
        if text.lower() in MISSING:
            continue
        if group in text and grouped.fullmatch(text):
            text = text.replace(group, "")
        try:
            values[row] = float("" if group in text else text.replace(mark, "."))
        except ValueError:
            advice = "Correct it, or empty the cell to make it a gap."
            if group in text:
                advice = f'The decimal mark is taken to be "{mark}"; {setting("decimal")} sets it.'
            raise table.error(
                f'"{cells[row][:40]}" in {table.label(column)} is not a number. {advice}', row
            ) from None
    return values


def number_in_title(table: Table, name: str) -> float | None:
    """The positive number that follows the pattern `name`, unless it has a doubtful comma."""
    found = re.search(rf"{name}[\s:\"]*(\d+(?:\.\d*|,\d\d?)?)(?![\d,]*\d)", table.title, re.I)
    return (float(found[1].replace(",", ".")) or None) if found else None


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    return {mark for cell in cells if (mark := _shown_mark([_bare(cell).rstrip("%")]))}


def typed_number(cell: str, marks: set[str], separator: str | None) -> float | None:
    """One cell of a table that was filled in by hand, where 5% is 0.05. None if it is no number.

    `marks` are those that the table shows. Raises `ValueError` if they leave 1,200 open.
    """
    text = unicodedata.normalize("NFKC", cell).strip()
    scale, text = 100 if text.endswith("%") else 1, text.removesuffix("%")
    if kind_of(text) != "number":
        return None
    mark = _shown_mark([text := _bare(text)]) or "."
    if _EITHER_WAY.fullmatch(text):
        own = text[-4]
        if separator is None:  # a workbook's own numbers have a point, and end in no nought
            marks = {"."} if own == "." and not text.endswith("0") else set()
        elif not marks and (separator, own) == (",", "."):
            marks = {"."}
        if len(marks) != 1:
            raise ValueError(
                "could have a decimal mark or a thousands mark. "
                f"Write {text.replace(own, '')} or {text}0"
            )
        (mark,) = marks
    with suppress(InvalidOperation):  # in decimals, 4.9% is exactly what 0.049 is
        return float(Decimal(text.replace(_OTHER_MARK[mark], "").replace(mark, ".")) / scale)
    return None


def _has_decimal_points(table: Table, cells: list[str]) -> bool:
    """A workbook's numbers have them, and never end in a nought: 1.200 there was typed as text."""
    if table.separator is None:
        return not any(cell.endswith("0") and _EITHER_WAY.fullmatch(cell) for cell in cells)
    return table.separator == ","


def _bare(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_DECORATION)


def _decimal_mark(table: Table, column: int, cells: list[str]) -> str:
    """The mark that the column shows to be decimal, or else the one that its neighbours do."""
    others = (
        _bare(cell)
        for at, kind in enumerate(table.kinds)
        if kind == "number"
        for cell in table.sample(at)
    )
    if shown := _shown_mark(cells) or _shown_mark(others):
        return shown
    row = next((at for at, cell in enumerate(cells) if _EITHER_WAY.fullmatch(cell)), None)
    if row is None:
        return "."
    mark = cells[row][-4]
    # 987 beside 1.234 is what grouped thousands look like.
    grouped = any(len(cell) == 3 and cell.isdigit() for cell in cells)
    # Where semicolons part the columns or points the dates, a point often groups thousands.
    continental = table.separator in (";", None) or any(map(_DOTTED_DATE.match, table.rows[0]))
    if mark == "." and _has_decimal_points(table, cells):
        is_decimal = True
    else:
        is_decimal = not grouped and continental == (mark == ",")
    if is_decimal:
        table.notes.append(
            f'The "{mark}" in {cells[row]} is taken to be a decimal mark; '
            f"{setting('decimal')} sets it."
        )
        return mark
    raise table.error(
        f'"{cells[row]}" in {table.label(column)} could have a decimal mark or a thousands mark. '
        f"Set {setting('decimal', '.', ',')}.",
        row,
    )


def _shown_mark(cells: Iterable[str]) -> str | None:
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and not _EITHER_WAY.fullmatch(cell) and kind_of(cell) == "number":
            return _OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
    return None
