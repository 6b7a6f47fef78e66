"""What the name of a column, or of some rows, says that they measure, as `words` spells it."""

import re

_FUEL = (
    r"(?:natural ?|erd|aard|natur|bio)?gas(?:(?:ver|for)br\w+|bezug|menge|zahler\w*|meter\w*)?"
    r"|gazu?|(?:fuel ?|heating )?oil(?: ?(?:no ?)?\d)?|fuel(?! use ele[ck])|propane?|lpg|lng"
    r"|heizol\w*|fioul|mazout|gasoleo|gasolio|metano|(?:maa)?kaasu|plynu?"
)
#: A site's parts may be named after these too, as a wood shop is.
_RARE_FUEL = r"c?ng|diesel|gasoline|kerosene|coal|wood(?: cord| pellets)?|pellets?|biomasse?"
CARRIER = rf"other ?fuel ?\d?|{_FUEL}|{_RARE_FUEL}"
FUEL = re.compile(rf"\b({_FUEL})\b")
ANY_FUEL = re.compile(rf"\b({CARRIER})\b")
_MEASURED = r"usage|use|consumption|import|meter|readings?|data|report|verbrauch|verbruik|m3|kwh"
#: The whole name of rows that hold fuel. A supplier's or a site's name may have a fuel in it.
FUEL_ROWS = re.compile(rf"({_FUEL})( ({_MEASURED}|natural|naturel|\d+))*")
HEATING_VALUE = re.compile(
    r"calori(fi|sch)|(heat(ing)?|btu|therm) (value|content|factor)|brennwert|heizwert|\bpcs\b"
)
_HEAT = r"heat|heating|thermal|steam|hot water|dhw|kwth|chaleur|calor"
HEAT = re.compile(rf"\b({_HEAT})\b|wae?rme|warmte|varme\b")
COOLING = re.compile(r"\b(cooling|chilled|chw|koude)\b|kalte")
BOILER = re.compile(r"\bboilers?\b")
#: Its meter is nearly always on its electricity.
HEAT_PUMP = re.compile(
    r"(heat|warme|waerme|warmte|varme|lampo) ?p[ou]mp|pompes? a chaleur|bombas? de calor"
    r"|pompa di calore|\bwp\b"
)


def _as_subject(name: str) -> re.Pattern[str]:
    """The name by itself, or as that of which the use is measured."""
    return re.compile(
        rf"^({name})( natural| naturel| \d+)*$"
        rf"|\b({name}) ((half )?hourly |interval )?({_MEASURED})\b"
        rf"|\b((use|usage|consum\w+|consommation) (of|de|di)|lastgang|verbr\w+) ({name})\b"
    )


#: A title or a name of rows that says what is metered, as "Gas Street" and "British Gas" do not.
OF_FUEL_OR_HEAT = _as_subject(
    rf"{_FUEL}|(district )?({_HEAT})( energy)?|\w*(wae?rme|warmte|varme)(ver\w+|menge|zahler)?"
)
OF_WATER_OR_COOLING = _as_subject(
    r"(cold |chilled |waste |potable )?water|wasser(verbrauch)?|eau|agua|district cooling"
)
OF_ELECTRICITY = _as_subject(r"ele[ck]tri\w+|strom(ver\w+)?")
ELECTRIC = re.compile(r"\b(ele[ck]\w*|strom\w*)")
#: The meter that a simulation has for the whole building, with the surest first.
WHOLE_METERS = (
    re.compile(
        r"^electricity facility\b|^(out|fuel use) electricity total\b|^total site electricity\b"
    ),
    re.compile(r"facility total electric(ity)? demand"),
)
GENERATION = re.compile(
    r"\b(export\w*\b(?! data)|generat\w*|produc\w*|solar|pv|surplus|received|einspeis\w*|erzeug\w*"
    r"|teruglever\w*|injecti\w*|vertid\w*|excedent\w*|immess\w*|produk\w*|feed in|to grid)\b"
)
NO_ENERGY = re.compile(
    r"\b(cost|price|charge|temp\w*|humidity|factor|voltage|current|reactive|apparent|id|account"
    r"|emissions?|co2e?|savings|intensity|flag|quality|status|duration|weekday|holiday|number"
    r"|conversion|coefficient|occupan\w+|rh|oat|[dw][re][yt] ?bulb|dew ?point|irradian\w+|ghi|pf"
    rf"|frequency|efficiency|k?varh?|blind\w*|reactiv\w*)\b|{HEATING_VALUE.pattern}"
)
#: Rows with such a name are not the electricity that a building draws. A site's name could have
#: most of the words above. The figures are OBIS codes.
NO_ELECTRICITY = re.compile(
    r"\b(export\w*|received|reactiv\w*|k?varh?|blind\w*|einspeis\w*|teruglever\w*|injecti\w*"
    r"|feed in|to grid|natural gas|gas usage)\b"
    rf"|^({FUEL_ROWS.pattern}|generation|(1 \d )?[2-8] (8|29) \d)$"
)
