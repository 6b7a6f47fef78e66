"""The baseline's solve on a cluster: beside the main one, in the store, and after a failure."""

import pytest
from pytest import approx

import flows
from flows.experiments.experiment import study_experiment
from flows.experiments.salvage import salvage
from flows.store.groups import Store
from twolevel import Settings, load_study
from twolevel.cogen.study.instance import read_instance

ENGINE_AND_QUOTE = """
[equipment.old]
kind = "generator"
owned_units = 1
max_units = 0
unit_cost = 0
max_kw = 10
min_kw = 0
electric_efficiency = 0.5
switch_cost = 0
om_per_kwh = 0

[equipment.quote]
kind = "battery"
min_units = 1
max_units = 1
unit_cost = 700
capacity_kwh = 1
loss_per_hour = 0
"""


@pytest.fixture
def study(study_file):
    """The owned engine pays, and the battery earns nothing at a flat price."""
    return load_study(study_file(more=ENGINE_AND_QUOTE))


def test_the_baseline_is_solved_and_kept_beside_the_plan(client, study, tmp_path):
    plan = flows.solve(study, client, store=tmp_path / "store")
    assert plan.comparison.net_present_value == approx(-700, abs=0.1)
    assert plan.summary()["baseline"]["lower_bound"] == approx(plan.comparison.baseline.cost)
    store, settings = Store.at(tmp_path / "store"), Settings()
    experiment = study_experiment("study-refined", read_instance(study), False, settings, store)
    saved = salvage(experiment, "the cluster went")
    assert saved.comparison.baseline.cost == approx(plan.comparison.baseline.cost)
    assert saved.summary()["baseline"]["lower_bound"] is not None


def test_a_baseline_that_never_ran_has_no_bound(study):
    experiment = study_experiment("study", read_instance(study), False, Settings(), None)
    assert salvage(experiment, "the cluster went").summary()["baseline"]["lower_bound"] is None
