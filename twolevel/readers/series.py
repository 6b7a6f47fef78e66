"""Solar yields, prices, cooling and other series, laid over a study's steps."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.column_units import in_kw
from twolevel.readers.columns import only
from twolevel.readers.files import read_timed_table
from twolevel.readers.options import COP_RANGE, MAX_KG_PER_KWH, LoadFile, SolarFile, setting
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import Unit, parse_unit, unit_in, words
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.stepped import Stepped, read_stepped
from twolevel.readers.time.timeline import Timeline, spell

MAX_YIELD = 1.5
_NIGHT_DRAW = 0.02
_SOLAR = (r"\bac\b", r"yield|factor|\bper\b|kwp", r"solar|\bpv\b|output|generat|produc", "")
_PRICE = (r"price|\blmp\b|\blbmp\b", r"rate|tariff|cost|[km]wh", "")
_COOLING = (r"cool|\bcold\b|chilled|\bchw\b|k[aä]lte|froid", "chill", "")
_COP = (r"\bcop\b|coefficient", "")
_EMISSIONS = (r"co[2₂]|carbon|ghg", r"emission|intensity", r"\b(kg|g|lbs?)\b", "")
#: What a column is not, if its name has these words. Naming it with `column` overrules them.
_WEATHER = r"\btemp\w*|\bset ?point|\b(outdoor|ambient|humidity|flow|pressure|deg[cf]?)\b"
_NO_COOLING = rf"{_WEATHER}|\b(ele[ck]\w*|strom\w*|input|kwel?|cop|eer|heat\w*)\b|chiller power"
_NO_COP = rf"{_WEATHER}|\b(s?eer|hspf|tons?|[km]wh?|load|demand)\b"
_NO_CO2 = r"\b(nox?|no2|so[2x]|pm\d*|ch4|n2o|hg)\b"
_IN_TONS = re.compile(r"\b(tons?|rt|tr|ton ?h(ou)?rs?|rth)\b")
_KW_PER_TON = 3.516853
#: In kg per kWh. No grid is this clean on average, but one in the wrong unit seems so.
_TOO_CLEAN = 0.002
_KG = {"kg": 1, "g": 1e-3, "lb": 0.45359237, "t": 1e3, "tonne": 1e3}
_MASS_PER_ENERGY = re.compile(
    rf"\b(?P<mass>{'|'.join(_KG)})s?(?: ?co[2₂][ -]?e?q?)? ?(?:/|per) ?(?P<energy>[km])wh"
)
_PER_KW = re.compile(r"(/|\bper) ?kw(p|dc)?\b|capacity factor")
_CENTS = re.compile(r"¢|\b(c|ct|cents?|p|pence)\b")


@dataclass(frozen=True, eq=False)
class Generation:
    """An array's output per kW DC, and its size."""

    per_kw: Stepped
    dc_kw: float
    notes: tuple[str, ...]


def read_solar_yield(
    source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str] | None = None
) -> Floats:
    """kW AC per kW DC in each of the steps, matched by month, day and hour.

    A file of an array's output, other than from PVWatts, needs a `SolarFile` with `dc_kw`.
    What was understood and assumed is added to `notes`.
    """
    table, per_kw, _ = _read_yield(source, _minutes(timestamps))
    return _over(table, per_kw, timestamps, notes)


def read_generation(source: LoadFile) -> Generation:
    """A solar file over its own hours."""
    table, per_kw, dc_kw = _read_yield(source, 60)
    return Generation(per_kw, dc_kw, tuple(table.notes))


def read_prices(
    source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str] | None = None
) -> Floats:
    """The price per kWh in each of the steps; other years are matched by month, day and hour.

    `source.unit` is a price's unit here, such as $/MWh. What was understood and assumed is added
    to `notes`.
    """
    table, column, stepped = _read(source, "the price", _PRICE, _minutes(timestamps))
    scale = _price_scale(table, column, stepped.values)
    return _over(table, stepped, timestamps, notes) * scale


def read_cooling(source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str]) -> Floats:
    """Delivered cooling, in kW."""
    table, timeline, column = _find(source, "cooling delivered", _COOLING, _NO_COOLING)
    if _IN_TONS.search(words(source.unit or table.header[column])):
        in_hours = bool(re.search(r"h(ou)?rs?\b|rth", words(source.unit or table.header[column])))
        given = Unit("ton-hours" if in_hours else "tons", _KW_PER_TON, in_hours)
        stepped, unit = in_kw(table, column, timeline, "unit", _minutes(timestamps), given)
    else:
        stepped, unit = in_kw(table, column, timeline, "unit", _minutes(timestamps))
    table.notes.append(f"Cooling delivered is {table.label(column)}, in {unit.name}.")
    return _over(table, stepped, timestamps, notes)


def read_cop(source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str]) -> Floats:
    table, column, stepped = _read(source, "the COP", _COP, _minutes(timestamps), _NO_COP)
    if source.unit:
        raise table.error("a COP has no `unit`. An EER must first be divided by 3.412.")
    if not COP_RANGE[0] <= stepped.values.min() <= stepped.values.max() <= COP_RANGE[1]:
        raise table.error(
            f"{table.label(column)} is from {stepped.values.min():g} to {stepped.values.max():g}, "
            f"and a COP is from {COP_RANGE[0]:g} to {COP_RANGE[1]:g}. Check {setting('column')}."
        )
    table.notes.append(f"The COP is {table.label(column)}.")
    return _over(table, stepped, timestamps, notes)


