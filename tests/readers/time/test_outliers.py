"""Faulty readings stop the run, and honest peaks do not."""

import numpy as np
import pytest

from tests.readers.exports import KW, START, hourly
from twolevel.errors import InputError
from twolevel.readers.options import WARNING, LoadFile
from twolevel.readers.series import read_cop, read_prices, read_solar_yield

HOURS = np.datetime64(START, "h") + np.arange(48)


def but(values, changes):
    return [changes.get(at, value) for at, value in enumerate(values)]


def test_a_spike_after_a_gap(read, refusal):
    content = hourly({"kW": but([50] * 192, {38: "", 39: 2_500_000})}, minutes=15)
    message = refusal(content, gaps="interpolate")
    assert 'line 41: "kW" is "2500000" at 2024-05-21 09:45' in message
    assert '`outliers = "gap"`' in message
    assert read(content, gaps="interpolate", outliers="gap").loads.electricity_kw.max() == 50
    assert read(content, gaps="zero", outliers="accept").loads.electricity_kw.max() == 625_025


@pytest.mark.parametrize(
    "faults",
    [
        {100: 6000},
        dict.fromkeys(range(20, 480, 9), 9999),
        {at: 1e6 + at for at in range(20, 480, 40)},
        {100: 38e6, 200: 2e6, 300: 1e5, 400: 8000},
        {100: 3.4e38},
        dict.fromkeys(range(100, 200), 4e7),
    ],
    ids=["one", "nines", "many", "of all sizes", "the largest float", "a long run"],
)
def test_faults(read, refusal, faults):
    content = hourly({"kW": 1, "Heat (kW)": but(KW * 10, faults)})
    assert "--outliers gap" in refusal(content)
    heat_kw = read(content, outliers="gap", gaps="zero").loads.heat_kw
    assert heat_kw.tolist() == but(KW * 10, dict.fromkeys(faults, 0))


@pytest.mark.parametrize(
    ("kw", "is_warned"),
    [
        (but([0] * 480, {7: 300, 200: 20}), False),
        (but([0.01] * 480, {7: 9}), False),
        ([0.2] * 400 + [5000 + at % 3 for at in range(80)], True),
        (but([2] * 480, dict.fromkeys(range(100, 112), 400)), True),
        (but([2] * 480, {7: 60}), True),
    ],
    ids=["mostly zero", "standby", "winter", "floodlights", "one peak"],
)
def test_honest_peaks(read, kw, is_warned):
    reading = read(hourly({"kW": kw}))
    assert reading.loads.electricity_kw.tolist() == kw
    assert (WARNING in " ".join(reading.notes)) == is_warned


@pytest.mark.parametrize(
    ("times", "is_refused"), [(1e6, True), (1000, True), (300, True), (250, False)]
)
def test_a_long_run_of_electricity(read, refusal, times, is_refused):
    content = hourly({"kW": KW * 8 + [kw * times for kw in KW * 2]})
    said = refusal(content) if is_refused else " ".join(read(content).notes)
    assert "and 95 more stand out" in said
    kw = read(content, outliers="gap", gaps="zero").loads.electricity_kw
    assert kw.tolist() == KW * 8 + [0] * 96


@pytest.mark.parametrize(
    "fault",
    [[38e6] * 48, [kw * 1000 for kw in KW], [9999] * 48],
    ids=["stuck", "in watts", "nines"],
)
def test_a_fault_may_fill_most_of_the_rows(read, refusal, fault):
    content = hourly({"kW": KW * 2 + fault * 8})
    assert "and 383 more stand out" in refusal(content)
    kw = read(content, outliers="gap", gaps="zero").loads.electricity_kw
    assert kw.tolist() == KW * 2 + [0] * 384


@pytest.mark.parametrize(("row", "stray"), [(300, 12), (20, 50_000)])
def test_a_stray_reading_does_not_hide_a_change_of_unit(refusal, row, stray):
    kw = KW * 2 + [1000 * own for own in KW * 8]
    kw[row] = stray
    assert "more stand out" in refusal(hourly({"kW": kw}))


def test_a_power_cut_does_not_make_the_rest_a_fault(read):
    kw = [2] * 12 + [1000 * own for own in KW * 10][12:]
    assert WARNING not in " ".join(read(hourly({"kW": kw})).notes)


@pytest.mark.parametrize(
    "kw",
    [([8] * 8 + [12_000] * 16) * 10, [15_000] * 200 + [10] * 40 + [15_000] * 200],
    ids=["pumps", "shutdown"],
)
def test_a_plant_that_idles_and_runs_again_is_no_fault(read, kw):
    reading = read(hourly({"kW": kw}))
    assert (reading.loads.electricity_kw.tolist(), WARNING in " ".join(reading.notes)) == (
        kw,
        False,
    )


def test_removing_many_readings_is_warned_of(read):
    notes = read(hourly({"kW": ([3] * 16 + [400] * 8) * 10}), outliers="gap", gaps="zero").notes
    assert f"{WARNING}80 outlier(s)" in " ".join(notes)


def test_heat_has_seasons(read):
    reading = read(hourly({"kW": [5] * 480, "Heat (kW)": [0.2] * 400 + [3000] * 80}))
    assert (reading.loads.heat_kw.max(), WARNING in " ".join(reading.notes)) == (3000, False)


def test_a_price_may_spike_but_not_without_limit(write):
    def prices(spike):
        content = hourly({"$/MWh": but(KW, {5: -999.99, 18: spike})})
        return read_prices(LoadFile(file=write(content)), HOURS)

    assert prices(17_500).max() == 17.5
    with pytest.raises(InputError, match="line 20"):
        prices(999_999)


@pytest.mark.parametrize(("name", "usual"), [("COP", 3), ("yield", 0.5)])
def test_other_series_are_checked(write, name, usual):
    path = write(hourly({name: but([usual] * 48, {12: -9999})}))
    reader = read_cop if name == "COP" else read_solar_yield
    with pytest.raises(InputError, match="line 14"):
        reader(LoadFile(file=path), HOURS, [], None)
    mended = LoadFile(file=path, outliers="gap", gaps="interpolate")
    assert reader(mended, HOURS, [], None) == pytest.approx(usual)


def test_negative_readings(read, refusal):
    content = hourly({"kW": 5, "Heat (kW)": but([20] * 48, {3: -0.2, 30: -0.1})})
    assert '`negatives = "zero"`' in refusal(content)
    reading = read(content, negatives="zero")
    assert (reading.loads.heat_kw.sum(), WARNING in " ".join(reading.notes)) == (920, False)
    assert read(content, negatives="gap", gaps="interpolate").loads.heat_kw.sum() == 960
    net = read(hourly({"kW": [kw - 50 for kw in KW]}), negatives="zero")
    assert "net of generation" in " ".join(net.notes)
