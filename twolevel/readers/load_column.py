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
from twolevel.readers.load_names import (
    NOT_METERED,
    PART,
    PLANT,
    THERMAL,
    VALUE,
    WHOLE,
    is_doubtful,
    is_electricity,
    is_energy,
    is_general,
    is_sure,
    is_thermal,
    is_total,
)
from twolevel.readers.options import setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import has_other_unit, unit_in
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.timeline import Timeline

_REGISTER = re.compile(
    r"\b(day|night|(off ?)?peak|shoulder|high|low|normaal|laag|hoog|dal|dag|tag|nacht|natt|[hn]t"
    r"|h[pc]|pleines|creuses|punta|llano|valle|[tfp]\d|tarif\w*|rate)\b"
)
_NUMBERED = re.compile(r"\b\d")
_LOAD = re.compile(r"\b(load|usage|demand|consumption|ele[ck]\w*)\b")
#: A column is larger than another if it is so in this share of the rows. Sunshine never is.
_MOSTLY = 0.75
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
    unnamed = without(table, found, names.ELECTRIC)
    thermal = [at for at in unnamed if is_thermal(table.words[at])]
    # Electricity is not metered in therms, nor in Btu or joules beside a meter of it in kWh.
    in_watts = any(_is_in(table, at, "W") and is_electricity(table.words[at]) for at in found)
    units = ("therm", "Dth", "Btu", "J") if in_watts else ("therm", "Dth")
    other = [*thermal, *heating, *(at for at in unnamed if _is_in(table, at, *units))]
    return [at for at in found if at not in other and not _is_sum(table, at, thermal)]


def electricity_columns(
    table: Table, candidates: list[int], heating: list[int], timeline: Timeline
) -> list[int]:
    """The columns whose sum is the site's electricity."""
    if table.source.column:
        return table.find(table.source.column, "column")
    possible = could_be_electric(table, candidates, heating)
    whole = without(table, possible, PART, names.HEAT_PUMP, *THERMAL)
    whole = without(table, whole, PLANT) if possible[1:] else whole
    if not (found := _by_definition(table, whole)):
        fuels = [at for at in _other_energies(table, candidates) if at not in possible]
        if fuels and any(is_electricity(table.words[at]) for at in whole):
            # The columns are named by their carriers, so a total is of them all.
            whole = [at for at in whole if not is_total(table.words[at])]
        found = _contenders(table, [at for at in candidates if at not in heating], whole, timeline)
        if len(found) == 1:
            rivals = _larger(table, found[0], candidates, timeline)
            rivals += _addends(table, found[0], possible, fuels, timeline)
            found = sorted({*found, *rivals})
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
    whole = without(table, whole, NOT_METERED) or whole
    found = [at for at in whole if unit_in(table.header[at]) or is_energy(table.words[at])]
    if not found:
        is_clear = len(candidates) == 1 or any(is_general(table.words[at]) for at in whole)
        return matching(table, whole, VALUE) or (whole if is_clear or whole[1:] else [])
    if len(candidates) == 1 or (found == matching(table, found, _REGISTER) and found[1:]):
        return found
    found = _without_twins(table, found, timeline)
    general = [at for at in found if is_general(table.words[at])]
    best = [at for at in general if is_sure(table.words[at])] or general
    best = matching(table, matching(table, best, names.ELECTRIC), WHOLE) or best
    # One of several numbered meters is no more than its fellows, and a total is above them all.
    if found[1:] and matching(table, general, _NUMBERED):
        best = matching(table, without(table, best, _NUMBERED), WHOLE)
    if len(best) == 1:
        return found if _exceeding(table, best[0], found, timeline) else best
    if len(found) > 1:
        return found
    # The one that is left has a name of its own. The site may be called Plant, or Current load.
    others = [at for at in candidates if unit_in(table.header[at]) or at in whole]
    others = without(table, others, names.GENERATION, NOT_METERED, *THERMAL)
    others = [at for at in others if not _is_in(table, at, "therm", "Dth")]
    return sorted({*found, *_exceeding(table, found[0], others, timeline)})


def _larger(table: Table, chosen: int, candidates: list[int], timeline: Timeline) -> list[int]:
    """Those that a word set aside, but whose size says that they may be the load after all."""
    others = [at for at in candidates if is_doubtful(table.words[at], table.words[chosen])]
    others = [at for at in without(table, others, NOT_METERED) if _is_in(table, at, "W")]
    return _exceeding(table, chosen, others, timeline, _MOSTLY)


def _other_energies(table: Table, candidates: list[int]) -> list[int]:
    found = without(table, demands(table, candidates), names.ELECTRIC)
    in_gas_unit = [at for at in found if _is_in(table, at, "therm", "Dth", "Btu", "J")]
    return [at for at in found if is_thermal(table.words[at]) or at in in_gas_unit]


def _addends(
    table: Table, chosen: int, possible: list[int], fuels: list[int], timeline: Timeline
) -> list[int]:
    """The columns that heat and fuel bring up to the chosen one, which is then a total of all."""
    others = [at for at in possible if at != chosen]
    if not (others and 0 < len(fuels) <= _MOST_SUMMED) or names.ELECTRIC.search(
        table.words[chosen]
    ):
        return []
    kw = {at: _kw(table, at, timeline) for at in (chosen, *others, *fuels)}
    for parts in (others, *([at] for at in others)):
        if agree(np.sum([kw[at] for at in (*parts, *fuels)], axis=0), kw[chosen]):
            return parts
    return []


def _is_in(table: Table, column: int, *units: str) -> bool:
    """Whether the name of its unit has one of these in it, as kWh has W."""
    unit = unit_in(table.header[column])
    return unit is not None and any(own in unit.name for own in units)


def _may_be_energy(header: str) -> bool:
    return bool(unit_in(header)) or not (has_other_unit(header) or amount_in(header))


def _is_sum(table: Table, column: int, thermal: list[int]) -> bool:
    """Whether it is a total of thermal columns. A model of several may add a constant to them."""
    name = table.words[column]
    if not (0 < len(thermal) <= _MOST_SUMMED and WHOLE.search(name)) or names.ELECTRIC.search(name):
        return False
    total, parts = glance(table, column), np.sum([glance(table, at) for at in thermal], axis=0)
    if len(thermal) == 1:
        return agree(total, parts)
    return bool(np.ptp(total - parts) < 0.01 * np.ptp(total))


def _kw(table: Table, column: int, timeline: Timeline) -> Floats:
    values = glance(table, column)
    if unit := unit_in(table.header[column]):
        return values * unit.size * (60 / timeline.lengths if unit.is_energy else 1)
    return values


def _exceeding(
    table: Table, column: int, others: list[int], timeline: Timeline, share: float = _SLIPS
) -> list[int]:
    most = 1.02 * _kw(table, column, timeline)
    return [at for at in others if (_kw(table, at, timeline) > most).mean() > share]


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
