"""Stores, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import DEAR_FROM_ONE, battery, best
from tests.support import tiny


def test_a_store_ends_where_it_began():
    assert best(tiny([5, 5], equipment={"s": battery()})).cost == approx(10)  # 0 if it began full


def test_a_store_leaks():
    plan = best(tiny([0, 10], equipment={"s": battery(loss_per_hour=0.2)}, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(10 + 2 * 3)  # 10 with no leak
