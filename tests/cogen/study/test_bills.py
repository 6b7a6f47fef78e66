"""Hours that are estimated from a year of bills."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from tests.report.pages import text_of
from tests.support import plan_here
from twolevel import InputError, Plan, load_study
from twolevel.cogen.study.instance import read_instance

KWH = [9000, 8400, 8800, 8600, 9700, 11800, 13100, 12800, 10600, 9200, 8700, 9000]
#: Some are flatter than the shapes, and some sharper.
PEAKS = [13, 60, 25, 27, 33, 40, 90, 42, 38, 14, 25, 26]
THERMS = [520, 460, 350, 190, 80, 35, 0, 30, 45, 150, 320, 480]
GAS = {"unit": "therms", "totals": THERMS}


def read(building="office", **site):
    return read_instance(load_study(building, {f"site.{k}": v for k, v in site.items()}))


def metered(tmp_path, start, hours, kw=lambda hour: 5, heat=lambda hour: 0, **site):
    stamps = np.datetime64(start, "m") + np.arange(hours) * 60
    rows = "".join(f"{stamp},{kw(at)},{heat(at)}\n" for at, stamp in enumerate(stamps))
    (path := tmp_path / "meter.csv").write_text("timestamp,electricity_kw,heat_kw\n" + rows)
    return read_instance(load_study("office", {"site": {"loads": str(path), **site}}))


def by_month(loads, kw, how):
    months = loads.timestamps.astype("datetime64[M]")
    return [how(kw[months == month]) for month in np.unique(months)]


def between(loads, kw, first, after):
    return kw[
        (loads.timestamps >= np.datetime64(first)) & (loads.timestamps < np.datetime64(after))
    ]


@pytest.mark.parametrize("building", ["office", "supermarket", "hospital", "retail"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_each_month_has_its_total_and_its_peak(building, minutes):
    power = {"totals": KWH, "peaks_kw": PEAKS}
    loads = read(building, electricity_bills=power, heat_bills=GAS, step_minutes=minutes).loads
    assert by_month(loads, loads.electricity_kw * minutes / 60, sum) == approx(KWH)
    assert by_month(loads, loads.electricity_kw, max) == approx(PEAKS)
    heat_kwh = by_month(loads, loads.heat_kw * minutes / 60, sum)
    assert heat_kwh == approx(0.8 * 29.3071 * np.array(THERMS), rel=1e-6)
    assert loads.electricity_kw.min() >= 0


@pytest.mark.parametrize(("peak", "low", "high"), [(None, 10, 20), (16, 14, 16), (24, 6, 24)])
def test_a_files_shape_by_hand(tmp_path, peak, low, high):
    """It is 1 and 2 by turns, and each bill has a mean of 15 kW. The year has a leap day."""
    days = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    bills = {"totals": (0.36 * days).tolist(), "unit": "MWh", "peaks_kw": peak and [peak] * 12}
    read = metered(tmp_path, "2024-01-01", 8784, lambda at: 1 + at % 2, electricity_bills=bills)
    assert read.loads.electricity_kw == approx([low, high] * 4392)


def test_bills_run_from_any_day_to_any_day():
    """They are of other years than the shape, and leave out 12 and 13 March."""
    dates = [date(2025, 3, 14), date(2025, 7, 2), "2025-12-20", date(2026, 3, 12)]
    bills = {"dates": dates, "totals": [50_000, 90_000, 30_000], "peaks_kw": [40, 50, 30]}
    loads = read(electricity_bills=bills).loads
    spring, summer, december, winter, unbilled = (
        between(loads, loads.electricity_kw, f"2017-{first}", after)
        for first, after in [
            *(("03-14", "2017-07-02"), ("07-02", "2017-12-20"), ("12-20", "2018")),
            *(("01-01", "2017-03-12"), ("03-12", "2017-03-14")),
        ]
    )
    last = np.append(december, winter)
    assert [own.sum() for own in (spring, summer, last)] == approx(bills["totals"])
    assert [own.max() for own in (spring, summer, last)] == approx(bills["peaks_kw"])
    assert 0 < unbilled.min() < unbilled.max() <= 30


def test_a_day_that_is_billed_twice_goes_with_the_first_bill(tmp_path):
    dates = [date(2023, 1, 10), date(2023, 1, 20), date(2024, 1, 15)]
    bills = {"dates": dates, "totals": [24 * 10 * 7, 24 * 360 * 3]}
    kw = metered(tmp_path, "2023-01-01", 8760, electricity_bills=bills).loads.electricity_kw
    assert kw == approx(np.repeat([3] * 9 + [7] * 10 + [3] * 346, 24))


def test_a_meter_of_power_takes_a_built_in_shape_for_its_heat(tmp_path):
    """The file starts at noon on Wednesday 31 January. The office is quiet on Sundays."""
    bills = GAS | {"shape": "office", "unit": "m³", "kwh_per_unit": 10, "boiler_efficiency": 0.9}
    instance = metered(tmp_path, "2024-01-31T12", 12 + 24 * 29, heat_bills=bills, seed=3)
    february = instance.loads.heat_kw[12:].reshape(29, 24)
    assert february.sum() == approx(460 * 10 * 0.9)
    assert february.sum(axis=1).argmin() % 7 == 3 and 5 <= february[0].argmax() <= 9
    assert instance.loads.electricity_kw == approx(5)
    assert not any("no effect" in note for note in instance.notes if "seed" in note)


def test_a_month_in_which_the_shape_is_nearly_always_zero_is_spread_evenly(tmp_path):
    bills = {"unit": "kWh", "heat_is": "delivered", "totals": [744] * 12}
    read = metered(
        tmp_path,
        "2023-01-01",
        8760,
        heat=lambda at: int(at < 372 or at == 24 * 70),
        heat_bills=bills,
    )
    assert read.loads.heat_kw[[0, 400, 24 * 70]] == approx([2, 0, 1])


@pytest.mark.parametrize("horizon", [{"days": 9}, {"years": 3}])
def test_the_horizon_does_not_change_the_scaling(horizon):
    power = {"totals": KWH, "peaks_kw": PEAKS}
    year, other = (read(electricity_bills=power, **own).loads for own in ({}, horizon))
    assert other.electricity_kw[:216] == approx(year.electricity_kw[:216])
    assert other.electricity_kw.max() <= max(PEAKS) + 1e-6


def test_each_year_of_a_longer_file_meets_the_bills(tmp_path):
    """The load doubles after a year, and the file ends with June."""
    hours, bills = 8760 + 181 * 24, {"totals": KWH}
    read = metered(
        tmp_path, "2022-01-01", hours, lambda at: 1 + at // 8760, electricity_bills=bills
    )
    assert by_month(read.loads, read.loads.electricity_kw, sum) == approx(KWH + KWH[:6])


@pytest.mark.parametrize(("shape", "is_too_high"), [("office", True), ("hospital", False)])
def test_an_estimated_peak_beyond_the_owned_boilers_gets_a_warning(shape, is_too_high):
    """January's mean is 16 kW."""
    keys = {"site.heat_bills": GAS | {"shape": shape}, "equipment.boil.max_kw": 50}
    notes = read_instance(load_study("office", keys | {"equipment.boil.owned_units": 1})).notes
    assert any("boilers that are owned give 50 kW" in note for note in notes) == is_too_high


