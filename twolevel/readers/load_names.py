"""How surely a column's name, as `words` spells it, says whether it is the site's whole load."""

import re

from twolevel.readers import names
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.units import parse_unit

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
VALUE = re.compile(r"\b(value|valeur|valor|wert|waarde|quantity)\b")
WHOLE = re.compile(rf"\b({_ALL})\b")
_GENERAL = re.compile(rf"{_USE}|{_ALL}|{_FILLER}|{VALUE.pattern}|\d+")
PART = re.compile(
    r"\b(fans?|pumps?|chillers?|\w*lights?|lighting|\w*equipment|hvac|plant|refrigeration|water"
    r"|zone|coil|plugs?)\b|electricity building|total building electric"
)
#: Parts too, unless the file has nothing else: a site may be a depot.
PLANT = re.compile(r"\b(evs?|vehicles?|charg(ing|ers?)|wallbox|batter\w+|ele[ck]troly\w+)\b")
NOT_METERED = re.compile(r"\b(max\w*|minimum|set ?point|limit|contract\w*|forecast|budget)\b")
THERMAL = (names.FUEL, names.HEAT, names.COOLING, names.BOILER)
#: A total of no named thing, which may be of every fuel, or of use and generation.
_TOTAL = re.compile(r"\b(tota+l\w*|gesamt\w*|summ?e?|site energy|all fuels)\b")
_OF_USE = re.compile(r"load|usage|demand|consum|consom|import|(ver|for)br|bezug|ele[ck]|strom")
#: What follows such a word is not what the column measures.
_QUALIFIED = re.compile(r" ((in|ex)[ck]l\w*|before|after|with(out)?|net of|plus|minus|ohne|mit) .*")
_ALSO_A_PLACE = re.compile(r"\b(produ[ck]\w*|solar)\b")
_ASIDE = (PART, PLANT, names.HEAT_PUMP, names.GENERATION, names.ANY_FUEL, *THERMAL)
_THERMAL_WORDS = re.compile(
    "|".join(rf"\w*(?:{kind.pattern})\w*" for kind in (names.ANY_FUEL, *THERMAL))
)
#: Words that say what kind of heat is meant, or where in the heating it is metered.
_OF_HEATING = re.compile(
    r"space|district|central|process|domestic|water|natural|naturel|deliver\w+|suppl\w+|useful|net"
    r"|output|input|flow|rate|burners?|heaters?|exchanger|circuit|loop|network|systems?|readings?"
    r"|[lmh][tp]hw|sensible|heizung|fiscal|incomer|volume|interval|half|hour|per|and|for|\w{1,2}"
)
#: Narrower than `names.ELECTRIC`, which takes in "Electrolyser" and "Electronics" too.
_ELECTRIC_CARRIER = re.compile(r"\b(elec|electric(al)?|ele[ck]tri[cz]i\w+|strom\w*)\b")
_THERMAL_UNIT = re.compile(r"\b[km]wh? ?th\b")


def is_general(name: str) -> bool:
    name = re.sub(r"\b([km]) (wh?)\b", r"\1\2", name)
    return bool(name) and all(_GENERAL.fullmatch(word) or parse_unit(word) for word in name.split())


def is_energy(name: str) -> bool:
    return bool(_ENERGY.search(name))


def is_electricity(name: str) -> bool:
    return is_general(name) and bool(names.ELECTRIC.search(name))


def is_total(name: str) -> bool:
    return bool(_TOTAL.search(name)) and not names.ELECTRIC.search(name)


def is_sure(name: str) -> bool:
    """Whether it is named as electricity, or as the whole site's use. A bare total is neither."""
    is_whole = WHOLE.search(name) and (_OF_USE.search(name) or not _TOTAL.search(name))
    return is_electricity(name) or (is_general(name) and bool(is_whole))


def is_thermal(name: str) -> bool:
    """A rare fuel counts only as the whole name, since a wood shop uses electricity."""
    is_fuel = names.ANY_FUEL.search(name) and is_general(names.ANY_FUEL.sub("use", name))
    is_named = is_fuel or any(kind.search(name) for kind in THERMAL)
    return bool(is_named) and not names.HEAT_PUMP.search(name)


def is_doubtful(name: str, chosen: str) -> bool:
    """Whether the word that sets `name` aside is weaker evidence than the name of the chosen."""
    subject = _QUALIFIED.sub("", name)
    if not any(kind.search(subject) for kind in _ASIDE):
        return subject != name
    if any(kind.search(subject) for kind in THERMAL) and not names.HEAT_PUMP.search(subject):
        is_carrier = _ELECTRIC_CARRIER.search(chosen)
        is_plain = is_general(chosen) or is_carrier or names.COOLING.search(subject)
        return not is_plain and _is_named_apart(subject, chosen)
    rest = subject
    for kind in _ASIDE:
        rest = kind.sub("", rest)
    has_own_name = bool(rest.strip()) and not is_general(rest)
    if names.GENERATION.search(subject):
        is_place = WHOLE.search(_TOTAL.sub("", rest)) or (has_own_name and not is_sure(chosen))
        return bool(_ALSO_A_PLACE.search(subject) and (is_place or not is_general(chosen)))
    return not is_sure(chosen) or bool(WHOLE.search(rest))


def may_be_a_place(thermal: str, electric: str) -> bool:
    """Whether heat or fuel may only be part of a name, as in "Oil Mill" beside "Office".

    Beside a column that is named only as electricity, the columns are named for what they carry.
    """
    return not is_electricity(electric) and _is_named_apart(thermal, electric)


def _is_named_apart(thermal: str, electric: str) -> bool:
    """Whether it has a name of its own, which "Clinic heat" beside "Clinic" has not."""
    is_own = _own_words(thermal) not in (set(), _own_words(electric))
    return is_own and not _THERMAL_UNIT.search(thermal)


def _own_words(name: str) -> set[str]:
    rest = _THERMAL_WORDS.sub("", name).split()
    known = (is_general, _OF_HEATING.fullmatch, amount_in)
    return {word for word in rest if not any(is_known(word) for is_known in known)}
