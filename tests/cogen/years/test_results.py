"""Three real years from mid-March: the files, the terminal and the report."""

import json

import numpy as np
import pytest
from pytest import approx

from flows.terminal.tables import plan_table
from tests.cogen.parts import boiler, solar
from tests.support import changed, plan_here, proven_by, tiny
from twolevel import InputError, Plan

HOURS = 3 * 8760


@pytest.fixture(scope="module")
def plan():
    """An array saves 876 a year. At 5,000 it never pays, and at 1,000 it does in two years."""
    plant = {
        "b": boiler(owned_units=1, owned_until_year=2, unit_cost=300, life_years=4),
        "<s>": solar(dc_kw=0.1, max_units=4, unit_cost=[5000, 1000]),
    }
    ones = np.ones(HOURS)
    instance = tiny(ones, ones, plant, "2021-03-15T00", series={"<s>_yield": ones})
    instance = changed(instance, {"finance.purchase_years": [1, 2, 3], "site.days": 1095})
    emissions = {"cap_tonnes_per_year": [20, 10, 7], "penalty_per_tonne": 10, "grid_kg_per_kwh": 1}
    return plan_here(changed(instance, {"emissions": emissions}), gap=0)


def test_the_stages_begin_on_anniversaries(plan):
    assert proven_by(plan) == "refine"
    assert [vars(p) for p in plan.purchases] == [
        {"year": 2, "name": "<s>", "units": 4},
        {"year": 3, "name": "b", "units": 1},
    ]
    assert plan.schedule.grid_kw[[8759, 8760]] == approx([1, 0.6])
    years = plan.comparison.carbon_years
    assert [year.year for year in years] == [2021, 2022, 2023, 2024]
    from_gas = 8.76 * 0.181 / 0.8
    assert years[2].baseline_fine == approx(10 * (8.76 + from_gas - 7))
    assert years[2].plan_fine == approx(10 * (0.6 * 8.76 + from_gas - 7))
    running = 8760 * (1 + 0.6 + 0.6 + 3 * 0.125)
    assert plan.cost == approx(running + 4000 + 75 + sum(year.plan_fine for year in years))


def test_the_result_opens_again_and_its_report_says_when_to_buy(plan, tmp_path):
    plan.save(tmp_path)
    opened, page = Plan.load(tmp_path), (tmp_path / "report.html").read_text()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["design"] == {"b": 1, "<s>": 4} and summary["purchases"][0]["year"] == 2
    assert summary["stages"][-1]["design"]["<s>@2"] == 4
    assert (opened.purchases, opened.comparison) == (plan.purchases, plan.comparison)
    assert "Buy nothing now, and $4,300 of equipment from year 2 on" in page
    assert "Doing nothing buys 1 b in year 3." in page and "Fine, doing nothing" in page
    assert "4 &lt;s&gt;" in page and "<s>" not in page
    assert {"timeline", "carbon_limit", "cash_flow"} <= plan.figures().keys()


def test_the_terminal_says_what_to_buy_when(plan):
    lines = [" ".join(line.split()) for line in plan_table(plan).splitlines() if line]
    assert lines[:5] == [
        "Buy nothing now",
        "Buy at the start of year 2 capital",
        "4 x <s> (solar) 4,000",
        "Buy at the start of year 3 capital",
        "1 x b (boiler) 300",
    ]
    assert any(line.startswith("Its carbon fines") for line in lines)


@pytest.mark.parametrize("edit", [{"year": 3}, {"year": 9}, {"units": 3}, {"name": "x"}])
def test_an_edited_purchase_is_noticed(plan, tmp_path, edit):
    plan.save(tmp_path, report=False)
    summary = json.loads((file := tmp_path / "summary.json").read_text())
    summary["purchases"][0] |= edit
    file.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=r"damaged|edited"):
        Plan.load(tmp_path)
