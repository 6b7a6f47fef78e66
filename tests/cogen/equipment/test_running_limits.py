"""A generator's yearly hours, its own fuel, its service stops, and long minimum times."""

import numpy as np
import pytest
from pytest import approx

from flows.terminal.tables import plan_table
from tests.cogen.parts import MONTH_END, best, event, every_day, generator, refused
from tests.support import changed, plan_here, random_plant, tiny
from twolevel import InfeasibleError
from twolevel.cogen.equipment import up_down_times
from twolevel.cogen.model.declaration import declare
from twolevel.method.compile.compiler import compile_model
from twolevel.report.plan.verdict import verdict_of

YEAR = 8760


@pytest.mark.parametrize("start", ["2017-01-01T00", MONTH_END])
@pytest.mark.parametrize(("units", "cost"), [(1, 2 * 2 + 2 * 10), (2, 4 * 2)])
def test_each_unit_runs_no_more_than_its_hours(start, units, cost):
    """Half of a year's hours are two of these four."""
    engine = generator(max_hours_per_year=YEAR / 2, max_units=units)
    assert best(tiny([10] * 4, equipment={"g": engine}, start=start)).cost == approx(cost)


def test_each_calendar_year_has_hours_of_its_own():
    engine = generator(max_hours_per_year=YEAR / 2)
    instance = tiny([10, 10, 0, 0], equipment={"g": engine}, start="2017-12-31T22")
    assert best(instance).cost == approx(2 + 10)  # 4 if the next year's could be borrowed


@pytest.mark.parametrize(("hours", "cost"), [(0, 2 + 30), (YEAR / 4, 2 + 2 + 20)])
def test_hours_in_an_outage_do_not_count(hours, cost):
    diesel = {"g": generator(max_hours_per_year=hours)}
    instance = tiny([10] * 4, equipment=diesel, site={"outages": [event(1, 1)]})
    assert best(instance).cost == approx(cost)
    running = {"grid_kw": [0] * 4, "g_units_on": [1] * 4, "g_kw": [10] * 4}
    assert refused(instance, {"g": 1}, **running) == {"max_hours"}


def test_a_generator_s_own_fuel_is_priced_and_capped():
    """20 kWh of fuel at 0.5 kg are 0.01 t, and the grid is clean."""
    instance = tiny([10], equipment={"g": generator(gas_kg_per_kwh=0.5)})
    instance = changed(instance, {"emissions.grid_kg_per_kwh": 0})
    priced = best(changed(instance, {"emissions.price_per_tonne": 100}))
    assert (priced.cost, priced.comparison.plan.emissions_tonnes) == approx((2 + 1, 0.01))
    capped = best(changed(instance, {"emissions.cap_tonnes_per_year": 0.005 * YEAR}))
    assert capped.cost == approx(1 + 5)


def test_what_the_stops_cost_in_demand_charges_is_shown():
    engine = generator(service=[event(1, 1)], min_units=1)
    plan = best(tiny([10, 7, 12], equipment={"g": engine}, demand_per_kw=1000))
    per_kw = plan.audit.costs["demand"] / 7
    assert plan.comparison.service_demand_charges == approx((7 - 2) * per_kw, abs=0.01)
    assert "Demand charges due to service stops" in plan_table(plan)
    assert "The stops for service add" in " ".join(verdict_of(plan).cautions)


@pytest.mark.parametrize(("stop", "named"), [(1, True), (3, False)])
def test_an_outage_that_fails_says_if_a_unit_is_out_for_service(stop, named):
    engine = {"g": generator(service=[event(stop, 1)])}
    with pytest.raises(InfeasibleError) as refusal:
        best(tiny([5, 5 if named else 15, 5, 5], equipment=engine, site={"outages": [event(1, 1)]}))
    assert ("out for service then: see equipment.g.service" in str(refusal.value)) == named


def test_an_outage_shorter_than_an_emergency_set_s_minimum_run_names_that_key():
    engine = {"g": generator(max_hours_per_year=0, min_up_hours=2, min_kw=1)}
    with pytest.raises(InfeasibleError, match="min_up_hours"):
        best(tiny([5] * 4, equipment=engine, site={"outages": [event(1, 1)]}))


def test_the_model_does_not_grow_with_the_minimum_times():
    def entries(hours):
        engine = generator(min_up_hours=hours, min_down_hours=hours)
        instance = tiny(np.ones(24 * 28), equipment={"g": engine})
        return compile_model(declare(instance)).program.matrix.nnz

    assert entries(168) <= 1.02 * entries(28)


@pytest.mark.parametrize(("dear_hours", "cost"), [(30, 30 * 2 + 18 * 0.1), (20, 30 * 2 + 18 * 0.1)])
def test_a_long_minimum_time_is_kept(dear_hours, cost):
    """Power costs 1 in the dear hours and 0.01 in the others. A run lasts 30 hours."""
    prices = np.where(np.arange(48) < dear_hours, 0.99, 0)
    engine = {"g": generator(min_kw=10, min_up_hours=30)}
    keys = {"electricity_per_kwh": 0.01, "electricity_prices": "unused.csv"}
    instance = tiny([10] * 48, equipment=engine, series={"electricity_prices": prices}, **keys)
    assert best(instance).cost == approx(cost)


@pytest.mark.parametrize("seed", range(4))
def test_the_running_count_and_the_plain_sum_have_one_optimum(seed, monkeypatch):
    times = {"equipment.chp.min_up_hours": 5 + seed, "equipment.chp.min_down_hours": 9 - seed}
    cheap_nights = {"tariff.periods": [every_day("0-7", electricity_per_kwh=0.01)]}
    instance = changed(random_plant(seed, 0), times | cheap_nights)
    summed = plan_here(instance, method="full", gap=0)
    monkeypatch.setattr(up_down_times, "_MOST_SUMMED", 1)
    counted = plan_here(instance, gap=1e-4)
    assert counted.record.sizes["full"] != summed.record.sizes["full"]
    assert counted.cost == approx(summed.cost, rel=2e-4)
