"""A table of months and hours may hold typical days, or sums."""

import calendar

import pytest

from tests.readers.exports import as_text


def by_month(title):
    rows = ([hour, *[30] * 12, 360] for hour in range(24))
    return as_text([[title], ["Hour", *calendar.month_abbr[1:], "Total"], *rows])


@pytest.mark.parametrize("title", ["Total kWh by month and hour", "Sum of usage (kWh)"])
def test_sums_are_not_typical_days(read, refusal, title):
    assert '`readings = "interval"`' in refusal(by_month(title))
    assert read(by_month(title), readings="interval").loads.electricity_kw == pytest.approx(30)


def test_an_average_of_something_else_does_not_make_them_so(refusal):
    assert "a sum over all the days" in refusal(f"Average price 0.2\n{by_month('Total kWh')}")


@pytest.mark.parametrize("title", ["Total load (kW)", "Total use on an average day (kWh)"])
def test_a_total_of_the_site_is_no_sum_of_days(read, title):
    assert read(by_month(title)).loads.electricity_kw == pytest.approx(30)


@pytest.mark.parametrize("first", [1, 7])
def test_a_column_of_years_gives_the_leap_day(read, first):
    months = [(2024 - (month >= first > 1), month) for month in range(1, 13)]
    rows = ([*month, hour, 5] for month in sorted(months) for hour in range(24))
    assert read(as_text([["Year", "Month", "Hour", "kW"], *rows])).loads.hours == 8784
