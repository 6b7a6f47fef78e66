"""Whether a column is fuel burnt or heat delivered, and the unit in which it is read."""

import re
from collections.abc import Iterator

from twolevel.readers import names
from twolevel.readers.column_units import stated_unit, units_beside
from twolevel.readers.columns import is_heat_meter
from twolevel.readers.options import WARNING, setting
from twolevel.readers.tables.amounts import Amount, amount_in
from twolevel.readers.tables.supply_points import supply_number
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import KNOWN_UNITS, Unit, is_gas_unit, parse_unit, unit_in, words
from twolevel.readers.tables.vocabulary import ELECTRIC_POINT, GAS_POINT
from twolevel.readers.time.samples import Samples

_MODELLED = re.compile(r"\b(loads?|demand)\b|^(value)?$")
_BETWEEN_PHRASES = re.compile(r"[:=,;|/()\[\]]| [-\u2013] ")
_OF_A_PARTY = re.compile(r"(supplier|utility|provider|customer|name|address|site)\b")
_BY_AMOUNT = " For a volume, such as m3 or CCF, give `kwh_per_unit` too."
#: Of the electricity that a meter measures, as the exports of Irish meters say.
_ACTIVE = re.compile(r"\b((re)?a[ct]tiv[ae]|export|kw)\b")
#: An MPRN numbers a gas supply in Britain, and a supply of electricity in Ireland.
_MAYBE_GAS_POINT = f"{GAS_POINT}|mprn"


def says_of_itself(table: Table, subject: re.Pattern[str]) -> str | None:
    """The words of the rows' name or of the title that say so, unless these name electricity."""
    for texts in (table.constant_texts, [cell for row in table.titles for cell in row]):
        if names.ELECTRIC.search(words(" ".join(texts))) and texts is not table.constant_texts:
            break
        for text in texts:
            if not names.ELECTRIC.search(words(text)) and _has_phrase(text, subject):
                return text.strip()
    return None


def _has_phrase(text: str, subject: re.Pattern[str]) -> bool:
    return any(subject.search(words(phrase)) for phrase in _BETWEEN_PHRASES.split(text))


def mentions(table: Table) -> Iterator[str]:
    """A warning if the file hints at a fuel, and nothing names electricity."""
    about = words(" ".join([table.title, *table.constant_texts]))
    lines = (line for line in table.title.splitlines() if not _OF_A_PARTY.match(words(line)))
    line = next((line for line in lines if names.FUEL.search(words(line))), None)
    is_active = _ACTIVE.search(words(" ".join([*table.header, *table.constant_texts])))
    number = supply_number(table, _MAYBE_GAS_POINT)
    if line and not names.ELECTRIC.search(about):
        hint = f'the title "{line[:80]}" names a fuel'
    elif number and not (is_active or _is_of_electricity(table)):
        hint = f"its {number} may be the number of a gas supply"
    else:
        return
    yield (
        f"{WARNING}{hint}, but the file is read as electricity. If it is fuel, give it as the "
        f"study's `heat_loads`; if not, {setting('column')} confirms the choice."
    )


def is_gas_file(table: Table, columns: list[int]) -> bool:
    """Whether the units say so, whatever these columns are called."""
    own = [table.header[at] for at in columns]
    units = own if any(map(_any_unit, own)) else _units_beside(table)
    return bool(units) and all(is_gas_unit(text) or _is_amount(text) for text in units)


def _units_beside(table: Table) -> list[str]:
    return sorted(units_beside(table, lambda text: parse_unit(text) or amount_in(text)))


def _is_amount(text: str) -> bool:
    return isinstance(_any_unit(text), Amount)


def _any_unit(text: str) -> Unit | Amount | None:
    return unit_in(text) or amount_in(text)


def is_gas_meter(table: Table) -> bool:
    """Whether the file has a heating value, or a number that only a gas supply has."""
    if any(map(names.HEATING_VALUE.search, [*table.words, words(table.title)])):
        return True
    if not supply_number(table, GAS_POINT):
        return False
    return not (_is_of_electricity(table) or supply_number(table, ELECTRIC_POINT))


def _is_of_electricity(table: Table) -> bool:
    """Whether it says so of itself. A supplier with that word in its name may sell gas too."""
    texts = [*table.constant_texts, *(cell for row in table.titles for cell in row)]
    return any(_has_phrase(text, names.OF_ELECTRICITY) for text in texts)


