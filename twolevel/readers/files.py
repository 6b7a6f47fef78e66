"""Telling the kinds of file apart, by content and not by name."""

from twolevel.errors import InputError
from twolevel.readers.delimited import read_delimited
from twolevel.readers.greenbutton import read_green_button
from twolevel.readers.options import LoadFile, setting
from twolevel.readers.table import Table
from twolevel.readers.text import decode, read_bytes

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(source: LoadFile) -> Table:
    data = read_bytes(source.file)
    if data.startswith(_OLE):
        raise InputError(
            f"{source.file} is an old xls workbook, or has a password. Save it as xlsx or CSV."
        )
    if data.startswith(_ZIP):
        from twolevel.readers.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(source, data)
    text, assumed = decode(data, str(source.file), source.encoding)
    if not text.strip():
        raise InputError(f"{source.file} is empty.")
    is_xml = text[:1000].lstrip().startswith("<")
    table = read_green_button(source, text) if is_xml else read_delimited(source, text)
    if assumed:
        table.notes.append(f"The text is taken to be Windows-1252; {setting('encoding')} sets it.")
    return table
