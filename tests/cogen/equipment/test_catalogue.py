"""What the catalogue fills in, and what it leaves to a user or to a stored result."""

import json

import pytest
from pytest import approx

from tests.cogen.parts import best
from tests.support import tiny
from twolevel import Plan, load_study
from twolevel.cogen.equipment.catalogue import market


def entry(name, **keys):
    return load_study("office", {"equipment": {"g": {"catalogue": name, **keys}}}).equipment["g"]


@pytest.mark.parametrize("name", [n for n, e in market().items() if e["kind"] == "generator"])
def test_generators_stop_for_service_and_do_worse_at_part_load(name):
    unit = entry(name)
    assert sum(stop.hours for stop in unit.service) == (432 if "engine" in name else 264)
    assert 0.7 < unit.electric_efficiency_at_min / unit.electric_efficiency < 1
    assert unit.min_up_hours >= 2


@pytest.mark.parametrize("keys", [{"min_kw": 250}, {"min_kw": 0}, {"electric_efficiency": 0.55}])
def test_part_load_follows_a_users_own_figures(keys):
    direct = entry("engine-250", **keys)
    study = load_study("office", {"equipment": {"g": {"catalogue": "engine-250"}}})
    assert (
        load_study(study, {f"equipment.g.{k}": v for k, v in keys.items()}).equipment["g"] == direct
    )
    share = 0.25 / (0.09 + 0.91 * 0.25)
    assert direct.electric_efficiency_at_min == (
        None if "min_kw" in keys else approx(0.55 * share, 1e-3)
    )


def test_a_stored_result_keeps_the_figures_that_it_was_made_with(tmp_path):
    """As the first release wrote it: a catalogue engine with no service or part load."""
    newer = ("service", "min_up_hours", "min_down_hours", "idle")
    engine = {key: value for key, value in market()["engine-250"].items() if key not in newer}
    plan = best(tiny([100], equipment={"g": engine | {"unit_cost": 0}}, start="2017-01-14T00"))
    plan.save(tmp_path, report=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["study"]["equipment"]["g"] = engine | {"unit_cost": 0, "catalogue": "engine-250"}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert plan.schedule.units_on["g"].any()
    assert Plan.load(tmp_path).cost == plan.cost
