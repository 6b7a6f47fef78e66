"""Scenarios of models that are small enough to solve by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from tests.method.refine.works import waterworks
from tests.method.scenarios.support import solve_together
from tests.method.workshop import check_in_pyomo
from tests.support import proven_by
from twolevel import InfeasibleError, InputError, Scenarios, TwoStageModel
from twolevel.method.risk import Risk


def stall(need, price=5.0, sense=1, unit=1.0, least=0, most=5, whole=True, rents=True):
    """An oven costs 100, and bakes one loaf in each of 48 hours. A loaf bought in costs `price`."""

    def build(periods):
        m = pyo.ConcreteModel()
        m.ovens = pyo.Var(domain=pyo.Integers if whole else pyo.Reals, bounds=(0, 5))
        m.baked = pyo.Var(periods, bounds=(0, None))
        m.bought = pyo.Var(periods, bounds=(0, None if rents else 0))
        m.room = pyo.Constraint(periods, rule=lambda m, t: m.baked[t] <= unit * m.ovens)
        m.met = pyo.Constraint(periods, rule=lambda m, t: m.baked[t] + m.bought[t] >= unit * need)
        m.site = pyo.Constraint(expr=(least, m.ovens, most))
        cost = 100 * m.ovens + price / unit * sum(m.bought.values())
        m.cost = pyo.Objective(expr=sense * cost, sense=sense)
        return m

    return TwoStageModel(
        build, 48, design=["ovens"], other=["baked", "bought"], block_starts=[0, 24]
    )


def days(**options):
    """With one oven the costs are 100 and 580. With three, both are 300."""
    return {"quiet": stall(1, **options), "busy": stall(3, **options)}


def test_cvar_splits_the_scenario_at_the_edge_of_the_tail():
    """The worst 0.3 is 0.2 at 30 and 0.1 at 20."""
    risk = Risk.of([3, 5, 2], weight=0.5, tail=0.3)
    assert risk([10, 20, 30]) == approx(0.5 * 19 + 0.5 * 80 / 3)
    assert Risk.of([1, 0], 0, 1)([5, np.inf]) == np.inf


@pytest.mark.parametrize("method", ["refined", "full"])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("risk_weight", "ovens", "cost"),
    [(0, 1, 0.75 * 100 + 0.25 * 580), (0.1, 1, 0.9 * 220 + 0.1 * 580), (0.5, 3, 300)],
)
def test_caution_buys_more(method, sense, risk_weight, ovens, cost):
    declared = Scenarios(days(sense=sense), weights={"quiet": 3}, risk_weight=risk_weight)
    found = solve_together(declared, method=method, gap=0)
    assert found.design == {"ovens": ovens} and proven_by(found) == method.removesuffix("d")
    assert (found.objective, found.bound) == approx((sense * cost, sense * cost))
    assert found.scenarios["busy"].value("bought") == approx(np.full(48, 3 - ovens))
    assert found.scenarios["busy"].bound is None


@pytest.mark.parametrize("method", ["refined", "full"])
@pytest.mark.parametrize("whole", [True, False])
def test_scenarios_may_count_in_different_units(method, whole):
    models = {"quiet": stall(1, unit=1e7, whole=whole), "busy": stall(3, 5e7, whole=whole)}
    found = solve_together(Scenarios(models), method=method, gap=1e-4)
    assert found.design == approx({"ovens": 3}, rel=1e-3) and found.objective == approx(
        300, rel=1e-4
    )


def test_a_scenario_that_counts_for_nothing_is_met_and_run_well():
    models = {"usual": stall(1), "storm": stall(2, rents=False), "busy": stall(3)}
    for method in ("refined", "full"):
        found = solve_together(Scenarios(models, weights={"storm": 0, "busy": 0}), method=method)
        assert found.objective == approx(200)
        assert found.scenarios["busy"].objective == approx(200 + 240)


def test_regret_tries_each_design_in_the_others():
    models = days() | {"storm": stall(2, rents=False)}
    found = solve_together(Scenarios(models), regret=True, gap=0)
    assert {name: own.design["ovens"] for name, own in found.alone.items()} == {
        "quiet": 1,
        "busy": 3,
        "storm": 2,
    }
    assert found.alone["quiet"].costs == {"quiet": approx(100), "busy": approx(580), "storm": None}


@pytest.mark.parametrize("method", ["refined", "full", "coarse"])
def test_a_scenario_that_cannot_be_met_is_named(method):
    models = {"usual": stall(1), "storm": stall(6, rents=False)}
    with pytest.raises(Exception, match="scenario 'storm': ") as raised:
        solve_together(Scenarios(models), method=method)
    assert method == "coarse" or isinstance(raised.value, InfeasibleError)


@pytest.mark.parametrize("method", ["refined", "full"])
def test_scenarios_that_exclude_each_other(method):
    models = {"few": stall(1, most=2), "many": stall(4, rents=False)}
    with pytest.raises(InfeasibleError, match="no one design meets them all"):
        solve_together(Scenarios(models), method=method)


def test_a_size_grows_until_every_scenario_has_a_schedule():
    models = {"steady": waterworks(), "random": waterworks(need=(1, 9))}
    found = solve_together(Scenarios(models), gap=0.05)
    assert proven_by(found) == "refine" and found.design["pond"] >= 9 - 1e-6
    for name, own in found.scenarios.items():
        check_in_pyomo(models[name], own)
        assert own.design == approx(found.design)


def test_a_design_beyond_a_scenarios_own_bounds_has_no_cost_there():
    def small(periods):
        m = stall(1).build(periods)
        m.ovens.setub(2)
        return m

    models = {"quiet": replace(stall(1), build=small), "busy": stall(3)}
    found = solve_together(Scenarios(models), regret=True, gap=0)
    assert found.design == {"ovens": 2} and found.objective == approx(200 + 120)
    assert found.alone["busy"].costs == {"quiet": None, "busy": approx(300)}


def test_a_scenarios_prices_are_those_of_the_shared_size():
    """With a size of its own, the busy day's further loaf would cost only 100 / 48."""
    found = solve_together(Scenarios(days(whole=False), weights={"quiet": 3}), gap=0)
    assert found.scenarios["busy"].duals("met") == approx(np.full(48, 5))
    with pytest.raises(InputError, match="check the period"):
        found.scenarios["busy"].duals("met", 99)


