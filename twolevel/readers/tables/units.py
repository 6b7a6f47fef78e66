"""Units of power and energy, and the words of a column's name."""

import re
import unicodedata
from typing import NamedTuple

_BTU = 1055.05585262 / 3.6e6
_KWH = {
    "J": 1 / 3.6e6,
    "kJ": 1 / 3.6e3,
    "MJ": 1 / 3.6,
    "GJ": 1e3 / 3.6,
    "Wh": 1e-3,
    "kWh": 1.0,
    "MWh": 1e3,
    "Btu": _BTU,
    "kBtu": 1e3 * _BTU,
    "MMBtu": 1e6 * _BTU,
    "therm": 1e5 * _BTU,
    "Dth": 1e6 * _BTU,
}
_KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3, **{f"{name}/h": size for name, size in _KWH.items()}}
_SPELLINGS = {
    "watt": "w",
    "kilowatt": "kw",
    "megawatt": "mw",
    "joule": "j",
    "thm": "therm",
    "dekatherm": "dth",
    "btuh": "btu/h",
    "kbtuh": "kbtu/h",
    "mbh": "kbtu/h",
    "kilowattstunden": "kwh",
    "kilowattheure": "kwh",
    "kwe": "kw",
    "kwel": "kw",
    "kwth": "kw",
    "mwe": "mw",
    "mwth": "mw",
}
# Units that a column may carry but that say too little to give kW. MBtu is a thousand Btu to
# some and a million to others.
_OTHER = re.compile(
    r"\b([km]?va(r|rh|h)?|[cm]cf|s?cf|m3|m2|ft2|ft3|sqft|mbtu|gal|gallons|kg|k?lbs?|tons?|gwh?"
    r"|x ?1,?000|1,?000 ?(k?wh?|k?btu)|thousands?|millions?"
    r"|[kmg]cal|deg[cf]?|volts?|amps?|usd|eur)\b|[%°$€£]|[\[(](k|hz|pa)[\])]"
    r"|([十百千]万|[百億亿萬]) ?([km]?w|千瓦)|兆瓦|[千万] ?(mw|w)"
)
# Beside a unit of power or energy, these name a phase or a meter.
_LETTER = re.compile(r"^(?!.*\b[km]?wh?\b).*[\[(][cfval][\])]")
_PER_SOMETHING = re.compile(r"(\b[km]?wh?|btu|\b[kmg]?j) per (?!h\b|hr|hour|interval|\d+ ?min)")
KNOWN_UNITS = f"W, kW, MW, {', '.join(_KWH)}, and any of the energies per hour, such as MMBtu/h"


class Unit(NamedTuple):
    """`size` is in kWh for an energy per interval, and in kW for a mean power."""

    name: str
    size: float
    is_energy: bool


_UNITS = {name.lower(): Unit(name, size, True) for name, size in _KWH.items()}
_UNITS |= {name.lower(): Unit(name, size, False) for name, size in _KW.items()}
# Japanese and Chinese count in thousands and in tens of thousands.
_UNITS |= {
    f"{sign}{name.lower()}": Unit(f"{sign}{name}", size, name == "kWh")
    for sign, size in (("千", 1e3), ("万", 1e4))
    for name in ("kW", "kWh")
}
KW = _UNITS["kw"]


def words(header: str) -> str:
    """`NaturalGas:Facility [J]` as `natural gas facility j`."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", header)
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split())


def parse_unit(text: str) -> Unit | None:
    """The unit that is the whole of `text`."""
    found = _tokens(text)
    return _lookup(found[0]) if len(found) == 1 else None


def is_unit(text: str) -> bool:
    """Whether the text is a unit of any kind, such as kWh, °C or ct/kWh, and nothing more."""
    is_other = has_other_unit(text) or re.search(r"(?i)/[km]wh\W?$", text)
    return bool(parse_unit(text) or (is_other and re.fullmatch(r"[^\s\d][^\s_(]{0,11}", text)))


def unit_in(header: str) -> Unit | None:
    """The unit in a column's name: the last one in brackets, or else the last one."""
    if has_other_unit(header):
        return None
    for part in [*reversed(re.findall(r"[\[(]([^\])]*)", header)), header]:
        # A lone W or J may be part of a name, as in "kW, building J".
        units = [unit for token in _tokens(part) if (unit := _lookup(token))]
        if units:
            return ([unit for unit in units if len(unit.name) > 1] or units)[-1]
    return None


def is_gas_unit(text: str) -> bool:
    unit = unit_in(text)
    return unit is not None and unit.name.startswith(("therm", "Dth"))


def has_other_unit(header: str) -> bool:
    """Whether the name carries a unit that is no power or energy, such as °C, kVA or W/m2."""
    text = unicodedata.normalize("NFKC", header).lower().replace("_", " ")
    return bool(
        _OTHER.search(text)
        or _LETTER.search(text)
        or _PER_SOMETHING.search(words(text.replace("/", " per ")))
    )


def _tokens(text: str) -> list[str]:
    """The words of `text`, with a unit that is spelt in pieces joined up."""
    text = re.sub("千瓦([时時]?)", lambda found: "kWh" if found[1] else "kW", text)
    text = words(text.replace("/", " per ")).replace("kilo ", "kilo").replace("mega ", "mega")
    text = re.sub(r"([千万]?) ?(?<![a-z\d])([km]) ?(wh?)\b", r" \1\2\3", text)  # as in 電力kW
    text = re.sub(r"\b(k|m|mm|g) (wh?|j|btuh?)\b", r"\1\2", text)
    text = re.sub(r"\b(\w+?)s? per (?:h|hr|hour)\b", r"\1/h", text)
    text = re.sub(r"\b(\w*btu) (?:h|hr)\b", r"\1/h", text)
    text = re.sub(r"\b([km]?w|\w*watt) ?(?:hrs?|hours?|h)\b", lambda m: _short(m[1]) + "h", text)
    return text.split()


def _short(token: str) -> str:
    return _SPELLINGS.get(token, token)


def _lookup(token: str) -> Unit | None:
    singular = token.removesuffix("s") if len(token) > 3 else token
    return _UNITS.get(_short(singular))
