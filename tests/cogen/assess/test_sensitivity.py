"""One engine of 10 kW on a flat load for ten hours: power costs 100, and its gas 20."""

import numpy as np
import pytest
from pytest import approx

from tests.cogen.assess.cases import assessed
from tests.cogen.parts import best, boiler, every_day, generator
from tests.support import BILL_FEATURES, changed, random_plant, tiny
from twolevel.cogen.assess import rescheduling
from twolevel.cogen.assess.inputs import SCALED
from twolevel.cogen.tariff.charge import Meter


@pytest.fixture(scope="module")
def found():
    plan = best(tiny([10] * 10, equipment={"g": generator(unit_cost=50)}))
    assert plan.comparison.net_present_value == approx(30)
    return assessed(plan, "sensitivity")


@pytest.mark.parametrize(
    ("name", "values", "even", "level"),
    [
        ("electricity", [0, 20, 30, 40, 60], -0.3, 0.7),
        ("gas", [36, 32, 30, 28, 24], 1.5, 0.25),
        ("capital", [45, 35, 30, 25, 15], 0.6, 80),
        ("load", [6, 22, 30, 30, 30], -0.375, 6.25 * 8760),
        ("demand", [30] * 5, None, None),
    ],
)
def test_the_savings_and_the_break_even(found, name, values, even, level):
    assert found[name].changes == (-0.3, -0.1, 0, 0.1, 0.3)
    assert found[name].net_present_value == approx(values, abs=0.01)
    assert (found[name].break_even, found[name].break_even_level) == approx((even, level))


def test_the_schedule_is_solved_again():
    """With gas 30% up, the engine's 1.17 a kWh is above the grid's 1. So it stops, and loses 5."""
    plan = best(tiny([10] * 10, equipment={"g": generator(unit_cost=5)}, gas_per_kwh=0.45))
    gas = assessed(plan, "sensitivity", names=["gas"])["gas"]
    assert gas.net_present_value == approx([32, 14, 5, -4, -5], abs=0.01)
    assert gas.break_even == approx(5 / 90, abs=1e-4)


def test_the_baseline_is_solved_again_too():
    """It stops its own engine, whose 0.9 a kWh rises to 1.17. So it pays 100, and not 117."""
    plant = {"old": generator(owned_units=1, max_units=0, electric_efficiency=0.1)}
    plan = best(tiny([10] * 10, None, plant | {"new": generator(unit_cost=5)}, gas_per_kwh=0.09))
    gas = assessed(plan, "sensitivity", names=["gas"])["gas"]
    assert gas.net_present_value[-1] == approx(100 - 1.3 * 18 - 5, abs=0.01)


def test_a_load_that_outgrows_the_boilers_gets_those_that_doing_nothing_needs():
    plant = {"b": boiler(max_units=3, unit_cost=7), "g": generator(unit_cost=50)}
    load = assessed(best(tiny([10] * 10, [9] * 10, plant)), "sensitivity", names=["load"])["load"]
    assert load.topped_up == (0.3,)
    assert load.net_present_value[-1] == approx(30)


def test_a_load_that_the_purchases_cannot_meet_has_no_value():
    plan = best(tiny([12] * 10, equipment={"g": generator(unit_cost=50)}, import_limit_kw=4))
    load = assessed(plan, "sensitivity", names=["load"])["load"]
    assert [value is None for value in load.net_present_value] == [False] * 4 + [True]


def test_what_a_quick_solve_misses_does_not_pass_for_an_effect(monkeypatch):
    plan = best(tiny([10] * 10, equipment={"g": generator(unit_cost=50)}))
    exact = rescheduling._cost_with

    def rough(*given):
        return [(cost + 4, 5) for cost, _ in exact(*given)]

    monkeypatch.setattr(rescheduling, "_cost_with", rough)
    load = assessed(plan, "sensitivity", names=["load"])["load"]
    assert load.net_present_value == approx([6, 22, 30, 30, 30], abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_every_price_of_a_tariff_belongs_to_one_input(seed):
    features = {key: own for key, own in BILL_FEATURES.items() if "minimum" not in key}
    dear = [every_day("16-21", electricity_per_kwh=0.3, demand_per_kw=4)]
    instance = changed(random_plant(seed, 0.6, features), {"tariff.supply_per_kwh": 0.02})
    instance = changed(instance, {"tariff.periods": dear} if seed % 2 else {})
    kw = instance.loads.electricity_kw

    def bill(instance):
        lines = instance.rates().bill(Meter(kw, kw, 0 * kw))
        return np.array([lines["energy"].sum(), (lines["demand"] + lines["period_demand"]).sum()])

    assert bill(SCALED["electricity"](instance, 2)) == approx(bill(instance) * [2, 1])
    assert bill(SCALED["demand"](instance, 2)) == approx(bill(instance) * [1, 2])
