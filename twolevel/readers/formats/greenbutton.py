"""Green Button XML (NAESB ESPI) as a table with a column for each meter reading."""

import calendar
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from twolevel.errors import InputError
from twolevel.readers.names import FUEL
from twolevel.readers.options import WARNING, LoadFile
from twolevel.readers.tables.table import Table

_UNITS = {"38": "W", "72": "Wh", "31": "J", "132": "Btu", "169": "therm", "42": "m3", "119": "ft3"}
#: By a ReadingType's commodity, and by the kind of a UsagePoint's ServiceCategory.
_COMMODITIES = {"7": "gas", "8": "propane", "9": "water", "10": "steam", "11": "waste water"}
_COMMODITIES |= {"1": "electricity", "2": "electricity", "12": "heat", "13": "cooling"}
_SERVICES = {"0": "electricity", "1": "gas", "2": "water", "4": "heat", "6": "waste water"}
_FORWARD, _NO_RULE = "1", "FFFFFFFF"


class _Meter(NamedTuple):
    """`kind` is its ReadingType, `point` its UsagePoint, and `blocks` hold its readings."""

    kind: Element
    point: Element
    blocks: list[Element]

    @property
    def readings(self) -> list[Element]:
        return [reading for block in self.blocks for reading in block.iter("IntervalReading")]

    def in_block(self, tag: str) -> str:
        """Duke Energy has no ReadingType, and says such things in the block itself."""
        return _field(self.blocks[0], f".//{tag}")


