"""Solar yields, prices, cooling and other series, laid over a study's steps.

Hours outside a file take its same month, day and hour. Each reader adds to `notes` what was
understood and assumed, and puts the file on the clock of `zone`, the site's.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.column_units import in_kw, units_beside
from twolevel.readers.columns import only
from twolevel.readers.files import all_notes, how_matched, read_timed_table
from twolevel.readers.options import COP_RANGE, MAX_KG_PER_KWH, LoadFile, setting
from twolevel.readers.price_units import price_scale
from twolevel.readers.solar_output import output_and_size
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import Unit, words
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.samples import Samples, read_samples
from twolevel.readers.time.stepped import Stepped, in_steps
from twolevel.readers.time.timeline import spell

Times = NDArray[np.datetime64]

MAX_YIELD = 1.5
_NIGHT_DRAW = 0.02
_SOLAR = (
    *(r"\bac\b", r"yield|factor|\bper\b|kwp", r"solar|\bpv\b|output|generat|produc"),
    *("^electricity$", ""),
)
_PRICE = (
    r"price|\blmp\b|\blbmp\b|\brrp\b|\b(preis|pris|prix|precio|prijs|prezzo|hinta|cena)",
    r"rate|tariff|cost|[km]wh",
    "",
)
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


@dataclass(frozen=True, eq=False)
class Generation:
    """An array's output, and its size if that is known."""

    kw: Stepped
    dc_kw: float | None
    notes: tuple[str, ...]


def read_generation(source: LoadFile) -> Generation:
    """A solar file over its own hours."""
    samples = _find(source, None, "the solar output", _SOLAR)
    kw, dc_kw = output_and_size(samples, 60)
    kw = replace(kw, values=kw.values.clip(min=0))
    return Generation(kw, dc_kw, tuple(all_notes(samples.table)))


def read_solar_yield(
    source: LoadFile, timestamps: Times, notes: list[str] | None = None, zone: str | None = None
) -> Floats:
    """kW AC per kW DC. An array's output needs `dc_kw`, unless its file states the size."""
    samples = _find(source, zone, "the solar output", _SOLAR)
    table, (kw, dc_kw) = samples.table, output_and_size(samples, _minutes(timestamps))
    if dc_kw is None:
        raise table.error(
            f"{samples.label} is the output of an array of unknown size. Set `dc_kw` to its "
            "size in kW DC, or to 1 if the values are already per kW."
        )
    values = kw.values / dc_kw
    if values.max() > MAX_YIELD or values.min() < -_NIGHT_DRAW:
        raise table.error(
            f"{samples.label} gives {values.min():.3g} to {values.max():.3g} kW per kW DC, "
            f"and a yield is from 0 to {MAX_YIELD}. Check `dc_kw`, `unit` and `column`."
        )
    return _over(table, replace(kw, values=values.clip(min=0)), timestamps, notes)


def read_prices(
    source: LoadFile, timestamps: Times, notes: list[str] | None = None, zone: str | None = None
) -> Floats:
    """The price per kWh. `source.unit` is a price's unit here, such as $/MWh."""
    samples = replace(_find(source, zone, "the price", _PRICE), is_price=True)
    stepped = in_steps(samples, _minutes(timestamps))
    scale = price_scale(samples.table, samples.column, stepped.values)
    return _over(samples.table, stepped, timestamps, notes) * scale


def read_cooling(source: LoadFile, timestamps: Times, notes: list[str], zone: str | None) -> Floats:
    """Delivered cooling, in kW."""
    samples = _find(source, zone, "cooling delivered", _COOLING, _NO_COOLING, is_demand=True)
    table, tons = samples.table, None
    if _IN_TONS.search(name := words(source.unit or table.header[samples.column])):
        in_hours = bool(re.search(r"h(ou)?rs?\b|rth", name))
        tons = Unit("ton-hours" if in_hours else "tons", _KW_PER_TON, in_hours)
    stepped, unit = in_kw(samples, "unit", _minutes(timestamps), tons)
    table.notes.append(f"Cooling delivered is read from {samples.label}, in {unit.name}.")
    return _over(table, stepped, timestamps, notes)


