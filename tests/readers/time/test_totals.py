"""A meter's running total."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.readers.exports import KW, START, as_text, iso, running_total


def hourly(values, header="kWh"):
    rows = ([iso(START + timedelta(hours=at)), value] for at, value in enumerate(values))
    return as_text([["Time", header], *rows])


def test_a_total_that_stands_still_at_night(read):
    used = [5 * (9 <= hour % 24 < 15) for hour in range(72)]
    reading = read(hourly(np.cumsum([88_000, *used]), "kWh.first"))
    assert reading.loads.electricity_kw.tolist() == used
    assert "running total" in " ".join(reading.notes)


def test_a_counter_that_rolls_over(read):
    totals = np.cumsum([99_000, *KW]) % 100_000
    assert read(hourly(totals)).loads.electricity_kw.tolist() == KW


@pytest.mark.parametrize("to", [20_000.0, 900_000.0])
def test_another_meter_takes_over(read, to):
    kw = read(as_text(running_total(reset_at=21, to=to))).loads.electricity_kw
    assert kw == pytest.approx(KW, abs=0.6)


def test_a_missed_reading_keeps_its_energy(read, refusal):
    totals = np.cumsum([7000, *KW])
    totals[10] = 0
    assert "--gaps" in refusal(hourly(totals))
    kw = read(hourly(totals), gaps="interpolate").loads.electricity_kw
    assert kw.tolist() == [*KW[:9], *[(KW[9] + KW[10]) / 2] * 2, *KW[11:]]


def test_a_total_of_each_day_could_be_a_demand(read, refusal):
    totals = [0, *np.cumsum(KW[:24]), *np.cumsum(KW[24:])]
    assert "--readings" in refusal(hourly(totals))
    assert read(hourly(totals), readings="cumulative").loads.electricity_kw.tolist() == KW
    assert read(hourly(totals, "Energy today (kWh)")).loads.electricity_kw.tolist() == KW
    assert read(hourly(totals), readings="interval").loads.electricity_kw.tolist() == totals


def test_a_demand_that_climbs_each_day_is_no_total(read):
    kw = [500 + hour % 24 for hour in range(96)]
    assert read(hourly(kw)).loads.electricity_kw.tolist() == kw


@pytest.mark.parametrize("day", [datetime(2024, 3, 30), datetime(2024, 10, 26)])
def test_a_total_through_a_change_of_the_clock(read, day):
    times = (day.replace(tzinfo=UTC) + timedelta(hours=hour) for hour in range(61))
    rows = [
        [iso(t.astimezone(ZoneInfo("Europe/Paris"))), 9000 + 2 * n] for n, t in enumerate(times)
    ]
    kw = read(as_text([["Time", "kWh"], *rows])).loads.electricity_kw
    assert kw.sum() == pytest.approx(120)
    assert kw.max() < 2.1


@pytest.mark.parametrize("fault", ["absent", "stuck", "noughts", "spike"])
def test_a_faulty_logger_loses_no_energy_and_makes_no_peak(read, refusal, fault):
    totals = np.cumsum([41_000, *KW * 15]).tolist()
    if fault == "noughts":
        totals[5:-5:7] = [0] * len(totals[5:-5:7])
    elif fault == "spike":
        totals[200] += 900
    else:
        totals[200:320] = [totals[199] if fault == "stuck" else ""] * 120
    assert "--gaps" in refusal(hourly(totals))
    kw = read(hourly(totals), gaps="interpolate").loads.electricity_kw
    assert (kw.sum(), kw.max()) == (pytest.approx(15 * sum(KW)), max(KW))


def test_a_demand_made_from_monthly_bills_is_no_total(read):
    kw = np.repeat(100 + 5 * np.arange(12), 730)
    assert read(hourly(kw)).loads.electricity_kw.tolist() == kw.tolist()
