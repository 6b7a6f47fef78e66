"""Excel workbooks. The one place that meets openpyxl."""

import io
import warnings
import zipfile
from contextlib import closing
from datetime import datetime, time, timedelta

import openpyxl

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile, setting
from twolevel.readers.tables.layout import MAX_CELLS
from twolevel.readers.tables.table import Cells, kind_of
from twolevel.readers.tables.text import MAX_FILE_BYTES

Sheet = list[list[str]]


def read_workbook(source: LoadFile, data: bytes) -> tuple[str, Cells]:
    """The name of the sheet with the data, and its cells."""
    sheets = read_sheets(source, data)
    name = _data_sheet(source, sheets)
    return name, Cells(sheets[name], range(1, len(sheets[name]) + 1), line_word="row")


def read_sheets(source: LoadFile, data: bytes) -> dict[str, Sheet]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions, none of which hold values.
            warnings.simplefilter("ignore")
            return _sheets(source, data)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile or openpyxl.
        raise InputError(
            f"{source.file} cannot be read as an xlsx workbook ({type(error).__name__}). "
            "Unpack it if it is an archive, or save it again as xlsx or CSV."
        ) from None


def _sheets(source: LoadFile, data: bytes) -> dict[str, Sheet]:
    """The sheet that is asked for, or else every visible one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{source.file} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB. "
                "Save the sheet that is needed as CSV."
            )
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    try:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if source.sheet is not None:
            wanted = source.sheet.strip().lower()
            chosen = [sheet for sheet in book.worksheets if sheet.title.strip().lower() == wanted]
        if not chosen:
            raise InputError(
                f'{source.file} has no sheet "{source.sheet}". Set {setting("sheet")} to one of: '
                f"{', '.join(book.sheetnames)}."
            )
        sheets: dict[str, Sheet] = {}
        cells = 0
        for sheet in chosen:
            sheet.reset_dimensions()  # Some writers state a wrong size.
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                cells += len(row) + 1
                if cells > MAX_CELLS:
                    raise InputError(f"{source.file} is beyond the limit of {MAX_CELLS:,} cells.")
                rows.append([_as_text(cell) for cell in row])
        return sheets
    finally:
        book.close()


def check_calculated(source: LoadFile, data: bytes, name: str, rows: Sheet) -> None:
    """A program may save a formula without its value, which then reads as an empty cell."""
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    with closing(book):
        book[name].reset_dimensions()
        for number, (formulas, values) in enumerate(zip(book[name].values, rows, strict=False), 1):
            for formula, value in zip(formulas, values, strict=False):
                if str(formula).startswith("=") and not value and '""' not in str(formula):
                    raise InputError(
                        f"{source.file}, row {number}: the formula {formula} was saved without its "
                        "value. Open the workbook in a spreadsheet, and save it again."
                    )


def _data_sheet(source: LoadFile, sheets: dict[str, Sheet]) -> str:
    """The only sheet with a day's worth of numbers or, failing any, with numbers at all."""
    counts = {
        name: sum(any(kind_of(cell) == "number" for cell in row) for row in rows[:200])
        for name, rows in sheets.items()
    }
    names = [name for name, count in counts.items() if count >= 24]
    names = names or [name for name, count in counts.items() if count > 1]
    if len(names) > 1:
        raise InputError(
            f"{source.file} has data on several sheets: {', '.join(names)}. "
            f"Choose one with {setting('sheet')}."
        )
    return names[0] if names else max(counts, key=counts.__getitem__)


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.year < 1901:
        # A time of day that has run over to 24:00 comes back as the first day of Excel's calendar.
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="seconds")
    return "" if cell is None else str(cell)
