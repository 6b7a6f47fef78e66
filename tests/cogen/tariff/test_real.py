"""The shared records, against independent figures."""

import csv
import json

import pytest
from pytest import approx

from benchmarks import tariffs
from flows.cli import main
from tests.support import SHARED, plan_here
from twolevel import load_study
from twolevel.cogen.study.instance import read_instance

CASES = SHARED / "cases"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared is not beside this checkout")


def rows(path):
    with (CASES / path).open() as file:
        return list(csv.DictReader(file))


def test_each_kind_of_charge_is_billed_to_the_cent(capsys):
    for row in rows("tariffs/expected.csv"):
        files = CASES / "tariffs" / row["record"], SHARED / "data" / "chicago" / row["load"]
        assert main(["bill", *map(str, files), "--json"]) == 0
        bill = json.loads(capsys.readouterr().out)
        is_noted = any("describe a ratchet" in note for note in bill["notes"])
        assert is_noted == ("comments" in row["record"])
        assert is_noted or bill["total"] == approx(float(row["total"]), abs=0.011), row["record"]


def test_a_sample_of_real_records_is_billed_and_accepted():
    tried, known = list(map(tariffs.tried, tariffs.sample(200))), tariffs.known_totals()
    assert sum(accepted for *_, accepted in tried) >= 198
    totals = {label: total for label, total, _ in tried if label in known}
    assert len(totals) > 50
    assert totals == approx({label: known[label] for label in totals}, rel=1e-4)


def test_the_bill_in_a_solved_fortnight_is_that_of_its_purchases():
    for run in map(tariffs.fortnight, tariffs.sample(10)):
        assert max(run.from_bill, run.in_solver) < 1e-4


@pytest.mark.parametrize("name", ["pv", "pv-storage", "chp"])
def test_reopts_scenarios_cost_what_its_formulas_give(name):
    plan = plan_here(read_instance(load_study(CASES / "reopt" / f"{name}.toml")), gap=5e-4)
    (known,) = (row for row in rows("reopt/expected.csv") if row["study"] == name)
    assert plan.cost == approx(float(known["by_hand"]), rel=1e-3)


@pytest.mark.parametrize("name", ["falling-tiers", "hours-use", "minimum-charge", "ratchet"])
def test_the_reference_is_bracketed(name):
    plan = plan_here(read_instance(load_study(CASES / "plant" / f"{name}.toml")), gap=1e-3)
    (known,) = (row for row in rows("plant/reference.csv") if row["case"] == name)
    assert plan.status == "within_gap"
    assert plan.lower_bound - 0.01 <= float(known["cost"]) <= plan.cost + 0.01
