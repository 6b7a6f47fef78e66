"""How the generators are used, what the saving rests on, and the baseline's chillers."""

from dataclasses import asdict

from pytest import approx

from tests.cogen.parts import best, boiler, converter, generator
from tests.support import tiny
from twolevel.report.plan.document import plan_page


def test_running_hours_starts_load_factor_and_heat():
    plan = best(tiny([0, 10, 5, 0], [0, 3, 3, 0], {"g": generator(min_kw=5, heat_efficiency=0.3)}))
    usage = {"units": 1, "running_hours": 2, "starts": 1, "load_factor": 15 / 40}
    usage |= {"heat_used_share": 6 / 9, "overall_efficiency": (15 + 6) / 30}
    assert asdict(plan.comparison.generators["g"]) == approx(usage)
    assert "<td>g</td>" in plan_page(plan).split("How the generators are used")[1]


def peak_shaver(**keys):
    """Power is no cheaper than the grid's. It saves 10 of demand charges, and costs 1 a unit."""
    units = generator(unit_cost=1, max_units=2, **keys)
    return best(tiny([10], equipment={"g": units}, electricity_per_kwh=0.2, demand_per_kw=744))


def test_a_saving_that_rests_on_one_unit_is_warned_of():
    plan = peak_shaver()
    assert plan.comparison.reliance.at_risk == approx(10)
    assert plan.comparison.baseline.parts["demand"] - plan.comparison.plan.parts[
        "demand"
    ] == approx(10)
    assert "rests on one unit of g never failing" in plan_page(plan)


def test_a_spare_unit_takes_that_risk_away():
    plan = peak_shaver(min_units=2)
    assert plan.comparison.reliance is None
    assert "never failing" not in plan_page(plan)


def test_the_baseline_buys_the_chillers_that_it_needs():
    plant = {"c": converter("chiller", max_units=3, unit_cost=2), "b": boiler()}
    baseline = best(tiny([1], [4], plant, cooling=[16])).comparison.baseline
    assert (baseline.design, baseline.cost) == ({"b": 1, "c": 2}, approx(4 + 1 + 4 + 0.5))


def test_the_baseline_assumes_a_chiller_if_there_is_none():
    plant = {"a": converter("absorption_chiller", cop=1), "b": boiler()}
    comparison = best(tiny([0], equipment=plant, cooling=[8])).comparison
    assert comparison.net_present_value == approx(2 - 1)
    assert "no chiller, so the baseline assumes one" in comparison.notes[0]


def test_owned_heat_pumps_are_the_baseline_of_a_site_with_no_boiler():
    comparison = best(tiny([0], [8], {"p": converter("heat_pump", owned_units=1)})).comparison
    assert (comparison.baseline.cost, comparison.net_present_value) == approx((2, 0))


def test_such_a_site_tops_up_with_boilers_if_it_can_buy_no_more_pumps():
    plant = {"p": converter("heat_pump", owned_units=1, max_units=0), "b": boiler(unit_cost=3)}
    assert best(tiny([0], [14], plant)).comparison.baseline.design == {"b": 1}


def test_power_that_was_sold_is_not_at_risk():
    keys = {"export_per_kwh": 0.5, "export_limit_kw": 9, "demand_per_kw": 744}
    assert best(tiny([2], equipment={"g": generator()}, **keys)).comparison.reliance.at_risk == 2


def test_a_chiller_that_serves_as_a_load_bank_is_warned_of():
    plant = {"g": generator(min_kw=10), "c": converter("chiller")}
    plan = best(tiny([8], equipment=plant, cooling=[1], site={"dump_power": False}))
    assert (plan.audit.dumped.cold_kwh, plan.audit.dumped.cold_share) == approx((7, 7))
    assert "7 kWh of cold that nobody needs" in plan_page(plan)
