"""How long a plant lasts without the grid."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from tests.cogen.assess.cases import assessed, by_hand, engine
from tests.cogen.parts import battery, best, event, generator, solar
from tests.support import tiny
from twolevel.cogen.assess.outages import hours_survived


def lasted(operation, share=1, draws=1, **options):
    starts = np.tile(np.arange(operation.instance.loads.steps), draws)
    return hours_survived(operation, starts, share, np.random.default_rng(0), **options)


def test_a_battery_lasts_from_the_plans_level_and_round_the_horizon():
    instance = tiny([2, 4, 6, 8], equipment={"batt": battery()})
    planned = by_hand(instance, {"batt": 1}, grid_kw=9, batt_kwh=[10, 10, 5, 10])
    assert lasted(planned).tolist() == [2, 2, 0, 2]
    assert lasted(planned, share=0.5).tolist() == [4, 4, 1, 4]


def test_its_power_limits_it_too():
    instance = tiny([2, 4], equipment={"batt": battery(power_kw=3)})
    assert lasted(by_hand(instance, {"batt": 1}, grid_kw=9, batt_kwh=10)).tolist() == [1, 0]


def test_spare_sun_charges_it_at_a_loss():
    """The first hour stores 0.8 of 5 kWh. That covers the second hour, and not the third."""
    plant = {"batt": battery(round_trip_efficiency=0.8), "pv": solar()}
    instance = tiny([5, 4, 1], equipment=plant, series={"pv_yield": [1, 0, 0]})
    planned = by_hand(instance, {"batt": 1, "pv": 1}, grid_kw=9, batt_kwh=0, pv_kw=0)
    assert lasted(planned).tolist() == [2, 0, 0]


def test_a_generator_does_not_serve_during_its_service():
    plan = best(tiny([5] * 24, equipment={"g": generator(service=[event(6, 2)])}))
    outages = assessed(plan, "outages")["outages"]
    assert outages.survived[:24] == approx([*np.arange(22, 0, -1) / 24, 0, 0], abs=1e-6)
    assert outages.mean_hours[0][4:9] == (2, 1, 0, 0, 22)
    assert outages.mean_hours[1] == (None,) * 24
    assert not outages.with_failures


def test_an_engine_must_be_up_at_the_start_and_stay_up():
    outages = assessed(best(tiny([5] * 24, equipment={"g": engine()})), "outages")["outages"]
    assert outages.survived == approx(0.9 * np.exp(-np.array(outages.hours) / 90), abs=0.004)


def with_repairs(failing, mending):
    """The exact chance of missing at most four hours in 24, by a Markov chain."""
    moves, whole = expm([[-failing, failing], [mending, -mending]]), np.diag([np.exp(-failing), 0])
    by_missed = np.zeros((5, 2))
    by_missed[0] = 0.882, 0.118
    for _ in range(24):
        by_missed = by_missed @ whole + np.vstack([[0, 0], by_missed[:-1] @ (moves - whole)])
    return by_missed.sum()


@pytest.mark.parametrize(
    ("repairs", "share"), [(False, 0.99**20 * 0.882), (True, with_repairs(0.01, 0.882 / 11.8))]
)
def test_a_case_of_reopts(repairs, share):
    """From "Backup Generator Reliability" in REopt.jl's tests, where it is 0.99^20 x 0.882.

    The battery lasts four hours, so the generator must last twenty. REopt repairs nothing.
    """
    g = engine(max_kw=100, mean_hours_to_failure=100, mean_hours_to_repair=100 / 0.882 - 100)
    instance = tiny([100] * 24, None, {"g": g, "batt": battery(capacity_kwh=400, power_kw=100)})
    planned = by_hand(
        instance, {"g": 1, "batt": 1}, grid_kw=100, g_kw=0, g_units_on=0, batt_kwh=400
    )
    assert (lasted(planned, draws=8000, repairs=repairs) >= 24).mean() == approx(share, abs=0.003)
