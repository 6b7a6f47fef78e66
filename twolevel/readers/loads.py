"""A building's demand, from one file or two."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from twolevel.errors import InputError
from twolevel.loads import Loads
from twolevel.readers import columns, fuel, names
from twolevel.readers.column_units import in_kw
from twolevel.readers.files import all_notes, how_matched, read_timed_table
from twolevel.readers.heat_columns import (
    doubtful_heat,
    heat_columns,
    heat_file_columns,
    unread_fuel,
)
from twolevel.readers.load_column import could_be_electric, electricity_columns, is_generation
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY, WARNING, LoadFile, setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import Unit
from twolevel.readers.time.samples import Samples, read_samples
from twolevel.readers.time.stepped import Stepped
from twolevel.readers.time.timeline import Timeline
from twolevel.readers.time.totals import is_running_total

_HEAT_KEYS = ("heat_column", "heat_unit", "heat_is", "boiler_efficiency", "kwh_per_unit")


class GenerationError(InputError):
    """The file holds what an array makes, not what a building uses."""


class HeatOnlyError(InputError):
    """The file holds heat or fuel, and no electricity."""


@dataclass(frozen=True)
class Reading:
    """The demand in a file, and what was understood and assumed to get it."""

    loads: Loads
    notes: tuple[str, ...]


def read_loads(
    source: LoadFile,
    heat: LoadFile | None = None,
    minutes: int | None = 60,
    zone: str | None = None,
) -> Reading:
    """Read electricity from `source`, and heat from `heat` or else from `source` too.

    The steps are `minutes` long, or with None as long as the meter's own. `zone` is the site's.
    """
    table, timeline, candidates = read_timed_table(source, zone, names.NO_ELECTRICITY)
    zone = timeline.stamps.zone
    metered = timeline.step if 60 % timeline.step == 0 else 60
    minutes = minutes or metered
    if not source.column and is_generation(table, candidates):
        raise GenerationError(
            f"{source.file} holds solar generation, not a load. Give it as a solar yield file; "
            f"to read it as a load anyway, set {setting('column')}."
        )
    named = table.find(source.column or (), "column")
    heating = [] if heat else heat_columns(table, [c for c in candidates if c not in named])
    if not named:
        _check_for_electricity(table, candidates, heating)
    electric = electricity_columns(table, candidates, heating, timeline)
    electricity = _electricity_kw(table, electric, timeline, minutes)
    if metered < minutes:
        finer = _electricity_kw(table, electric, timeline, metered)
        table.notes.extend(_lost_peaks(finer, electricity))
    elif electricity.step > minutes:
        table.notes.append(
            f"Each value is held for its {electricity.step} minutes, so shorter peaks are missed."
        )
    if unused := [column for column in candidates if column not in electric + heating]:
        table.notes.append(f"Not read: {table.labels(unused, 4)}.")
    if heat is None or heat.file != source.file:
        table.notes.extend(unread_fuel(table, candidates, electric + heating))
    if scales := columns.multipliers(table, unused):
        table.notes.append(f"{WARNING}the values are not multiplied by {table.labels(scales)}.")
    if heat is not None:
        given = {key: getattr(heat, key) or getattr(source, key) for key in _HEAT_KEYS}
        table.heeded.update(key for key in _HEAT_KEYS if not getattr(heat, key))
        loads = _with_heat_file(electricity, heat.model_copy(update=given), zone, table.notes)
    elif heating:
        table.notes.extend(doubtful_heat(table, heating, electric))
        loads = _joined(electricity, _heat_kw(table, heating, timeline, minutes), table)
    else:
        table.notes.append(f"No heat is read, so it is zero; {setting('heat_column')} names it.")
        loads = Loads(
            electricity.start, electricity.values, np.zeros_like(electricity.values), minutes
        )
    return Reading(replace(loads, zone=zone), tuple(all_notes(table)))


def read_heat(source: LoadFile) -> Reading:
    """A file of heat or fuel alone, over its own hours and with no electricity."""
    heat, table = _heat_file(source, None, 60)
    return Reading(Loads(heat.start, 0 * heat.values, heat.values), tuple(all_notes(table)))


def _check_for_electricity(table: Table, candidates: list[int], heating: list[int]) -> None:
    """Gas is metered in kWh too, so all that the file says of itself is heeded."""
    possible, used = (
        could_be_electric(table, candidates, heating),
        columns.demands(table, candidates),
    )
    if columns.matching(table, possible, names.ELECTRIC):
        return
    # Where heat or fuel has a column of its own, the title may be about that one.
    is_named = fuel.says_of_itself(table, names.OF_FUEL_OR_HEAT)
    is_implied = is_named or fuel.is_gas_meter(table) or columns.is_heat_meter(table)
    if not is_named and (text := fuel.says_of_itself(table, names.OF_WATER_OR_COOLING)):
        raise table.error(
            f'"{text[:80]}" says that it holds water or cooling, and no electricity. If it does '
            f"hold electricity, name that with {setting('column')}."
        )
    is_fuel = fuel.is_gas_file(table, used) or (is_implied and not heating)
    has_volume = any(amount_in(table.header[at]) for at in used)
    has_heat = heating or has_volume or columns.matching(table, used, names.FUEL)
    if is_fuel or (has_heat and not possible):
        raise HeatOnlyError(
            f"{table.source.file} holds gas or heat, and no electricity. Give it as the study's "
            f"`heat_loads`. If it does hold electricity, name that with {setting('column')}."
        )
    if not heating:
        table.notes.extend(fuel.mentions(table))


def _lost_peaks(metered: Stepped, averaged: Stepped) -> Iterator[str]:
    starts = np.unique(averaged.hours.astype("datetime64[M]"), return_index=True)[1]
    high, low = (np.maximum.reduceat(kw.by_hour.max(axis=1), starts) for kw in (metered, averaged))
    if (fall := 1 - low.sum() / (high.sum() or np.inf)) > 5e-4 and high.any():
        finer = 30 if metered.minutes == 30 else 15
        remedy = f"; in a study, site.step_minutes = {finer} keeps more" * (
            finer < averaged.minutes
        )
        yield (
            f"Averaging {metered.minutes}-minute values into {averaged.minutes} minutes lowers the "
            f"monthly peaks by {fall:.1%}, and the highest from {high.max():,.1f} to "
            f"{low.max():,.1f} kW{remedy}."
        )


def _with_heat_file(
    electricity: Stepped, source: LoadFile, zone: str | None, notes: list[str]
) -> Loads:
    heat, table = _heat_file(source, zone, electricity.minutes)
    loads = _joined(electricity, heat, table)
    notes.extend(f"{source.file.name}: {note}" for note in all_notes(table))
    return loads


def _heat_file(source: LoadFile, zone: str | None, minutes: int) -> tuple[Stepped, Table]:
    table, timeline, candidates = read_timed_table(source, zone, names.ELECTRIC)
    heating = heat_file_columns(table, candidates)
    table.notes.extend(unread_fuel(table, candidates, heating))
    return _heat_kw(table, heating, timeline, minutes, alone=True), table


def _joined(electricity: Stepped, heat: Stepped, table: Table) -> Loads:
    """Heat laid over the electricity's hours by the calendar, as far as both reach."""
    hours, minutes, source = electricity.hours, electricity.minutes, table.source
    if heat.start == electricity.start and len(heat.values) == len(electricity.values):
        return Loads(electricity.start, electricity.values, heat.values, minutes)
    heat_kw = heat.at(hours, source.align)
    shared = np.flatnonzero(~np.isnan(heat_kw[:, 0]))
    own = np.flatnonzero(np.isin(hours, heat.hours))
    if len(shared) < len(hours) and len(own):
        shared = own
    if not len(shared) or shared[-1] - shared[0] >= len(shared):
        raise InputError(
            f"{source.file} has heat for {heat.span}, and the electricity is for "
            f"{electricity.span}. Give heat for the same dates, or for a whole year."
        )
    if len(shared) < len(hours):
        table.notes.append(
            f"Only the {len(shared):,} hours with both electricity and heat are kept."
        )
    if len(own) < len(shared):
        table.notes.append(f"Heat from {heat.span} is matched {how_matched(table)}.")
    return Loads(
        hours[shared[0]], electricity.by_hour[shared].ravel(), heat_kw[shared].ravel(), minutes
    )