def test_likely_typing_errors_get_a_warning():
    power, gas = {"totals": [*KWH[:3], 10 * KWH[3], *KWH[4:]]}, GAS | {"unit": "m3"}
    wrong = read(electricity_bills=power, heat_bills=gas | {"kwh_per_unit": 39.2})
    right = read(electricity_bills={"totals": KWH}, heat_bills=gas | {"kwh_per_unit": 10})
    assert [note for note in wrong.notes if note.startswith("Warning: In site")] == [
        "Warning: In site.electricity_bills, the bill of April is for 7 times as much a day as any "
        "other.",
        "Warning: In site.heat_bills, kwh_per_unit is 39.2, but one m3 of natural gas has about 11 "
        "kWh.",
    ]
    assert not [note for note in right.notes if note.startswith("Warning: In site")]
    assert f"The bills come to {8 * sum(THERMS):,} kWh of heat." in right.notes


def test_the_report_says_that_the_hours_are_estimated(tmp_path):
    dates = [date(2025, 1, 5) + timedelta(30 * month) for month in range(13)]
    plan = plan_here(read(electricity_bills={"totals": KWH, "dates": dates}, days=1))
    plan.save(tmp_path)
    text = text_of((tmp_path / "report.html").read_text(encoding="utf-8"))
    first_screen = text[: text.index("Against doing nothing Running")]
    assert "The hours of electricity are estimated" in first_screen
    assert "The heat is that of the built-in office" in first_screen
    assert "built-in example" not in text
    assert Plan.load(tmp_path).instance.study.site == plan.instance.study.site


