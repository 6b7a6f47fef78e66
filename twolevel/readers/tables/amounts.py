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
#: Other things that are sold by mass or as a liquid: their names, and gross kWh per kg and litre.
_SUBSTANCES = {
    "steam": (r"steam|dampf|vapeur|vapor", 0.77, None),
    "propane": (r"propane?|lpg", 14, 7.1),
    "LNG": (r"lng", 15.2, 6.8),
    "heating oil": (r"oil|diesel|kerosene|heizol|fioul", 12.7, 10.7),
    "wood": (r"wood|pellets?|biomasse?", 4.8, None),
    "coal": (r"coal", 8, None),
}
_KG, _LITRES = {"kg": 1, "lb": 0.45359}, {"litre": 1, "gallon": 3.7854}
_TIMES = {"hundred": 100, "thousand": 1000, "million": 1_000_000, "k": 1000, "mm": 1_000_000}
_FACTOR = r"(10+|hundred|thousand|million)s?"
_RATE = re.compile(r"\b(h|hr|s?cfh|gph)\b|per hour")
#: Such as kg/MWh, or m3 per day.
_PER_OTHER = re.compile(r"\bper (?!(h|hr|hour|interval)\b)")


class Amount(NamedTuple):
    """`is_rate` is true of an amount per hour, and false of one per interval."""

    name: str
    usual_fuel: str
    usual_kwh: float
    is_rate: bool

    def is_likely(self, kwh: float) -> bool:
        """Whether a heating value is between biogas's and propane's. One in MJ is not."""
        return 0.3 <= kwh / self.usual_kwh <= 3


def amount_in(text: str, about: str = "") -> Amount | None:
    """The volume or the mass that a header or a unit names. `about` may say of what."""
    spelt = words(text.replace("/", " per "))
    spelt = re.sub(r"\b(k|mm)(s?cf|lbs?|gal)\b", r"\1 \2", spelt)
    for name, (pattern, fuel, kwh) in _AMOUNTS.items():
        found = re.search(rf"\b({pattern})\b", spelt)
        if found and not _PER_OTHER.search(spelt):
            fuel, kwh = _substance(words(f"{text} {about}"), name) or (fuel, kwh)
            times = _multiple(text, pattern)
            is_rate = bool(_RATE.search(spelt, found.start()))
            return Amount(f"{times} {name}" if times > 1 else name, fuel, kwh * times, is_rate)
    return None


def _substance(spelt: str, amount: str) -> tuple[str, float] | None:
    for name, (pattern, per_kg, per_litre) in _SUBSTANCES.items():
        kwh = per_kg * _KG.get(amount, 0) + (per_litre or 0) * _LITRES.get(amount, 0)
        if kwh and re.search(rf"\b({pattern})\b", spelt):
            return name, float(f"{kwh:.3g}")
    return None


def _multiple(text: str, unit: str) -> int:
    """As in `1000 m3`, `klb` or `m3 x 1000`. In `Meter 100 (m3)`, the number is a name."""
    text = re.sub(r"10(?:\^3|³|e3)|(?<=[(\[])'?000", "1000", text.replace("\u00d7", " x "))
    text = re.sub(r"(?<=\d)[,.' ](?=000)", "", text).replace("/", " per ")
    before = rf"\b(?:x ?)?(?:{_FACTOR}(?: of)?|(k|mm)) ?(?:{unit})\b"
    parts = [words(part) for part in re.split(r"[(\[]", text)]
    found = next(filter(None, (re.search(before, part) for part in parts)), None)
    if not (found := found or re.search(rf"\b(?:x ?|in ){_FACTOR}\b", words(text))):
        return 1
    factor = found[1] or found[2]
    return _TIMES.get(factor) or int(factor)
