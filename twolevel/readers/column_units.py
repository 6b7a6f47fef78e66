"""A column of demand in kW, whatever its unit."""

import re
from dataclasses import replace

import numpy as np

from twolevel.readers.columns import FUEL
from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table, kind_of
from twolevel.readers.tables.units import KNOWN_UNITS, KW, Unit, has_other_unit, parse_unit, unit_in
from twolevel.readers.time.stepped import Stepped, read_stepped
from twolevel.readers.time.timeline import Timeline

MAX_DEMAND_KW = 1e8
_STATED = re.compile(r"(?:\b(?:units?(?: of measure)?|uom|in)\b|[\[(])[\s:=]*([\w/]+)", re.I)


def in_kw(
    table: Table, column: int, timeline: Timeline, key: str, minutes: int, unit: Unit | None = None
) -> tuple[Stepped, Unit]:
    stepped = read_stepped(table, column, timeline, is_demand=True, minutes=minutes)
    unit = unit or _unit(table, column, stepped.step, key)
    kw = stepped.values * (unit.size * (60 / stepped.step if unit.is_energy else 1))
    if kw.max() > MAX_DEMAND_KW:
        raise table.error(
            f"{table.label(column)} reaches {kw.max():.3g} kW if it is in {unit.name}, beyond "
            f"the limit of {MAX_DEMAND_KW:.0e} kW. Check {setting(key)}."
        )
    if len(stepped.by_hour) >= 48 and (np.diff(stepped.by_hour[:, 0]) > 0).all():
        table.notes.append(
            f"{table.label(column)} only ever rises. If it is a meter's running total, "
            "these figures are wrong: give the differences instead."
        )
    return replace(stepped, values=kw), unit


def _unit(table: Table, column: int, step: int, key: str) -> Unit:
    """The unit from the key, the header, a column of units or the title, in that order."""
    header = table.header[column]
    if given := getattr(table.source, key):
        if unit := parse_unit(given):
            return unit
        raise table.error(f'"{given}" is not a known unit. {setting(key)} takes {KNOWN_UNITS}.')
    if unit := unit_in(header):
        return unit
    bracket = re.search(r"[\[(](?!hourly)[^\])]+", header, re.IGNORECASE)
    beside = _units_beside(table)
    found = {unit_in(text) for text in beside}
    unknown = bool(bracket or has_other_unit(header) or beside)
    if len(found) == 1 and not has_other_unit(header) and (unit := found.pop()):
        table.notes.append(f"The unit {unit.name} comes from the file's title or units column.")
        return unit
    if unknown or FUEL.search(table.words[column]):
        raise table.error(
            f"{table.label(column)} has no one unit that is known. Set {setting(key)}, "
            f"which takes {KNOWN_UNITS}."
        )
    if step != 60:
        raise table.error(
            f"{table.label(column)} has no unit, and at {step}-minute steps kW and kWh differ. "
            f"Set {setting(key, 'kW', 'kWh')}, or another unit."
        )
    table.notes.append(
        f"No unit is given for {table.label(column)}, so kW is assumed; {setting(key)} sets it."
    )
    return KW


def _units_beside(table: Table) -> set[str]:
    """What a column of units holds, or else the lines of the title that name a unit."""
    for column, name in enumerate(table.words):
        if re.fullmatch(r"(usage |energy )?(units?( of measure\w*)?|uom)", name):
            return set(table.cells(column)) - {""}
    # A title such as "Peak (kW), 500" or "12 W Main St" says nothing about the values below.
    lines = [" ".join(row) for row in table.titles if "number" not in map(kind_of, row)]
    return {text for line in lines for text in _STATED.findall(line) if parse_unit(text)}