def test_a_fault_in_a_build_names_its_scenario():
    with pytest.raises(KeyError, match="in the scenario 'b'"):
        solve_together(Scenarios({"a": stall(1), "b": replace(stall(1), build={}.__getitem__)}))


def test_a_solution_outlives_its_folder_in_a_pickle_and_has_prices():
    found = solve_together(Scenarios(days(), weights={"quiet": 3}), gap=0)
    assert found.scenarios["busy"].duals("met") == approx(np.full(48, 5))
    content, folder = pickle.dumps(found), found._spool.folder
    del found
    assert not folder.exists()
    assert pickle.loads(content).scenarios["busy"].objective == approx(580)


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ({}, {}, "takes models by name"),
        ([stall(1)], {}, "takes models by name"),
        ({"a": "model.py"}, {}, "scenario 'a': the model must be a TwoStageModel"),
        ({"a": stall(1), "b": waterworks()}, {}, "'a' and 'b' differ in their design"),
        (days(), {"weights": {"queit": 1}}, "'queit', which is not one of"),
        (days(), {"weights": [1, 2]}, "weights go by name"),
        (days(), {"weights": np.ones(2)}, "weights go by name"),
        (days(), {"weights": {"busy": -1}}, "the weight of 'busy' must be"),
        (days(), {"weights": {"busy": 0, "quiet": 0}}, "must be above 0"),
        (days(), {"risk_weight": float("nan")}, "risk_weight must be"),
        (days(), {"risk_tail": 20}, "risk_tail must be a number from 0 to 1"),
        (dict.fromkeys(map(str, range(1001)), stall(1)), {}, "beyond the limit of 1,000"),
    ],
)
def test_a_wrong_declaration_is_named(models, options, message):
    with pytest.raises(InputError, match=message):
        Scenarios(models, **options)


def test_all_scenarios_have_one_sense():
    with pytest.raises(InputError, match="some scenarios minimise"):
        solve_together(Scenarios({"a": stall(1), "b": stall(1, sense=-1)}))
