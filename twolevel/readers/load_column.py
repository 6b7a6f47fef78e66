"""Which column is the site's electricity: one is chosen only if no other could be."""

import re

import numpy as np

from twolevel.readers import names
from twolevel.readers.columns import (
    agree,
    demands,
    glance,
    is_volume_of,
    matching,
    one_frequency,
    only,
    take_turns,
    without,
)
from twolevel.readers.options import setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import has_other_unit, parse_unit, unit_in
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.timeline import Timeline

_USE = (
    r"load|usage|demand|consum\w*|power|import\w*|energ(y|ie|ia|i)|[km]?wh?|consommation"
    r"|(strom|energie|gesamt|netz)?((ver|for)br\w+|bezug)|kulutus|levering|leistung|puissance"
    r"|ele[ck](tri\w+)?|strom"
)
_ALL = (
    r"total\w*|totaal|gesamt\w*|whole|mains?|site|building|facility|campus|house|gebaude"
    r"|edifici?o|batiment"
)
_FILLER = r"active?|activa|real|grid|meter(ed)?|use|mean|average|avg|actual|hourly|in|of|de|the"
_ENERGY = re.compile(rf"\b({_USE}|ele[ck]\w*|strom\w*|\w*(ver|for)br\w+|\w*bezug)\b")
_VALUE = re.compile(r"\b(value|valeur|valor|wert|waarde|quantity)\b")
_WHOLE = re.compile(rf"\b({_ALL})\b")
_GENERAL = re.compile(rf"{_USE}|{_ALL}|{_FILLER}|{_VALUE.pattern}|\d+")
_PART = re.compile(
    r"\b(fans?|pumps?|chillers?|\w*lights?|lighting|\w*equipment|hvac|plant|refrigeration|water"
    r"|zone|coil|plugs?)\b|electricity building|total building electric"
)
#: Parts too, unless the file has nothing else: a site may be a depot.
_PLANT = re.compile(r"\b(evs?|vehicles?|charg(ing|ers?)|wallbox|batter\w+|ele[ck]troly\w+)\b")
_NOT_METERED = re.compile(r"\b(max\w*|minimum|set ?point|limit|contract\w*|forecast|budget)\b")
_REGISTER = re.compile(
    r"\b(day|night|(off ?)?peak|shoulder|high|low|normaal|laag|hoog|dal|dag|tag|nacht|natt|[hn]t"
    r"|h[pc]|pleines|creuses|punta|llano|valle|[tfp]\d|tarif\w*|rate)\b"
)
_LOAD = re.compile(r"\b(load|usage|demand|consumption|ele[ck]\w*)\b")
_THERMAL = (names.FUEL, names.HEAT, names.COOLING, names.BOILER)
#: A part may exceed the whole in this share of the rows, as when their clocks differ a little.
_SLIPS = 0.05
#: A simulation may have hundreds of thermal columns, and has no sum of them all.
_MOST_SUMMED = 4


def is_generation(table: Table, candidates: list[int]) -> bool:
    """Whether the table is an array's output, as from PVWatts, with no demand beside it."""
    beside = [at for at in matching(table, candidates, _LOAD) if table.words[at] != "electricity"]
    return table.stated.is_solar and not beside


def could_be_electric(table: Table, candidates: list[int], heating: list[int]) -> list[int]:
    """Those that may be the electricity of the site, or of a part of it."""
    found = [at for at in demands(table, candidates) if _may_be_energy(table.header[at])]
    volumes = [at for at in candidates if amount_in(table.header[at])]
    found = [at for at in found if not any(is_volume_of(table, own, at) for own in volumes)]
    thermal = [at for at in without(table, found, names.ELECTRIC) if _is_thermal(table, at)]
    return [at for at in found if at not in thermal + heating and not _is_sum(table, at, thermal)]


def electricity_columns(
    table: Table, candidates: list[int], heating: list[int], timeline: Timeline
) -> list[int]:
    """The columns whose sum is the site's electricity."""
    if table.source.column:
        return table.find(table.source.column, "column")
    possible = could_be_electric(table, candidates, heating)
    candidates = [at for at in candidates if at not in heating]
    whole = without(table, possible, _PART, names.HEAT_PUMP, *_THERMAL)
    whole = without(table, whole, _PLANT) if possible[1:] else whole
    found = _by_definition(table, whole) or _contenders(table, candidates, whole, timeline)
    if found == matching(table, found, _REGISTER) and take_turns(table, found):
        return found
    return [only(table, one_frequency(table, found), "the electricity demand", "column")]


