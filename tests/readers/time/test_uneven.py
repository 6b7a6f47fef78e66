"""Files whose rows do not simply follow the clock."""

import calendar
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.readers.exports import START, as_text, hourly, iso
from twolevel.readers.options import LoadFile
from twolevel.readers.series import read_grid_factors, read_prices, read_solar_yield


def hours_from(day, count):
    return np.datetime64(day, "h") + np.arange(count)


@pytest.mark.parametrize(
    ("day", "night", "kwh"),
    [("2024-03-31", [(1, 3)], 230), ("2024-10-27", [(1, 2), (2, 2), (2, 3)], 250)],
)
def test_a_span_over_a_change_of_the_clock(read, day, night, kwh):
    spans = [(0, 1), *night, *((hour, (hour + 1) % 24) for hour in range(3, 24))]
    loads = read(as_text([["Dato", "kWh"], *([f"{day} Kl. {a:02}-{b:02}", 10] for a, b in spans)]))
    assert (loads.loads.hours, loads.loads.electricity_kw.sum()) == (24, kwh)


@pytest.mark.parametrize("spell", [480, 60])
def test_a_spell_of_minutes(read, spell):
    steps = [10] * 576 + [1] * spell + [10] * 12
    starts = np.cumsum([0, *steps[:-1]]).tolist()
    rows = (
        [iso(START + timedelta(minutes=t)), 100 * n] for t, n in zip(starts, steps, strict=True)
    )
    kw = read(as_text([["time", "Energy Wh"], *rows])).loads.electricity_kw
    assert kw == pytest.approx([6] * (98 + spell // 60))


@pytest.mark.parametrize(
    ("day", "stamps", "prices"),
    [
        ("2023-11-05", [*range(25), 24, 25], [0, 1.5, *range(3, 27)]),
        ("2023-11-05", [*range(24), 0, 24, 25], [0, 1.5, *range(3, 27)]),
        ("2023-03-12", [*range(23), 24, 25], [0, 1, 1, *range(2, 25)]),
    ],
)
def test_hours_that_are_counted_on_from_midnight(write, day, stamps, prices):
    times = (datetime.fromisoformat(day) + timedelta(hours=hour) for hour in stamps)
    rows = ([f"{time:%m/%d/%Y %I:%M:%S %p}", at] for at, time in enumerate(times))
    source = LoadFile(file=write(as_text([["Date", "price ($/MWh)"], *rows])))
    assert 1000 * read_prices(source, hours_from(day, 26)) == pytest.approx(prices)


def test_units_above_the_names_of_prices(write):
    head = "Project,Scenario\nMadeUp,Middle\nDatetime,kg/MWh,$/MWh,$/MWh\n"
    path = write(head + hourly({"co2": 400, "total_cost": 50, "total_cost_busbar": 40}))
    hours = hours_from(START, 48)
    assert read_prices(LoadFile(file=path, column="total_cost"), hours) == pytest.approx(0.05)
    assert read_grid_factors(LoadFile(file=path), hours, [], None) == pytest.approx(0.4)


MONTHS, DAY = range(1, 13), range(24)
TYPICAL_DAYS = {
    "long": [["month", "hour", "co2 g/kWh"], *([m, h, 30 * m + h] for m in MONTHS for h in DAY)],
    "a row a month": [["Month", *(f"{h}:00" for h in DAY)]]
    + [[calendar.month_name[m], *(30 * m + h for h in DAY)] for m in MONTHS],
    "numbered months": [["Hour", *MONTHS], *([h, *(30 * m + h for m in MONTHS)] for h in DAY)],
    "a column a month": [["Hour", *calendar.month_abbr[1:]]]
    + [[h + 1, *(30 * m + h for m in MONTHS)] for h in DAY],
}


@pytest.mark.parametrize("shape", TYPICAL_DAYS)
def test_a_typical_day_for_each_month(write, shape):
    source = LoadFile(file=write(as_text([["Unit: g/kWh"], *TYPICAL_DAYS[shape]])))
    kg = read_grid_factors(source, hours_from("2024-02-29", 48), [], None)
    assert 1000 * kg == pytest.approx([30 * m + h for m in (2, 3) for h in DAY])


@pytest.mark.parametrize(("zone", "noon"), [("Asia/Kolkata", 6), ("Australia/Darwin", 2)])
@pytest.mark.parametrize("minute", [0, 10, 30])
def test_solar_where_the_clock_is_half_an_hour_off(write, zone, noon, minute):
    """The sun shines for the hour of UTC that runs from 11:30 to 12:30 at the site."""
    sun = [int(hour % 24 == noon) for hour in range(48)]
    content = hourly({"yield": sun}, START + timedelta(minutes=minute))
    source = LoadFile(file=write(content), stamp_timezone="UTC")
    yields = read_solar_yield(source, hours_from(START, 49)[11 - noon :], [], zone)
    assert yields[noon - 1 : noon + 3].tolist() == [0, 0.5, 0.5, 0]


def test_empty_cells_for_no_use(read, refusal):
    content = hourly({"kWh": [2 if hour % 24 in range(8, 16) else "" for hour in range(48)]})
    assert read(content, gaps="zero").loads.electricity_kw.sum() == 32
    assert '`gaps = "zero"`' in refusal(content, gaps="interpolate")


def test_a_running_total_that_is_read_only_by_day(read, refusal):
    hours = (hour for hour in range(96) if 9 <= hour % 24 <= 16)
    rows = ([iso(START + timedelta(hours=hour)), 50_000 + 2 * hour] for hour in hours)
    content = as_text([["time", "kWh"], *rows])
    assert all(flag in refusal(content) for flag in ("--readings cumulative", "--gaps interpolate"))
    assert read(content, gaps="interpolate").loads.electricity_kw.sum() == pytest.approx(158)