def read_cop(source: LoadFile, timestamps: Times, notes: list[str], zone: str | None) -> Floats:
    samples = _find(source, zone, "the COP", _COP, _NO_COP)
    table, stepped = samples.table, in_steps(samples, _minutes(timestamps))
    if source.unit:
        raise table.error("a COP has no `unit`. An EER must first be divided by 3.412.")
    if not COP_RANGE[0] <= stepped.values.min() <= stepped.values.max() <= COP_RANGE[1]:
        raise table.error(
            f"{samples.label} is from {stepped.values.min():g} to {stepped.values.max():g}, "
            f"and a COP is from {COP_RANGE[0]:g} to {COP_RANGE[1]:g}. Check {setting('column')}."
        )
    table.notes.append(f"The COP is read from {samples.label}.")
    return _over(table, stepped, timestamps, notes)


def read_grid_factors(
    source: LoadFile, timestamps: Times, notes: list[str], zone: str | None
) -> Floats:
    """kg of CO2 per kWh."""
    samples = _find(source, zone, "the emissions", _EMISSIONS, _NO_CO2)
    table, stepped = samples.table, in_steps(samples, _minutes(timestamps))
    beside = units_beside(table, _mass_per_energy)
    name = f"{table.header[samples.column]}, {beside.pop() if len(beside) == 1 else ''}"
    if not (unit := _mass_per_energy(source.unit or name)):
        raise table.error(
            f"the unit of {samples.label} is not known. "
            'Set `unit` to "kg/kWh", "g/kWh", "kg/MWh", "lb/MWh" or "t/MWh".'
        )
    values = stepped.values * _KG[unit["mass"]] / (1000 if unit["energy"] == "m" else 1)
    if values.min() < 0 or values.max() > MAX_KG_PER_KWH or 0 < values.max() < _TOO_CLEAN:
        raise table.error(
            f"{samples.label} gives {values.min():.3g} to {values.max():.3g} kg per kWh, and "
            f"a grid emits {_TOO_CLEAN} to {MAX_KG_PER_KWH}. Check `unit` and `column`."
        )
    table.notes.append(f"{samples.label} averages {values.mean():.3g} kg of CO2 per kWh.")
    return _over(table, replace(stepped, values=values), timestamps, notes)


def _mass_per_energy(text: str) -> re.Match[str] | None:
    return _MASS_PER_ENERGY.search(text.lower().replace("_", " "))


def _minutes(timestamps: Times) -> int:
    steps = np.diff(np.asarray(timestamps[:2]).astype("datetime64[m]")).astype(int)
    return int(steps.min(initial=60))


def _find(
    source: LoadFile,
    zone: str | None,
    what: str,
    patterns: tuple[str, ...],
    but_not: str = "(?!)",
    is_demand: bool = False,
) -> Samples:
    table, timeline, columns = read_timed_table(source, zone)
    found = table.find(source.column or (), "column")
    candidates = [at for at in columns if not re.search(but_not, table.words[at])]
    if columns and not (found or candidates):
        raise table.error(
            f"{table.labels(columns, 4)} does not look like {what}. If it is, name it with "
            f"{setting('column')}; if not, it must first be converted."
        )
    for pattern in patterns:
        found = found or [at for at in candidates if re.search(pattern, table.words[at])]
    return read_samples(table, only(table, found, what, "column"), timeline, is_demand=is_demand)


def _over(table: Table, stepped: Stepped, timestamps: Times, notes: list[str] | None) -> Floats:
    hours = np.asarray(timestamps)[:: 60 // stepped.minutes].astype("datetime64[h]")
    values = stepped.at(hours, table.source.align)
    for hour in hours[np.isnan(values[:, 0])][:1]:
        raise table.error(
            f"it covers {stepped.span}, and the study needs {spell(hour.astype(np.int64) * 60)}. "
            "Give the study's dates, or a whole year."
        )
    if (stepped.dated or table.source.align) and not np.isin(hours, stepped.hours).all():
        table.notes.append(f"Hours outside {stepped.span} are matched {how_matched(table)}.")
    if notes is not None:
        notes.extend(f"{table.source.file.name}: {note}" for note in all_notes(table))
    return values.ravel()
