"""A column of demand in kW, whatever its unit."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from twolevel.readers.options import setting
from twolevel.readers.tables.table import Row, Table, kind_of
from twolevel.readers.tables.units import (
    KNOWN_UNITS,
    KW,
    Unit,
    has_other_unit,
    parse_unit,
    unit_in,
    words,
)
from twolevel.readers.tables.vocabulary import UNIT_NAME
from twolevel.readers.time.samples import Samples
from twolevel.readers.time.stepped import Stepped, filled, in_steps
from twolevel.readers.time.totals import differences, is_running_total

MAX_DEMAND_KW = 1e8
_STATED = re.compile(r"(?:\b(?:in|en|em|i)\b|[\[(])[\s:=]*([^\s()\[\],;]+)", re.I)
_OF_THE_WHOLE = re.compile(r"\b(annual|yearly|jahres\w*|annuel\w*|contracted|capacity)\b")
_BRACKET = re.compile(r"[\[(](?!hourly|\d+[\])])[^\])]+", re.IGNORECASE)


def in_kw(
    samples: Samples, key: str, minutes: int, unit: Unit | None = None
) -> tuple[Stepped, Unit]:
    """The unit is found from the file or its `key`, unless it is given."""
    table = samples.table
    stepped, unit = as_power(samples, unit or stated_unit(samples, key), minutes, key)
    if stepped.values.max() > MAX_DEMAND_KW:
        raise table.error(
            f"{samples.label} reaches {stepped.values.max():.3g} kW if it is in {unit.name}, "
            f"beyond the limit of {MAX_DEMAND_KW:.0e} kW. Check {setting(key)}."
        )
    return stepped, unit


def as_power(samples: Samples, stated: Unit | None, minutes: int, key: str) -> tuple[Stepped, Unit]:
    """The mean kW of each step, and the unit in which the values were read."""
    unit = stated or KW
    if (samples.is_demand or unit.is_energy) and is_running_total(samples, stated):
        samples = differences(samples)
        if not unit.is_energy:
            name = unit.name.replace("/h", "") if "/" in unit.name else f"{unit.name}h"
            unit = Unit(name, unit.size, True)
    if stated is None:
        samples.table.notes.append(
            f"No unit is given for {samples.label}, so {unit.name} is assumed; "
            f"{setting(key)} sets it."
        )
    per_hour = 60 / samples.timeline.lengths if unit.is_energy else 1
    return in_steps(replace(samples, by_row=samples.by_row * unit.size * per_hour), minutes), unit


def stated_unit(samples: Samples, key: str, or_else: str = "") -> Unit | None:
    """From the key, the header, a column of units or the title, in that order.

    `or_else` is more advice for a unit that is not known.
    """
    table, column, step = samples.table, samples.column, samples.timeline.step
    header = table.header[column]
    table.heeded.add(key)
    if given := getattr(table.source, key):
        if unit := parse_unit(given):
            return unit
        raise table.error(
            f'"{given}" is not a known unit. {setting(key)} takes {KNOWN_UNITS}.{or_else}'
        )
    if unit := unit_in(header):
        return unit
    beside = units_beside(table, parse_unit)
    found = {unit_in(text) for text in beside}
    unknown = bool(_BRACKET.search(header) or has_other_unit(header) or beside)
    if len(found) == 1 and not has_other_unit(header) and (unit := found.pop()):
        table.notes.append(f"The unit {unit.name} comes from the file's title or units column.")
        return unit
    if unknown:
        raise table.error(
            f"{table.label(column)} has no one unit that is known. Set {setting(key)}, "
            f"which takes {KNOWN_UNITS}.{or_else}"
        )
    if above := _unit_above(table):
        raise table.error(
            f'{table.label(column)} has no unit, and "{above}" in the row above the names may be '
            f"its unit or a part of the title. Set {setting(key)}.{or_else}"
        )
    if step != 60:
        filled(samples)  # A file's gaps are the greater news, so they are named first.
        raise table.error(
            f"{table.label(column)} has no unit, and at {step}-minute steps kW and kWh differ. "
            f"Set {setting(key, 'kW', 'kWh')}, or another unit.{or_else}"
        )
    return None


def _unit_above(table: Table) -> str | None:
    """A unit that stands alone in a cell of the title's last row, and would change the values."""
    row = table.titles[-1] if table.titles else ()
    if "number" in map(kind_of, row) or _OF_THE_WHOLE.search(words(" ".join(row))):
        return None
    units = (cell.strip() for cell in row[1:] if (unit := parse_unit(cell)) and unit.size != 1)
    return next(units, None)


def units_beside(table: Table, is_unit: Callable[[str], object]) -> set[str]:
    """What a column of units holds, or else the rows' one name or the title say of the unit."""
    for column, name in enumerate(table.words):
        if UNIT_NAME.fullmatch(name):
            return set(table.cells(column)) - {""}
    # A title such as "Peak (kW), 500" or "12 W Main St" says nothing about the values below.
    lines = [" ".join(row) for row in table.titles if "number" not in map(kind_of, row)]
    lines = [line for line in lines if not _OF_THE_WHOLE.search(words(line))]
    names = [text for text in table.constant_texts if len(text) > 1]  # W may be a status
    in_words = [*names, *(text for line in (*names, *lines) for text in _STATED.findall(line))]
    return set(_under_unit_names(table.titles)) or set(filter(is_unit, in_words))


def _under_unit_names(titles: Sequence[Row]) -> Iterator[str]:
    """What follows a word such as Unit: in its cell, in the next one, or in a row below."""
    for row, below in zip(titles, [*titles[1:], ()], strict=False):
        for at, cell in enumerate(row):
            name, _, rest = cell.lstrip("# ").replace("=", ":").partition(":")
            if UNIT_NAME.fullmatch(words(name)):
                near = (rest, *row[at + 1 : at + 2], *below[at : at + 1])
                units = (text for text in near if len(text) < 25 and _has_unit(text))
                yield from map(str.strip, itertools.islice(units, 1))


def _has_unit(text: str) -> bool:
    return bool(unit_in(text) or has_other_unit(text) or "wh" in words(text))
