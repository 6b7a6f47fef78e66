"""Tiers, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

import json

import pytest
from pytest import approx

from flows.terminal.tables import plan_table
from tests.cogen.parts import battery, best, boiler, every_day, generator
from tests.support import plan_here, tiny
from twolevel import Plan, load_study
from twolevel.cogen.finance.economics import Repricing
from twolevel.cogen.study.instance import read_instance


def test_a_tier_makes_a_dear_generator_pay_for_the_excess_only():
    tiers = [
        {"above_kwh": 6 * 744, "extra_per_kwh": 2},
        {"months": 2, "above_kwh": 0, "extra_per_kwh": 9},
    ]
    plan = best(tiny([10, 10], equipment={"g": generator(om_per_kwh=1.8, max_kw=3)}, tiers=tiers))
    assert plan.cost == approx(14 + 6 * 2 + 2 * 2)  # 20 with no tier


@pytest.mark.parametrize(("kw", "cost"), [(10, 12 + 8 * 0.1), (7, 14 * 0.7)])
def test_a_falling_price_keeps_a_large_building_on_the_grid(kw, cost):
    """The generator makes a kWh for 0.7. At the first tier's price alone it would always run."""
    tiers = [{"above_kwh": 6 * 744, "extra_per_kwh": -0.9}]
    plan = best(tiny([kw, kw], equipment={"g": generator(om_per_kwh=0.5)}, tiers=tiers))
    assert plan.cost == approx(cost)


def test_an_edge_for_each_kw_pays_for_a_flat_load():
    """The edge is half of the peak's kWh. Evened out, 10 of the 20 are cheap; if not, only 5."""
    tiers = [{"above_kwh_per_kw": 372, "extra_per_kwh": -0.5}]
    assert best(tiny([15, 5], equipment={"b": battery()}, tiers=tiers)).cost == approx(15)
    assert best(tiny([15, 5], tiers=tiers)).cost == approx(17.5)


@pytest.mark.parametrize("extra", [0.5, -0.5])
@pytest.mark.parametrize(("per_day", "edge"), [(24, 10), (192, 16)])
def test_of_two_edges_the_higher_counts(per_day, edge, extra):
    tiers = [{"above_kwh_per_day": per_day, "above_kwh_per_kw": 372, "extra_per_kwh": extra}]
    assert best(tiny([10, 10], tiers=tiers)).cost == approx(20 + extra * (20 - edge))


def test_tiers_that_differ_by_period_are_approximated_and_prove_nothing(tmp_path):
    """The solver takes half of the kWh to pay the extra 2. The battery avoids all of it."""
    tiers = [every_day("1-24", above_kwh=0, extra_per_kwh=2)]
    plant, dear = {"b": battery(unit_cost=1)}, [every_day("1-24", electricity_per_kwh=1.5)]
    plan = plan_here(tiny([5, 5], equipment=plant, tiers=tiers, periods=dear))
    assert (plan.cost, plan.lower_bound, plan.status) == (approx(11), None, "feasible")
    assert not any(step.bound for step in plan.record.history)
    assert plan.comparison.repricing == Repricing(as_solved=1.5, true=11.5)
    plan.save(tmp_path)
    assert "had to approximate" in (tmp_path / "report.html").read_text()


def test_a_waiver_that_changes_the_verdict_is_told_and_stored(study_file, write, tmp_path):
    always = [[0] * 24] * 12
    record = {"energyratestructure": [[{"rate": 1, "max": 1}, {"rate": 0.01}]]}
    record |= {"energyweekdayschedule": always, "energyweekendschedule": always}
    tariff = {"urdb": write(json.dumps(record), "rate.json"), "waive": "tiers", "gas_per_kwh": 0.1}
    changes = {"tariff": tariff, "equipment": {"g": generator(unit_cost=100), "b": boiler()}}
    best(read_instance(load_study(study_file(), changes))).save(tmp_path / "out")
    plan = Plan.load(tmp_path / "out")
    again = plan.comparison.repricing
    assert again.as_solved == plan.comparison.net_present_value > 0 > again.true
    assert "Warning: the verdict changes" in plan_table(plan)
    assert "does not pay under the true tariff" in (tmp_path / "out" / "report.html").read_text()
