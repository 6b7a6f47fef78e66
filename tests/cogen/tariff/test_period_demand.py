"""Peaks within periods, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import battery, best, every_day
from tests.support import tiny


def test_a_periods_peak_is_taken_within_it():
    periods = [every_day("1-3", demand_per_kw=744)]
    plan = best(tiny([20, 8, 6], equipment={"s": battery(capacity_kwh=4)}, periods=periods))
    assert plan.cost == approx(34 + 3 * 5)  # 34 + 3 * 16 over all hours


def test_a_demand_tier_charges_only_the_excess():
    periods = [every_day("0-24", demand_per_kw=744, demand_above_kw=7)]
    assert best(tiny([10], periods=periods)).cost == approx(10 + 3)  # 20 on the whole peak
