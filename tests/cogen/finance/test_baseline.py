"""Doing nothing runs all that the site owns at least cost, and buys only what it must."""

import json
from dataclasses import replace

import pytest
from pytest import approx

from tests.cogen.parts import (
    DEAR_FROM_ONE,
    battery,
    best,
    boiler,
    converter,
    event,
    generator,
    solar,
    tank,
)
from tests.support import SITE_FEATURES, changed, plan_here, random_plant, solve_here, tiny
from twolevel import InputError, NoPlanError, Plan
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.model.doing_nothing import solve_baseline
from twolevel.cogen.results.audited import baseline_of
from twolevel.method.settings import Settings
from twolevel.plan import plan_from
from twolevel.report.plan.verdict import verdict_of

OWNED = {"owned_units": 1, "max_units": 0}
QUOTED = {"min_units": 1, "unit_cost": 2}


def beside_solar():
    """The array covers the first hour with 4 kWh to spare, and a battery carries them over."""
    equipment = {"pv": solar(**OWNED), "b": battery(unit_cost=1)}
    return tiny([6, 6], equipment=equipment, series={"pv_yield": [1, 0]})


def test_a_battery_is_not_credited_with_what_the_owned_solar_earns():
    found = best(beside_solar()).comparison
    assert (found.baseline.cost, found.plan.cost) == approx((6, 3))
    assert found.net_present_value == approx(3)  # 9 if the array stood idle
    assert not any("idle" in note for note in found.notes)


def test_an_owned_generator_and_battery_are_run_at_least_cost():
    owned = {"g": generator(**OWNED, max_kw=4), "b": battery(**OWNED)}
    equipment = owned | {"t": tank(**QUOTED)}
    found = best(tiny([0, 10], equipment=equipment, periods=DEAR_FROM_ONE)).comparison
    assert found.baseline.cost == approx(8 * 0.2 + 2)
    assert found.net_present_value == approx(-2)


def test_no_boiler_is_bought_where_the_owned_plant_meets_the_heat():
    """Heat from the engine costs 0.4 a kWh, and from a boiler 0.125."""
    chp = generator(**OWNED, heat_efficiency=0.25)
    plan = best(tiny([0], [4], {"chp": chp, "b": boiler(unit_cost=0.5)}))
    assert (plan.design["b"], plan.comparison.baseline.design) == (1, {})
    assert plan.comparison.net_present_value == approx(1.6 - 1)


def test_only_the_boilers_that_the_owned_plant_lacks_are_bought():
    chp = generator(**OWNED, heat_efficiency=0.25)
    equipment = {"chp": chp, "b": boiler(max_kw=3, max_units=4, unit_cost=5), "t": tank(**QUOTED)}
    assert best(tiny([0], [10], equipment)).comparison.baseline.design == {"b": 2}


@pytest.mark.parametrize(("heat_kw", "assumes"), [(4, False), (6, True)])
def test_a_boiler_is_assumed_only_if_the_owned_plant_falls_short(heat_kw, assumes, tmp_path):
    chp = generator(heat_efficiency=0.25, owned_units=1, min_units=1, unit_cost=1)
    best(tiny([0], [heat_kw], {"chp": chp})).save(tmp_path, report=False)
    found = Plan.load(tmp_path).comparison
    assert any("assumes one" in note for note in found.notes) == assumes
    assert found.baseline.cost == approx(6 * 0.125 if assumes else 1.6)


def test_an_owned_cold_store_is_used():
    equipment = {"c": converter("chiller", **OWNED), "ice": tank(holds="cold", **OWNED)}
    instance = tiny(
        [0, 0], None, equipment | {"t": tank(**QUOTED)}, cooling=[0, 8], periods=DEAR_FROM_ONE
    )
    assert best(instance).comparison.baseline.cost == approx(2)  # 6 without the store


@pytest.mark.parametrize(("owned_kw", "cost", "dark"), [(10, 8 + 1.6, False), (5, 8, True)])
def test_it_goes_dark_only_if_the_owned_plant_cannot_ride_through(owned_kw, cost, dark):
    diesel = generator(**OWNED, max_kw=owned_kw, max_hours_per_year=0)
    site = {"outages": [event(1, 1)]}
    plan = best(tiny([8, 8], equipment={"d": diesel, "b": battery(**QUOTED)}, site=site))
    assert plan.comparison.baseline.cost == approx(cost)
    assert any("goes dark" in caution for caution in verdict_of(plan).cautions) == dark


