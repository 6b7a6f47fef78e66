"""Every file of a study on the site's clock."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.readers.exports import KW, SAVINGS, START, as_text, intervals, iso
from twolevel import InputError, load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.readers.options import LoadFile
from twolevel.readers.series import read_prices

#: Hours from the day before the building's two to the day after.
AROUND = [START + timedelta(hours=hour) for hour in range(-24, 72)]


def sun(hour, noon):
    return max(0.0, 0.8 - 0.15 * abs(hour - noon))


PVGIS = [
    ["Latitude (decimal degrees):\t48.000"],
    ["Radiation database:\tPVGIS-SARAH3"],
    ["Nominal power of the PV system (c-Si) (kWp):\t5.0"],
    ["time", "P", "G(i)", "H_sun", "T2m", "WS10m", "Int"],
    *([f"{t:%Y%m%d:%H}10", 5000 * sun(t.hour, 11), 1.0, 2.0, 15.5, 3.0, 0.0] for t in AROUND),
    [],
    ["P: PV system power (W)"],
]
NINJA = [
    ["# Renewables.ninja Solar PV (Point API) - 48.0", " 11.0"],
    ["# Units: time in UTC", " local_time in Europe/Berlin", " electricity in kW"],
    ['# {"params": {"capacity": "5"}}'],
    ["time", "local_time", "electricity"],
    *([iso(t), iso(t + timedelta(hours=2)), 5 * sun(t.hour, 11)] for t in AROUND),
]
DAY_AHEAD = [
    ["MTU (CET/CEST)", "Day-ahead Price [EUR/MWh]", "Currency"],
    *(
        [f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M}", 10.0 * t.hour, "EUR"]
        for t in AROUND
    ),
]


@pytest.fixture
def instance(write):
    def instance(changes, form="%Y-%m-%d %H:%M"):
        rows = ([f"{t:{form}}", kw] for t, _, kw, _ in intervals())
        loads = {"site.loads": str(write(as_text([["time", "kW"], *rows])))}
        return read_instance(load_study("office", loads | changes))

    return instance


def solar(file, **keys):
    keys = {"file": str(file), **keys}
    return {"equipment.pv": {"catalogue": "solar-10", "max_units": 1, "yield_file": keys}}


def assert_peaks_at_13(found):
    yields = found.series["pv_yield"]
    assert yields / yields.max() * 0.8 == pytest.approx([sun(h % 24, 13) for h in range(48)])
    assert 0.7 < yields.max() <= 0.8
    assert "Warning" not in " ".join(found.notes)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("rows", [PVGIS, NINJA], ids=["PVGIS", "ninja"])
def test_the_sun_is_put_on_the_sites_clock(instance, write, rows, saving):
    file = write(SAVINGS[saving](rows), "sun.csv")
    assert_peaks_at_13(instance({"site.timezone": "Europe/Berlin", **solar(file)}))


def test_the_zone_may_come_from_any_file_or_from_the_meters_offsets(instance, write):
    file = write(as_text(PVGIS), "sun.csv")
    assert_peaks_at_13(instance(solar(file, timezone="Europe/Berlin", column="P", unit="W")))
    assert_peaks_at_13(instance(solar(file), "%Y-%m-%dT%H:%M+02:00"))
    with pytest.raises(InputError, match="--timezone"):
        instance(solar(file))


def test_local_times_that_begin_at_one_need_not_be_ends(instance, write):
    rows = [[iso(t), iso(t + timedelta(hours=1)), sun(t.hour, 12)] for t in AROUND]
    title = ["# Units: time in UTC", " local_time in Europe/London"]
    file = write(as_text([title, NINJA[3], *rows]), "sun.csv")
    assert_peaks_at_13(instance(solar(file, time_column="local_time", dc_kw=1)))


def test_a_sun_far_from_noon_is_warned_of(instance, write):
    file = write(
        as_text([["time", "yield"], *([iso(t), sun(t.hour, 18)] for t in AROUND)]), "s.csv"
    )
    assert "peaks near 18:" in " ".join(instance(solar(file)).notes)
    assert_peaks_at_13(instance(solar(file, stamp_timezone="UTC", timezone="America/Chicago")))


@pytest.mark.parametrize(
    ("zone", "ahead"), [("Europe/Helsinki", 1), ("Europe/Lisbon", -1), (None, 0)]
)
def test_prices_in_the_zone_of_their_header(write, zone, ahead):
    source = LoadFile(file=write(as_text(DAY_AHEAD)), timezone=zone)
    prices = read_prices(source, np.datetime64(START, "h") + np.arange(24))
    assert prices == pytest.approx((np.arange(24) - ahead) % 24 / 100)


def test_unmarked_stamps_in_utc(read, refusal):
    rows = ([iso(t - timedelta(hours=12)), kw] for t, _, kw, _ in intervals())
    content = as_text([["snapshot", "load_kw"], *rows])
    loads = read(content, stamp_timezone="UTC", timezone="Pacific/Auckland").loads
    assert (loads.start, loads.electricity_kw.tolist()) == (np.datetime64(START), KW)
    assert "--timezone" in refusal(content, stamp_timezone="UTC")
    for key in ("timezone", "stamp_timezone"):
        assert "not a time zone" in refusal(content, **{key: "Not/AZone"})
    with pytest.raises(InputError, match=r"site\.timezone.*not a time zone"):
        load_study("office", {"site.timezone": "Paris"})


@pytest.mark.parametrize("day", [datetime(2024, 3, 9), datetime(2024, 11, 2)])
@pytest.mark.parametrize(
    ("zone", "title", "header", "form"),
    [
        ("America/New_York", "", "Time (EST/EDT)", ""),
        ("America/New_York", "", "datetime_beginning_ept", ""),
        ("America/New_York", "", "Time", " %Z"),
        ("America/New_York", "Time zone: America/New_York", "Time", ""),
        ("America/Los_Angeles", "All times are in PST", "Time", ""),
        ("Etc/GMT-10", "", "Time (UTC+10)", ""),
    ],
)
def test_a_stated_zone_through_a_change_of_the_clock(read, day, zone, title, header, form):
    times = (day.replace(tzinfo=UTC) + timedelta(hours=hour) for hour in range(48))
    rows = [
        [f"{t.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M{form}}", KW[n]] for n, t in enumerate(times)
    ]
    for ordered in (rows, rows[::-1]):
        loads = read(as_text([[title], [header, "kW"], *ordered]), timezone="UTC").loads
        assert (loads.start, loads.electricity_kw.tolist()) == (np.datetime64(day), KW)


def test_rows_in_the_skipped_hour_show_standard_time_unless_they_are_empty(read):
    times = [datetime(2024, 3, 31, hour) for hour in range(6)]
    rows = [[iso(time), 1 + time.hour] for time in times]
    fixed = read(as_text([["Time (CET)", "kW"], *rows]), timezone="UTC").loads
    assert fixed.electricity_kw.tolist() == [1, 2, 3, 4, 5, 6]
    rows[2][1] = ""
    changing = read(as_text([["Time (CET)", "kW"], *rows]), timezone="UTC").loads
    assert changing.electricity_kw.tolist() == [1, 2, 4, 5, 6]
    assert fixed.start == changing.start == np.datetime64("2024-03-30T23")


def test_comstock_is_in_eastern_standard_time(read):
    header = ["timestamp", "out.electricity.total.energy_consumption..kwh"]
    content = as_text([header, *([iso(end), kwh] for _, end, _, kwh in intervals(15))])
    loads = read(content, timezone="America/Denver").loads
    assert (loads.start, loads.electricity_kw.tolist()) == (np.datetime64("2024-05-20T23"), KW)


def test_two_zones_for_one_site_are_warned_of(instance, write):
    changes = solar(write(as_text(PVGIS), "sun.csv"), timezone="UTC")
    notes = instance({"site.timezone": "Europe/Berlin", **changes}).notes
    assert "the study gives Europe/Berlin and UTC" in notes[0]


@pytest.mark.parametrize(
    ("title", "header", "hour"),
    [
        ("Time zone: (UTC+01:00) Amsterdam Berlin", "Time", 0),
        ("", "Time (UTC+1/UTC+2)", 0),
        ("", "DATE ET HEURE", 0),
        ("Time zone: local; made at 10:00 UTC", "Time", 0),
        ("", "HourUTC", 2),
        ("All times are UTC", "Time", 2),
        ("", "Time (UTC+1)", 1),
    ],
)
def test_words_that_name_a_zone_and_words_that_do_not(read, title, header, hour):
    content = as_text([[title], [header, "kW"], *([iso(t), kw] for t, _, kw, _ in intervals())])
    assert read(content, timezone="Europe/Paris").loads.start == np.datetime64(START, "h") + hour


def test_an_autumn_with_no_repeated_hour_shows_standard_time(read):
    rows = [[iso(datetime(2024, 11, 2) + timedelta(hours=n)), kw] for n, kw in enumerate(KW)]
    loads = read(as_text([["Time (EST)", "kW"], *rows]), timezone="UTC").loads
    assert (loads.start, loads.electricity_kw.tolist()) == (np.datetime64("2024-11-02T05"), KW)


def test_the_sites_zone_knows_its_own_days_of_change(read, refusal):
    content = as_text([["Time", "kW"], *([f"2024-03-29 {h}:00", 5] for h in (0, 1, 3, 4))])
    assert "a gap" in refusal(content)
    assert read(content, timezone="Asia/Jerusalem").loads.electricity_kw.tolist() == [5, 5, 0, 5, 5]


def test_australias_prices_are_in_market_time(write):
    rows = ([f"2024/01/10 {hour:02}:00:00", 9, 10 * hour] for hour in range(1, 6))
    source = LoadFile(file=write(as_text([["SETTLEMENTDATE", "TOTALDEMAND", "RRP"], *rows])))
    hours = np.datetime64("2024-01-10T01") + np.arange(2)
    assert read_prices(source, hours, zone="Australia/Sydney") == pytest.approx([0.01, 0.02])
