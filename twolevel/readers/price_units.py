"""What turns a column of prices into money per kWh."""

import re
import unicodedata

import numpy as np

from twolevel.readers.column_units import units_beside
from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import Unit, parse_unit, words
from twolevel.readers.time.gaps import Floats

#: Small coins, by their share of the currency.
_COINS = {
    0.01: r"c|cts?|(euro|eur|us)? ?cents?|ceur|centimes?|centimos?|centesimi|centavos?|p|pence|gbx"
    r"|ore|øre|oere|snt|senttia|rp|rappen|gr|grosz[ey]?|paise|paisa|sen|kurus"
    r"|hal(eru?)?|bani|agorot",
    0.001: r"mills?",
}
_CURRENCY = re.compile(
    r"\b(usd|eur|gbp|chf|[sdni][eoks]k|[acnh][uazk]d|sgd|pln|czk|huf|ron|jpy|krw|cny|rmb|inr|idr"
    r"|brl|mxn|clp|cop|ars|zar|try|thb|php|vnd|twd|uah|kr|zł|zl|kc|ft|rs|rp|euros?|dollars?|yen)\b"
)
#: Per kWh, a mean price below the first is in no coin and not per MWh. One above the second may be
#: in a coin, if it names no currency; and above the third, Rp is rupiah and not Rappen.
_SMALL, _LARGE, _RUPIAH = 1, 3, 300


def price_scale(table: Table, column: int, values: Floats) -> float:
    given, label, size = table.source.unit, table.label(column), np.abs(values).mean()
    name = given or table.header[column]
    if not (given or _energy(name)) and len(beside := units_beside(table, _energy)) == 1:
        name = f"{name} {beside.pop()}"
    share, unit = _coin(name, size), _energy(name)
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


def _coin(name: str, size: float) -> float:
    """The share of the currency that the name's money is. A lone letter must stand before the /."""
    text = words(name.replace("¢", " cent ").replace("/", " per "))
    text = re.sub(r"\b(c|p|gr|hal|sen)\b(?! (eur |per |[km]wh))", "", text)
    if size > _RUPIAH:
        text = re.sub(r"\brp\b", "", text)
    return next((share for share, own in _COINS.items() if re.search(rf"\b({own})\b", text)), 1)


def _has_currency(name: str) -> bool:
    return bool(_CURRENCY.search(words(name))) or "Sc" in map(unicodedata.category, name)
