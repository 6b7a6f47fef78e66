"""The columns that hold measurements, and how their names and their values compare."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from twolevel.errors import InputError
from twolevel.readers.names import ELECTRIC, GENERATION, NO_ENERGY
from twolevel.readers.options import setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.numbers import read_numbers
from twolevel.readers.tables.table import MISSING, Table
from twolevel.readers.tables.units import unit_in
from twolevel.readers.tables.vocabulary import IDENTITY
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.time_columns import TimeColumns

_COARSE = re.compile(r"\((daily|monthly|runperiod|annual)\)", re.IGNORECASE)
_RETURN = re.compile(r"\b(return|retour|delta t)\b|rue?cklauf")
_MULTIPLIER = re.compile(r"multiplier|wandlerfaktor|\bct ratio")


def measurements(table: Table, times: TimeColumns) -> list[int]:
    """The columns that could hold an hourly quantity."""
    return [
        at
        for at, kind in enumerate(table.kinds)
        if at not in times.all
        and not _COARSE.search(table.header[at])
        and (kind == "number" or (kind != "stamp" and unit_in(table.header[at])))
    ]


def only(table: Table, found: list[int], what: str, key: str) -> int:
    """The one column that was found, or a message that asks for `key`."""
    if len(found) == 1:
        return found[0]
    if found:
        advice = f"Choose with {setting(key)}."
        if table.separator == "," and not any(table.header):
            advice += f" If the comma is a decimal mark, set {setting('decimal', ',')}."
        raise table.error(f"{what} could be in any of {table.labels(found)}. {advice}")
    if "number" not in table.kinds:
        raise table.error(f"it has no column of numbers for {what}.")
    raise table.error(
        f"no column is recognised as {what} among {table.labels(range(len(table.header)), 12)}. "
        f"Name it with {setting(key)}."
    )


def take_turns(table: Table, columns: list[int]) -> bool:
    """Whether they are registers, as for day and night, of which each row fills one."""
    if len(columns) < 2:
        return False
    filled = np.array([[c.lower() not in MISSING for c in table.cells(at)] for at in columns])
    return bool(filled.any(axis=1).all() and (filled.sum(axis=0) == 1).mean() > 0.9)


def multipliers(table: Table, columns: list[int]) -> list[int]:
    """Those that hold a meter's multiplier, other than 1."""
    named = matching(table, columns, _MULTIPLIER)
    return [at for at in named if any(re.search("[2-9]|10", cell) for cell in table.sample(at))]


def demands(table: Table, columns: Iterable[int]) -> list[int]:
    """Those whose names allow that they are energy which the site uses."""
    found = without(table, columns, GENERATION, NO_ENERGY)
    return [at for at in found if not _is_identity(table.words[at])]


def _is_identity(name: str) -> bool:
    return (
        bool(IDENTITY.search(name))
        and not unit_in(name)
        and name not in ("meter", "zahler", "register")
    )


def matching(table: Table, columns: Iterable[int], pattern: re.Pattern[str]) -> list[int]:
    return [at for at in columns if pattern.search(table.words[at])]


def without(table: Table, columns: Iterable[int], *patterns: re.Pattern[str]) -> list[int]:
    return [at for at in columns if not any(own.search(table.words[at]) for own in patterns)]


def one_frequency(table: Table, columns: list[int]) -> list[int]:
    """EnergyPlus may report one meter both hourly and at each time step."""
    hourly = [at for at in columns if table.header[at].lower().endswith("(hourly)")]
    return hourly or columns


def glance(table: Table, column: int) -> Floats:
    """The values, for comparing columns. What is amiss is zero here, and is named if it is read."""
    notes, values = [*table.notes], np.zeros(len(table.rows))
    with suppress(InputError):
        values = np.nan_to_num(read_numbers(table, column), posinf=0, neginf=0).clip(-1e18, 1e18)
    table.notes[:] = notes
    return values


def agree(some: Floats, others: Floats) -> bool:
    """Whether they are the same but for rounding."""
    size, errors = np.abs(others).sum(), some - others
    return bool(np.abs(errors).sum() < 0.03 * size and abs(errors.sum()) < 0.005 * size)


def is_heat_meter(table: Table) -> bool:
    """A heat meter logs the volume of its water, and the temperature at which that returns."""
    return any(map(amount_in, table.header)) and any(map(_RETURN.search, table.words))


def is_volume_of(table: Table, volume: int, energy: int) -> bool:
    """Whether the two are one fuel meter's, in two units: a likely heating value links them."""
    amount, unit = amount_in(table.header[volume]), unit_in(table.header[energy])
    if not (amount and unit and unit.is_energy) or ELECTRIC.search(table.words[energy]):
        return False
    usual, kwh = glance(table, volume) * amount.usual_kwh, glance(table, energy) * unit.size
    is_likely = 0.75 * usual.sum() < kwh.sum() < 1.25 * usual.sum()
    return bool(is_likely) and agree(usual * kwh.sum(), kwh * usual.sum())
