"""Boilers, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import best, boiler
from tests.support import tiny


def test_a_boiler_burns_more_than_it_delivers():
    plan = best(tiny([0], [16], {"b": boiler(max_units=5, unit_cost=1)}))
    assert plan.cost == approx(2 + 16 / 0.8 * 0.1)  # 3.6 at full efficiency
