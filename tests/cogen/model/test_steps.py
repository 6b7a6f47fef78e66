"""Steps shorter than an hour."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import battery, best
from tests.support import changed, random_instance, tiny
from twolevel.cogen.audit import audit
from twolevel.cogen.equipment.store import Store
from twolevel.cogen.schedule import Schedule
from twolevel.loads import Loads
from twolevel.plan import Plan


def in_steps(instance, minutes):
    """The same hours, each held for several steps."""
    held = partial(np.repeat, repeats=60 // minutes)
    loads = instance.loads
    finer = Loads(loads.start, held(loads.electricity_kw), held(loads.heat_kw), minutes)
    return replace(instance, loads=finer, series={k: held(v) for k, v in instance.series.items()})


@pytest.mark.parametrize("minutes", [30, 15])
def test_a_schedule_that_is_held_costs_the_same(minutes):
    hourly = random_instance(1, days=1, chance=1)
    hourly = changed(hourly, {f"equipment.{n}.max_units": 0 for n in hourly.study.of_kind(Store)})
    plan, finer = best(hourly), in_steps(hourly, minutes)
    columns = {name: finer.loads.by_step(v) for name, v in plan.schedule.columns().items()}
    verdict = audit(finer, plan.purchases, Schedule.from_columns(finer.study, columns))
    assert not verdict.failures
    assert verdict.costs == approx(plan.audit.costs)
    assert vars(verdict.dumped) == approx(vars(plan.audit.dumped))
    assert best(finer).cost == approx(plan.cost, rel=1e-3)


def test_a_store_counts_in_kwh_and_peaks_are_those_of_steps(tmp_path):
    """Moving 2 kWh takes 4 kW off half an hour."""
    hour = tiny([0], equipment={"s": battery(capacity_kwh=2)}, demand_per_kw=744)
    loads = Loads(hour.loads.start, np.array([0.0, 12]), np.zeros(2), 30)
    plan = best(replace(hour, loads=loads))
    assert plan.cost == approx(6 + 8)  # 6 + 10 if a kWh were a kW for one step
    plan.save(tmp_path, report=False)
    assert "2017-01-01 00:30,8," in (tmp_path / "schedule.csv").read_text()
    assert Plan.load(tmp_path).summary() == plan.summary()
    axis = plan.figures()["whole_power"].x_range
    assert (axis.start, axis.end) == (1483228800e3, 1483228800e3 + 3600e3)
