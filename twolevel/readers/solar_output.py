"""A column of solar output in kW, and the size of the array that gave it."""

import re

import numpy as np

from twolevel.readers.column_units import as_power
from twolevel.readers.options import WARNING, SolarFile, setting
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import Unit, unit_in
from twolevel.readers.time.samples import Samples
from twolevel.readers.time.stepped import Stepped

_PER_KW = re.compile(r"(/|\bper) ?kw(p|dc)?\b|capacity factor")
#: The hours of the clock between which the sun is highest, nearly everywhere and all year.
_NOON = (11, 14.75)


def output_and_size(samples: Samples, minutes: int) -> tuple[Stepped, float | None]:
    """The size is in kW DC, and None if neither the file nor a key gives it."""
    table, source = samples.table, samples.table.source
    name = (source.unit or table.header[samples.column]).lower().replace("_", " ")
    unit = unit_in(_PER_KW.sub(" ", name))
    if source.unit and not unit and not _PER_KW.search(name) and "%" not in name:
        known = setting("unit", "W", "kW", "kWh", "kW/kW")
        raise table.error(f'"{source.unit}" is not a known unit. Set {known}.')
    plain = Unit("kW", 0.01 if "%" in name else 1.0, False)
    kw, read_in = as_power(samples, unit or plain, minutes, "unit")
    _check_noon(table, kw)
    dc_kw = (source.dc_kw if isinstance(source, SolarFile) else None) or table.stated.dc_kw
    if _PER_KW.search(name) or (dc_kw is None and (unit is None or "yield" in name)):
        table.notes.append(f"{samples.label} is read as output per kW DC.")
        return kw, 1.0
    if dc_kw is not None:
        table.heeded.add("dc_kw")
        table.notes.append(
            f"{samples.label} is read as the output of {dc_kw:g} kW DC, in {read_in.name}."
        )
    return kw, dc_kw


def _check_noon(table: Table, kw: Stepped) -> None:
    """A wrong zone moves the middle of the day's output."""
    if len(kw.by_hour) < 24 or kw.values.max() <= 0:
        return
    turns = (kw.hours.astype(np.int64) % 24 + 0.5) / 24
    total = kw.by_hour.mean(axis=1).clip(min=0) @ np.exp(2j * np.pi * turns)
    middle = np.angle(total) / (2 * np.pi) % 1 * 24
    if not _NOON[0] <= middle <= _NOON[1]:
        hour, minute = divmod(int(middle * 6) * 10, 60)
        table.notes.append(
            f"{WARNING}the solar output peaks near {hour:02}:{minute:02}, far from noon. "
            f"Unless the array faces east or west, check {setting('stamp_timezone')} and "
            f"{setting('timezone')}."
        )
