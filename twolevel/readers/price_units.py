"""What turns a column of prices into money per kWh."""

import re
import unicodedata

import numpy as np

from twolevel.readers.column_units import units_beside
from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import Unit, parse_unit, words
from twolevel.readers.time.gaps import Floats

_CURRENCY = (
    r"[$€£¥₹₩₪₺₽₱฿]|usd?|eur|gbp|chf|[sdni][eoks]k|[acnh][uazk]d|sgd|pln|czk|huf|ron|jpy|krw|cny|rmb"
    r"|inr|idr|brl|mxn|clp|cop|ars|zar|try|thb|php|vnd|twd|uah|kr|zł|zl|kc|ft|rs|rp|euros?"
    r"|dollars?|yen"
)
#: Small coins, by their share of the currency.
_COINS = {
    0.01: rf"({_CURRENCY})?(c|cts?|cents?)|(c|ct|cents?)({_CURRENCY})|centimes?|centimos?|centesimi"
    r"|centavos?|p|pence|gbx|ore|øre|oere|snt|senttia|rp|rappen|gr|grosz[ey]?|paise|paisa|sen|fen"
    r"|kurus|hal(eru?)?|bani|agorot",
    0.001: r"mills?",
}
#: Per kWh, a mean price below the first is in no coin and not per MWh. One above the second may be
#: in a coin, if it names no currency; and above the third, Rp is rupiah and not Rappen.
_SMALL, _LARGE, _RUPIAH = 1, 3, 300


def price_scale(table: Table, column: int, values: Floats) -> float:
    given, label, size = table.source.unit, table.label(column), np.abs(values).mean()
    name = given or table.header[column]
    if not (given or _energy(name)) and len(beside := units_beside(table, _energy)) == 1:
        name = f"{name} {beside.pop()}"
    unit = _energy(name)
    share = _coin(name, size, is_per_kwh=unit is None or unit.size == 1)
    if unit is None and not given and share == 1 and size < _SMALL:
        table.notes.append(f"{label} has no unit, and is taken to be per kWh.")
        return 1.0
    if unit is None or not (given or share < 1 or _has_currency(name) or size < _LARGE * unit.size):
        raise table.error(
            f"the unit of {label} is not known. Set "
            f"{setting('unit', '$/kWh', '$/MWh', 'cents/kWh')}, where $ is the study's currency."
        )
    money = {1: "", 0.01: "in hundredths of the currency ", 0.001: "in thousandths of it "}[share]
    table.notes.append(f"{label} is read as a price {money}per {unit.name}.")
    return share / unit.size


def _energy(name: str) -> Unit | None:
    units = (parse_unit(re.sub(r"(?<=wh)r$", "", word)) for word in reversed(words(name).split()))
    return next((unit for unit in units if unit and unit.is_energy), None)


def _coin(name: str, size: float, is_per_kwh: bool) -> float:
    """The share of the currency that the money before the / is: a place may be called CT or GR."""
    before = re.split(
        r"(?i)[\s_\[(]*(?:/|(?<![a-z])(?:p[ea]r|pro|por|pr|je)(?![a-z])|\b[km]wh|_[km]wh)", name
    )[0]
    *_, other, money = ["", "", *_tokens(re.split(r"[\[(]", before)[-1])]
    if re.fullmatch(_CURRENCY, money) and is_per_kwh and re.fullmatch("c|ct|cents?", other):
        money = other
    if (money == "rp" and size > _RUPIAH) or (len(money) < 3 and not is_per_kwh):
        return 1
    apart = re.findall(r"[\[(](?:in )?(\w+)[\])]", name.lower()) if is_per_kwh else []
    named = [money] if re.fullmatch(_CURRENCY, money) else [money, *apart]
    return next((s for s, own in _COINS.items() if any(re.fullmatch(own, m) for m in named)), 1)


def _tokens(text: str) -> list[str]:
    """In lower case and without accents, and with the signs of currencies."""
    text = unicodedata.normalize("NFKD", text.replace("GBp", "p").replace("¢", "cent")).lower()
    return re.findall(r"(?:[^\W\d_]|[$€£¥₹₩₪₺₽₱฿])+", re.sub(r"[\u0300-\u036f]", "", text))


def _has_currency(name: str) -> bool:
    has_sign = "Sc" in map(unicodedata.category, name)
    return has_sign or any(re.fullmatch(_CURRENCY, token) for token in _tokens(name))
