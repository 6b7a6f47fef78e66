"""Text tables, whatever separates their columns."""

import csv
import re
from collections.abc import Sequence

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.table import Cells, Row, kind_of, sample

_SPACES = re.compile(r"\s+(?!\s|\d\d?:\d\d|[ap]m\b|[\[(])", re.IGNORECASE)


def read_delimited(source: LoadFile, text: str, separator: str | None = None) -> Cells:
    lines = text.rstrip().split("\n")
    separator = separator or _separator(lines, source.decimal)
    numbers: Sequence[int] = range(1, len(lines) + 1)
    rows: Sequence[Row]
    if separator == " ":
        rows = [_split_at_spaces(line.strip()) for line in lines]
    elif separator is None:
        rows = [[line.strip().strip('"')] for line in lines]
    elif '"' not in text:
        # The garbage collector skips tuples of text, which halves the time of a long file.
        rows = [tuple(line.split(separator)) for line in lines]
    else:
        rows, numbers = _split(source, lines, separator)
    return Cells(rows, numbers, separator or "")


def _split(
    source: LoadFile, lines: list[str], separator: str
) -> tuple[list[list[str]], Sequence[int]]:
    """The rows, and the line on which each begins: a quoted cell may run over several."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [1]
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(
            f"{source.file}, line {starts[-1]}: {error}. Look for a quote that is not closed."
        ) from None
    if starts[-1] - starts[-2] > 1 and lines[-1].count('"') % 2 == 0:
        raise InputError(f"{source.file}, line {starts[-2]}: a quote is not closed.")
    return rows, starts[:-1]


def _split_at_spaces(line: str) -> list[str]:
    return re.split(r"\s{2,}(?!\s|\d\d?:\d\d)", line) if "  " in line else _SPACES.split(line)


def _separator(lines: list[str], decimal: str | None) -> str | None:
    """What separates the columns, judged by the data rows; None for a single column."""
    filled = [line for line in lines[:200] + sample(lines[200:], 200) if line.strip()]
    late = [line.strip('" ') for line in filled[len(filled) // 2 :]]

    def usual(found: list[bool]) -> bool:
        return sum(found) > len(found) / 2

    for separator in "\t;":
        if usual([separator in line for line in late]):
            return separator
    # Among many commas a bar is part of a name, as in BZN|FI.
    if usual(["|" in line and line.count(",") <= 2 * line.count("|") for line in late]):
        return "|"
    if usual([kind_of(line) in ("number", "blank") and " " not in line for line in late]):
        return "," if _comma_separates(filled, late, decimal) else None
    return "," if usual(["," in line for line in late]) else " "


def _comma_separates(lines: list[str], late: list[str], decimal: str | None) -> bool:
    """Whether lines such as `12,5` are two whole numbers and not one decimal."""
    if decimal == "," or not all("," in line for line in late):
        return False
    if any(line.startswith('"') for line in lines[len(lines) // 2 :]):
        return False
    names = [line for line in lines[: len(lines) // 2] if kind_of(line) == "text"]
    if names:
        return "," in names[-1]
    return not any(re.search(r",0\d", line) for line in late)