@pytest.mark.parametrize("bought", [0, 1])
def test_it_keeps_a_cap_that_the_owned_plant_can_keep(bought):
    """The cap keeps the engine off. The battery is useless."""
    equipment = {"g": generator(**OWNED), "b": battery(unit_cost=2, min_units=bought)}
    caps = {"emissions.grid_kg_per_kwh": 0, "emissions.cap_tonnes_per_year": 0}
    found = best(changed(tiny([10], equipment=equipment), caps)).comparison
    assert (found.baseline.cost, found.net_present_value) == approx((10, -2 * bought))
    assert not any("not held" in note for note in found.notes)


@pytest.mark.parametrize(("limit_kw", "cost", "kept"), [(6, 6 + 4 * 2, True), (2, 10, False)])
def test_it_keeps_a_limit_on_import_only_if_it_can(limit_kw, cost, kept):
    equipment = {"g": generator(**OWNED, max_kw=5, gas_per_kwh=1), "new": generator(**QUOTED)}
    found = best(tiny([10], equipment=equipment, import_limit_kw=limit_kw)).comparison
    assert found.baseline.cost == approx(cost)
    assert any("not held" in note for note in found.notes) != kept


def test_a_plan_that_buys_nothing_saves_nothing():
    """Even if no baseline was solved."""
    instance = changed(beside_solar(), {"equipment.b.unit_cost": 99})
    plan = plan_from(instance, solve_here(declare(instance), method="full"))
    assert (plan.cost, plan.comparison.net_present_value) == approx((6, 0))


def test_a_plan_that_costs_more_than_its_baseline_gives_way_to_it():
    instance = changed(beside_solar(), {"equipment.b.unit_cost": 99})
    forced = solve_here(declare(changed(instance, {"equipment.b.min_units": 1})), method="full")
    baseline = solve_baseline(instance, Settings(), lambda model, _: solve_here(model))
    plan = plan_from(instance, replace(forced, bound=None), baseline)
    assert (plan.design["b"], plan.cost) == (0, approx(6))
    assert "The plan is the baseline's" in plan.record.notes[-1]


def test_a_baseline_that_was_cut_short_is_not_passed_off_as_the_best():
    def gives_up(*_):
        raise NoPlanError

    instance = beside_solar()
    solution = solve_here(declare(instance), method="full")
    unproven = solve_baseline(instance, Settings(), lambda m, _: replace(solve_here(m), bound=None))
    for baseline, words in (
        (solve_baseline(instance, Settings(), gives_up), "the owned pv"),
        (unproven, "may be overstated"),
        (replace(unproven, lower_bound=4), "overstated by up to 2"),
    ):
        plan = plan_from(instance, solution, baseline)
        assert words in " ".join(plan.comparison.notes)
        assert words in " ".join(verdict_of(plan).cautions)


def test_a_result_keeps_its_baseline(tmp_path):
    plan = best(beside_solar())
    plan.save(tmp_path, report=False)
    assert Plan.load(tmp_path).summary() == plan.summary()
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["baseline"]["design"]["pv"] = -1
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match="its design and its purchases differ"):
        Plan.load(tmp_path)
    del summary["baseline"]["purchases"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match="the baseline failed its audit"):
        Plan.load(tmp_path)
    best(tiny([1])).save(tmp_path, report=False)
    assert not (tmp_path / "baseline-schedule.csv").exists()


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_optimum_of_the_study_with_nothing_else_on_sale(seed):
    instance = random_plant(seed, features=SITE_FEATURES)
    baseline = baseline_of(plan_here(instance, method="full"))
    assert not baseline.idle
    counts = {
        f"equipment.{name}.{key}": units
        for name, units in baseline.design.items()
        for key in ("min_units", "max_units")
    }
    alone = plan_here(changed(baseline.instance, counts), method="full", gap=1e-4)
    assert baseline.operation.cost == approx(alone.cost, rel=0.01)
    kinds = {instance.study.equipment[name].kind for name, n in baseline.design.items() if n}
    assert kinds <= {"boiler", "chiller", "heat_pump"}
