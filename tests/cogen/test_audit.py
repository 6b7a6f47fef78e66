"""The audit names each kind of broken schedule."""

import numpy as np
import pytest

from tests.cogen.parts import battery, boiler, generator, solar, tank
from tests.support import tiny
from twolevel.cogen.audit import audit
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.timeline import at_once
from twolevel.errors import NoPlanError
from twolevel.plan import Plan

PLANT = {
    "g": generator(min_kw=4, heat_efficiency=0.25),
    "b": boiler(min_units=1),
    "s": battery(power_kw=4, round_trip_efficiency=0.5),
    "t": tank(),
    "pv": solar(),
}
SOUND = {
    "grid_kw": [0, 20, 20],
    "export_kw": [1, 0, 0],
    "g_units_on": [1, 1, 1],
    "g_kw": [8, 8, 8],
    "b_kw": [8, 8, 8],
    "s_kwh": [0, 0, 0],
    "t_kwh": [5, 5, 5],
    "pv_kw": [5, 0, 0],
}


def audited(design=None, through_tank=True, **columns):
    instance = tiny(
        [8, 10, 10],
        [10, 10, 10],
        PLANT,
        site={"heat_through_tank": through_tank},
        series={"pv_yield": [0.5, 0, 0]},
        export_per_kwh=0.5,
        export_limit_kw=2,
    )
    arrays = {name: np.array(values, dtype=float) for name, values in (SOUND | columns).items()}
    bought = dict.fromkeys(PLANT, 1) | (design or {})
    return instance, at_once(bought), Schedule.from_columns(instance.study, arrays)


def test_a_sound_schedule_passes_at_its_cost():
    verdict = audit(*audited())
    assert not verdict.failures
    assert verdict.cost == pytest.approx(40 - 0.5 + 24 * 0.2 + 24 * 0.125)


@pytest.mark.parametrize(
    ("broken", "change"),
    [
        ("not_negative", {"pv_kw": [5, -1, 0]}),
        ("units", {"design": {"t": 2}}),
        ("units", {"design": {"t": 0.5}}),
        ("units boiler_capacity", {"design": {"b": 0}}),
        ("whole_units_on", {"g_units_on": [1, 0.9, 1]}),
        ("generator_capacity", {"g_units_on": [1, 2, 1]}),
        ("min_output", {"g_kw": [8, 3, 8], "b_kw": [8, 10, 8]}),
        ("max_output", {"g_kw": [8, 10.002, 8]}),
        ("boiler_capacity", {"b_kw": [8, 11, 8]}),
        ("store_capacity", {"t_kwh": [11, 11, 11]}),
        ("solar_yield", {"pv_kw": [5, 1, 0]}),
        ("export_limit", {"export_kw": [3, 0, 0]}),
        ("one_way_meter", {"export_kw": [1, 1, 0]}),
        ("charge_limit", {"s_kwh": [0, 0, 3]}),
        ("discharge_limit charge_limit", {"s_kwh": [0, 0, 5]}),
        ("power_balance", {"grid_kw": [0, 20, 1]}),
        ("power_balance", {"export_kw": [2, 0, 0], "pv_kw": [1, 0, 0]}),
        ("power_balance", {"grid_kw": [0, 5, 20], "s_kwh": [0, 0, 2]}),  # the round trip's loss
        ("power_balance", {"grid_kw": [0, 20, 2], "s_kwh": [1, 0, 0]}),  # last hour to first
        ("heat_balance", {"b_kw": [8, 5, 8], "through_tank": False}),
        ("heat_balance", {"t_kwh": [1, 1, 1]}),
        ("tank_inflow heat_balance", {"t_kwh": [5, 5, 10], "b_kw": [10, 10, 10]}),
    ],
)
def test_a_broken_schedule_is_caught(broken, change):
    assert set(audit(*audited(**change)).failures) == set(broken.split())


def test_a_value_that_is_no_number_is_caught():
    assert "power_balance" in audit(*audited(grid_kw=[0, np.nan, 20])).failures


def test_no_plan_is_made_of_a_broken_schedule_or_an_impossible_cost():
    with pytest.raises(NoPlanError, match="boiler_capacity by 1"):
        Plan._audited(*audited(b_kw=[8, 11, 8]), None, None)
    with pytest.raises(NoPlanError, match="costs less than the model allows"):
        Plan._audited(*audited(), 50, None)
