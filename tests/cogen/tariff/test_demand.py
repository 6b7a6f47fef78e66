"""Demand charges, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import MONTH_END, best
from tests.support import tiny


def test_the_peak_is_charged_for_the_share_of_the_month():
    assert best(tiny([4, 10], demand_per_kw=744)).cost == approx(14 + 2 * 10)  # 7,454 in full


def test_each_month_has_its_own_peak_and_price():
    plan = best(tiny([4, 10], start=MONTH_END, demand_per_kw=[744, 2 * 672, *[0] * 10]))
    assert plan.cost == approx(14 + 4 + 2 * 10)  # 44 with one peak
