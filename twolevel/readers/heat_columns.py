"""Which columns hold heat or the fuel that is burnt for it, and which fuel is left unread."""

import re
from collections.abc import Iterator

from twolevel.readers import names
from twolevel.readers.columns import (
    demands,
    glance,
    is_heat_meter,
    is_volume_of,
    matching,
    one_frequency,
    only,
    without,
)
from twolevel.readers.load_names import may_be_a_place
from twolevel.readers.options import WARNING, setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import is_gas_unit, unit_in, words

_DISTRICT = r"district ?heating(?: ?water| ?steam)?"
_CARRIER = rf"{_DISTRICT}|{names.CARRIER}"
_USES = r"(?:central system )?heating(?: hp bkup| heat pump backup)?|water ?systems|hot water"
# The meters of EnergyPlus and OpenEI name the use first; those of ComStock and ResStock, the fuel.
_USE_FIRST = re.compile(
    rf"(?:water ?heater )?(?P<use>{_USES}) (?P<carrier>{_CARRIER}) \w+ (?:hourly|time)"
)
_CARRIER_FIRST = re.compile(
    rf"(?:out |end use )?(?P<carrier>{_CARRIER}) (?P<use>{_USES}) (?:energy consumption|\w+$)"
)
_DISTRICT_TOTAL = re.compile(rf"^(out )?({_DISTRICT}) (total|facility)\b")
_FUEL_TOTAL = re.compile(
    rf"^(out |fuel use )?({names.CARRIER}) (total|facility)\b|^total site ({names.CARRIER}) \w+$"
)
_SIMULATED = re.compile(r"\]\s*\((hourly|timestep|each call)|^out\.", re.IGNORECASE)
_ITS_HEAT = re.compile(r"\b(output|thermal|thermisch|kwh?th|delivered)\b|warmemenge")
_NO_HEAT = re.compile(r"\b(cooling|pump|index|degree|rejection|recovery)\b")
#: Named after a fuel, but its meter may well be on the power that it makes or draws.
_MACHINE = re.compile(r"\b(cells?|turbines?|engines?|compressors?|press|station)\b")
_WATER = re.compile(r"^(cold |waste )?(water|wasser|eau|agua)\b(?! heat)")
#: Steam by mass is a measure of heat, and water by volume is none.
_BY_MASS, _ANY_WATER = re.compile(r"\bsteam\b"), re.compile(r"\b(water|dhw)\b")
_NO_QUANTITY = re.compile(r"[%°$€£]")


def heat_columns(table: Table, candidates: list[int]) -> list[int]:
    """The columns whose sum is the heat demand; there may be none."""
    if (given := table.source.heat_column) is not None:
        table.heeded.add("heat_column")
        return [] if given == ("none",) else table.find(given, "heat_column")
    candidates = demands(table, candidates)
    if meters := _simulated_heat(table, candidates):
        return meters
    named = [
        at
        for at in without(table, _not_electric(table, candidates), _NO_HEAT)
        if not _SIMULATED.search(table.header[at])
    ]
    by_volume = [at for at in without(table, named, _BY_MASS, names.FUEL) if _is_amount(table, at)]
    heat = [at for at in matching(table, named, names.HEAT) if at not in by_volume]
    found = matching(table, heat, re.compile(r"\btotal\b")) or heat
    found = found or without(table, matching(table, named, names.FUEL), _MACHINE)
    found = found or matching(table, without(table, by_volume, _ANY_WATER), names.HEAT)
    found = found or matching(table, named, names.BOILER)
    return [_only(table, found, "heat_column")] if found else []


def heat_file_columns(table: Table, candidates: list[int]) -> list[int]:
    """As `heat_columns`, for a file that is there for its heat, whatever it calls it."""
    if table.source.column and not table.source.heat_column:
        return table.find(table.source.column, "column")
    others = without(table, _not_electric(table, demands(table, candidates)), _WATER)
    if is_heat_meter(table):
        others = [at for at in others if not _is_amount(table, at)]
    return heat_columns(table, candidates) or [_only(table, others, "column")]


