"""Energy prices, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import battery, best, every_day
from tests.support import tiny


def test_periods_follow_hours_weekdays_and_months():
    periods = [
        {"weekend_hours": "22-23", "electricity_per_kwh": 2},
        {"weekday_hours": "23-1", "electricity_per_kwh": 3},
        every_day("1-2", months=2, electricity_per_kwh=100),
    ]
    plan = best(tiny([1, 10, 100, 1000], start="2017-01-01T22", periods=periods))
    assert plan.cost == approx(2 + 10 + 300 + 1000)  # each digit is one hour's price


def test_hourly_prices_add_to_the_flat_price():
    prices = {"electricity_prices": [0.5, 2]}
    assert best(tiny([10, 1], series=prices, electricity_prices="x.csv")).cost == approx(
        18
    )  # not 7


def test_a_negative_price_is_not_paid_on_dumped_power():
    prices = {"electricity_prices": [-3, 0]}
    plan = best(tiny([5, 4], equipment={"s": battery()}, series=prices, electricity_prices="x.csv"))
    assert plan.cost == approx(-2 * (5 + 10))  # unbounded if it were
