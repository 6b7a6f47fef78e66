"""A table of sites: a row for each building, and a column for each key that differs."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twolevel.cogen.study.file import located
from twolevel.cogen.study.keys import Study
from twolevel.errors import InputError
from twolevel.readers.records import read_records
from twolevel.readers.tables.numbers import marks_shown, typed_number
from twolevel.schema import hint_for, types_of

_NAME_COLUMNS = ("name", "site.name", "site_name", "site name", "site")
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "nein", "faux", "non"), False),
}
_NUMBERS = {"number", "integer"}


@dataclass(frozen=True)
class Site:
    """`changes` has values by dotted key, with absolute paths. `place` is its file and line."""

    changes: dict[str, Any]
    place: str


def read_sites(path: Path) -> dict[str, Site]:
    """By name. The study's schema says whether a cell is a number, so 007 can be a name."""
    table = read_records(path, _NAME_COLUMNS)
    keys = {column: _key(column, table.place) for column in table.columns}
    if twice := [key for key in keys.values() if [*keys.values()].count(key) > 1]:
        raise InputError(f"{table.place}: the column {twice[0]} is there twice. Keep one.")
    types = {column: _types(key) for column, key in keys.items()}
    marks = marks_shown(
        cell for row in table.rows for c, cell in row.cells.items() if types[c] & _NUMBERS
    )
    sites = {}
    for row in table.rows:
        changes: dict[str, Any] = {"site.name": row.name}
        # A table goes before its own keys, which it would otherwise replace.
        for column in sorted(row.cells, key=lambda column: column.count(".")):
            try:
                value = _value(row.cells[column], types[column], marks, table.separator)
            except ValueError as error:
                cell = f'"{row.cells[column]:.60}" in the column {column}'
                raise InputError(f"{row.place}: {cell} {error}.") from None
            changes[keys[column]] = _anchored(value, types[column], path.absolute().parent)
        sites[row.name] = Site(changes, row.place)
    return sites


def _types(key: str) -> set[str]:
    """A scenario has the keys of the study."""
    return types_of(Study, re.sub(r"^scenarios\.[^.]+\.(?!weight$)", "", key).split("."))


def _key(column: str, place: str) -> str:
    """Keys are in lower case, but the names of equipment and of scenarios are the user's."""
    parts = [part.strip() for part in column.split(".")]
    is_named = parts[0].lower() in ("equipment", "scenarios")
    parts = [
        part if is_named and at == 1 else part.lower().replace(" ", "_")
        for at, part in enumerate(parts)
    ]
    if not _types(key := ".".join(parts)):
        known = max(at for at in range(len(parts)) if not at or _types(".".join(parts[:at])))
        hint = hint_for(Study, parts[: known + 1]) or ", such as tariff.gas_per_kwh."
        raise InputError(
            f"{place}: the column {column} is not a key of a study{hint} "
            "A column whose header begins with # is left out."
        )
    return key


def _value(cell: str, types: set[str], marks: set[str], separator: str | None) -> Any:
    """Raises `ValueError` with the end of a sentence about the cell."""
    if cell[0] + cell[-1] in ("[]", "{}") and types & {"array", "object"}:
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except (ValueError, RecursionError):
            raise ValueError("is not a list or a table as a study file has them") from None
    if "boolean" in types:
        if cell.lower() not in _TRUTHS:
            raise ValueError("is neither true nor false")
        return _TRUTHS[cell.lower()]
    if types & _NUMBERS:
        if (number := typed_number(cell, marks, separator)) is not None:
            return int(number) if number.is_integer() else number
        if not types & {"string", "path", "file"} or not re.search(r"\.[A-Za-z]\w*$", cell):
            raise ValueError(
                "is not a number. Write one with no unit, or empty the cell to keep the study's"
            )
    return cell


def _anchored(value: Any, types: set[str], folder: Path) -> Any:
    if isinstance(value, str) and "file" in types:
        value = {"file": value}
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        return value | {"file": _anchored(value["file"], {"path"}, folder)}
    if isinstance(value, str) and "path" in types:
        return str(located(Path(value), folder))
    return value
