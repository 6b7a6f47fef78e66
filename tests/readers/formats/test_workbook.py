import io
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

from twolevel.readers.formats import workbook

DAY = datetime(2017, 1, 13)
STAMPED = [["Time", "kW"], *([DAY + timedelta(hours=h), h + 0.125] for h in range(24))]
ENDING = [
    ["Meter report"],
    [],
    [None, "Date", "Time", "kWh"],
    *([None, DAY, time(h + 1) if h < 23 else timedelta(days=1), h + 0.125] for h in range(24)),
]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("rows", [STAMPED, ENDING])
def test_the_sheet_with_data_is_read(read, rows):
    loads = read(book(Notes=[["Account", 12]], Data=rows)).loads
    assert loads.start == np.datetime64("2017-01-13T00")
    assert loads.electricity_kw.tolist() == [h + 0.125 for h in range(24)]


def test_several_sheets_need_the_key(read, refusal):
    content = book(North=STAMPED, South=ENDING)
    assert "--sheet" in refusal(content)
    assert "North, South" in refusal(content, sheet="East")
    assert read(content, sheet="south").loads.hours == 24


def test_a_bad_cell_is_named_by_its_row(refusal):
    assert "row 26" in refusal(book(Data=[*STAMPED, [DAY + timedelta(days=1), -1]]))


def test_the_size_limit_applies_to_the_unpacked_workbook(refusal, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_FILE_BYTES", 1000)
    assert "unpacks to more" in refusal(book(Data=STAMPED))
