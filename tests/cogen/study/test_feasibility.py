"""Studies that cannot be done are refused at once, and no others."""

import numpy as np
import pytest

from tests.cogen.parts import best, boiler, generator, tank
from tests.support import tiny, twolevel
from twolevel.cogen.study.feasibility import check_heat
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.errors import InfeasibleError


def refusal(call, *arguments):
    try:
        call(*arguments)
    except InfeasibleError as error:
        return str(error)
    return None


def refused(heat, plant, **keys):
    instance = tiny(np.zeros(len(heat)), heat, plant, **keys)
    return refusal(check_heat, instance.study, instance.loads)


def test_the_first_hour_the_shortfall_and_the_limit_are_named():
    message = refused([5, 23, 41], {"b": boiler(owned_units=1)}, start="2017-01-07T05")
    assert "2017-01-07 06:00 it is 3.0 kW short" in message
    assert "equipment.b.max_units from 1: 4 covers" in message


def test_a_study_with_no_boiler_is_told_to_add_one():
    assert "Add a boiler (5 kW" in refused([5], {})


def test_a_tank_helps_only_if_it_can_be_refilled():
    plant = {"b": boiler(), "t": tank(capacity_kwh=100)}
    assert not refused([15, 5], plant)
    assert refused([15, 5.01], plant)


def test_the_check_agrees_with_the_solver():
    verdicts = []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        plant = {
            "b": boiler(max_kw=rng.uniform(1, 7)),
            "g": generator(max_kw=rng.uniform(1, 9), min_kw=1, heat_efficiency=0.4),
            "t": tank(capacity_kwh=rng.choice([2, 8, 500]), loss_per_hour=rng.choice([0, 0.1])),
        }
        site = {"heat_through_tank": seed % 2 == 0}
        instance = tiny(np.zeros(6), rng.uniform(0, 14, 6), plant, site=site)
        verdicts.append(refusal(check_heat, instance.study, instance.loads) is None)
        assert verdicts[-1] == (refusal(best, instance) is None), seed
    assert 30 < sum(verdicts) < 90


def test_a_leaky_tank_does_not_spoil_a_tight_one():
    assert not refused([20, 0], {"b": boiler(), "tight": tank(), "leaky": tank(loss_per_hour=0.9)})


def test_twenty_years_are_checked_on_reading():
    changes = {"site.years": 20, "finance.lifetime_years": 20, "site.load_growth": 0.1}
    with pytest.raises(InfeasibleError, match=r"at 20[23]\d-"):
        read_instance(load_study("restaurant", changes))


def test_the_command_exits_with_status_3(study_file, tmp_path):
    done = twolevel("solve", study_file("max_kw = 10", "max_kw = 1"), "--out", tmp_path / "out")
    assert done.returncode == 3
    assert "2017-01-02 00:00 it is 3.0 kW short" in done.stderr
