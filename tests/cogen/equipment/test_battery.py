"""Batteries, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import DEAR_FROM_ONE, battery, best
from tests.support import tiny


def test_a_round_trip_loses_power():
    plant = {"s": battery(round_trip_efficiency=0.8)}
    plan = best(tiny([0, 10], equipment=plant, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(12.5)  # 10 with no loss, 15.6 with the loss taken twice


def test_power_limits_charging():
    plant = {"s": battery(power_kw=2, max_units=2)}
    plan = best(tiny([0, 4, 4], equipment=plant, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(4 + 4 * 3)  # 8 with no limit, 20 if it were not per unit


def test_the_charging_limit_is_on_what_is_drawn():
    plant = {"s": battery(power_kw=4, round_trip_efficiency=0.5)}
    plan = best(tiny([0, 4], equipment=plant, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(4 + 2 * 3)  # 8 if it were on what is stored


def test_power_limits_discharging():
    plan = best(tiny([8, 0, 0], equipment={"s": battery(power_kw=3)}, demand_per_kw=744 / 3))
    assert plan.cost == approx(8 + 5)  # 8 + 2.67 with no limit
