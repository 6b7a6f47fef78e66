"""The built-in buildings, and horizons."""

import numpy as np
import pytest
from pytest import approx

from twolevel.cogen.horizon import fit_to, hours_in_years
from twolevel.cogen.study.buildings import BUILDINGS, synthetic_loads
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import check_size, read_instance
from twolevel.errors import InputError
from twolevel.loads import Loads


@pytest.mark.parametrize("name", BUILDINGS)
def test_a_building_has_its_totals_and_nearly_its_peaks(name):
    loads, building = read_instance(load_study(name)).loads, BUILDINGS[name]
    for kw, demand in (
        (loads.electricity_kw, building.electricity),
        (loads.heat_kw, building.heat),
    ):
        assert kw.sum() == approx(demand.kwh_per_year, rel=2e-3)
        # Noise adds up to 8%, and the restaurant's quiet weekdays a few per cent more.
        assert 1 <= kw.max() / demand.peak_kw <= (1.15 if name == "restaurant" else 1.08)


@pytest.mark.parametrize("name", BUILDINGS)
def test_weekdays_have_their_factors(name):
    from_monday = synthetic_loads(name, 24 * 57, 0).electricity_kw[24:]
    by_day = from_monday.reshape(8, 7, 24).sum(axis=(0, 2))
    assert by_day / by_day.max() == approx(BUILDINGS[name].weekday_factors, rel=0.01)


def test_noise_is_two_per_cent_and_seeded():
    first, again, other = (synthetic_loads("hospital", 8760, seed).heat_kw for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.std(first / other) == approx(0.02 * np.sqrt(2), rel=0.05)
    longer = synthetic_loads("hospital", 17520, 1).heat_kw
    assert np.array_equal(longer[:8760], first)
    assert not np.allclose(longer[8760:], first)


@pytest.mark.parametrize(("key", "value", "hours"), [("days", 3, 72), ("years", 10, 87648)])
def test_the_horizon_follows_the_calendar(key, value, hours):
    assert read_instance(load_study("retail", {f"site.{key}": value})).loads.hours == hours


@pytest.mark.parametrize(
    ("start", "hours"), [("2017-01-01T00", 8760), ("2020-01-01T00", 8784), ("2019-07-15T13", 8784)]
)
def test_a_repeated_year_keeps_weekdays_and_seasons(start, hours):
    numbered = Loads(np.datetime64(start), np.arange(hours), np.arange(hours))
    source = fit_to(numbered, hours_in_years(numbered.start, 12)).electricity_kw
    shift = np.arange(len(source)) - source
    assert not shift[:hours].any()
    assert not (shift % 168).any()
    assert np.abs((shift + 4383) % 8766 - 4383).max() <= 8 * 24


def test_less_than_a_year_is_not_repeated(study_file):
    with pytest.raises(InputError, match="Only a whole year"):
        read_instance(load_study(study_file(), {"site.days": 2}))


@pytest.mark.parametrize(("hours", "count"), [(8760 * 51, 1), (8760 * 20, 60)])
def test_sizes_beyond_the_limits_are_refused(hours, count):
    with pytest.raises(InputError, match=r"horizon|site\.years"):
        check_size(
            Loads(np.datetime64("2017-01-01T00"), *np.zeros((2, hours))), count, "equipment entries"
        )