def doubtful_heat(table: Table, heating: list[int], electric: list[int]) -> Iterator[str]:
    """A warning if only a word in a longer name says that a column is not electricity."""
    if table.source.heat_column or len(heating) != 1:
        return
    header, name = table.header[heating[0]], table.words[heating[0]]
    unit = unit_in(header)
    is_electric_unit = "W" in unit.name if unit else not amount_in(header)
    is_simulated = _SIMULATED.search(header)
    if is_electric_unit and not is_simulated and may_be_a_place(name, table.words[electric[0]]):
        yield (
            f"{WARNING}{table.labels(heating)} is read for heat, but may be the electricity of a "
            f"place with that name. If it is, set {setting('heat_column', 'none')}; if not, "
            f"{setting('heat_column')} confirms the choice."
        )


def unread_fuel(table: Table, candidates: list[int], read: list[int]) -> Iterator[str]:
    """A warning of fuel that is in the file and may be missing from the heat."""
    if table.source.heat_column == ("none",):
        return
    # Beside a fuel's heating meters, a simulation's other meters of it are known to be no heat.
    known = {meter["carrier"] for at in read if (meter := _end_use(table, at))}
    unread = [
        at
        for at in _not_electric(table, demands(table, candidates))
        if at not in read
        and _fuel_in(table, at) not in (None, *known)
        and glance(table, at).any()
        and not any(is_volume_of(table, at, other) for other in read)
    ]
    if unread:
        yield (
            f"{WARNING}{table.labels(unread, 4)} may be fuel, and is not read. If it is burnt for "
            f"heat that is not counted yet, name it with {setting('heat_column')}."
        )
    for name in table.left_out:
        if names.FUEL_ROWS.fullmatch(words(name)):
            yield (
                f'{WARNING}the rows of "{name}" are fuel, and are not read. To count them as heat, '
                "give this file as the study's `heat_loads` too."
            )


def _fuel_in(table: Table, column: int) -> str | None:
    if fuel := names.ANY_FUEL.search(table.words[column].removeprefix("fuel use ")):
        return fuel[0]
    is_gas = is_gas_unit(table.header[column]) and not names.HEAT.search(table.words[column])
    return "gas" if is_gas else None


def _is_amount(table: Table, column: int) -> bool:
    return bool(amount_in(table.header[column])) and not unit_in(table.header[column])


def _only(table: Table, found: list[int], key: str) -> int:
    kept = [at for at in found if not any(is_volume_of(table, at, other) for other in found)]
    return only(table, kept, "the heat demand", key)


def _not_electric(table: Table, columns: list[int]) -> list[int]:
    def is_electric(name: str) -> bool:
        is_pumps = names.HEAT_PUMP.search(name) and not _ITS_HEAT.search(name)
        return bool(names.ELECTRIC.search(name) or is_pumps)

    quantities = (at for at in columns if not _NO_QUANTITY.search(table.header[at]))
    return [at for at in quantities if not is_electric(table.words[at])]


def _end_use(table: Table, column: int) -> re.Match[str] | None:
    """The carrier and the use, if it is a simulation's meter of heating or hot water."""
    name = table.words[column]
    found = _CARRIER_FIRST.match(name)
    if found and (name.startswith("out ") or any(map(names.WHOLE_METERS[0].match, table.words))):
        return found
    return _USE_FIRST.match(name)


def _simulated_heat(table: Table, candidates: list[int]) -> list[int]:
    """Space heating and hot water from each carrier, in a simulation's meters."""
    district = one_frequency(table, matching(table, candidates, _DISTRICT_TOTAL))
    meters: dict[tuple[str, str], int] = {}
    for at in candidates:
        found = _end_use(table, at)
        if found and not (district and found["carrier"].startswith("district")):
            meters.setdefault((found["carrier"], found["use"]), at)
    if meters or district:
        return sorted([*meters.values(), *district])
    fuels = one_frequency(table, matching(table, candidates, _FUEL_TOTAL))
    if fuels:
        table.notes.append(
            f"No meter separates heating from other uses, so all of {table.labels(fuels)} is "
            f"taken to be for heat; {setting('heat_column')} chooses otherwise."
        )
    return fuels