def read_green_button(source: LoadFile, text: str) -> Table:
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(
            f"{source.file} declares XML entities, which are not expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{source.file} is not well-formed XML: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.find(".//IntervalReading") is None:
        raise InputError(
            f"{source.file} is XML or HTML with no Green Button IntervalReading in it. "
            "Export the data as Green Button XML, CSV or xlsx."
        )
    try:
        return _table(source, root)
    except (ValueError, OverflowError, OSError) as error:
        raise InputError(f"{source.file} has a faulty Green Button field: {error}.") from None


def _table(source: LoadFile, root: Element) -> Table:
    meters = _meters(root)
    fine = [meter for meter in meters if _is_hourly_or_finer(meter)] or meters
    cells: dict[tuple[int, int], list[str]] = defaultdict(lambda: [""] * len(fine))
    for column, meter in enumerate(fine):
        power = int(_field(meter.kind, "powerOfTenMultiplier") or 0)
        seen: dict[int, int] = defaultdict(int)
        for reading in meter.readings:
            start, value = int(_field(reading, "timePeriod/start")), _field(reading, "value")
            seen[start] += 1  # A repeated reading keeps a row of its own, to be judged later.
            cells[start, seen[start]][column] = repr(float(value) * 10.0**power) if value else ""
    clock = root.find(".//LocalTimeParameters")
    rows = [[_local_time(start, clock), *cells[start, n]] for start, n in sorted(cells)]
    header = ["start", *_distinct_names(fine)]
    table = Table(source, header, rows, range(1, len(rows) + 1), line_word="reading")
    table.notes.append("The file is Green Button XML.")
    titles = " ".join(
        f'"{name}" is the usage point "{title}".'
        for name, meter in zip(header[1:], fine, strict=True)
        if name != _name(meter) and (title := _field(meter.point, "title"))
    )
    table = replace(table, doubt=titles)
    if left := [meter for meter in meters if meter not in fine]:
        coarse = ", ".join(map(_name, left))
        # A usage point's own daily totals only repeat its intervals. Another's are more load.
        apart = [meter for meter in left if all(meter.point is not own.point for own in fine)]
        is_lost = FUEL.search(coarse) or any(_name(own).startswith("electricity") for own in apart)
        warning = WARNING if is_lost else ""
        table.notes.append(
            f"{warning}Meters that are read less often than hourly are left out: {coarse}."
        )
    return table


def _meters(root: Element) -> list[_Meter]:
    """Each meter's parts, matched through the feed's links."""
    types, points = root.findall(".//ReadingType"), root.findall(".//UsagePoint")
    nothing = Element("none")
    if max(len(types), len(points), len(root.findall(".//MeterReading"))) <= 1:
        return [_Meter(types[0] if types else nothing, points[0] if points else nothing, [root])]
    type_at, meter_at, point_at = (
        _addresses(root, tag) for tag in ("ReadingType", "MeterReading", "UsagePoint")
    )
    blocks = defaultdict(list)
    for entry in _entries(root, "IntervalReading"):
        if (meter := _owner(entry, meter_at)) is not None:
            blocks[meter].append(entry)
    meters = []
    for meter in (entry for entry in _entries(root, "MeterReading") if entry in blocks):
        kinds = [type_at[link] for link in _links(meter) if link in type_at]
        if kinds := [kind for entry in kinds for kind in entry.iter("ReadingType")]:
            point = points[0] if len(points) == 1 else _owner(meter, point_at)
            meters.append(_Meter(kinds[0], nothing if point is None else point, blocks[meter]))
    if not meters:
        raise ValueError("no link says which ReadingType the readings have")
    return meters


def _entries(root: Element, tag: str) -> list[Element]:
    return [entry for entry in root.iter("entry") if entry.find(f".//{tag}") is not None]


def _links(entry: Element) -> list[str]:
    return [link.get("href", "").rstrip("/") for link in entry.findall("link")]


def _addresses(root: Element, tag: str) -> dict[str, Element]:
    """The entries that hold `tag`, by each link that only one of them has."""
    found = defaultdict(list)
    for entry in _entries(root, tag):
        for link in set(_links(entry)):
            found[link].append(entry)
    return {link: entries[0] for link, entries in found.items() if link and len(entries) == 1}


def _owner(entry: Element, addresses: dict[str, Element]) -> Element | None:
    """The entry with the longest address that one of this entry's links equals or lies under."""
    links = [f"{link}/" for link in _links(entry)]
    above = (own for own in addresses if any(link.startswith(f"{own}/") for link in links))
    return addresses.get(max(above, key=len, default=""))


def _is_hourly_or_finer(meter: _Meter) -> bool:
    return int(meter.in_block("timePeriod/duration") or 0) <= 3600


def _distinct_names(meters: list[_Meter]) -> list[str]:
    """Meters of one kind are numbered in the order of the feed."""
    names = [_name(meter) for meter in meters]
    return [
        name.replace(" (", f" meter {names[: at + 1].count(name)} (", 1)
        if names.count(name) > 1
        else name
        for at, name in enumerate(names)
    ]


def _name(meter: _Meter) -> str:
    """What is metered, and in which unit. A sign of anything else outweighs one of electricity."""
    unit = _UNITS.get(_field(meter.kind, "uom")) or meter.in_block("unitOfMeasure")
    service = _field(meter.point, ".//ServiceCategory/kind")
    signs = (
        _COMMODITIES.get(_field(meter.kind, "commodity")),
        _SERVICES.get(service, "other equipment") if service else None,
        "gas" if unit in ("therm", "m3", "ft3") else None,
        "gas" if "gas" in meter.in_block("serviceType").lower() else None,
    )
    what = next((sign for sign in signs if sign not in (None, "electricity")), "electricity")
    flow = {"19": " export", "4": " net"}.get(_field(meter.kind, "flowDirection") or _FORWARD, "")
    return f"{what}{flow} ({unit or 'unknown unit'})"


def _field(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _local_time(epoch: int, clock: Element | None) -> str:
    moment = datetime.fromtimestamp(epoch, UTC)
    if clock is None:
        return moment.isoformat()
    offset = timedelta(seconds=int(_field(clock, "tzOffset") or 0))
    saving = timedelta(seconds=int(_field(clock, "dstOffset") or 0))
    rules = [_field(clock, name).upper() or _NO_RULE for name in ("dstStartRule", "dstEndRule")]
    if saving and _NO_RULE not in rules and all(int(rule, 16) for rule in rules):
        standard = moment.replace(tzinfo=None) + offset
        begin, end = (_change(rule, standard.year) for rule in rules)
        after_begin, before_end = standard >= begin, standard + saving < end
        if (after_begin and before_end) if begin < end else (after_begin or before_end):
            offset += saving
    return moment.astimezone(timezone(offset)).isoformat()


@cache
def _change(rule: str, year: int) -> datetime:
    """The local time of a clock change, from ESPI's bit-packed rule."""
    bits = int(rule, 16)
    month, operator, day = bits >> 28, bits >> 25 & 7, bits >> 20 & 31
    weekday, hour, second = bits >> 17 & 7, bits >> 12 & 31, bits & 4095
    if operator:
        # 1 is the weekday on or after the day; 2 to 6 are its first to fifth; 7 is its last.
        length = calendar.monthrange(year, month)[1]
        day = {1: day, 7: length - 6}.get(operator, 1 + 7 * (operator - 2))
        day += (weekday - datetime(year, month, day).isoweekday()) % 7
    return datetime(year, month, 1) + timedelta(days=day - 1, hours=hour, seconds=second)
