"""Volumes and masses, in which fuel is metered. Only a heating value makes them energy."""

import re
from typing import NamedTuple

from twolevel.readers.tables.units import words

#: For each amount: its spellings, the fuel that is mostly sold by it, and about its gross kWh.
_AMOUNTS = {
    "m3": (r"[ns]?m ?3|smc|mc|cbm|cubic met(er|re)s?", "natural gas", 11),
    "CCF": (r"[ch]cf", "natural gas", 30.4),
    "Mcf": (r"mcf", "natural gas", 304),
    "ft3": (r"s?cfh?|ft ?3|cubic f[eo]+t|cu ft", "natural gas", 0.304),
    "gallon": (r"gal(lon)?s?|gph", "heating oil", 40.6),
    "litre": (r"lit(er|re|ro|ri)s?|ltr|l(?=$| per )", "heating oil", 10.7),
    "kg": (r"kg", "propane", 14),
    "lb": (r"lbs?", "propane", 6.3),
}
_RATE = re.compile(r"\b(h|hr|s?cfh|gph)\b|per hour")
#: Such as kg/MWh, or m3 per day.
_PER_OTHER = re.compile(r"\bper (?!(h|hr|hour|interval)\b)")


class Amount(NamedTuple):
    """`is_rate` is true of an amount per hour, and false of one per interval."""

    name: str
    usual_fuel: str
    usual_kwh: float
    is_rate: bool


def amount_in(text: str) -> Amount | None:
    """The volume or the mass that a header or a unit names."""
    spelt = words(text.replace("/", " per "))
    for name, (pattern, fuel, kwh) in _AMOUNTS.items():
        found = re.search(rf"\b({pattern})\b", spelt)
        if found and not _PER_OTHER.search(spelt):
            return Amount(name, fuel, kwh, bool(_RATE.search(spelt, found.start())))
    return None
