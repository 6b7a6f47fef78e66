"""What a plan throws away is shown, and it cannot be paid for. Power costs 1 and gas 0.1."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from pytest import approx

from flows.terminal.tables import plan_table
from tests.cogen.parts import battery, best, boiler, generator, solar
from tests.support import SITE_FEATURES, random_instance, random_plant, tiny
from twolevel import NoPlanError, Plan, Settings
from twolevel.cogen.audit import audit
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.timeline import at_once
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Findings
from twolevel.method.solution import conclude
from twolevel.plan import plan_from
from twolevel.report.plan.document import plan_page


def at_prices(prices, electricity, equipment, sun=None, **tariff):
    series = {"electricity_prices": np.subtract(prices, 1)} | ({"pv_yield": sun} if sun else {})
    return tiny(electricity, None, equipment, series=series, electricity_prices="x.csv", **tariff)


def test_dumped_power_and_heat_are_in_the_summary_the_terminal_and_the_report():
    """The engine makes 10 kW and 6 of heat in each hour. The sun adds 3 to the first."""
    plant = {"g": generator(min_kw=10, heat_efficiency=0.3), "pv": solar(min_units=1)}
    plan = best(tiny([8, 7], [5, 3], plant, series={"pv_yield": [0.3, 0]}))
    expected = {"power_kwh": 5, "power_share": 1 / 3, "heat_kwh": 4, "heat_share": 0.5}
    expected |= {"curtailed_solar_kwh": 3, "power_kwh_at_negative_prices": 0}
    expected |= {"cold_kwh": 0, "cold_share": None}
    assert plan.summary()["dumped"] == asdict(plan.audit.dumped) == approx(expected)
    lines = [" ".join(line.split()) for line in plan_table(plan).splitlines()]
    assert "Dumped power 5 kWh, 33.3% of the demand" in lines
    assert "Dumped heat 4 kWh, 50.0% of the demand" in lines
    page = plan_page(plan)
    assert "The plan dumps 5 kWh of power, 33.3% of the demand" in page
    assert '<td>Dumped heat</td><td class="number">4</td><td class="number">50.0%</td>' in page


@pytest.mark.parametrize(
    "extra",
    [
        {},
        {"tariff": {"export_limit_kw": 50, "export_per_kwh": 0}},
        {"plant": {"s": battery(round_trip_efficiency=0.5, unit_cost=99)}},
    ],
    ids=["outright", "by selling it for nothing", "in a battery that is not bought"],
)
def test_no_power_is_dumped_at_a_negative_price(extra):
    """Stopping and starting costs 8, so the engine runs on and nothing is bought."""
    plant = {"g": generator(min_kw=10, switch_cost=4), **extra.get("plant", {})}
    plan = best(at_prices([1, -0.3, 1], [10, 10, 10], plant, **extra.get("tariff", {})))
    assert plan.schedule.grid_kw == approx([0, 0, 0])
    assert plan.cost == approx(6)  # 3 if it were paid for 10 kWh besides


def test_solar_may_be_curtailed_at_a_negative_price():
    plan = best(at_prices([-1], [6], {"pv": solar(min_units=1)}, sun=[1]))
    assert plan.cost == approx(-6)  # no plan at all if the array had to be used
    assert (plan.audit.dumped.power_kwh, plan.audit.dumped.curtailed_solar_kwh) == approx((0, 10))


def test_the_audit_catches_dumping_at_a_negative_price_only():
    instance = at_prices([1, -1], [10, 10], {"g": generator()})

    def failures(*grid_kw):
        columns = {"grid_kw": np.array(grid_kw), "g_units_on": np.ones(2), "g_kw": np.full(2, 10)}
        return audit(
            instance, at_once({"g": 1}), Schedule.from_columns(instance.study, columns)
        ).failures

    assert failures(4.0, 0.0) == {}
    assert failures(0.0, 4.0) == {"no_dumping": 4}


def test_a_result_from_before_that_rule_opens_with_a_warning(tmp_path):
    plan = best(at_prices([-1], [10], {"g": generator(min_units=1)}))
    dumping = replace(
        plan.schedule, equipment={"g": {"units_on": np.ones(1), "kw": np.full(1, 4.0)}}
    )
    replace(plan, schedule=dumping).save(tmp_path, report=False)
    assert "It dumps 4 kWh in hours when it is paid" in plan_page(Plan.load(tmp_path))


def stopped_at_once(instance):
    solution = conclude(compile_model(declare(instance)), Findings(), Settings())
    return solution, plan_from(instance, solution)


@pytest.mark.parametrize("seed", range(8))
def test_a_study_holds_grid_and_boilers_from_the_start(seed):
    solution, plan = stopped_at_once(random_instance(seed, chance=(0.35, 1)[seed % 2]))
    assert plan.cost == approx(solution.objective)
    assert {name for name, units in plan.design.items() if units} == {"boil"}
    assert plan.schedule.grid_kw == approx(plan.instance.loads.electricity_kw, abs=1e-6)
    assert (plan.status, plan.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(16))
def test_it_does_so_whatever_it_owns_or_must_buy(seed):
    solution, plan = stopped_at_once(random_plant(seed, (0.4, 0.8)[seed % 2], SITE_FEATURES))
    assert solution.record.fell_back
    assert plan.cost == approx(solution.objective)


@pytest.mark.parametrize("counts", [{"owned_units": 1, "max_units": 0}, {"min_units": 1}])
def test_solar_that_must_be_there_is_curtailed_where_no_power_is_dumped(counts):
    keys = {"site": {"dump_power": False}, "series": {"pv_yield": [1, 0]}}
    instance = tiny([6, 6], equipment={"pv": solar(**counts)}, **keys)
    for plan in (stopped_at_once(instance)[1], best(instance)):
        assert (plan.cost, plan.audit.dumped.curtailed_solar_kwh) == approx((6, 4))


def test_a_fault_in_our_own_fallback_does_not_stop_a_run():
    model = replace(declare(tiny([6, 6])), fallback={"grid_kw": 0})
    assert compile_model(model).fallback is None


def test_a_fallback_is_not_passed_off_as_advice():
    _, plan = stopped_at_once(tiny([10], equipment={"g": generator(min_units=1, unit_cost=3)}))
    assert plan.cost == approx(13)
    assert "<h1>No verdict yet</h1>" in plan_page(plan)
    assert "This is the fallback" in plan_table(plan)


def test_there_is_no_fallback_where_boilers_cannot_meet_the_heat():
    with pytest.raises(NoPlanError, match="before it had found a plan"):
        stopped_at_once(tiny([1], [12], {"g": generator(heat_efficiency=0.3), "b": boiler()}))
