"""Which columns hold electricity and heat, told by their names."""

import re
from collections.abc import Iterable

import numpy as np

from twolevel.readers.options import setting
from twolevel.readers.tables.table import MISSING, Table
from twolevel.readers.tables.units import has_other_unit, unit_in
from twolevel.readers.tables.vocabulary import IDENTITY
from twolevel.readers.time.time_columns import TimeColumns

_FUELS = r"(?:natural )?gas|fuel oil(?: no ?\d)?|propane"
_DISTRICT = r"district heating(?: water| steam)?"
_USES = r"heating|water systems"
# The meters of EnergyPlus and OpenEI name the use first; those of ComStock, the carrier.
_END_USE_METER = re.compile(
    rf"(?:water heater )?(?P<use>{_USES}) (?P<carrier>{_FUELS}|{_DISTRICT}) \w+ (?:hourly|time)"
    rf"|out (?P<carrier2>{_FUELS}|{_DISTRICT}) (?P<use2>{_USES}|hot water) energy consumption"
)
_DISTRICT_TOTAL = re.compile(rf"^(out )?({_DISTRICT}) (total|facility)\b")
_FUEL_TOTAL = re.compile(rf"^(out )?({_FUELS}) (total|facility)\b")
_SIMULATED = re.compile(r"\]\s*\((hourly|timestep|each call)|^out\.", re.IGNORECASE)
_COARSE = re.compile(r"\((daily|monthly|runperiod|annual)\)", re.IGNORECASE)

FUEL = re.compile(r"\b(gas|fuel|oil|propane|erdgas|gaz)\b")
HEAT = re.compile(r"\b(heat|heating|thermal|steam|hot water|dhw|kwth|chaleur|calor)\b|wae?rme")
#: Its meter is nearly always on its electricity.
_HEAT_PUMP = re.compile(
    r"(heat|warme|waerme|warmte|varme|lampo) ?p[ou]mp|pompes? a chaleur|bombas? de calor"
    r"|pompa di calore|\bwp\b"
)
_ITS_HEAT = re.compile(r"\b(output|thermal|thermisch|kwh?th|delivered)\b|warmemenge")
ELECTRIC = re.compile(r"\b(ele[ck]\w*|strom\w*)")
_LOAD = re.compile(r"\b(load|usage|demand|consumption|ele[ck]\w*)\b")
_BOILER = re.compile(r"\bboilers?\b")
_NO_DEMAND = re.compile(
    r"\b(cost|price|charge|temp\w*|humidity|factor|voltage|current|reactive|apparent|id|account"
    r"|export\w*\b(?! data)|generat\w*|produc\w*|solar|pv|surplus|received|emissions?|co2"
    r"|savings|intensity"
    r"|flag|quality|status|duration|weekday|holiday|number|efficiency"
    r"|k?varh?|blind\w*|reactiv\w*|einspeis\w*|erzeug\w*|teruglever\w*|injecti\w*|vertid\w*"
    r"|excedent\w*|immess\w*|produk\w*|feed in|to grid)\b"
)
#: Rows with such a name are not the electricity that a building draws. A site's name could have
#: most of the words above. The figures are OBIS codes.
NO_ELECTRICITY = re.compile(
    r"\b(export\w*|received|reactiv\w*|k?varh?|blind\w*|einspeis\w*|teruglever\w*|injecti\w*"
    r"|feed in|to grid|natural gas|gas usage)\b|^(gas|generation|(1 \d )?[2-8] (8|29) \d)$"
)
_REGISTER = re.compile(
    r"\b(day|night|(off ?)?peak|shoulder|high|low|normaal|laag|hoog|dal|dag|tag|nacht|natt|[hn]t"
    r"|h[pc]|pleines|creuses|punta|llano|valle|[tfp]\d|tarif\w*|rate)\b"
)
_MULTIPLIER = re.compile(r"multiplier|wandlerfaktor|\bct ratio")
_PART = re.compile(
    r"\b(fans?|pumps?|cooling|chillers?|heating|heat|\w*lights?|lighting|\w*equipment|hvac|plant"
    r"|refrigeration|water|zone|coil|plugs?)\b|electricity building|total building electric"
)
_NOT_WHOLE = (_PART, FUEL, HEAT, _HEAT_PUMP, _BOILER)
_ELECTRICITY = (
    re.compile(r"^electricity facility\b|^out electricity total\b"),
    re.compile(r"facility total electric(ity)? demand"),
    re.compile(r"\btotal ele[ck]|\bele[ck]\w* total"),
    ELECTRIC,
    re.compile(r"\b(load|usage|demand|consumption|power|import|energy|[km]?wh?)\b"),
    re.compile(r"\b(consum\w*|consommation|\w*(ver|for)br\w+|kulutus|levering|\w*bezug)\b"),
    re.compile(r"\b(value|valeur|valor|wert|waarde|quantity)\b"),
)


def measurements(table: Table, times: TimeColumns) -> list[int]:
    """The columns that could hold an hourly quantity."""
    return [
        at
        for at, kind in enumerate(table.kinds)
        if at not in times.all
        and not _COARSE.search(table.header[at])
        and (kind == "number" or (kind != "stamp" and unit_in(table.header[at])))
    ]