def _by_definition(table: Table, whole: list[int]) -> list[int]:
    """The column that the plain form or a simulation has for the purpose."""
    plain = [at for at in whole if table.header[at] == "electricity_kw"]
    return plain or next(filter(None, (matching(table, whole, m) for m in names.WHOLE_METERS)), [])


def _contenders(
    table: Table, candidates: list[int], whole: list[int], timeline: Timeline
) -> list[int]:
    """Those that could be the site's load. A name alone never rules out another column of energy.

    One that is named in general words wins if no other exceeds it, as a part cannot the whole.
    """
    whole = without(table, whole, _NOT_METERED) or whole
    found = [at for at in whole if unit_in(table.header[at]) or _ENERGY.search(table.words[at])]
    if not found:
        is_clear = len(candidates) == 1 or any(_is_general(table.words[at]) for at in whole)
        return matching(table, whole, _VALUE) or (whole if is_clear or whole[1:] else [])
    if len(candidates) == 1 or (found == matching(table, found, _REGISTER) and found[1:]):
        return found
    found = _without_twins(table, found, timeline)
    general = [at for at in found if _is_general(table.words[at])]
    best = matching(table, general, _WHOLE) or general
    if len(best) == 1 and not (found[1:] and re.search(r"\b\d", table.words[best[0]])):
        return found if _exceeding(table, best[0], found, timeline) else best
    if len(found) > 1:
        return found
    # The one that is left has a name of its own. The site may be called Plant, or Current load.
    others = [at for at in candidates if unit_in(table.header[at]) or at in whole]
    others = without(table, others, names.GENERATION, _NOT_METERED, *_THERMAL)
    return sorted({*found, *_exceeding(table, found[0], others, timeline)})


def _may_be_energy(header: str) -> bool:
    return bool(unit_in(header)) or not (has_other_unit(header) or amount_in(header))


def _is_general(name: str) -> bool:
    return bool(name) and all(_GENERAL.fullmatch(word) or parse_unit(word) for word in name.split())


def _is_thermal(table: Table, column: int) -> bool:
    name = table.words[column]
    return any(kind.search(name) for kind in _THERMAL) and not names.HEAT_PUMP.search(name)


def _is_sum(table: Table, column: int, thermal: list[int]) -> bool:
    """Whether it is a total of heating and cooling, with at most a constant besides."""
    name = table.words[column]
    if not (0 < len(thermal) <= _MOST_SUMMED and _WHOLE.search(name)) or names.ELECTRIC.search(
        name
    ):
        return False
    total, parts = glance(table, column), np.sum([glance(table, at) for at in thermal], axis=0)
    return bool(np.ptp(total - parts) < 0.01 * np.ptp(total))


def _kw(table: Table, column: int, timeline: Timeline) -> Floats:
    values = glance(table, column)
    if unit := unit_in(table.header[column]):
        return values * unit.size * (60 / timeline.lengths if unit.is_energy else 1)
    return values


def _exceeding(table: Table, column: int, others: list[int], timeline: Timeline) -> list[int]:
    most = 1.02 * _kw(table, column, timeline)
    return [at for at in others if (_kw(table, at, timeline) > most).mean() > _SLIPS]


def _without_twins(table: Table, found: list[int], timeline: Timeline) -> list[int]:
    """Less any column of power that only repeats one of energy."""
    units = {at: unit for at in found if (unit := unit_in(table.header[at]))}
    energies = [at for at, unit in units.items() if unit.is_energy]
    kw = {at: _kw(table, at, timeline) for at in units} if 0 < len(energies) < len(units) else {}
    kept = [*found]
    for power in (at for at in kw if at not in energies):
        for energy in [at for at in energies if agree(kw[power], kw[at])][:1]:
            kept.remove(power)
            table.notes.append(
                f"{table.labels([energy, power])} agree, so they are taken to be one meter's; "
                f"{setting('column')} chooses."
            )
    return kept
