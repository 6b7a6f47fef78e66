"""The time zone that a file's words name, or that its offsets fit."""

import re
from datetime import datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from twolevel.readers.options import parse_zone
from twolevel.readers.tables.dates import split_stamp
from twolevel.readers.tables.table import Table
from twolevel.readers.time.days import Ints

#: The first name of each is that of its standard time.
_NAMES = {
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/Helsinki": "EET EEST",
    "Europe/London": "WET WEST BST",
    "America/New_York": "EST EDT EPT ET",
    "America/Chicago": "CST CDT CPT CT",
    "America/Denver": "MST MDT MPT MT",
    "America/Los_Angeles": "PST PDT PPT PT",
    "America/Anchorage": "AKST AKDT",
    "Australia/Sydney": "AEST AEDT",
    "Australia/Adelaide": "ACST ACDT",
    "Pacific/Auckland": "NZST NZDT",
    **{"UTC+08:00": "AWST SGT HKT", "UTC+09:00": "JST KST", "UTC-10:00": "HST"},
}
_ZONE_OF = {name: zone for zone, names in _NAMES.items() for name in names.split()}
_STANDARD = {"MEZ", *(names.split()[0] for names in _NAMES.values())}
_NAMED = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+")
_ABBREVIATION = re.compile(r"(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z])|(?:^|(?<=\())[ECMP]T(?=\)|$)")
_UNIVERSAL = re.compile(
    r"(?:UTC|Utc|GMT|(?<![a-z])(?:utc|gmt)(?![a-z])) ?(?:([+-])(\d\d?)(?::?(\d\d)|([.,]5))?)?"
)
#: As Windows names a zone, by its standard time: "(UTC+01:00) Amsterdam". Or "UTC+1/UTC+2".
_LABEL = re.compile(r"^(?:UTC|GMT)[^)]*\) *(?!Coordinated)\w|[+-]\d+(?::00)? ?/ ?(?:UTC|GMT|[+-])")
_ZONE_WORD = r"time ?zone|\btz\b|zeitzone|fuseau(?: horaire)?|zona horaria|tijdzone|tidss?[oz]+ne?"
_TIMES_ARE = r"\b(?:times?|timestamps|hours|zeit(?:en|stempel|angaben))(?: \w+)? (?:in|are)\b"
_IN_TITLE = re.compile(rf"(?:{_ZONE_WORD}|{_TIMES_ARE})\W*([^;\n]{{0,40}})", re.IGNORECASE)


def stated_zone(table: Table, columns: list[int], site: str | None) -> tuple[str | None, bool]:
    """The zone of the stamps in these columns, and whether only its standard time is named."""
    if table.stated.zone:
        return table.stated.zone, False
    after_times = {split_stamp(cell).zone or "" for at in columns for cell in table.sample(at)}
    beside = [at for at, name in enumerate(table.words) if re.fullmatch(_ZONE_WORD, name)]
    own = (rf"(?<!\w){re.escape(table.header[at])} in (\S+)" for at in columns if table.header[at])
    texts = (
        " ".join(after_times).upper(),
        " ".join({cell for at in beside for cell in table.sample(at)}),
        *(re.sub(r"(?<=_)[a-z]{3,4}$", lambda m: m[0].upper(), table.header[at]) for at in columns),
        *(found[1] for pattern in own if (found := re.search(pattern, table.title))),
        *(text for text in _IN_TITLE.findall(table.title) if not text.lower().startswith("local")),
    )
    return next(filter(None, (_zone_in(text, site) for text in texts)), (None, False))


def _zone_in(text: str, site: str | None) -> tuple[str, bool] | None:
    if named := next(filter(parse_zone, _NAMED.findall(text)), None):
        return named, False
    if names := [name for name in _ABBREVIATION.findall(text) if name in _ZONE_OF]:
        # China's CST is not Chicago's, and Arizona's MST is not Denver's in summer.
        zone = site if site and set(names) <= _names_in(site) else _ZONE_OF[names[0]]
        return zone, set(names) <= _STANDARD
    if not (found := _UNIVERSAL.search(text)):
        return None
    sign, hours, minutes, half = found.groups()
    offset = (60 * int(hours or 0) + int(minutes or 0) + 30 * bool(half)) * (
        -1 if sign == "-" else 1
    )
    if _LABEL.search(text):
        alike = (z for z in (site, *_NAMES) if z and standard_time(z) == fixed_zone(offset))
        return (next(alike, fixed_zone(offset)), True) if site else None
    return (fixed_zone(offset), False) if parse_zone(fixed_zone(offset)) else None


def _zone(name: str) -> tzinfo:
    zone = parse_zone(name)
    assert zone is not None
    return zone


def _names_in(zone: str) -> set[str | None]:
    return {datetime(2020, month, 15, tzinfo=_zone(zone)).tzname() for month in (1, 7)}


def fixed_zone(offset: int) -> str:
    hours, minutes = divmod(abs(offset), 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def standard_time(zone: str, year: int = 2024) -> str:
    """The zone without its summer time."""
    offsets = (datetime(year, month, 15, tzinfo=_zone(zone)).utcoffset() for month in (1, 7))
    return fixed_zone(min((offset or timedelta()) // timedelta(minutes=1) for offset in offsets))


def offsets_at(zone: str, universal: Ints) -> Ints:
    """In minutes east of UTC, at these minutes of UTC."""
    times = pd.DatetimeIndex(universal.astype("datetime64[m]"), tz="UTC").tz_convert(_zone(zone))
    return times.tz_localize(None).to_numpy("datetime64[m]").astype(np.int64) - universal


def local_offsets(zone: str, local: Ints) -> Ints:
    """The same at these minutes of the zone's clock. A repeated one is in summer time first."""
    before, after = (offsets_at(zone, local + days * 1440) for days in (-1, 1))
    fits_before, fits_after = (offsets_at(zone, local - own) == own for own in (before, after))
    again = pd.Index(local).duplicated("first" if local[0] <= local[-1] else "last")
    return np.where(fits_after & (again | ~fits_before), after, before)


def clock_changes(zone: str, local: Ints) -> dict[int, int]:
    """The days among these times on which the zone's clock changes, and by how many minutes."""
    days = np.arange(local.min() // 1440 - 1, local.max() // 1440 + 1)
    moves = np.diff(local_offsets(zone, days * 1440 + 720))
    return {int(day): int(move) for day, move in zip(days[1:], moves, strict=True) if move}


def fitting_zone(universal: Ints, offsets: Ints) -> str | None:
    """One whose clock has these offsets at these times."""
    if not np.ptp(offsets):
        return fixed_zone(int(offsets[0]))
    changes = np.flatnonzero(np.diff(offsets))
    near = np.concatenate([changes[changes > 0] - 1, changes + 1, [0, -1]])
    return next(
        (z for z in _NAMES if (offsets_at(z, universal[near]) == offsets[near]).all()), None
    )
