"""From a file to a table with a time for each row. Kinds of file are told by content, not name."""

import re
from dataclasses import replace

from twolevel.errors import InputError
from twolevel.readers.channels import one_channel
from twolevel.readers.columns import measurements
from twolevel.readers.formats import aemo, comstock, ninja, pvgis, pvwatts, resstock, weather
from twolevel.readers.formats.archive import ZIP, unpacked
from twolevel.readers.formats.delimited import read_delimited
from twolevel.readers.formats.greenbutton import read_green_button
from twolevel.readers.formats.nem12 import is_nem12, read_nem12
from twolevel.readers.options import WARNING, ZONE_EXAMPLES, LoadFile, parse_zone, setting
from twolevel.readers.tables.layout import find_table
from twolevel.readers.tables.table import Cells, Table
from twolevel.readers.tables.text import decode, read_bytes
from twolevel.readers.time.time_columns import find_time_columns
from twolevel.readers.time.timeline import Timeline, read_timeline
from twolevel.readers.time.typical_days import every_day

_OLE, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"
#: Formats that are ordinary tables, and whose makers say more than the header does.
_DESCRIBED = (aemo, comstock, ninja, pvgis, pvwatts, resstock, weather)
#: The keys that a file may have no use for.
_MAY_BE_IDLE = (
    *("stamp_timezone", "stamps", "date_order", "encoding", "sheet", "align", "readings"),
    *("heat_column", "heat_unit", "heat_is", "boiler_efficiency", "kwh_per_unit", "dc_kw"),
    *("outliers", "negatives"),
)
#: In Western languages, few letters with accents stand together.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}")
_OTHER_ENCODING = (
    "The text is not UTF-8, and its words make no sense as Windows-1252. Set "
    f"{setting('encoding')}: cp932 for Japanese, cp949 for Korean, gbk or big5 for Chinese, or "
    "cp1251 for Cyrillic."
)


def read_timed_table(
    source: LoadFile, site_zone: str | None = None, unwanted: re.Pattern[str] | None = None
) -> tuple[Table, Timeline, list[int]]:
    """The file's table, the time of each row, and the columns that hold measurements.

    Where each channel has its own rows, those whose names are `unwanted` are passed over.
    """
    _check_zones(source)
    table = _read_table(source)
    for known in _DESCRIBED:
        table = known.described(table)
    table = every_day(table)
    table = one_channel(table, find_time_columns(table), unwanted)
    times = find_time_columns(table)
    timeline = read_timeline(table, times, source.timezone or site_zone)
    return table, timeline, measurements(table, times)


def all_notes(table: Table) -> list[str]:
    """Once the table is read: its notes, and one on each key that made no difference."""
    given = (key for key in _MAY_BE_IDLE if getattr(table.source, key, None) is not None)
    idle = (f"`{key}` has no effect on this file." for key in given if key not in table.heeded)
    return list(dict.fromkeys([*table.notes, *idle]))


def how_matched(table: Table) -> str:
    """How values of other dates were laid over the study's, for a note."""
    table.heeded.add("align")
    if table.source.align == "weekday":
        return "to the nearest date with the same weekday"
    return f"by month, day and hour; {setting('align', 'weekday')} would keep the weekdays"


def _check_zones(source: LoadFile) -> None:
    for key in ("timezone", "stamp_timezone"):
        if (name := getattr(source, key)) is not None and parse_zone(name) is None:
            advice = f"Set {setting(key)} to {ZONE_EXAMPLES}."
            raise InputError(f'{source.file}: "{name}" is not a time zone. {advice}')


def is_workbook(source: LoadFile, data: bytes) -> bool:
    if data.startswith(_OLE):
        raise InputError(
            f"{source.file} is an old xls workbook, or has a password. Save it as xlsx or CSV."
        )
    return data.startswith(ZIP)


def _read_table(source: LoadFile) -> Table:
    """The libraries for workbooks and Parquet are slow to import."""
    data = unpacked(source, read_bytes(source.file))
    if data.startswith(_PARQUET):
        from twolevel.readers.formats.parquet import read_parquet

        return read_parquet(source, data)
    if is_workbook(source, data):
        from twolevel.readers.formats.workbook import read_workbook

        sheet, cells = read_workbook(source, data)
        table = _among(source, cells)
        table.notes.insert(0, f'The data are on the sheet "{sheet}".')
        return replace(table, heeded={"sheet"})
    return replace(_read_text(source, data), heeded={"encoding"})


def _read_text(source: LoadFile, data: bytes) -> Table:
    text, assumed = decode(data, str(source.file), source.encoding)
    if not text.strip():
        raise InputError(f"{source.file} is empty.")
    opening = text[:1000].lstrip()
    if opening.startswith("{"):
        raise InputError(f"{source.file} is JSON. Give CSV, xlsx, Parquet or Green Button XML.")
    weather.refuse_epw(source, opening)
    if opening.startswith("<"):
        table = read_green_button(source, text)
    else:
        table = _among(source, read_delimited(source, text))
    if assumed and _GARBLED.search(text[:4096]):
        table.notes.append(f"{WARNING}{_OTHER_ENCODING}")
        return replace(table, doubt=_OTHER_ENCODING)
    if assumed:
        table.notes.append(f"The text is taken to be Windows-1252; {setting('encoding')} sets it.")
    return table


def _among(source: LoadFile, cells: Cells) -> Table:
    return read_nem12(source, cells) if is_nem12(cells) else find_table(source, cells)
