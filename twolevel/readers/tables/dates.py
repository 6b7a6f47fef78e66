"""The spellings of a date and of a time of day."""

import re
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janvier janv enero ene",
    "february februar février févr febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)(s|rs?|day|sday|nesday|rsday|urday)?\b\.?,?")
_TIME = re.compile(
    r"""(?:^|(?<=\d)[t_]|,?\s+(?:at\s+)?)
    (?P<hour>\d{1,2})
    (?: [:h](?P<minute>\d\d) (?::(?P<second>\d\d)(?:[.,]\d+)?)?
      | (?<=\d\s\d\d)\.(?P<dotted>\d\d)(?:\.00)?
      | (?=\s*[ap]\.?m) )
    \s*(?:(?P<half>[ap])\.?\s?m\.?)?
    \s*(?:\(?(?P<zone>z|[a-z]{3,4})\)?)?
    \s*(?:(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?$""",
    re.VERBOSE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t :_]?(\d\d):?(\d\d)?(?::?00)?)?(z?)$")
# With no date before it, "00:00-01:00" is a span and not an offset from UTC.
_SPAN = re.compile(
    r"^(.*:\d\d(?:\s*[ap]m)?(?: \(?[a-z]{3,4}\)?)?)\s+(?:-|\u2013|to|bis)\s+\d.*"
    r"|^(\d\d?:\d\d)[-\u2013]\d.*"
)
_O_CLOCK = re.compile(r"\b(kl|klo|godz)\b\.? ?")
_HOUR_SPAN = re.compile(r"(?:(.*\d{4}.*)\s+)?(\d\d?) ?[-\u2013] ?(\d\d?)")
#: Hours, half hours, quarters, and periods of ten and of five minutes.
_PERIODS_IN_DAY = (24, 48, 96, 144, 288)


class Time(NamedTuple):
    """A stamp taken apart. `minutes` is 1440 for 24:00; `offset` is minutes east of UTC."""

    date: str
    minutes: int | None = None
    offset: int | None = None
    #: The letters after the time, such as cest.
    zone: str | None = None
    #: Whether it is the first of two times, as in 13:00 - 14:00.
    begins_span: bool = False


class Date(NamedTuple):
    """A date. If it is not `settled`, the month and the day may be the other way round."""

    year: int | None
    month: int
    day: int
    settled: bool = True


def split_stamp(cell: str) -> Time:
    """Separate the time of day from the date. What is not a time is left in `date`."""
    text = _lower(cell).lstrip("'")
    if ":" not in text and (hours_only := _hour_span(text)) and hours_only.date:
        return hours_only
    if span := _SPAN.match(text):
        text = span[1] or span[2]
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, zone = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}{zone}" if hour else "")
    found = _TIME.search(text)
    if not found:
        return Time(text)
    hours, minutes = int(found["hour"]), int(found["minute"] or found["dotted"] or 0)
    if found["half"] and hours <= 12:
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    if minutes > 59 or hours * 60 + minutes > 1440:
        return Time(text)
    # Spreadsheets round 01:00 down to 00:59:59.997.
    minutes += hours * 60 + (int(found["second"] or 0) >= 30)
    offset = 0 if found["zone"] in ("z", "utc", "gmt") else None
    if found["sign"]:
        offset = int(found["zone_hours"]) * 60 + int(found["zone_minutes"] or 0)
        offset *= -1 if found["sign"] == "-" else 1
    return Time(text[: found.start()], minutes, offset, found["zone"], bool(span))


def time_of_day(cell: str) -> Time | None:
    """The cell as a time with no date. Here 01-02 is an hour, where elsewhere it is a date."""
    stamp = _hour_span(_lower(cell)) or split_stamp(cell)
    return None if stamp.date or stamp.minutes is None else stamp


def _lower(cell: str) -> str:
    text = cell.lower()
    return _O_CLOCK.sub("", text) if "kl" in text or "godz" in text else text


def _hour_span(text: str) -> Time | None:
    found = _HOUR_SPAN.fullmatch(text)
    if not found or (first := int(found[2])) > 23:
        return None
    # When the clock changes at night, an hour runs from 01 to 03, or from 02 to 02.
    if (int(found[3]) - first) % 24 not in ((0, 1, 2) if first <= 3 else (1,)):
        return None
    return Time((found[1] or "").strip(), 60 * first, begins_span=True)


def periods_in_day(count: int) -> int | None:
    """How many periods an ordinary day has, if a day of 23 to 25 hours has `count`."""
    return next((usual for usual in _PERIODS_IN_DAY if abs(count - usual) <= usual // 24), None)


def parse_date(text: str) -> Date | None:
    """The date in lower-case `text`, if that is all it holds. It may not exist in the calendar."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", _WEEKDAY.sub("", text))
    if len(text) > 40 or re.search(r"[^\w\s,./-]", text):
        return None
    names = re.findall(r"[^\W\d_]+", text)
    digits = re.findall(r"\d+", text)
    numbers = [int(part) for part in digits]
    if names:
        if len(names) > 1 or names[0] not in MONTHS or len(numbers) not in (1, 2):
            return None
        day, *year = reversed(numbers) if len(digits[0]) == 4 else numbers
        return Date(_full_year(year), MONTHS[names[0]], day) if day <= 31 else None
    if len(numbers) == 3 and len(digits[0]) == 4:
        return Date(numbers[0], numbers[1], numbers[2])
    if len(numbers) in (2, 3) and max(numbers[:2]) <= 99:
        return Date(_full_year(numbers[2:]), numbers[0], numbers[1], settled=False)
    return None


def is_month(cell: str) -> bool:
    """Whether the cell names a whole month, as in January, Jan-17 or 2017-01."""
    found = re.fullmatch(r"([^\W\d]+)[ -]?(?:\d{4})?|\d{4}[-/]\d\d?|\d\d?/\d{4}", cell.lower())
    return bool(found and (found[1] is None or found[1] in MONTHS))


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date, a time of day, both, or a month."""
    if not 0 < len(cell) < 80:
        return False
    date, minutes, *_ = split_stamp(cell)
    return minutes is not None if not date else parse_date(date) is not None or is_month(cell)


def _full_year(year: list[int]) -> int | None:
    if not year:
        return None
    return year[0] if year[0] > 99 else year[0] + (2000 if year[0] < 69 else 1900)
