"""Green Button XML (NAESB ESPI) as a table with a column for each meter reading."""

import calendar
from collections import defaultdict
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.table import Table

_UNITS = {"38": "W", "72": "Wh", "31": "J", "132": "Btu", "169": "therm", "42": "m3", "119": "ft3"}
_FORWARD, _NATURAL_GAS, _NO_RULE = "1", "7", "FFFFFFFF"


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
    fine = [(kind, found) for kind, found in meters if _is_hourly_or_finer(found)] or meters
    cells: dict[tuple[int, int], list[str]] = defaultdict(lambda: [""] * len(fine))
    for column, (kind, readings) in enumerate(fine):
        power = int(_field(kind, "powerOfTenMultiplier") or 0)
        seen: dict[int, int] = defaultdict(int)
        for reading in readings:
            start, value = int(_field(reading, "timePeriod/start")), _field(reading, "value")
            seen[start] += 1  # A repeated reading keeps a row of its own, to be judged later.
            cells[start, seen[start]][column] = repr(float(value) * 10.0**power) if value else ""
    clock = root.find(".//LocalTimeParameters")
    rows = [[_local_time(start, clock), *cells[start, n]] for start, n in sorted(cells)]
    header = ["start", *(_name(kind) for kind, _ in fine)]
    table = Table(source, header, rows, range(1, len(rows) + 1), line_word="reading")
    table.notes.append("The file is Green Button XML.")
    if len(fine) < len(meters):
        table.notes.append("Meters that are read less often than hourly are left out.")
    return table


def _meters(root: Element) -> list[tuple[Element, list[Element]]]:
    """Each meter's ReadingType and its readings, matched through the feed's links."""
    types = root.findall(".//ReadingType")
    if len(types) <= 1 and len(root.findall(".//MeterReading")) <= 1:
        return [(types[0] if types else Element("none"), root.findall(".//IntervalReading"))]
    entries = [
        (entry, {link.get("href", "").rstrip("/") for link in entry.findall("link")})
        for entry in root.iter("entry")
    ]
    type_at = {
        link.get("href", "").rstrip("/"): kind
        for entry, _ in entries
        for kind in entry.iter("ReadingType")
        for link in entry.findall("link[@rel='self']")
    }
    meters = []
    for entry, links in entries:
        kinds = [type_at[link] for link in links if link in type_at]
        if entry.find(".//MeterReading") is None or not kinds:
            continue
        blocks = {link for link in links if link.endswith("IntervalBlock")}
        readings = [
            reading
            for other, its_links in entries
            if any(link in blocks or link.rpartition("/")[0] in blocks for link in its_links)
            for reading in other.iter("IntervalReading")
        ]
        if readings:
            meters.append((kinds[0], readings))
    if not meters:
        raise ValueError("no link says which ReadingType the readings have")
    return meters


def _is_hourly_or_finer(readings: list[Element]) -> bool:
    return int(_field(readings[0], "timePeriod/duration") or 0) <= 3600


def _name(kind: Element) -> str:
    unit = _UNITS.get(_field(kind, "uom"), "unknown unit")
    if _field(kind, "commodity") == _NATURAL_GAS or unit in ("therm", "m3", "ft3"):
        return f"gas ({unit})"
    flow = {"19": " export", "4": " net"}.get(_field(kind, "flowDirection") or _FORWARD, "")
    return f"electricity{flow} ({unit})"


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
