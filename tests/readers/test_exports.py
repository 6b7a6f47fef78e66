"""The shapes of real exports, saved in every way, give the same two days."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.readers.exports import EXPORTS, KW, SAVINGS, START, as_text, intervals, iso, nem12


def assert_the_two_days(loads):
    assert loads.start == np.datetime64(START)
    assert loads.electricity_kw == pytest.approx(KW, abs=1e-3)
    assert not loads.heat_kw.any()


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("shape", EXPORTS)
def test_an_export(read, shape, saving):
    rows, keys = EXPORTS[shape]
    assert_the_two_days(read(SAVINGS[saving](rows), **keys).loads)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("as_index", [False, True])
def test_parquet(read, zone, as_index):
    times = pd.date_range(START, periods=48, freq="h", tz=zone)
    frame, content = pd.DataFrame({"electricity_kw": np.float32(KW)}, times), io.BytesIO()
    (frame if as_index else frame.reset_index(names="timestamp")).to_parquet(content)
    assert_the_two_days(read(content.getvalue()).loads)


def test_parquet_that_is_cut_short(refusal):
    assert "cannot be read as Parquet" in refusal(b"PAR1" + bytes(50))


def test_points_that_may_group_thousands(read, refusal):
    rows = [[f"{t:%d.%m.%Y %H:%M}", f"{100 * kw / 1000:.3f}"] for t, _, kw, _ in intervals(15)]
    for saved in (as_text([["Zeit", "kW"], *rows], ";"), SAVINGS["as a workbook"](rows)):
        assert "--decimal" in refusal(saved, unit="kW")
        kw = read(saved, unit="kW", decimal=",").loads.electricity_kw
        assert kw == pytest.approx(100 * np.array(KW))


def test_a_count_in_the_header_is_no_unit(read):
    reading = read("Exported Data (8760)\n" + "4\n6\n" * 4380)
    assert reading.loads.electricity_kw.sum() == 43_800
    assert "kW is assumed" in " ".join(reading.notes)


def test_design_days_alone_are_named(refusal):
    rows = (f" {day}  {hour:02}:00:00,5" for day in ("01/21", "07/21") for hour in range(1, 25))
    message = refusal("\n".join(["Date/Time,Electricity:Facility [J](Hourly)", *rows]))
    assert "only 2 design days" in message


def test_the_null_intervals_of_nem12_are_gaps(read, refusal):
    rows = nem12()
    rows.insert(7, ["400", 5, 8, "N", "", ""])
    assert "a gap from 2024-05-22 01:00 to 2024-05-22 02:00" in refusal(as_text(rows))
    assert read(as_text(rows), gaps="zero").loads.electricity_kw[24:27].tolist() == [31, 0, 25]


def test_a_faulty_record_of_nem12_is_named(refusal):
    rows = nem12()
    del rows[5][10]
    assert "line 6: this 300 record" in refusal(as_text(rows))


def test_blocks_in_different_units_are_not_mixed(read, refusal):
    def block(unit, factor, hours):
        return [["Time", unit], *([iso(t), kw * factor] for t, _, kw, _ in intervals(60, hours))]

    content = as_text([*block("kW", 1, range(24)), *block("W", 1000, range(24, 48))])
    assert "--channel" in refusal(content)
    assert read(content, channel="W").loads.electricity_kw.tolist() == KW[24:]


@pytest.mark.parametrize(
    ("day", "count", "kw"),
    [
        ("2024-03-31", 23, [1, 2, 0, 3, 4]),
        ("2024-03-31", 46, [1.5, 0, 3.5, 5.5, 7.5]),
        ("2024-10-27", 25, [1, 2, 7, 5, 6]),
    ],
)
def test_periods_count_on_through_a_change_of_the_clock(read, day, count, kw):
    before, usual = np.datetime64(day) - 1, 24 * round(count / 24)
    rows = [[before, n, 1] for n in range(1, usual + 1)] + [
        [day, n, n] for n in range(1, count + 1)
    ]
    loads = read(as_text([["Date", "Period", "kW"], *rows])).loads
    assert (loads.hours, loads.electricity_kw[24:29].tolist()) == (48, kw)
    assert loads.electricity_kw.sum() == 24 + sum(range(count + 1)) * 24 / usual


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"sheet": "Data"}, "`sheet` has no effect"),
        ({"date_order": "day-first"}, "`date_order` has no effect"),
        ({"boiler_efficiency": 0.9}, "`boiler_efficiency` has no effect"),
        ({"align": "weekday"}, "`align` has no effect"),
        ({"timezone": "Pacific/Auckland"}, "`timezone` has no effect"),
        ({"stamps": "start", "encoding": "ascii", "readings": "interval"}, None),
    ],
)
def test_a_key_with_no_effect_gets_a_note(read, keys, idle):
    content = as_text([["Time", "kW"], *([iso(t), kw] for t, _, kw, _ in intervals())])
    notes = " ".join(read(content, **keys).notes)
    assert idle in notes if idle else "no effect" not in notes


def test_half_a_day_of_half_hours_is_no_day_of_hours(refusal):
    days = (f"2024-05-{day}" for day in range(20, 25))
    rows = ([day, n, 1] for day in days for n in range(1, 25 if day.endswith("22") else 49))
    assert "a gap from 2024-05-22 12:00" in refusal(as_text([["Date", "Period", "kWh"], *rows]))
