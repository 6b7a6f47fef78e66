"""The bound over scenarios, against the extensive form solved exactly."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.method.scenarios.support import solve_together
from tests.support import (
    BILL_FEATURES,
    PLANT_FEATURES,
    SITE_FEATURES,
    changed,
    proven_by,
    random_instance,
    random_plant,
    random_years,
    solve_here,
)
from twolevel import Scenarios
from twolevel.cogen.model.declaration import declare
from twolevel.plan import plan_from

KINDS = {
    "paper": lambda seed: random_instance(seed, 2),
    "plant": lambda seed: random_plant(seed, features=PLANT_FEATURES),
    "bill": lambda seed: random_plant(seed, features=BILL_FEATURES),
    "site": lambda seed: random_plant(seed, features=SITE_FEATURES),
    "years": random_years,
}
RISKS = (0, 1), (0.5, 0.3), (1, 0.5), (0.8, 0.05)


def futures(instance, seed, count=2):
    """They differ in loads, prices and capital, and only the last has a fixed cost on boilers."""
    rng, instances = np.random.default_rng([seed, 3]), {}
    for number in range(count):
        boiler = instance.study.equipment["boil"]
        changes = {
            "tariff.gas_per_kwh": rng.uniform(0.02, 0.08),
            "tariff.demand_per_kw": rng.uniform(10, 25),
            "equipment.boil.unit_cost": boiler.unit_cost * rng.uniform(0.7, 1.3),
            "equipment.boil.fixed_cost": 50 * (number == count - 1),
        }
        kw = instance.loads.electricity_kw * rng.uniform(0.7, 1, instance.loads.steps)
        loads = replace(instance.loads, electricity_kw=kw)
        instances[f"s{number}"] = replace(changed(instance, changes), loads=loads)
    weights = dict(zip(instances, rng.uniform(0.2, 1, count).tolist(), strict=True))
    weight, tail = RISKS[seed % len(RISKS)]
    models = {name: declare(own) for name, own in instances.items()}
    return instances, Scenarios(models, weights=weights, risk_weight=weight, risk_tail=tail)


def by_definition(declared, costs):
    """CVaR as the least, over all thresholds, of the threshold plus the mean excess."""
    p = np.array(list(declared.weights.values())) / sum(declared.weights.values())
    tail = min(t + p @ (costs - t).clip(min=0) / declared.risk_tail for t in costs)
    return (1 - declared.risk_weight) * p @ costs + declared.risk_weight * tail


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_bound_and_cost_bracket_the_optimum(kind, seed, short_years):
    instances, declared = futures(KINDS[kind](seed), seed)
    exact = solve_together(declared, method="full", gap=1e-4)
    found = solve_together(declared, gap=(0.02, 0.005)[seed % 2])
    assert found.status == "within_gap" and exact.bound <= found.objective * (1 + 1e-7)
    bounds = [step.bound for step in found.record.history if step.stage == "refine" and step.bound]
    assert 0.9 * exact.objective < max(bounds) <= exact.objective * (1 + 1e-7)
    gave_up = any("gave up" in note for note in found.record.notes)
    assert proven_by(found) == ("full" if gave_up else "refine")
    for answer in (exact, found):
        plans = [plan_from(instances[name], own) for name, own in answer.scenarios.items()]
        assert plans[0].purchases == plans[1].purchases
        costs = np.array([plan.cost for plan in plans])
        assert by_definition(declared, costs) == approx(answer.objective, rel=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_one_scenario_is_the_plain_model(seed):
    model = declare(random_instance(seed, 2))
    plain = solve_here(model, method="full", gap=0)
    only = Scenarios({"only": model}, risk_weight=0.5)
    exact, found = solve_together(only, method="full", gap=0), solve_together(only, gap=0.005)
    assert exact.objective == approx(plain.objective) and exact.design == plain.design
    assert found.bound <= plain.objective * (1 + 1e-7) <= found.objective * (1 + 2e-7)


@pytest.mark.parametrize("method", ["coarse", "semi-coarse"])
@pytest.mark.parametrize("seed", range(2))
def test_the_coarse_methods_give_one_design_from_one_pool(seed, method, monkeypatch):
    from twolevel.method.coarse import stages

    made, make = [], stages.moving_horizon
    monkeypatch.setattr(stages, "moving_horizon", lambda *given: made.append(1) or make(*given))
    instance = random_instance(seed, 3, chance=0)
    prices = {"cheap": 0.02, "usual": 0.045, "dear": 0.09}
    models = {n: declare(changed(instance, {"tariff.gas_per_kwh": p})) for n, p in prices.items()}
    found = solve_together(Scenarios(models), method=method)
    assert len(made) == 1 and not found.record.fell_back
    exact = solve_together(Scenarios(models), method="full", gap=0.001)
    assert found.bound <= exact.objective and exact.bound <= found.objective < 1.1 * exact.objective
    assert all(own.design == found.design for own in found.scenarios.values())
