"""A coincident charge of 3 per kW, on a January of 10 kW with 50 kW at 09:00 on Monday the 2nd.

Its 7,480 kWh cost 748. The site's own peak adds 150, and the peak from 16:00 to 19:00 adds 30.
"""

import gzip
import json

import pytest
from pytest import approx

from flows.cli import main
from tests.cogen.parts import best
from tests.cogen.tariff.test_urdb import AFTERNOON, ALWAYS, FLAT
from twolevel import InputError, load_study
from twolevel.cogen.study.file import load_tariff
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.tariff.urdb.tariff import with_urdb
from twolevel.readers.options import WARNING

ALL_DAY = {"coincidentratestructure": [[{"rate": 2.5, "adj": 0.5}]], "coincidentschedule": ALWAYS}
OWN_HOURS = 'periods = [{ weekday_hours = "16-19", demand_per_kw = 3 }]\n'
WAIVED = 'waive = ["coincident-demand"]\n'


@pytest.fixture
def study(write):
    def study(keys="", **fields):
        hours = (f"2017-01-{1 + t // 24:02} {t % 24:02}:00" for t in range(744))
        rows = (f"{at},{50 if at == '2017-01-02 09:00' else 10},0" for at in hours)
        write("\n".join(["timestamp,electricity_kw,heat_kw", *rows]))
        write(json.dumps(FLAT | ALL_DAY | fields), "rate.json")
        head = f"""site.loads = "loads.csv"
            finance = {{ lifetime_years = {744 / 8760}, discount_rate = 0 }}
            [tariff]
            urdb = "rate.json"
            gas_per_kwh = 0
            """
        return write(head + keys, "study.toml")

    return study


@pytest.fixture
def bill(study, capsys):
    def bill(keys="", **fields):
        path = study(keys, **fields)
        assert main(["bill", str(path), str(path.with_name("loads.csv")), "--json"]) == 0
        figures = json.loads(capsys.readouterr().out)
        return figures["total"], figures["notes"]

    return bill


def warned(notes):
    return [note for note in notes if note.startswith(WARNING) and "coincident" in note]


def test_the_bill_warns_with_the_price_and_the_keys(bill):
    total, notes = bill()
    assert total == 748 + 150
    (note,) = warned(notes)
    for words in ("3 per kW", WAIVED.strip(), "[[tariff.periods]]", "demand_per_kw = 3."):
        assert words in note


def test_both_commands_warn_in_the_terminal(study, tmp_path, capsys):
    path = study()
    for command in (
        ["bill", str(path), str(path.with_name("loads.csv"))],
        ["solve", str(path), "--out", str(tmp_path / "result"), "--workers", "1"],
    ):
        assert main(command) == 0
        assert f"{WARNING}rate.json: The record names no particular" in "".join(capsys.readouterr())


def test_a_waiver_of_what_the_record_lacks_gets_a_note(bill):
    notes = bill('waive = ["ratchet"]')[1]
    assert any('nothing for "ratchet" to leave out' in note for note in notes)


def test_the_report_warns(study, tmp_path):
    plan = best(read_instance(load_study(study())))
    assert len(warned(plan.instance.notes)) == 1
    plan.save(tmp_path / "result")
    page = (tmp_path / "result" / "report.html").read_text()
    assert page.count("no particular hours") == 2  # among the cautions, and among the notes


def test_the_advice_has_each_seasons_price_and_the_unit(bill):
    seasons = {"coincidentratestructure": [[{"rate": 3}], [{"rate": 7.25}], [{"rate": 0}]]}
    schedule = [[number] * 24 for number in (0, 0, 2, 2, 2, 1, 1, 2, 2, 2, 2, 2)]
    (note,) = warned(bill(**seasons, coincidentschedule=schedule, coincidentrateunit="kVA")[1])
    assert 'demand_per_kw = 3, months = [1, 2], demand_unit = "kVA"; and another' in note
    assert 'demand_per_kw = 7.25, months = [6, 7], demand_unit = "kVA".' in note


def test_a_record_that_names_its_hours_gets_no_warning(bill):
    rates = [[{"rate": 0}], [{"rate": 3}]]
    total, notes = bill(coincidentratestructure=rates, coincidentschedule=AFTERNOON)
    assert (total, warned(notes)) == (748 + 30, [])


def test_the_utilitys_hours_replace_the_records_charge(bill, study):
    total, notes = bill(WAIVED + OWN_HOURS)
    assert (total, warned(notes)) == (748 + 30, [])
    assert not any("nothing waived" in note or "left out" in note for note in notes)
    plan = best(read_instance(load_study(study(WAIVED + OWN_HOURS))))
    assert plan.cost == approx(748 + 30)
    assert plan.comparison.repricing is None


def test_another_waiver_is_repriced_with_the_utilitys_hours_alone(bill):
    keys = 'waive = ["coincident-demand", "minimum-charge"]\n' + OWN_HOURS
    assert "With nothing waived, the total is 778.00." in bill(keys, mincharge=500)[1]
    assert "With nothing waived, the total is 800.00." in bill(keys, mincharge=800)[1]


def test_a_charge_that_is_only_waived_is_repriced_with_a_doubt(bill):
    total, notes = bill(WAIVED)
    assert (total, warned(notes)) == (748, [])
    assert "With nothing waived, the total is 898.00." in notes
    assert any("is doubtful" in note for note in notes)


def test_periods_beside_a_record_with_no_such_charge_are_said_to_be_extra(bill):
    total, notes = bill(WAIVED + OWN_HOURS, coincidentratestructure=None)
    assert total == 748 + 30
    assert any("an extra one" in note for note in notes)


def test_the_charge_cannot_be_given_twice(study):
    with pytest.raises(InputError, match='add "coincident-demand" to waive'):
        load_study(study(OWN_HOURS))


def test_most_real_records_with_such_a_charge_name_no_hours(shared, write):
    counts = [0, 0]
    with gzip.open(shared / "data" / "urdb" / "records.jsonl.gz", "rt") as records:
        for record in (line for line in records if "coincidentratestructure" in line):
            with_urdb(load_tariff(write(record, "rate.json")), notes := [])
            counts[0] += bool(warned(notes))
            with_urdb(load_tariff(write(record, "rate.json"), ["coincident-demand"]), notes := [])
            counts[1] += any("Waived: coincident" in note for note in notes)
    assert counts == [84, 90]