def read_grid_factors(
    source: LoadFile, timestamps: NDArray[np.datetime64], notes: list[str]
) -> Floats:
    """kg of CO2 per kWh."""
    table, column, stepped = _read(
        source, "the emissions", _EMISSIONS, _minutes(timestamps), _NO_CO2
    )
    name = (source.unit or table.header[column]).lower().replace("_", " ")
    if not (unit := _MASS_PER_ENERGY.search(name)):
        raise table.error(
            f"the unit of {table.label(column)} is not known. "
            'Set `unit` to "kg/kWh", "g/kWh", "kg/MWh", "lb/MWh" or "t/MWh".'
        )
    values = stepped.values * _KG[unit["mass"]] / (1000 if unit["energy"] == "m" else 1)
    if values.min() < 0 or values.max() > MAX_KG_PER_KWH or 0 < values.max() < _TOO_CLEAN:
        raise table.error(
            f"{table.label(column)} gives {values.min():.3g} to {values.max():.3g} kg per kWh, and "
            f"a grid emits {_TOO_CLEAN} to {MAX_KG_PER_KWH}. Check `unit` and `column`."
        )
    table.notes.append(f"{table.label(column)} averages {values.mean():.3g} kg of CO2 per kWh.")
    return _over(table, replace(stepped, values=values), timestamps, notes)


def _minutes(timestamps: NDArray[np.datetime64]) -> int:
    steps = np.diff(np.asarray(timestamps[:2]).astype("datetime64[m]")).astype(int)
    return int(steps.min(initial=60))


def _read_yield(source: LoadFile, minutes: int) -> tuple[Table, Stepped, float]:
    """The output per kW DC, and the size of the array that the file describes."""
    table, column, stepped = _read(source, "the solar output", _SOLAR, minutes)
    kw, dc_kw = _output_and_size(table, column, stepped)
    values = kw / dc_kw
    if values.max() > MAX_YIELD or values.min() < -_NIGHT_DRAW:
        raise table.error(
            f"{table.label(column)} gives {values.min():.3g} to {values.max():.3g} kW per kW DC, "
            f"and a yield is from 0 to {MAX_YIELD}. Check `dc_kw`, `unit` and `column`."
        )
    return table, replace(stepped, values=values.clip(min=0)), dc_kw


def _find(
    source: LoadFile, what: str, patterns: tuple[str, ...], but_not: str = "(?!)"
) -> tuple[Table, Timeline, int]:
    table, timeline, columns = read_timed_table(source)
    found = table.find(source.column or (), "column")
    candidates = [at for at in columns if not re.search(but_not, table.words[at])]
    if columns and not (found or candidates):
        raise table.error(
            f"{table.labels(columns, 4)} does not look like {what}. If it is, name it with "
            f"{setting('column')}; if not, it must first be converted."
        )
    for pattern in patterns:
        found = found or [at for at in candidates if re.search(pattern, table.words[at])]
    return table, timeline, only(table, found, what, "column")


def _read(
    source: LoadFile, what: str, patterns: tuple[str, ...], minutes: int, but_not: str = "(?!)"
) -> tuple[Table, int, Stepped]:
    table, timeline, column = _find(source, what, patterns, but_not)
    return table, column, read_stepped(table, column, timeline, is_demand=False, minutes=minutes)


def _over(
    table: Table, stepped: Stepped, timestamps: NDArray[np.datetime64], notes: list[str] | None
) -> Floats:
    hours = np.asarray(timestamps)[:: 60 // stepped.minutes].astype("datetime64[h]")
    values = stepped.at(hours)
    for hour in hours[np.isnan(values[:, 0])][:1]:
        raise table.error(
            f"it covers {stepped.span}, and the study needs {spell(hour.astype(np.int64) * 60)}. "
            "Give the study's dates, or a whole year."
        )
    if stepped.dated and not np.isin(hours, stepped.hours).all():
        table.notes.append(f"Hours outside {stepped.span} take the same date and hour within it.")
    if notes is not None:
        notes.extend(f"{table.source.file.name}: {note}" for note in dict.fromkeys(table.notes))
    return values.ravel()


def _output_and_size(table: Table, column: int, stepped: Stepped) -> tuple[Floats, float]:
    """The column in kW, and the kW DC that gave it."""
    source = table.source
    name = (source.unit or table.header[column]).lower().replace("_", " ")
    unit = unit_in(_PER_KW.sub(" ", name))
    if source.unit and not unit and not _PER_KW.search(name) and "%" not in name:
        raise table.error(f'"{source.unit}" is not a known `unit`. Try W, kW, kWh or kW/kW.')
    scale = 0.01 if "%" in name else 1.0
    if unit:
        scale = unit.size * (60 / stepped.step if unit.is_energy else 1)
    dc_kw = (source.dc_kw if isinstance(source, SolarFile) else None) or _stated_size(table)
    if _PER_KW.search(name) or (dc_kw is None and (unit is None or "yield" in name)):
        table.notes.append(f"{table.label(column)} is read as output per kW DC.")
        return stepped.values * scale, 1.0
    if dc_kw is None:
        raise table.error(
            f"{table.label(column)} is the output of an array of unknown size. Set `dc_kw` to its "
            "size in kW DC, or to 1 if the values are already per kW."
        )
    table.notes.append(
        f"{table.label(column)} is the output of {dc_kw:g} kW DC, in {unit.name if unit else 'kW'}."
    )
    return stepped.values * scale, dc_kw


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
