"""Hourly solar yields and prices, laid over a study's hours."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.columns import only
from twolevel.readers.files import read_timed_table
from twolevel.readers.options import LoadFile, SolarFile
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import parse_unit, unit_in, words
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.hourly import Hourly, read_hourly
from twolevel.readers.time.timeline import spell

MAX_YIELD = 1.5
_NIGHT_DRAW = 0.02
_SOLAR = (r"\bac\b", r"yield|factor|\bper\b|kwp", r"solar|\bpv\b|output|generat|produc", "")
_PRICE = (r"price|\blmp\b|\blbmp\b", r"rate|tariff|cost|[km]wh", "")
_PER_KW = re.compile(r"(/|\bper) ?kw(p|dc)?\b|capacity factor")
_CENTS = re.compile(r"¢|\b(c|ct|cents?|p|pence)\b")


@dataclass(frozen=True, eq=False)
class Generation:
    """An array's output per kW DC, and its size."""

    per_kw: Hourly
    dc_kw: float
    notes: tuple[str, ...]


def read_solar_yield(
    source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str] | None = None
) -> Floats:
    """kW AC per kW DC in each of the hours, matched by month, day and hour.

    A file of an array's output, other than from PVWatts, needs a `SolarFile` with `dc_kw`.
    What was understood and assumed is added to `notes`.
    """
    table, per_kw, _ = _read_yield(source)
    return _over(table, per_kw, timestamps, notes)


def read_generation(source: LoadFile) -> Generation:
    """A solar file over its own hours."""
    table, per_kw, dc_kw = _read_yield(source)
    return Generation(per_kw, dc_kw, tuple(table.notes))


def read_prices(
    source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str] | None = None
) -> Floats:
    """The price per kWh in each of the hours; other years are matched by month, day and hour.

    `source.unit` is a price's unit here, such as $/MWh. What was understood and assumed is added
    to `notes`.
    """
    table, column, hourly = _read(source, "the price", _PRICE)
    scale = _price_scale(table, column, hourly.values)
    return _over(table, hourly, timestamps, notes) * scale


def _read_yield(source: LoadFile) -> tuple[Table, Hourly, float]:
    """The output per kW DC, and the size of the array that the file describes."""
    table, column, hourly = _read(source, "the solar output", _SOLAR)
    kw, dc_kw = _output_and_size(table, column, hourly)
    values = kw / dc_kw
    if values.max() > MAX_YIELD or values.min() < -_NIGHT_DRAW:
        raise table.error(
            f"{table.label(column)} gives {values.min():.3g} to {values.max():.3g} kW per kW DC, "
            f"and a yield is from 0 to {MAX_YIELD}. Check `dc_kw`, `unit` and `column`."
        )
    return table, replace(hourly, values=values.clip(min=0)), dc_kw


def _read(source: LoadFile, what: str, patterns: tuple[str, ...]) -> tuple[Table, int, Hourly]:
    table, timeline, candidates = read_timed_table(source)
    found = table.find(source.column or (), "column")
    for pattern in patterns:
        found = found or [at for at in candidates if re.search(pattern, table.words[at])]
    column = only(table, found, what, "column")
    return table, column, read_hourly(table, column, timeline, is_demand=False)


def _over(
    table: Table, hourly: Hourly, timestamps: NDArray[np.datetime64], notes: list[str] | None
) -> Floats:
    values = hourly.at(timestamps)
    hours = np.asarray(timestamps).astype("datetime64[h]")
    for hour in hours[np.isnan(values)][:1]:
        raise table.error(
            f"it covers {hourly.span}, and the study needs {spell(hour.astype(np.int64) * 60)}. "
            "Give the study's dates, or a whole year."
        )
    if hourly.dated and not np.isin(hours, hourly.timestamps).all():
        table.notes.append(f"Hours outside {hourly.span} take the same date and hour within it.")
    if notes is not None:
        notes.extend(f"{table.source.file.name}: {note}" for note in dict.fromkeys(table.notes))
    return values


def _output_and_size(table: Table, column: int, hourly: Hourly) -> tuple[Floats, float]:
    """The column in kW, and the kW DC that gave it."""
    source = table.source
    name = (source.unit or table.header[column]).lower().replace("_", " ")
    unit = unit_in(_PER_KW.sub(" ", name))
    if source.unit and not unit and not _PER_KW.search(name) and "%" not in name:
        raise table.error(f'"{source.unit}" is not a known `unit`. Try W, kW, kWh or kW/kW.')
    scale = 0.01 if "%" in name else 1.0
    if unit:
        scale = unit.size * (60 / hourly.step if unit.is_energy else 1)
    dc_kw = (source.dc_kw if isinstance(source, SolarFile) else None) or _stated_size(table)
    if _PER_KW.search(name) or (dc_kw is None and (unit is None or "yield" in name)):
        table.notes.append(f"{table.label(column)} is read as output per kW DC.")
        return hourly.values * scale, 1.0
    if dc_kw is None:
        raise table.error(
            f"{table.label(column)} is the output of an array of unknown size. Set `dc_kw` to its "
            "size in kW DC, or to 1 if the values are already per kW."
        )
    table.notes.append(
        f"{table.label(column)} is the output of {dc_kw:g} kW DC, in {unit.name if unit else 'kW'}."
    )
    return hourly.values * scale, dc_kw


def _stated_size(table: Table) -> float | None:
    """The size in a PVWatts title."""
    for row in table.titles:
        if words(row[0]) == "dc system size kw" and len(row) > 1:
            size = row[1].strip().replace(",", ".")
            if re.fullmatch(r"\d+(\.\d*)?", size) and not re.search(r",\d{3}$", row[1]):
                return float(size) or None
    return None


def _price_scale(table: Table, column: int, values: Floats) -> float:
    """What turns the column's values into money per kWh."""
    given = table.source.unit
    name = given or table.header[column]
    units = (parse_unit(re.sub(r"(?<=wh)r$", "", word)) for word in reversed(words(name).split()))
    unit = next((unit for unit in units if unit and unit.is_energy), None)
    if unit:
        cents = bool(_CENTS.search(name.lower().replace("_", " ")))
        money = "in cents " if cents else ""
        table.notes.append(f"{table.label(column)} is a price {money}per {unit.name}.")
        return (0.01 if cents else 1.0) / unit.size
    # Below 1, a typical price can be neither per MWh nor in cents.
    if not given and np.abs(values).mean() < 1:
        table.notes.append(f"{table.label(column)} has no unit, and is taken to be per kWh.")
        return 1.0
    raise table.error(
        f"the unit of {table.label(column)} is not known. "
        'Set `unit` to "$/kWh", "$/MWh" or "cents/kWh".'
    )
