"""A table of sites, as people keep it."""

import openpyxl
import pytest

from flows.sweeps.sites import read_sites
from twolevel import InputError

HEADER = ["name", "Finance.Discount Rate", "equipment.CHP.unit_cost", "site.dump_power"]
EXPECTED = {
    "Müller, Bonn": {
        "site.name": "Müller, Bonn",
        "finance.discount_rate": 0.049,
        "equipment.CHP.unit_cost": 1200.5,
        "site.dump_power": False,
    },
    "007": {"site.name": "007", "equipment.CHP.unit_cost": 900},
}


def read(folder, text, encoding="utf-8"):
    (folder / "sites.csv").write_bytes(text.encode(encoding))
    return {name: site.changes for name, site in read_sites(folder / "sites.csv").items()}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f'{",".join(HEADER)}\n"Müller, Bonn",0.049,"1,200.50",false\n007,,900,\n', "utf-8-sig"),
        (
            f"Our sites\r\n\r\n{';'.join(HEADER)};# remark\r\n"
            "Müller, Bonn;4,9%;1.200,50;nein;new roof\r\n# sold;1;1;1;\r\n007;-;900;;\r\n;;;;\r\n",
            "cp1252",
        ),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == EXPECTED


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in (HEADER, ["Müller, Bonn", 0.049, 1200.5, False], ["007", None, 900]):
        sheet.append(row)
    book.save(tmp_path / "sites.xlsx")
    assert {n: site.changes for n, site in read_sites(tmp_path / "sites.xlsx").items()} == EXPECTED


def test_files_lie_beside_the_table_and_lists_are_those_of_a_study(tmp_path):
    changes = read(tmp_path, 'name,site.loads,site.load_growth\nA,a/1.csv,"[0, 0.02]"\n')["A"]
    assert changes["site.loads"] == {"file": str(tmp_path / "a" / "1.csv")}
    assert changes["site.load_growth"] == [0, 0.02]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("building,site.days\nA,1", "needs a header with the column name"),
        ("name,site.days", "line 1: there are no rows"),
        ("name,site.dais\nA,1", "line 1: the column site.dais .* did you mean days"),
        ("name,tarif.gas_per_kwh\nA,1", "line 1: .* did you mean tariff"),
        ("name,site.days,Site.Days\nA,1,2", "line 1: the column site.days is there twice"),
        ("name,site.days\nA,1\na,2", 'line 3: "a" is also on line 2'),
        ("name,site.days\nA,1\n,2", "line 3: the column name is empty"),
        ("name,site.days\nA,1\nTotal,1", "line 3: .* looks like a total"),
        ("name,site.days\nA,a week", 'line 2: "a week" in the column site.days is not a number'),
        ("name,site.dump_power\nA,maybe", "line 2: .* neither true nor false"),
        ("name,tariff.gas_per_kwh\nA,0,05", 'line 2: "05" is in column 3, which has no header'),
        ("name;finance.budget\nA;1.200", "line 2: .* decimal mark or a thousands mark"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"sites\.csv.*{message}"):
        read(tmp_path, text)


def test_a_formula_without_its_value_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "site.days"], ["A", 1], ["B", "=1+1"]):
        book.active.append(row)
    book.save(tmp_path / "sites.xlsx")
    with pytest.raises(InputError, match=r"row 3: the formula =1\+1 was saved without"):
        read_sites(tmp_path / "sites.xlsx")
