"""A plan as files, and in the terminal."""

import json

import numpy as np
import pytest

from flows.terminal.tables import plan_table
from tests.cogen.parts import battery, best, boiler, generator, tank
from tests.support import changed, random_instance, tiny
from twolevel.errors import InputError
from twolevel.plan import Plan


@pytest.fixture(scope="module")
def plan():
    return best(random_instance(1, days=1, chance=1))


def test_a_result_opens_with_none_of_its_input_files(plan, tmp_path):
    plan.save(tmp_path)
    again = Plan.load(tmp_path)
    assert again.summary() == plan.summary()
    assert again.comparison == plan.comparison
    for name, values in plan.schedule.columns().items():
        assert np.array_equal(again.schedule.columns()[name], values)


def test_the_files_have_the_contracts_names(plan, tmp_path):
    plan.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["status"], summary["cost"]) == (1, "within_gap", plan.cost)
    assert summary["comparison"]["plan"]["cost"] == pytest.approx(plan.cost)
    header = (tmp_path / "schedule.csv").read_text().split("\n")[0].split(",")
    assert header[:3] == ["timestamp", "grid_kw", "export_kw"]
    assert {"old_units_on", "old_kw", "boil_kw", "batt_kwh", "sun_kw"} <= set(header)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("schedule.csv", ":00,", ":00,1", "was changed"),
        ("summary.json", '"format": 1', '"format": 2', "upgrade"),
        ("summary.json", '"study"', '"other"', "damaged"),
        ("summary.json", '"design": {', '"design": {}, "was": {', "damaged"),
        ("summary.json", '"lower_bound":', '"lower_bound": "x", "was":', "damaged"),
        ("summary.json", '"lower_bound":', '"lower_bound": 1e15, "was":', "edited"),
    ],
)
def test_a_changed_result_is_refused(plan, tmp_path, name, old, new, message):
    plan.save(tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        Plan.load(tmp_path)


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    best(tiny([5], equipment={"=a,b": generator()})).save(tmp_path)
    assert '"\'=a,b_kw"' in (tmp_path / "schedule.csv").read_text()
    assert Plan.load(tmp_path).schedule.output_kw["=a,b"] == [5]


@pytest.mark.parametrize(
    ("price", "shown"),
    [(14016, ["1 x g", "Net present value 7,008", "Payback 2.0 years"]), (1e6, ["Buy nothing"])],
)
def test_the_terminal_says_whether_it_pays(price, shown):
    instance = tiny([1], equipment={"g": generator(max_kw=1, unit_cost=price)})
    table = " ".join(plan_table(best(changed(instance, {"finance.lifetime_years": 3}))).split())
    assert all(text in table for text in shown)


def test_stores_keep_the_studys_order_in_the_schedule():
    plan = best(tiny([1], equipment={"t": tank(), "s": battery(), "b": boiler()}))
    assert list(plan.schedule.columns()) == ["grid_kw", "b_kw", "t_kwh", "s_kwh"]
