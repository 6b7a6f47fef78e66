"""Turn a study file, or the name of a built-in building, into a checked `Study`."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from twolevel.cogen.equipment.catalogue import without_part_load
from twolevel.cogen.study.buildings import BUILDINGS, built_in_study
from twolevel.cogen.study.clock import site_zone
from twolevel.cogen.study.keys import Scenario, Site, Study
from twolevel.cogen.study.timeline import Timeline, timelines_of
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

#: The keys that no scenario may change.
_SHARED = re.compile(
    r"site(\.(days|years|step_minutes))?|equipment(\.[^.]+\.(kind|min_units|max_units))?"
    r"|(finance|equipment\.[^.]+)\.purchase_years|(scenarios|risk)(\..*)?"
)
_WHY_SHARED = (
    "all scenarios have one horizon, one risk, and the same equipment on offer in the same years"
)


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
        study = _settled(validate(Study, table, place), path.parent, place)
    return _settled(_with(study, changes, place) if changes else study, Path(), place)


def scenario_of(study: Study, name: str, place: str = "study") -> Study:
    """The study that one of its scenarios stands for."""
    changes, place = (study.scenarios or {})[name].changes, f"{place}: scenarios.{name}"
    for key in changes:
        if _SHARED.fullmatch(key):
            raise InputError(f"{place} may not change {key}: {_WHY_SHARED}")
    own = _with(study.model_copy(update={"scenarios": None, "risk": None}), changes, place)
    for entry, unit in study.equipment.items():  # a whole entry may have been replaced
        for key in ("kind", "min_units", "max_units"):
            if getattr(own.equipment[entry], key) != getattr(unit, key):
                raise InputError(f"{place} may not change equipment.{entry}.{key}: {_WHY_SHARED}")
    if own.finance.currency != study.finance.currency:
        raise InputError(f"{place} may not change finance.currency, since the costs are added up")
    for entry in own.equipment.keys() - study.equipment.keys():
        raise InputError(f"{place} may not add equipment.{entry}: {_WHY_SHARED}")
    if own.finance.years != study.finance.years and (
        study.why_years_differ or own.why_years_differ
    ):
        raise InputError(f"{place} may not change finance.lifetime_years: {_WHY_SHARED}")
    lines = timelines_of(own)
    for entry, line in timelines_of(study).items():
        for key, shared in _years_of(line).items():
            if _years_of(lines[entry])[key] != shared:
                raise InputError(f"{place} may not change equipment.{entry}.{key}: {_WHY_SHARED}")
    return own


def _years_of(line: Timeline) -> dict[str, object]:
    """By key, what decides the units that the same purchases leave in each year."""
    unit = line.unit
    return {
        "purchase_years": line.purchase_years,
        "life_years": [line.years - line.last_year(year) for year in line.purchase_years],
        "owned_until_year": unit.owned_until_year,
        "owned_units": unit.owned_units - unit.lasting_units,
    }


def _with(study: Study, changes: Mapping[str, Any], place: str) -> Study:
    table = study.model_dump(exclude_none=True)
    table["equipment"] = {name: without_part_load(e) for name, e in table["equipment"].items()}
    try:
        table = _changed(table, changes)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return validate(Study, table, place)


def _settled(study: Study, folder: Path, place: str) -> Study:
    """With every file as an absolute path, also in its scenarios. Those are checked on the way."""
    scenarios, study = {}, _anchored(study, folder)
    for name, scenario in (study.scenarios or {}).items():
        own = _anchored(scenario_of(study, name, place), folder).model_dump(exclude_none=True)
        values = {key: reduce(_inside, key.split("."), own) for key in scenario.changes}
        files = {key: value for key, value in values.items() if any(paths_in({key: value}))}
        scenarios[name] = scenario.model_copy(update=files)
    return study.model_copy(update={"scenarios": scenarios or None})


def _inside(table: Any, key: str) -> Any:
    return table.get(key) if isinstance(table, Mapping) else None


def paths_in(table: Mapping[str, Any]) -> Iterator[Path]:
    for value in table.values():
        if isinstance(value, Path):
            yield value
        elif isinstance(value, Mapping):
            yield from paths_in(value)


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
        *parents, last = _parts(key, table)
        inner = table
        for parent in parents:
            if inner is table.get("equipment") and parent not in inner:
                raise InputError(f"{key}: the study has no equipment named '{parent}'")
            inner = inner.setdefault(parent, {})
            if not isinstance(inner, dict):
                raise InputError(f"{key}: '{parent}' is a value, not a table")
        if last == "catalogue":  # its figures have been filled in already
            raise InputError(f"{key} cannot be changed: set all of {'.'.join(parents)} to a table")
        inner[last] = deepcopy(value)
        if parents == ["site"] and f"site.{_RIVALS.get(last)}" not in changes:
            inner.pop(_RIVALS.get(last, ""), None)
    return table


def _parts(key: str, table: Mapping[str, Any]) -> list[str]:
    """A scenario's own keys are dotted, and so may its name be."""
    scenarios = table.get("scenarios")
    for name in sorted(scenarios if isinstance(scenarios, Mapping) else (), key=len, reverse=True):
        if key.startswith(prefix := f"scenarios.{name}."):
            return ["scenarios", name, key.removeprefix(prefix)]
    return key.split(".")


def _anchored(table: Schema, folder: Path) -> Schema:
    """The same table, with every file it names as an absolute path."""
    update: dict[str, Any] = {}
    for key, value in () if isinstance(table, Scenario) else table:
        if isinstance(value, Path):
            update[key] = located(value, folder)
        elif isinstance(value, BaseModel):
            update[key] = _anchored(value, folder)
        elif isinstance(value, dict):
            update[key] = {name: _anchored(item, folder) for name, item in value.items()}
    return table.model_copy(update=update)


def located(path: Path, folder: Path) -> Path:
    """A path that a file in `folder` gives. One written on Windows may have backslashes."""
    spellings = (str(path), str(path).replace("\\", "/"))
    places = [(folder / os.path.expanduser(text)).absolute() for text in spellings]  # noqa: PTH111
    return next(filter(os.path.exists, places), places[0])
