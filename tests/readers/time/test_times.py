"""Dates, steps, daylight saving and gaps."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

JAN_13 = datetime(2017, 1, 13)


def table(start, values, *, minutes=60, form="%Y-%m-%d %H:%M", header="time,kW"):
    times = (start + timedelta(minutes=minutes * n) for n in range(len(values)))
    return "\n".join([header, *(f"{t:{form}},{v}" for t, v in zip(times, values, strict=True))])


def local_table(start, values, *, minutes=60, form="%Y-%m-%d %H:%M"):
    """As a meter in Chicago writes it, through any change of the clock."""
    zone = ZoneInfo("America/Chicago")
    first = start.replace(tzinfo=zone).astimezone(UTC)
    times = ((first + timedelta(minutes=minutes * n)).astimezone(zone) for n in range(len(values)))
    return "\n".join(["time,kWh", *(f"{t:{form}},{v}" for t, v in zip(times, values, strict=True))])


def ending(day, values):
    return "".join(f" {day}  {hour:02}:00:00,{v}\n" for hour, v in enumerate(values, 1))


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("%Y-%m-%dT%H:%M:%S.000", "time"),
        ("%Y-%m-%d %H:%M:%S-06:00", "time"),
        ("%m/%d/%Y %I:%M %p", "time"),
        ("%d/%m/%y %H:%M", "time"),
        ("%d.%m.%Y %H.%M", "time"),
        ("%d-%b-%Y %H:%M CST", "time"),
        ('"%A, %B %d, %Y %I %p"', "time"),
        ("%Y%m%d%H%M", "time"),
        ("%m/%d %H:%M", "time"),
        ("%Y-%m-%d,%H:%M", "date,time"),
        ("%Y%m%d,%H", "date,hour"),
        ("%Y-%m-%d,%H:00 - %H:59", "date,time"),
        ("%Y-%m-%d,2020-02-02 06:18,%H:%M,%H:59", "date,revision date,start time,end time"),
        ("%Y,%m,%d,%H", "year,month,day,hour"),
        ("%b,%d,%H,%M", "month,day,hour,minute"),
    ],
)
def test_spellings_of_the_time(read, form, header):
    loads = read(table(JAN_13, range(30), form=form, header=header + ",kW")).loads
    assert loads.start == np.datetime64("2017-01-13T00")
    assert loads.electricity_kw.tolist() == list(range(30))


def test_a_date_given_only_on_its_first_row(read):
    rows = [f"{'' if h % 24 else f'2017-01-{13 + h // 24}'},{h % 24}:00,{h}" for h in range(48)]
    loads = read("\n".join(["date,time,kW", *rows])).loads
    assert loads.electricity_kw.tolist() == list(range(48))


def test_spreadsheet_day_numbers(read):
    loads = read("date,kW\n42748,1\n42748.041666,2\n42748.083333,3\n").loads
    assert (loads.start, loads.hours) == (np.datetime64("2017-01-13T00"), 3)


def test_day_or_month_first(read, refusal):
    one_day = table(datetime(2017, 2, 1), [1] * 24, form="%d/%m/%Y %H:%M")
    assert "--date-order" in refusal(one_day)
    assert read(one_day, date_order="month-first").loads.start == np.datetime64("2017-01-02T00")
    two_days = read(table(datetime(2017, 2, 1), [1] * 48, form="%d/%m/%Y %H:%M"))
    assert two_days.loads.start == np.datetime64("2017-02-01T00")
    assert "day-first" in " ".join(two_days.notes)


def test_utc_needs_the_sites_zone(read, refusal):
    content = table(datetime(2017, 1, 13, 6), [1, 2], form="%Y-%m-%dT%H:%MZ")
    epoch = "timestamp,kW\n1484287200,1\n1484290800,2\n"
    for text in content, epoch:
        assert "--timezone" in refusal(text)
        assert read(text, timezone="America/Chicago").loads.start == np.datetime64("2017-01-13T00")
    assert "not a time zone" in refusal(content, timezone="Chicago")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("time,kW\n" + ending("01/13", range(24)), {}),
        (table(JAN_13 + timedelta(hours=1), range(24)), {}),
        (table(JAN_13 + timedelta(minutes=59), range(24)), {}),
        (table(JAN_13 + timedelta(hours=1), range(5), header="interval end,kW"), {}),
        (table(JAN_13 + timedelta(hours=1), range(5)), {"stamps": "end"}),
        ("date,time,kW\n" + "".join(f"2017-01-13,{(h + 1) % 24}:00,{h}\n" for h in range(24)), {}),
    ],
)
def test_stamps_at_the_end(read, content, keys):
    loads = read(content, **keys).loads
    assert loads.start == np.datetime64("2017-01-13T00")
    assert loads.electricity_kw.tolist() == list(range(loads.hours))


def test_the_plain_form_always_stamps_the_start(read):
    content = table(JAN_13 + timedelta(hours=1), [1] * 24, header="timestamp,electricity_kw")
    assert read(content).loads.start == np.datetime64("2017-01-13T01")


@pytest.mark.parametrize("minutes", [1, 5, 7, 15, 30, 45])
def test_energy_per_interval_against_mean_power(read, minutes):
    values = [3] * (180 // minutes)
    assert read(table(JAN_13, values, minutes=minutes)).loads.electricity_kw[:2].tolist() == [3, 3]
    energy = read(table(JAN_13, values, minutes=minutes, header="time,kWh")).loads
    assert energy.electricity_kw == pytest.approx(180 / minutes)


def test_parts_of_hours_at_the_ends_are_left_out(read):
    reading = read(table(datetime(2017, 1, 13, 9, 30), [9, 9, 1, 2, 3, 6, 9], minutes=15))
    assert reading.loads.start == np.datetime64("2017-01-13T10")
    assert reading.loads.electricity_kw.tolist() == [3]
    assert "part of an hour" in " ".join(reading.notes)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize("per_hour", [1, 4])
def test_daylight_saving_keeps_the_clock_the_total_and_the_peak(read, form, per_hour):
    def hourly(day, kw):
        kwh = np.repeat(kw, per_hour) / per_hour
        return read(local_table(day, kwh, minutes=60 // per_hour, form=form)).loads.electricity_kw

    assert hourly(datetime(2022, 3, 13), [4, 5, 6, 7]).tolist() == [4, 5, 0, 6, 7]
    # Adding the two passes of 01:00 would make up a peak of 11 kW.
    assert hourly(datetime(2022, 11, 6), [4, 5, 6, 4, 8, 7]).tolist() == [4, 8, 7, 8, 7]


def test_an_hour_missing_or_repeated_on_an_ordinary_day_is_refused(refusal):
    content = table(datetime(2022, 3, 14), [1, 2, 3, 4, 5, 6])
    assert "a gap from 2022-03-14 02:00" in refusal(content.replace("2022-03-14 02:00,3\n", ""))
    assert "also on line 3" in refusal(content.replace("02:00", "01:00"))


def test_gaps_are_filled_only_on_request(read, refusal):
    content = table(JAN_13, [1, "", "n/a", 4, 5])
    assert "2 of 5 values are missing" in refusal(content)
    assert read(content, gaps="interpolate").loads.electricity_kw.tolist() == [1, 2, 3, 4, 5]
    assert read(content, gaps="zero").loads.electricity_kw.tolist() == [1, 0, 0, 4, 5]


def test_a_long_gap_keeps_the_shape_of_the_day(read):
    day = np.arange(24)
    loads = read(table(JAN_13, [*day, *[""] * 24, *(day + 2)]), gaps="interpolate").loads
    assert loads.electricity_kw[24:48].tolist() == (day + 1).tolist()


def test_a_mistyped_year_is_not_filled(refusal):
    content = table(JAN_13, [1] * 9).replace("2017-01-13 08", "2071-01-13 08")
    assert "mistyped date" in refusal(content, gaps="interpolate")


def test_a_few_longer_steps_could_be_gaps_or_another_meter(refusal):
    later = table(JAN_13 + timedelta(hours=4), [1] * 80, minutes=15, header="")
    assert "at one step" in refusal(table(JAN_13, [4] * 8, minutes=30) + later, gaps="interpolate")


def test_coarse_data_are_refused(refusal):
    assert "1 day(s) apart" in refusal(table(JAN_13, [1] * 9, minutes=1440, form="%Y-%m-%d"))
    monthly = "Date/Time,Electricity:Facility [J](Monthly)\nJanuary,1\nFebruary,2\nMarch,3\n"
    assert "one value a month" in refusal(monthly)


def test_dates_with_no_year(read):
    def days(*names):
        return "time,kW\n" + "".join(ending(name, [n] * 24) for n, name in enumerate(names))

    assert read(days("12/31", "01/01")).loads.timestamps[-1] == np.datetime64("2018-01-01T23")
    assert read(days("02/28", "02/29")).loads.start == np.datetime64("2012-02-28T00")
    leap = read(days("02/27", "02/28", "03/01"), year=2024).loads
    assert leap.electricity_kw[::24].tolist() == [0, 1, 1, 2]


def test_design_days_before_the_run_are_left_out(read):
    rows = "".join(
        ending(day, [n] * 24) for n, day in enumerate(["12/21", "07/21", "01/01", "01/02"])
    )
    loads = read("Date/Time,Electricity:Facility [kW](Hourly)\n" + rows).loads
    assert loads.start == np.datetime64("2017-01-01T00")
    assert loads.electricity_kw[::24].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("rows", "keys", "start", "hours"),
    [
        (8760, {}, "2017-01-01T00", 8760),
        (8784, {}, "2012-01-01T00", 8784),
        (35040, {"unit": "kW", "year": 2023}, "2023-01-01T00", 8760),
        (5, {"start": "2024-07-01 06:00"}, "2024-07-01T06", 5),
    ],
)
def test_a_bare_column(read, rows, keys, start, hours):
    loads = read("2.5\n" * rows, **keys).loads
    assert (loads.start, loads.hours) == (np.datetime64(start), hours)
    assert set(loads.electricity_kw) == {2.5}


def test_rows_with_no_dates_must_be_complete(refusal):
    assert "--start" in refusal("2.5\n" * 8759)
    assert "line 2" in refusal("1\n2\n\n4\n", start="2024-07-01")
    assert "from 3 to 5" in refusal(
        "Hour,kW\n" + "".join(f"{h},1\n" for h in range(1, 30) if h != 4), start="2024-07-01"
    )


def test_keys_that_contradict_the_file_are_refused(read, refusal):
    content = table(JAN_13, [1, 2])
    assert "--year" in refusal(content, year=2020)
    assert "--time-column" in refusal(content, start="2020-01-01")
    moved = read(content, start="2020-01-01", time_column="none").loads
    assert moved.start == np.datetime64("2020-01-01T00")
