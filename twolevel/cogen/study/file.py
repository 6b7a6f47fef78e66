"""Turn a study file, or the name of a built-in building, into a checked `Study`."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from twolevel.cogen.equipment.catalogue import without_part_load
from twolevel.cogen.study.buildings import BUILDINGS, built_in_study
from twolevel.cogen.study.clock import site_zone
from twolevel.cogen.study.keys import Site, Study
from twolevel.cogen.tariff.keys import Tariff
from twolevel.errors import InputError
from twolevel.readers.tables.text import read_text
from twolevel.schema import Schema, validate

MAX_TOML_CHARACTERS = 2_000_000
_TOML_HINTS = {
    r"[\u2018\u2019\u201c\u201d]": "Use straight quotes.",
    r'"[^"]*\\': "Write a path with / or in 'single quotes'.",
    r"=\s*(\$|-?[\d.]+\s*(,\d|%))": "Write a plain number, such as 1200.5 or 0.03.",
    r"=\s*(?!true|false)[A-Za-z]": "Text needs quotes; true and false are in lower case.",
}
#: Setting one of a pair clears the other.
_RIVALS = {"days": "years", "years": "days", "loads": "building", "building": "loads"}


def load_study(
    source: str | os.PathLike[str] | Study, changes: Mapping[str, Any] | None = None
) -> Study:
    """Read a study file, or take a built-in building by name.

    `changes` replaces values by dotted key, as in `{"site.years": 10}`. Paths in the file are
    relative to the file; those in `changes`, to the working directory.
    """
    if isinstance(source, Study):
        study, place = source, "study"
    elif isinstance(source, str) and source in BUILDINGS:
        study, place = built_in_study(source), source
    elif not isinstance(source, str | os.PathLike) or Path(source).suffix == ".py":
        given = source if isinstance(source, str | os.PathLike) else type(source).__name__
        raise InputError(
            f"{given} is no study: give a study file or a built-in building's name. "
            "A model of your own is declared as a TwoStageModel, for solve_model or sweep"
        )
    else:
        path, place = Path(source), str(source)
        if not path.suffix and not path.is_file():
            raise InputError(
                f"{path}: no such study file, and no such built-in building "
                f"({', '.join(BUILDINGS)})"
            )
        table = read_toml(path)
        if changes and "site.loads" in changes:  # the file need not name loads of its own
            table = _changed(table, {"site.loads": "."}) if _lacks_loads(table) else table
        study = _anchored(validate(Study, table, place), path.parent)
    if changes:
        table = study.model_dump(exclude_none=True)
        table["equipment"] = {name: without_part_load(e) for name, e in table["equipment"].items()}
        study = validate(Study, _changed(table, changes), place)
    return _anchored(study, Path())


def _lacks_loads(table: dict[str, Any]) -> bool:
    site = table.get("site", {})
    return isinstance(site, dict) and not site.keys() & {"loads", "building"}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MAX_TOML_CHARACTERS:
        raise InputError(f"{path} is beyond the limit of {MAX_TOML_CHARACTERS:,} characters")
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:  # text pasted from a web page is often spaced with no-break spaces
        return tomllib.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_faulty_line(text, error)}") from None


def _faulty_line(text: str, error: Exception) -> str:
    if not (number := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(number[1]) - 1].strip()
    hint = next((hint for mark, hint in _TOML_HINTS.items() if re.search(mark, line)), "")
    return f"\n    {line!r:.100}\n{hint}".rstrip()


def load_tariff(path: Path, waive: Sequence[str] = ()) -> Tariff:
    """The tariff in a URDB record, in a study, or in a file of only a tariff's keys."""
    table = _tariff_file(path)
    keys = table.get("tariff", table)
    if isinstance(keys, dict):
        keys = {"gas_per_kwh": 0, **keys, **({"waive": waive} if waive else {})}
    return _anchored(validate(Tariff, keys, str(path)), path.parent)


def zone_beside_tariff(path: Path, notes: list[str]) -> str | None:
    """The site's zone, if that file names it."""
    table = _tariff_file(path)
    if isinstance(site := table.get("site"), dict) and "timezone" in site:
        validate(Site, {"building": "office", "timezone": site["timezone"]}, f"{path}, site")
    return site_zone(table, notes)


def _tariff_file(path: Path) -> dict[str, Any]:
    is_json = path.suffix.lower() == ".json" or re.match(r"\s*(\[\s*)?\{", read_text(path))
    return {"urdb": path.name} if is_json else read_toml(path)


def _changed(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in changes.items():
        *parents, last = key.split(".")
        inner = table
        for parent in parents:
            if inner is table.get("equipment") and parent not in inner:
                raise InputError(f"{key}: the study has no equipment named '{parent}'")
            inner = inner.setdefault(parent, {})
            if not isinstance(inner, dict):
                raise InputError(f"{key}: '{parent}' is a value, not a table")
        if last == "catalogue":  # its figures have been filled in already
            raise InputError(f"{key} cannot be changed: set all of {'.'.join(parents)} to a table")
        inner[last] = value
        if parents == ["site"] and f"site.{_RIVALS.get(last)}" not in changes:
            inner.pop(_RIVALS.get(last, ""), None)
    return table


def _anchored(table: Schema, folder: Path) -> Schema:
    """The same table, with every file it names as an absolute path."""
    update: dict[str, Any] = {}
    for key, value in table:
        if isinstance(value, Path):
            update[key] = _located(value, folder)
        elif isinstance(value, BaseModel):
            update[key] = _anchored(value, folder)
        elif isinstance(value, dict):
            update[key] = {name: _anchored(item, folder) for name, item in value.items()}
    return table.model_copy(update=update)


def _located(path: Path, folder: Path) -> Path:
    """A study written on Windows may part its folders with backslashes."""
    spellings = (str(path), str(path).replace("\\", "/"))
    places = [(folder / os.path.expanduser(text)).absolute() for text in spellings]  # noqa: PTH111
    return next(filter(os.path.exists, places), places[0])
