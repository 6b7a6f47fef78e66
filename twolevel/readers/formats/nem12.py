"""Australia's NEM12 (AEMO's meter data file format), as a table of what each meter consumed.

A 200 record opens a meter's channel, a 300 record is a day of it, and a 400 record gives the
quality of some of that day's intervals.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from twolevel.errors import InputError
from twolevel.readers.formats.aemo import MARKET_TIME
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.table import Cells, Row, Stated, Table
from twolevel.readers.tables.units import parse_unit

_DAY = 1440
#: The first letter of a channel that measures consumption, and the quality of a missing value.
_CONSUMED, _NULL = "E", "N"

#: The kWh of each interval, by meter and date, and then by channel.
Days = dict[tuple[str, str], dict[str, list[float]]]


@dataclass(frozen=True)
class _Channel:
    meter: str
    name: str
    serial: str
    unit: str
    minutes: int


def is_nem12(cells: Cells) -> bool:
    """Some networks leave out the opening 100 record."""
    top = [[cell.strip() for cell in row[:2]] for row in cells.rows[:30] if len(row) > 1]
    opens = any(kind == "100" and name.upper().startswith("NEM1") for kind, name in top)
    return opens or (any(kind == "200" for kind, _ in top) and _has_a_day(cells.rows[:30]))


def _has_a_day(rows: Sequence[Row]) -> bool:
    return any(len(row) > 48 and row[0].strip() == "300" and len(row[1]) == 8 for row in rows)


def read_nem12(source: LoadFile, cells: Cells) -> Table:
    days, lines = _days(source, cells)
    if not days:
        raise InputError(
            f"{source.file} has no intervals of consumption (300 records of a channel E). "
            "Ask for NEM12 interval data: NEM13 has only a reading every few months."
        )
    names = sorted({name for channels in days.values() for name in channels})
    _mark_absent(days)
    rows, row_lines = [], []
    for (meter, date), channels in days.items():
        count = math.lcm(*map(len, channels.values()))
        for at in range(count):
            kwh = sum(_share(own, at, count) for own in channels.values())
            start = "{} {:02}:{:02}".format(date, *divmod(at * _DAY // count, 60))
            rows.append([meter, start, repr(kwh)])
        row_lines += [lines[meter, date]] * count
    header = ["NMI", "start", "electricity (kWh)"]
    note = f"The file is NEM12. Its electricity is channel {' plus '.join(names)}."
    note += " It states its own units, so `unit` has no effect." * bool(source.unit)
    source = source.model_copy(update={"unit": None})
    stated = Stated(MARKET_TIME, "start")
    return Table(source, header, rows, row_lines, (), ",", cells.line_word, [note], stated=stated)


def _mark_absent(days: Days) -> None:
    """A day that one channel lacks, between two that it has, is a gap in the sum."""
    dates = defaultdict(list)
    for (meter, date), channels in sorted(days.items()):
        for name in channels:
            dates[meter, name].append(date)
    for (meter, old), (other, new) in itertools.permutations(dates, 2):
        before, after = dates[meter, old], dates[other, new]
        if meter == other and before[-1] == after[0] and before[0] < after[-1]:
            _hand_over(days[meter, after[0]], old, new)
    for (meter, name), own in dates.items():
        for (its_meter, date), channels in days.items():
            if its_meter == meter and own[0] < date < own[-1]:
                channels.setdefault(name, [math.nan])


def _hand_over(channels: dict[str, list[float]], old: str, new: str) -> None:
    """On the day when one channel ends and another begins, each is null while the other counts."""
    pairs = _side_by_side(channels[old], channels[new])
    channels[old] = [0 if math.isnan(own) and other >= 0 else own for own, other in pairs]
    channels[new] = [0 if math.isnan(own) and other >= 0 else own for other, own in pairs]


def _share(kwh: list[float], at: int, count: int) -> float:
    """A channel's energy in one of `count` intervals, which may be shorter than its own."""
    return kwh[at * len(kwh) // count] * len(kwh) / count


def _days(source: LoadFile, cells: Cells) -> tuple[Days, dict[tuple[str, str], int]]:
    sent: dict[tuple[str, str, str], list[tuple[str, list[float]]]] = defaultdict(list)
    lines, channel, kwh = {}, None, list[float]()
    for raw, line in zip(cells.rows, cells.lines, strict=True):
        kind, *fields = [cell.strip() for cell in raw] or [""]
        try:
            if kind == "200":
                channel = _Channel(
                    fields[0], fields[3].upper(), fields[5], fields[6], int(fields[7])
                )
            elif channel is None or not channel.name.startswith(_CONSUMED):
                continue
            elif kind == "300":
                kwh = _day(channel, fields[1:])
                sent[channel.meter, fields[0], channel.name].append((channel.serial, kwh))
                lines[channel.meter, fields[0]] = line
            elif kind == "400" and fields[2].startswith(_NULL):
                for at in range(int(fields[0]) - 1, int(fields[1])):
                    kwh[at] = math.nan
        except (ValueError, IndexError, ZeroDivisionError) as error:
            reason = "it is too short" if isinstance(error, IndexError) else error
            raise InputError(
                f"{source.file}, {cells.line_word} {line}: this {kind} record of NEM12 is faulty "
                f"({reason}). Download the file again."
            ) from None
    days: Days = defaultdict(dict)
    for (meter, date, name), versions in sent.items():
        days[meter, date][name] = _merged(versions)
    return days, lines


def _merged(versions: list[tuple[str, list[float]]]) -> list[float]:
    """One day from all its versions, each of which comes with its meter's serial number."""
    by_meter = itertools.groupby(versions, key=lambda version: version[0])
    latest = (functools.reduce(_resent, (kwh for _, kwh in own)) for _, own in by_meter)
    return functools.reduce(_changed, latest)


def _resent(earlier: list[float], later: list[float]) -> list[float]:
    """A day that a meter sends again replaces the earlier one, wherever it has values."""
    return [old if math.isnan(new) else new for old, new in _side_by_side(earlier, later)]


def _changed(earlier: list[float], later: list[float]) -> list[float]:
    """When a meter is changed, each sends the day, with nulls or noughts for the other's part.

    They share at most the interval of the change, in which both count. If they share more, the
    day was sent again under another serial number.
    """
    pairs = _side_by_side(earlier, later)
    shared = sum(old > 0 and new > 0 for old, new in pairs)
    is_change = shared <= len(pairs) // min(len(earlier), len(later))
    return [
        old if math.isnan(new) else new + (old if old > 0 and (is_change or new == 0) else 0)
        for old, new in pairs
    ]


def _side_by_side(some: list[float], others: list[float]) -> list[tuple[float, float]]:
    count = math.lcm(len(some), len(others))
    return [(_share(some, at, count), _share(others, at, count)) for at in range(count)]


def _day(channel: _Channel, fields: list[str]) -> list[float]:
    unit, count = parse_unit(channel.unit), _DAY // channel.minutes
    if unit is None or count < 24:
        raise ValueError(f'its channel is in "{channel.unit}" every {channel.minutes} minutes')
    if not (quality := fields[count])[:1].isalpha():
        raise ValueError(f"it does not have {count} values")
    size = unit.size * (1 if unit.is_energy else channel.minutes / 60)
    values = [float(cell.replace(",", ".") or "nan") * size for cell in fields[:count]]
    return [math.nan] * count if quality.startswith(_NULL) else values