@pytest.mark.parametrize(
    ("bills", "message"),
    [
        ({"totals": KWH[:11]}, "has 11 totals: give twelve"),
        ({"unit": "kW"}, '"kW", which is no energy'),
        ({"unit": "therms"}, "billed in kWh or MWh"),
        ({"totals": [0, *KWH[1:]], "peaks_kw": PEAKS}, "January a peak, but a total of 0"),
        ({"peaks_kw": [1, 2]}, "12 totals, but 2 peaks_kw"),
        ({"peaks_kw": [30, 12, *PEAKS[2:]]}, "February has a mean of 12.5 kW, .* peak of 12 kW"),
        ({"peaks_kw": [1e5, *PEAKS[1:]]}, "January has a peak .* too flat"),
        ({"totals": [1, 2], "dates": ["2025-01-01", "2026-01-01"]}, "need 3 dates and not 2"),
        ({"totals": [1], "dates": ["2026-01-01", "2025-01-01"]}, "2025-01-01 follows 2026"),
        ({"totals": [1], "dates": ["2025-01-01", "2025-07-01"]}, "one year.* span 181"),
        ({"totals": [1], "dates": ["01/02/2025", "01/02/2026"]}, "its year first"),
        ({"totals": [1, 1], "dates": ["2025-01-01", "2026-01-01", "2026-01-09"]}, "has no day"),
    ],
)
def test_wrong_bills_are_refused_by_name(bills, message):
    with pytest.raises(InputError, match=f"site.electricity_bills.*{message}"):
        read(electricity_bills={"totals": KWH} | bills)


def test_fuel_needs_a_unit_a_heating_value_and_a_shape(tmp_path):
    with pytest.raises(InputError, match=r"heat_bills\.unit"):
        read(heat_bills={"totals": THERMS})
    with pytest.raises(InputError, match="kwh_per_unit"):
        read(heat_bills=GAS | {"unit": "ccf"})
    with pytest.raises(InputError, match="already energy"):
        read(heat_bills=GAS | {"kwh_per_unit": 1.037})
    with pytest.raises(InputError, match=r"no heat to scale.*shape ="):
        metered(tmp_path, "2023-01-01", 48, heat_bills=GAS)
    with pytest.raises(InputError, match=r"whole year.* 48 hours"):
        metered(tmp_path, "2023-01-01", 48, heat=lambda at: 1, heat_bills=GAS)


def test_a_file_of_monthly_totals_points_to_the_bills(tmp_path):
    rows = "".join(f"2025-{month:02}-14,900\n" for month in range(1, 13))
    (path := tmp_path / "bills.csv").write_text("date,kWh\n" + rows)
    with pytest.raises(InputError, match=r"only bills, give them as site\.electricity_bills"):
        read_instance(load_study("office", {"site": {"loads": str(path)}}))
