"""A building's hourly demand, from one file or two."""

import re
from dataclasses import dataclass, replace

import numpy as np

from twolevel.cogen.loads import Loads
from twolevel.errors import InputError
from twolevel.readers import columns
from twolevel.readers.files import read_table
from twolevel.readers.hourly import Hourly, read_hourly
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY, LoadFile, setting
from twolevel.readers.table import Table
from twolevel.readers.time_columns import find_time_columns
from twolevel.readers.timeline import Timeline, read_timeline
from twolevel.readers.units import KNOWN_UNITS, KW, Unit, has_other_unit, parse_unit, unit_in

MAX_DEMAND_KW = 1e8
_HEAT_KEYS = ("heat_column", "heat_unit", "heat_is", "boiler_efficiency")


@dataclass(frozen=True)
class Reading:
    """The demand in a file, and what was understood and assumed to get it."""

    loads: Loads
    notes: tuple[str, ...]


def read_loads(source: LoadFile, heat: LoadFile | None = None) -> Reading:
    """Read electricity from `source`, and heat from `heat` or else from `source` too."""
    table = read_table(source)
    times = find_time_columns(table)
    timeline = read_timeline(table, times)
    candidates = columns.measurements(table, times)
    named = table.find(source.column or (), "column")
    heating = [] if heat else columns.heat_columns(table, [c for c in candidates if c not in named])
    electric = columns.electricity_columns(table, [c for c in candidates if c not in heating])
    electricity = _total([_electricity_kw(table, column, timeline) for column in electric])
    if unused := [column for column in candidates if column not in electric + heating]:
        table.notes.append(f"Not read: {table.labels(unused, 4)}.")
    if heat is not None:
        given = {key: getattr(heat, key) or getattr(source, key) for key in _HEAT_KEYS}
        loads = _with_heat_file(electricity, heat.model_copy(update=given), table.notes)
    elif heating:
        heat_kw = _total([_heat_kw(table, column, timeline) for column in heating])
        loads = _joined(electricity, heat_kw, source, table.notes)
    else:
        table.notes.append(f"No heat is read, so it is zero; {setting('heat_column')} names it.")
        loads = Loads(electricity.start, electricity.values, np.zeros_like(electricity.values))
    return Reading(loads, tuple(dict.fromkeys(table.notes)))


def _with_heat_file(electricity: Hourly, source: LoadFile, notes: list[str]) -> Loads:
    table = read_table(source)
    times = find_time_columns(table)
    timeline = read_timeline(table, times)
    heating = columns.heat_file_columns(table, columns.measurements(table, times))
    heat = _total([_heat_kw(table, column, timeline, alone=True) for column in heating])
    notes.extend(f"{source.file.name}: {note}" for note in table.notes)
    return _joined(electricity, heat, source, notes)


def _joined(electricity: Hourly, heat: Hourly, source: LoadFile, notes: list[str]) -> Loads:
    """Heat laid over the electricity's hours by the calendar, as far as both reach."""
    hours = electricity.timestamps
    if heat.start == electricity.start and len(heat.values) == len(hours):
        return Loads(electricity.start, electricity.values, heat.values)
    heat_kw = heat.at(hours)
    shared = np.flatnonzero(~np.isnan(heat_kw))
    own = np.flatnonzero(np.isin(hours, heat.timestamps))
    if len(shared) < len(hours) and len(own):
        shared = own
    if not len(shared) or shared[-1] - shared[0] >= len(shared):
        raise InputError(
            f"{source.file} has heat for {heat.span}, and the electricity is for "
            f"{electricity.span}. Give heat for the same dates, or for a whole year."
        )
    if len(shared) < len(hours):
        notes.append(f"Only the {len(shared):,} hours with both electricity and heat are kept.")
    if len(own) < len(shared):
        notes.append(f"Heat from {heat.span} is matched by month, day and hour, not by weekday.")
    return Loads(hours[shared[0]], electricity.values[shared], heat_kw[shared])


def _total(parts: list[Hourly]) -> Hourly:
    start = max(part.start for part in parts)
    tails = [part.values[(start - part.start).astype(int) :] for part in parts]
    hours = min(map(len, tails))
    return replace(parts[0], start=start, values=np.sum([tail[:hours] for tail in tails], axis=0))


