"""Fixed charges, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import MONTH_END, best
from tests.support import tiny


def test_fixed_charges_are_prorated():
    plan = best(tiny([1, 1], start=MONTH_END, fixed_per_month=744, fixed_per_day=48))
    assert plan.cost == approx(2 + 1 + 744 / 672 + 4)  # 2 without them
