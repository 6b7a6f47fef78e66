"""Ratchets, and tiers and units of demand. Two hours: the last of January, and the next."""

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import MONTH_END, battery, best, every_day, generator
from tests.support import plan_here, tiny
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.tariff.charge import Meter
from twolevel.method.compile.compiler import compile_model
from twolevel.method.refine.blocks import Partition

#: 1 for each kW in either hour.
PRICES = {"start": MONTH_END, "electricity_per_kwh": 0, "demand_per_kw": [744, 672] + [0] * 10}


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 12),
        ({"ratchets": [{"share": 0.8}]}, 18),
        ({"ratchets": [{"share": 0.8, "peak_months": 2}]}, 12),
        ({"ratchets": [{"share": 0.8, "months": 1}]}, 12),
        ({"ratchets": [{"share": 0.8}, {"share": 0.5}]}, 18),
        ({"least_billed_kw": 11}, 22),
        ({"demand_tiers": [{"months": 1, "above_kw": 6, "extra_per_kw": -372}]}, 10),
        ({"demand_unit": "kVA", "power_factor": 0.8}, 15),
        ({"demand_unit": "kVA", "power_factor": 0.8, "least_billed_kw": 5}, 12.5 + 5),
        ({"demand_unit": "kW daily"}, 310 + 56),
        ({"demand_per_kw": [-744, 0] * 6}, -10),
    ],
)
def test_billed_demand(keys, cost):
    assert best(tiny([10, 2], **PRICES | keys)).cost == approx(cost)


def test_a_ratchet_wraps_round_and_makes_a_dear_generator_pay():
    """A kW shaved costs 1.5. It saves 1, and down to 2.5 kW it saves 0.8 in January too."""
    plant, ratchets = {"g": generator(om_per_kwh=1.3)}, [{"share": 0.8, "months_back": 1}]
    plan = best(tiny([2, 10], equipment=plant, ratchets=ratchets, **PRICES))
    assert plan.cost == approx(7.5 * 1.5 + 2.5 + 2)


def test_a_ratchet_spares_the_periods_charges():
    periods = [every_day("0-24", months=2, demand_per_kw=672)]
    assert best(tiny([10, 2], ratchets=[{"share": 1}], periods=periods, **PRICES)).cost == approx(
        22
    )


def test_a_ratchet_looks_back_no_further_than_it_says_and_keeps_ten_years_months_apart():
    kw = np.ones(87648)
    kw[0] = 10
    instance = tiny(kw, demand_per_kw=1, ratchets=[{"share": 0.5, "months_back": 11}])
    due = instance.rates().bill(Meter(kw, kw, 0 * kw))["demand"]
    assert due[due > 0].tolist() == [10] + [5] * 11 + [1] * 108
    assert len(Partition.of(compile_model(declare(instance))).blocks) == 120


def test_a_falling_tier_within_a_period():
    """Each kW costs 2 up to 4, and then nothing. Shaving all 10 costs 9."""
    tiers = [
        every_day("0-24", demand_per_kw=744),
        every_day("0-24", demand_per_kw=-744, demand_above_kw=4),
    ]
    plant = {"g": generator(om_per_kwh=0.25)}
    assert best(
        tiny([10, 10], equipment=plant, electricity_per_kwh=0, periods=tiers)
    ).cost == approx(8)


def test_a_credit_on_the_peak_widens_the_gap_and_says_so():
    """The best plan would charge the battery only to raise the peak, to 15."""
    instance = tiny(
        [10, 10],
        equipment={"b": battery(power_kw=5, round_trip_efficiency=0.9)},
        demand_per_kw=-372,
    )
    plan = plan_here(instance)
    assert plan.lower_bound == approx(20 - 15, rel=1e-4)
    assert plan.cost == approx(20 - 10)
    assert any("higher peak" in note for note in plan.record.notes)
