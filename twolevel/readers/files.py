"""Telling the kinds of file apart, by content and not by name."""

from twolevel.errors import InputError
from twolevel.readers.columns import measurements
from twolevel.readers.formats.delimited import read_delimited
from twolevel.readers.formats.greenbutton import read_green_button
from twolevel.readers.options import LoadFile, setting
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.text import decode, read_bytes
from twolevel.readers.time.time_columns import find_time_columns
from twolevel.readers.time.timeline import Timeline, read_timeline

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_timed_table(source: LoadFile) -> tuple[Table, Timeline, list[int]]:
    """The file's table, the time of each row, and the columns that hold measurements."""
    table = _read_table(source)
    times = find_time_columns(table)
    return table, read_timeline(table, times), measurements(table, times)


def _read_table(source: LoadFile) -> Table:
    data = read_bytes(source.file)
    if data.startswith(_OLE):
        raise InputError(
            f"{source.file} is an old xls workbook, or has a password. Save it as xlsx or CSV."
        )
    if data.startswith(_ZIP):
        from twolevel.readers.formats.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(source, data)
    text, assumed = decode(data, str(source.file), source.encoding)
    if not text.strip():
        raise InputError(f"{source.file} is empty.")
    opening = text[:1000].lstrip()
    if opening.startswith("{"):
        raise InputError(f"{source.file} is JSON. Give a CSV, xlsx or Green Button XML file.")
    is_xml = opening.startswith("<")
    table = read_green_button(source, text) if is_xml else read_delimited(source, text)
    if assumed:
        table.notes.append(f"The text is taken to be Windows-1252; {setting('encoding')} sets it.")
    return table
