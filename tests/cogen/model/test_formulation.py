"""The whole model: against reference optima, in both forms, and under every method."""

import csv
from dataclasses import replace

import pytest
from pytest import approx

from tests.cogen.parts import best, generator
from tests.support import FEATURES, plan_here, random_instance, random_plant, tiny
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.errors import InputError
from twolevel.method.compile.compiler import compile_model


@pytest.mark.parametrize(
    "case", ["hospital-week-direct", "restaurant-lumpy-week", "restaurant-week"]
)
def test_the_full_model_finds_the_reference_optimum(shared, case):
    rows = csv.DictReader((shared / "cases/reference.csv").read_text().splitlines())
    optimum = next(float(row["cost"]) for row in rows if row["case"] == case)
    instance = read_instance(load_study(shared / f"cases/{case}.toml"))
    assert plan_here(instance, method="full", gap=1e-4).cost == approx(optimum, rel=1e-4)


@pytest.mark.parametrize(
    "case",
    [
        "part-load",
        "least-run",
        "no-dumping",
        "service",
        "quarter-hours",
        "outage",
        "carbon-cap",
        "cooling",
    ],
)
def test_real_plants_match_the_reference(shared, case):
    rows = csv.DictReader((shared / "cases/plant/reference.csv").read_text().splitlines())
    optimum = next(float(row["cost"]) for row in rows if row["case"] == case)
    instance = read_instance(load_study(shared / f"cases/plant/{case}.toml"))
    assert plan_here(instance, method="full", gap=5e-5).cost == approx(optimum, rel=1e-4)
    refined = plan_here(instance, gap=0.005)
    assert refined.lower_bound - 0.01 <= optimum <= refined.cost * (1 + 1e-6)


@pytest.mark.parametrize("method", ["refined", "coarse", "semi-coarse"])
def test_every_method_takes_a_plant_with_everything(method):
    instance = random_plant(0, chance=1)
    bound = plan_here(instance, method="full", gap=0.02).lower_bound
    assert bound <= plan_here(instance, method=method, gap=0.02).cost <= bound * 1.25


def test_a_plant_with_everything_is_one_step_repeated_and_the_same_unit_by_unit():
    instance = random_plant(0, chance=1)
    compile_model(replace(declare(instance), check_series=True))
    per_unit, counted = (
        plan_here(instance, form, method="full", gap=0.03) for form in (True, False)
    )
    assert per_unit.lower_bound <= counted.cost
    assert counted.lower_bound <= per_unit.cost


@pytest.mark.parametrize("chance", [0, 1])
def test_the_per_unit_form_agrees_with_counts(chance):
    instance = random_instance(1, days=1, chance=chance)
    per_unit = plan_here(instance, per_unit=True, method="full", gap=0)
    assert any(on.any() for on in per_unit.schedule.units_on.values())
    assert per_unit.cost == approx(best(instance).cost, rel=1e-6)


def test_the_per_unit_year_has_the_papers_binaries():
    program = compile_model(declare(read_instance(load_study("office")), per_unit=True)).program
    assert (program.integer & (program.upper == 1)).sum() == 105_120


def test_the_per_unit_form_refuses_what_would_not_fit():
    with pytest.raises(InputError, match="10,000 generators"):
        declare(tiny([1] * 8760, equipment={"g": generator(max_units=10_000)}), per_unit=True)


def test_unused_features_add_nothing_to_the_model():
    program = compile_model(declare(read_instance(load_study("office", {"site.days": 1})))).program
    assert program.matrix.shape == (24 * 16, 5 + 24 * 13 + 1)


@pytest.mark.parametrize("method", ["refined", "coarse", "semi-coarse"])
@pytest.mark.parametrize("seed", [1, 2])
def test_every_method_takes_every_feature(method, seed):
    instance = random_instance(seed, days=2, chance=1 if seed == 1 else 0.5)
    optimum = best(instance).cost
    assert optimum * (1 - 1e-6) <= plan_here(instance, method=method).cost <= optimum * 1.15


def test_every_feature_occurs_in_the_bounds_property_test():
    instances = [random_instance(seed) for seed in range(16)]
    studies = [instance.study.model_dump() for instance in instances]
    plain = random_instance(1, chance=0).study.model_dump()

    def at(table, key):
        for part in key.split("."):
            table = (table or {}).get(part)
        return table

    for changes in FEATURES.values():
        for key in changes:
            assert any(at(study, key) not in (None, at(plain, key)) for study in studies), key
    assert any(instance.rates().electricity_per_kwh.min() < 0 for instance in instances)