def _total(parts: list[Stepped]) -> Stepped:
    start = max(part.start for part in parts)
    tails = [part.by_hour[(start - part.start).astype(int) :] for part in parts]
    hours = min(map(len, tails))
    return replace(
        parts[0], start=start, values=np.sum([tail[:hours] for tail in tails], axis=0).ravel()
    )


def _demands(table: Table, chosen: list[int], timeline: Timeline) -> list[Samples]:
    """Where registers take turns, each is zero while another counts."""
    parts = [read_samples(table, column, timeline, is_demand=True) for column in chosen]
    if not columns.take_turns(table, chosen) or any(is_running_total(p, None) for p in parts):
        return parts
    table.notes.append(f"{table.labels(chosen)} are empty in turn, and are added up.")
    idle = np.where(np.isnan([part.by_row for part in parts]).all(axis=0), np.nan, 0)
    filled = (np.where(np.isnan(part.by_row), idle, part.by_row) for part in parts)
    return [
        replace(part, timeline=timeline, by_row=by_row)
        for part, by_row in zip(parts, filled, strict=True)
    ]


def _electricity_kw(table: Table, electric: list[int], timeline: Timeline, minutes: int) -> Stepped:
    parts = []
    for samples in _demands(table, electric, timeline):
        column = samples.column
        stepped, unit = in_kw(replace(samples, is_electricity=True), "unit", minutes)
        if unit.name.startswith(("therm", "Dth")) and not table.source.column:
            raise table.error(
                f"{table.label(column)} is in {unit.name}, a unit of gas. Give this file as the "
                f"study's `heat_loads`, or name the electricity with {setting('column')}."
            )
        table.notes.append(f"Electricity is read from {_described(table, column, unit)}.")
        parts.append(stepped)
    return _total(parts)