def _electricity_kw(table: Table, column: int, timeline: Timeline) -> Hourly:
    hourly, unit = _in_kw(table, column, timeline, "Electricity", "unit")
    if unit.name.startswith(("therm", "Dth")) and not table.source.column:
        raise table.error(
            f"{table.label(column)} is in {unit.name}, a unit of gas. Give this file as the "
            f"study's `heat_loads`, or name the electricity with {setting('column')}."
        )
    return hourly


def _heat_kw(table: Table, column: int, timeline: Timeline, alone: bool = False) -> Hourly:
    source = table.source
    key = "unit" if alone and not source.heat_unit else "heat_unit"
    hourly, unit = _in_kw(table, column, timeline, "Heat", key)
    if not _is_fuel(table, column, unit):
        table.notes.append(f"That heat is taken as delivered; {setting('heat_is')} sets it.")
        return hourly
    efficiency = source.boiler_efficiency or DEFAULT_BOILER_EFFICIENCY
    assumed = "" if source.boiler_efficiency else f" (assumed; {setting('boiler_efficiency')})"
    table.notes.append(
        f"{table.label(column)} is fuel, {hourly.values.sum():,.2f} kWh of it, and gives heat at "
        f"a boiler efficiency of {efficiency:g}{assumed}."
    )
    return replace(hourly, values=hourly.values * efficiency)


def _is_fuel(table: Table, column: int, unit: Unit) -> bool:
    source, name = table.source, table.words[column]
    if source.heat_is:
        return source.heat_is == "fuel"
    described = " ".join([name, *(cell.lower() for cell in _constant_cells(table))])
    says_heat = bool(columns.HEAT.search(name))
    if columns.FUEL.search(name if says_heat else described):
        return True
    hints_fuel = unit.name.startswith(("therm", "Dth")) or source.boiler_efficiency is not None
    if "district" in name:
        return False
    if (says_heat and hints_fuel) or ("boiler" in name and not says_heat and not hints_fuel):
        raise table.error(
            f"{table.label(column)} could be the fuel burnt or the heat delivered. "
            f"Set {setting('heat_is', 'fuel', 'delivered')}."
        )
    return hints_fuel


def _in_kw(
    table: Table, column: int, timeline: Timeline, what: str, key: str
) -> tuple[Hourly, Unit]:
    hourly = read_hourly(table, column, timeline, is_demand=True)
    unit = _unit(table, column, hourly.step, key)
    kw = hourly.values * (unit.size * (60 / hourly.step if unit.is_energy else 1))
    if kw.max() > MAX_DEMAND_KW:
        raise table.error(
            f"{table.label(column)} reaches {kw.max():.3g} kW if it is in {unit.name}, beyond "
            f"the limit of {MAX_DEMAND_KW:.0e} kW. Check {setting(key)}."
        )
    form = "energy per interval" if unit.is_energy else "mean power"
    table.notes.append(f"{what} is read from {table.label(column)}, as {form} in {unit.name}.")
    if len(kw) >= 48 and (np.diff(kw) > 0).all():
        table.notes.append(
            f"{table.label(column)} only ever rises. If it is a meter's running total, "
            "these figures are wrong: give the differences instead."
        )
    return replace(hourly, values=kw), unit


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
        return unit
    if unknown or columns.FUEL.search(table.words[column]):
        raise table.error(
            f"{table.label(column)} has no one unit that is known. Set {setting(key)}, "
            f"which takes {KNOWN_UNITS}."
        )
    if step != 60:
        raise table.error(
            f"{table.label(column)} has no unit, and at {step}-minute steps kW and kWh differ. "
            f"Set {setting(key, 'kW', 'kWh')}, or another unit."
        )
    table.notes.append(f"{table.label(column)} has no unit: kW is assumed; {setting(key)} sets it.")
    return KW


def _units_beside(table: Table) -> set[str]:
    """What a column of units holds, or else the lines of the title that name a unit."""
    for column, name in enumerate(table.words):
        if re.fullmatch(r"(usage |energy )?(units?( of measure\w*)?|uom)", name):
            return set(table.cells(column)) - {""}
    return {line for row in table.titles if unit_in(line := " ".join(row))}


def _constant_cells(table: Table) -> list[str]:
    """Words that stand on every row, as Green Button's "Natural gas usage" does."""
    texts = [set(table.sample(at)) for at, kind in enumerate(table.kinds) if kind == "text"]
    return [text.pop() for text in texts if len(text) == 1]
