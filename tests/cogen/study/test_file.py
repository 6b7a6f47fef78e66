"""Study files: what they may say, and how a fault is named."""

import re

import pytest
from pytest import approx

from tests.support import ROOT
from twolevel.cogen.equipment.catalogue import market
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.study.keys import Study
from twolevel.errors import InputError

PRICE, GAS = "electricity_per_kwh = 0.12", "gas_per_kwh = 0.05"
PERIOD = "[[tariff.periods]]\nelectricity_per_kwh = 1\nweekday_hours = "


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_kw", "max_kv", "equipment.boil.max_kv is not a known key; did you mean max_kw?"),
        ("unit_cost = 100\n", "", "equipment.boil.unit_cost is missing"),
        ('kind = "boiler"\n', "", "equipment.boil.kind is missing"),
        ('kind = "boiler"', 'catalogue = "x"', "equipment.boil: the catalogue has no 'x'"),
        (
            "= 0.8",
            "= 60",
            "equipment.boil.efficiency: is a fraction, at most 1: for 60%, write 0.6",
        ),
        ("= 0.8", "= 1.05", "higher heating value"),
        ("max_kw = 10", "max_kw = nan", "equipment.boil.max_kw"),
        ("max_kw = 10", "max_kw = true", "equipment.boil.max_kw: needs a number"),
        ("max_units = 2", 'max_units = "2"', "equipment.boil.max_units: needs a number"),
        ("max_units = 2", "max_units = 2.5", "equipment.boil.max_units"),
        ("max_units = 2", "max_units = 20000", "less than or equal to 10000"),
        ("max_units = 2", "max_units = 2\nmin_units = 3", "min_units (3) is above max_units (2)"),
        ("equipment.boil", "equipment.grid", "column grid_kw"),
        ("[site]", "[site]\ndays = 1\nyears = 1", "site: has both days and years"),
        ("[site]", "[site]\ndays = true", "site.days: needs a number"),
        ("[site]", "[site]\nload_growth = 1", "site.load_growth: is a fraction"),
        ('"loads.csv"', '{ file = "a", boiler_efficiency = true }', "site.loads: boiler_eff"),
        ('"loads.csv"', '"data\\loads.csv"', "'single quotes'"),
        ('"loads.csv"', "\u201cloads.csv\u201d", "straight quotes"),
        ("0.12", "0,12", "line 9"),
        ("0.12", "-0.12", "tariff.electricity_per_kwh"),
        (PRICE, "", "tariff: electricity_per_kwh is missing"),
        (PRICE, f'{PRICE}\nurdb = "a.json"', "urdb sets electricity_per_kwh too"),
        (PRICE, f"{PRICE}\nexport_per_kwh = 0.1", "needs export_limit_kw"),
        (PRICE, f"{PRICE}\nexport_limit_kw = 5", "export_limit_kw needs a price"),
        ("0.05", "[0.05, 0.06]", "tariff.gas_per_kwh: needs one number, or twelve"),
        (GAS, f"{GAS}\n{PERIOD}[16, 21]", "tariff.periods (item 1).weekday_hours: needs whole"),
        (GAS, f'{GAS}\n{PERIOD}"4pm-9pm"', "24-hour clock"),
        (GAS, f'{GAS}\n{PERIOD}"8-12"\n{PERIOD}"11-14"', "periods 1 and 2 both set"),
    ],
)
def test_a_fault_is_named_with_its_place(study_file, old, new, message):
    with pytest.raises(InputError, match=r"study\.toml") as caught:
        load_study(study_file(old, new))
    assert message in str(caught.value)


def test_a_generator_cannot_have_its_minimum_above_its_maximum(study_file):
    with pytest.raises(InputError, match=r"equipment\.g: min_kw \(40\) is above max_kw \(35\)"):
        load_study(study_file(more='[equipment.g]\ncatalogue = "engine-35"\nmin_kw = 40'))


@pytest.mark.parametrize(("price", "rise"), [(0.13, 0), (0.11, 0.1)])
def test_prices_that_would_reward_reselling_get_a_note(study_file, price, rise):
    export = {
        "tariff.export_per_kwh": price,
        "tariff.export_limit_kw": 5,
        "escalation.export": rise,
    }
    assert "No step both buys and sells" in " ".join(
        read_instance(load_study(study_file(), export)).notes
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(study_file, encoding):
    clean = load_study(path := study_file())
    text = "# Café\n" + path.read_text().replace('"loads.csv"', "'.\\loads.csv'")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_study(path) == clean


def test_no_break_spaces_are_spaces(study_file):
    assert load_study(study_file(" = ", "\xa0=\xa0")) == load_study(study_file())


def test_every_file_is_found_beside_the_study(study_file, tmp_path):
    for name, header, value in (
        ("heat", "heat_kw", 7),
        ("price", "$/MWh", 30),
        ("sun", "kW/kW", 0.5),
    ):
        rows = (f"2017-01-02 {hour:02}:00,{value}" for hour in range(24))
        (tmp_path / f"{name}.csv").write_text("\n".join([f"timestamp,{header}", *rows]))
    more = '[equipment.pv]\ncatalogue = "solar-10"\nyield_file = "sun.csv"'
    path = study_file("[site]", '[site]\nheat_loads = "heat.csv"', more)
    path.write_text(path.read_text().replace(GAS, f'{GAS}\nelectricity_prices = "price.csv"'))
    instance = read_instance(load_study(path))
    assert instance.loads.heat_kw == approx(7)
    assert instance.rates().electricity_per_kwh == approx(0.15)
    assert instance.solar_kw("pv") == approx(5)


@pytest.mark.parametrize("entry", market())
def test_a_catalogue_entry_fills_in_what_the_study_leaves_out(study_file, entry):
    more = f'[equipment.x]\ncatalogue = "{entry}"\nunit_cost = 1\n'
    more += 'yield_file = "sun.csv"' * entry.startswith("solar")
    unit = load_study(study_file(more=more), {"equipment.x.max_units": 3}).equipment["x"]
    expected = {**market()[entry], "unit_cost": 1, "max_units": 3}
    expected.pop("idle", None)
    assert {key: unit.model_dump(mode="json")[key] for key in expected} == expected


def test_the_manual_lists_every_key_and_no_other():
    schema = Study.model_json_schema()
    tables = (table for name, table in schema["$defs"].items() if not name.endswith("File"))
    keys = {key for table in tables for key in table["properties"]}
    manual = (ROOT / "docs/reference/study.md").read_text(encoding="utf-8")
    first_cells = "".join(re.findall(r"^\| (`[^|]*)\|", manual, re.MULTILINE))
    assert set(re.findall(r"`([^`]+)`", first_cells)) == keys | market().keys()


def test_a_name_is_one_line_in_any_script():
    for name in ("\u062e\u0627\u0646\u0647\u200c\u0647\u0627", "\u672c\u9928\u30002"):
        assert load_study("office", {"site.name": name}).site.name == name
    with pytest.raises(InputError, match="one line"):
        load_study("office", {"site.name": "a\nb"})