def _heat_kw(
    table: Table, heating: list[int], timeline: Timeline, minutes: int, alone: bool = False
) -> Stepped:
    """Delivered heat. In a file that has heat `alone`, `unit` serves for `heat_unit`."""
    source = table.source
    key = "unit" if alone and not source.heat_unit else "heat_unit"
    efficiency = source.boiler_efficiency or DEFAULT_BOILER_EFFICIENCY
    parts, fuel_kwh = [], 0.0
    for samples in _demands(table, heating, timeline):
        stated, is_fuel = fuel.unit_and_form(samples, key, alone)
        column, (stepped, unit) = samples.column, in_kw(samples, key, minutes, stated)
        parts.append(replace(stepped, values=stepped.values * (efficiency if is_fuel else 1)))
        fuel_kwh += stepped.values.sum() * minutes / 60 * is_fuel
        if len(heating) == 1 or stepped.values.any():
            form = "fuel burnt" if is_fuel else "heat delivered"
            table.notes.append(
                f"Heat is read from {_described(table, column, unit)}, taken as {form}."
            )
    if fuel_kwh:
        table.heeded.add("boiler_efficiency")
        origin = "a" if source.boiler_efficiency else "an assumed"
        table.notes.append(
            f"{fuel_kwh:,.2f} kWh of fuel gives heat at {origin} boiler efficiency of "
            f"{efficiency:g}; {setting('boiler_efficiency')} and {setting('heat_is')} change that."
        )
    return _total(parts)


def _described(table: Table, column: int, unit: Unit) -> str:
    return f"{table.label(column)}, in {unit.name}" + (" per interval" if unit.is_energy else "")
