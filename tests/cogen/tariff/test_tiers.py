"""Tiers, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import best, generator
from tests.support import tiny


def test_a_tier_makes_a_dear_generator_pay_for_the_excess_only():
    tiers = [
        {"above_kwh": 6 * 744, "extra_per_kwh": 2},
        {"months": 2, "above_kwh": 0, "extra_per_kwh": 9},
    ]
    plan = best(tiny([10, 10], equipment={"g": generator(om_per_kwh=1.8, max_kw=3)}, tiers=tiers))
    assert plan.cost == approx(14 + 6 * 2 + 2 * 2)  # 20 with no tier