def unit_and_form(samples: Samples, key: str, alone: bool) -> tuple[Unit | None, bool]:
    """The unit, which may be unstated for heat, and whether the column is fuel.

    In a file that has heat `alone`, all that the file says is about this column.
    """
    table, column, given = samples.table, samples.column, getattr(samples.table.source, key)
    texts = [given] if given else [table.header[column], *_units_beside(table)]
    stated = next(filter(_any_unit, texts), "")
    if not unit_in(stated) and (stated or table.source.kwh_per_unit):
        table.heeded.add(key)
        is_fuel = _is_fuel(table, column, alone, "steam" not in table.words[column])
        amount = amount_in(stated, " ".join([table.header[column], *table.constant_texts]))
        return _by_heating_value(samples, key, amount, is_fuel), is_fuel
    unit = stated_unit(samples, key, or_else=_BY_AMOUNT)
    is_fuel = _is_fuel(table, column, alone, unit is not None and is_gas_unit(unit.name))
    if unit is None and (is_fuel or (alone and not _is_known_heat(table, column))):
        raise table.error(
            f"{samples.label} {'is' if is_fuel else 'may be'} fuel, and has no unit. "
            f"Set {setting(key)}, which takes {KNOWN_UNITS}.{_BY_AMOUNT}"
        )
    return unit, is_fuel


def _is_known_heat(table: Table, column: int) -> bool:
    """Fuel has too many names to know them all. But a load, or a bare column, is a model's heat."""
    about = words(" ".join([table.header[column], table.title, *table.constant_texts]))
    is_modelled = _MODELLED.search(table.words[column]) and not table.left_out
    return bool(table.source.heat_is or names.HEAT.search(about) or is_modelled)


def _by_heating_value(samples: Samples, key: str, amount: Amount | None, is_fuel: bool) -> Unit:
    table, kwh = samples.table, samples.table.source.kwh_per_unit
    table.heeded.add("kwh_per_unit")
    if amount is None:
        assert kwh is not None
        return Unit(f"units of {kwh:g} kWh", kwh, True)
    one = amount.name if amount.name[0].isdigit() else f"One {amount.name}"
    usual = f"{one} of {amount.usual_fuel} has about {amount.usual_kwh:g} kWh"
    if kwh is None:
        raise table.error(
            f"{samples.label} is in {amount.name}, which is no unit of energy. Set "
            f"{setting('kwh_per_unit')} to the heating value on the bill. {usual}. If the "
            f"values are energy after all, set {setting(key)}."
        )
    if is_fuel and not amount.is_likely(kwh):
        table.notes.append(f"{WARNING}`kwh_per_unit` is {kwh:g}, which is unusual. {usual}.")
    name = f"{amount.name}{'/h' * amount.is_rate} (at {kwh:g} kWh each)"
    return Unit(name, kwh, not amount.is_rate)


def _is_fuel(table: Table, column: int, alone: bool, in_fuels_unit: bool) -> bool:
    """By the column's name, or else by the rest of the file. A mere hint of fuel is refused."""
    source, name = table.source, table.words[column]
    table.heeded.add("heat_is")
    if source.heat_is:
        return source.heat_is == "fuel"
    if "district" in name or names.ANY_FUEL.search(name):
        return "district" not in name
    is_likely = in_fuels_unit or source.boiler_efficiency is not None
    rows, title = words(" ".join(table.constant_texts)), words(table.title) if alone else ""
    if names.HEAT.search(name):
        is_open = is_likely
    elif names.FUEL.search(rows) or is_gas_meter(table):
        return True
    elif names.HEAT.search(f"{rows} {title}"):
        is_open = not is_likely and bool(names.FUEL.search(title))
    elif is_likely or names.FUEL.search(title):
        return True
    else:
        is_open = "boiler" in name or (alone and not is_heat_meter(table) and _hints_at_fuel(table))
    if is_open:
        raise table.error(
            f"{table.label(column)} could be the fuel burnt or the heat delivered. "
            f"Set {setting('heat_is', 'fuel', 'delivered')}."
        )
    return is_likely


def _hints_at_fuel(table: Table) -> bool:
    """A volume is only a hint, since heat meters log that of their water."""
    around = words(" ".join([table.source.file.stem, *table.header]))
    has_volume = any(map(amount_in, [*table.header, *table.left_out]))
    has_number = supply_number(table, _MAYBE_GAS_POINT)
    return bool(names.ANY_FUEL.search(around) or has_volume or has_number)
