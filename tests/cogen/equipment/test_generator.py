"""Generators, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import best, boiler, generator
from tests.support import tiny


def test_a_running_generator_makes_its_minimum():
    plan = best(tiny([2, 1], equipment={"g": generator(min_kw=6)}))
    assert plan.cost == approx(6 * 0.2 + 1)  # 0.6 with no minimum


def test_maintenance_is_paid_on_output():
    assert best(tiny([10], equipment={"g": generator(om_per_kwh=0.3)})).cost == approx(5)  # not 2


def test_starts_and_stops_are_paid_but_not_round_the_horizon():
    plan = best(tiny([10, 0, 10, 0], equipment={"g": generator(min_kw=10, switch_cost=0.5)}))
    assert plan.cost == approx(4 + 3 * 0.5)  # 6 if the last hour switched back to the first


def test_recovered_heat_spares_the_boiler():
    plan = best(tiny([10], [10], {"g": generator(heat_efficiency=0.3), "b": boiler()}))
    assert plan.cost == approx(2 + 4 * 0.125)  # 3.25 with no recovery
