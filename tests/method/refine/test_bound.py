"""The proven bound, against the full model solved exactly."""

import pytest

from tests.support import (
    BILL_FEATURES,
    PLANT_FEATURES,
    SITE_FEATURES,
    YEAR_FEATURES,
    changed,
    check_path,
    plan_here,
    random_instance,
    random_plant,
    random_years,
    solve_here,
)
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design import master
from twolevel.method.refine.blocks import Partition
from twolevel.plan import plan_from

PLANTS = range(12)


@pytest.mark.parametrize("seed", range(16))
def test_bound_and_cost_bracket_the_optimum(seed):
    check_bracket(random_instance(seed), (0.02, 0.005, 0.001, 0)[seed % 4])


@pytest.mark.parametrize("seed", PLANTS)
def test_they_do_so_for_real_plants(seed):
    check_bracket(random_plant(seed), (0.02, 0.005, 0.001)[seed % 3])


@pytest.mark.parametrize("seed", PLANTS)
def test_they_do_so_for_real_bills(seed):
    check_bracket(random_plant(seed, features=BILL_FEATURES), (0.02, 0.005, 0.001)[seed % 3])


@pytest.mark.parametrize("seed", PLANTS)
def test_they_do_so_for_what_a_site_owns_or_must_buy(seed):
    check_bracket(random_plant(seed, features=SITE_FEATURES), (0.02, 0.005, 0.001)[seed % 3])


@pytest.mark.parametrize("seed", PLANTS)
def test_they_do_so_for_years_that_differ(seed, short_years):
    check_bracket(random_years(seed), (0.02, 0.005, 0.001)[seed % 3])


@pytest.mark.parametrize("seed", range(4))
def test_they_do_so_with_the_steps_of_a_large_master(seed, short_years, monkeypatch):
    monkeypatch.setattr(master, "_MANY_LEVELS", 1)
    monkeypatch.setattr(master, "_MANY_COUNTS", 1)
    check_bracket(
        changed(random_years(seed), YEAR_FEATURES["fines"] | BILL_FEATURES["tiers"]), 0.005
    )


def test_every_key_of_those_years_is_among_them(short_years):
    studies = [random_years(seed).study for seed in PLANTS]
    for name, changes in YEAR_FEATURES.items():
        assert sum(load_study(study, changes) == study for study in studies) >= 2, name


@pytest.mark.parametrize("method", ["coarse", "semi-coarse"])
@pytest.mark.parametrize("seed", range(3))
def test_the_coarse_methods_take_years_that_differ(seed, method, short_years):
    plan, exact = (plan_here(random_years(seed), method=own) for own in (method, "full"))
    assert not plan.record.fell_back and exact.lower_bound <= plan.cost < 1.15 * exact.cost


@pytest.mark.parametrize("features", [PLANT_FEATURES, BILL_FEATURES, SITE_FEATURES])
def test_every_feature_is_among_those(features):
    studies = [random_plant(seed, features=features).study for seed in PLANTS]
    for name, changes in features.items():
        assert sum(load_study(study, changes) == study for study in studies) >= 2, name


@pytest.mark.parametrize("method", ["coarse", "semi-coarse"])
@pytest.mark.parametrize("seed", range(3))
def test_the_coarse_methods_take_real_bills(seed, method):
    instance = random_plant(seed, 0.7, BILL_FEATURES)
    assert plan_here(instance, method=method).cost >= plan_here(instance).lower_bound


def check_bracket(instance, gap):
    model = declare(instance)
    optimum = plan_from(instance, solve_here(model, method="full", gap=0)).cost
    plan = plan_from(instance, solve_here(model, gap=gap))
    assert plan.lower_bound <= optimum * (1 + 1e-7)
    assert optimum <= plan.cost * (1 + 1e-6)
    check_path(plan, len(Partition.of(compile_model(model)).blocks))
    assert max(s.bound or 0 for s in plan.record.history if s.stage == "refine") > 0.9 * optimum
    # The final bound is capped at the cost, so look at every bound on the way too.
    assert all(step.bound <= optimum * (1 + 1e-7) for step in plan.record.history if step.bound)
    assert all(
        other.bound >= plan.lower_bound - 1e-6 * optimum for other in plan.record.alternatives
    )