def only(table: Table, found: list[int], what: str, key: str) -> int:
    """The one column that was found, or a message that asks for `key`."""
    if len(found) == 1:
        return found[0]
    if found:
        advice = f"Choose with {setting(key)}."
        if table.separator == "," and not any(table.header):
            advice += f" If the comma is a decimal mark, set {setting('decimal', ',')}."
        raise table.error(f"{what} could be in any of {table.labels(found)}. {advice}")
    if "number" not in table.kinds:
        raise table.error(f"it has no column of numbers for {what}.")
    raise table.error(
        f"no column is recognised as {what} among {table.labels(range(len(table.header)), 12)}. "
        f"Name it with {setting(key)}."
    )


def is_generation(table: Table, candidates: list[int]) -> bool:
    """Whether the table is an array's output, as from PVWatts, with no demand beside it."""
    beside = [at for at in _matching(table, candidates, _LOAD) if table.header[at] != "electricity"]
    return table.stated.is_solar and not beside


def electricity_columns(table: Table, candidates: list[int]) -> list[int]:
    if table.source.column:
        return table.find(table.source.column, "column")
    whole = [
        at
        for at in _demands(table, candidates)
        if not any(pattern.search(table.words[at]) for pattern in _NOT_WHOLE)
    ]
    whole = [at for at in whole if not has_other_unit(table.header[at])]
    found = next(filter(None, (_matching(table, whole, pattern) for pattern in _ELECTRICITY)), [])
    if not found and (len(candidates) == 1 or len(whole) > 1):
        found = whole
    if found == _matching(table, found, _REGISTER) and take_turns(table, found):
        return found
    return [only(table, _one_frequency(table, found), "the electricity demand", "column")]


def take_turns(table: Table, columns: list[int]) -> bool:
    """Whether they are registers, as for day and night, of which each row fills one."""
    if len(columns) < 2:
        return False
    filled = np.array([[c.lower() not in MISSING for c in table.cells(at)] for at in columns])
    return bool(filled.any(axis=1).all() and (filled.sum(axis=0) == 1).mean() > 0.9)


def multipliers(table: Table, columns: list[int]) -> list[int]:
    """Those that hold a meter's multiplier, other than 1."""
    named = _matching(table, columns, _MULTIPLIER)
    return [at for at in named if any(re.search("[2-9]|10", cell) for cell in table.sample(at))]


def heat_columns(table: Table, candidates: list[int]) -> list[int]:
    """The columns whose sum is the heat demand; there may be none."""
    if table.source.heat_column is not None:
        names = table.source.heat_column
        table.heeded.add("heat_column")
        return [] if names == ("none",) else table.find(names, "heat_column")
    candidates = _demands(table, candidates)
    if meters := _simulated_heat(table, candidates):
        return meters
    named = [
        at
        for at in candidates
        if not _SIMULATED.search(table.header[at])
        and not _is_electric(table.words[at])
        and not re.search(r"\b(cooling|pump|index|degree|rejection|recovery)\b", table.words[at])
        and not re.search(r"[%°$€£]", table.header[at])
    ]
    heat = _matching(table, named, HEAT)
    found = _matching(table, heat, re.compile(r"\btotal\b")) or heat
    found = found or _matching(table, named, FUEL) or _matching(table, named, _BOILER)
    return [only(table, found, "the heat demand", "heat_column")] if found else []


def heat_file_columns(table: Table, candidates: list[int]) -> list[int]:
    """As `heat_columns`, for a file that is there for its heat, whatever it calls it."""
    if table.source.column and not table.source.heat_column:
        return table.find(table.source.column, "column")
    others = [at for at in _demands(table, candidates) if not _is_electric(table.words[at])]
    return heat_columns(table, candidates) or [only(table, others, "the heat demand", "column")]


def _is_electric(name: str) -> bool:
    return bool(ELECTRIC.search(name) or (_HEAT_PUMP.search(name) and not _ITS_HEAT.search(name)))


def _simulated_heat(table: Table, candidates: list[int]) -> list[int]:
    """Space heating and hot water from each carrier, in a simulation's meters."""
    district = _one_frequency(table, _matching(table, candidates, _DISTRICT_TOTAL))
    meters: dict[tuple[str, str], int] = {}
    for at in candidates:
        if found := _END_USE_METER.match(table.words[at]):
            carrier, use = found["carrier"] or found["carrier2"], found["use"] or found["use2"]
            if not (district and carrier.startswith("district")):
                meters.setdefault((carrier, use), at)
    if meters or district:
        return sorted([*meters.values(), *district])
    fuels = _one_frequency(table, _matching(table, candidates, _FUEL_TOTAL))
    if fuels:
        table.notes.append(
            f"No meter separates heating from other uses, so all of {table.labels(fuels)} is "
            f"taken to be for heat; {setting('heat_column')} chooses otherwise."
        )
    return fuels


def _demands(table: Table, columns: Iterable[int]) -> list[int]:
    names = ((at, table.words[at]) for at in columns)
    return [at for at, name in names if not (_NO_DEMAND.search(name) or _is_identity(name))]


def _is_identity(name: str) -> bool:
    return (
        bool(IDENTITY.search(name))
        and not unit_in(name)
        and name not in ("meter", "zahler", "register")
    )


def _matching(table: Table, columns: Iterable[int], pattern: re.Pattern[str]) -> list[int]:
    return [at for at in columns if pattern.search(table.words[at])]


def _one_frequency(table: Table, columns: list[int]) -> list[int]:
    """EnergyPlus may report one meter both hourly and at each time step."""
    hourly = [at for at in columns if table.header[at].lower().endswith("(hourly)")]
    return hourly or columns
