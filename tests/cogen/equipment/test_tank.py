"""Tanks, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import best, boiler, generator, tank
from tests.support import tiny


def test_heat_through_a_tank_is_limited_by_its_level():
    plant = {"g": generator(heat_efficiency=0.3), "b": boiler(), "t": tank(capacity_kwh=2)}
    plan = best(tiny([10, 10], [10, 10], plant, site={"heat_through_tank": True}))
    assert plan.cost == approx(4 + 16 * 0.125)  # 5 with direct heat


def test_a_tank_lets_a_small_boiler_meet_a_peak():
    plan = best(tiny([0, 0], [0, 20], {"b": boiler(max_units=2, unit_cost=5), "t": tank()}))
    assert plan.cost == approx(5 + 20 * 0.125)  # 12.5 with a second boiler
