"""The answer does not depend on the units that a model is written in."""

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.support import solve_here
from twolevel import TwoStageModel


def island(seed, size=1.0, flow=1.0, money=1.0, whole=False):
    """Wind, a store and committed engines. Each argument is one MW or $ in its unit."""
    rng = np.random.default_rng(seed)
    hour = np.arange(36)
    load = 500 * (1 + 0.3 * np.sin(hour * np.pi / 6) + rng.normal(0, 0.05, 36))
    wind = np.clip(0.35 + 0.3 * np.sin(hour / 3) + rng.normal(0, 0.08, 36), 0.01, 1)
    prices = rng.uniform(0.7, 1.3, 4) * (120e3, 8e3, 9e6, 110)

    def build(periods):
        m, domain = pyo.ConcreteModel(), pyo.Integers if whole else pyo.Reals
        m.wind = pyo.Var(domain=domain, bounds=(0, 5e3 * size))
        m.store = pyo.Var(domain=domain, bounds=(0, 5e4 * size))
        m.engines = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
        m.on = pyo.Var(periods, domain=pyo.Integers, bounds=(0, 5))
        m.gas, m.level = (pyo.Var(periods, bounds=(0, None)) for _ in range(2))
        m.owned = pyo.Constraint(periods, rule=lambda m, t: m.on[t] <= m.engines)
        m.most = pyo.Constraint(periods, rule=lambda m, t: m.gas[t] <= 200 * flow * m.on[t])
        m.least = pyo.Constraint(periods, rule=lambda m, t: m.gas[t] / flow >= 60 * m.on[t])
        m.full = pyo.Constraint(periods, rule=lambda m, t: m.level[t] <= m.store * flow / size)

        @m.Constraint(periods)
        def meet(m, t):
            released = (m.level[t - 1] if t else 0) - m.level[t]
            return wind[t] * m.wind / size + (m.gas[t] + released) / flow >= load[t]

        capital = (prices[0] * m.wind + prices[1] * m.store) / size + prices[2] * m.engines
        running = 8760 / len(hour) * prices[3] * sum(m.gas.values()) / flow
        m.cost = pyo.Objective(expr=money * (capital + running))
        return m

    roles = {"on_off": ["on"], "switched": {"gas": "on"}, "state": ["level"]}
    timing = {"profile_length": 6, "block_starts": [0, 12, 24]}
    return TwoStageModel(build, len(hour), design=["wind", "store", "engines"], **roles, **timing)


def check(seed, gap, **units):
    optimum = solve_here(island(seed), method="full", gap=0).objective * units.get("money", 1)
    model = island(seed, **units)
    found = solve_here(model, gap=gap)
    noise = 1e-6 + units.get("whole", 0) * 1e-3 / units["size"]  # what rounding a size costs
    assert found.status == "within_gap"
    assert max(step.bound or 0 for step in found.record.history) <= optimum * (1 + noise)
    assert optimum * (1 - 1e-6) <= found.objective <= optimum * (1 + noise) / (1 - gap)
    assert solve_here(model, method="full", gap=0).objective == pytest.approx(
        optimum, rel=2 * noise
    )
    assert found.design["wind"] == found.value("wind")
    assert 100 < found.design["wind"] / units["size"] < 5000
    return found


@pytest.mark.parametrize("power", range(-3, 10))
def test_the_unit_of_the_design_does_not_matter(power):
    check(power + 3, (0.01, 0.002)[power % 2], size=10.0**power)


@pytest.mark.parametrize("seed", range(12))
def test_no_unit_matters(seed):
    size, flow, money = 10 ** np.random.default_rng(seed).uniform((-6, -6, -12), (9, 9, 3))
    check(seed, (0.01, 0.002)[seed % 2], size=size, flow=flow, money=money)


@pytest.mark.parametrize("power", range(10))
def test_a_size_in_whole_watts_comes_back_whole(power):
    found = check(power, (0.01, 0.002)[power % 2], size=10.0**power, whole=True)
    assert isinstance(found.design["wind"], int)


def pumps(limit=25, shortage=None):
    """Three pumps of 10 meet the need of 25 for 9 + 24 * 25. With a shortage, flow is free."""

    def build(periods):
        m = pyo.ConcreteModel()
        m.pumps = pyo.Var(domain=pyo.Integers, bounds=(0, 1e9))
        m.flow, m.short = pyo.Var(periods, bounds=(0, None)), pyo.Var(periods, bounds=(0, None))
        m.most = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] <= 10 * m.pumps)
        m.pipe = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] <= (25 if t else limit))
        m.need = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] + m.short[t] >= 25)
        running = sum((shortage or 2) * m.short[t] + int(not shortage) * m.flow[t] for t in periods)
        m.cost = pyo.Objective(expr=3 * m.pumps + running)
        return m

    return TwoStageModel(build, 24, design=["pumps"], other=["flow", "short"], profile_length=4)


@pytest.mark.parametrize("limit", [1e9, 1e12, 1e15, 1e30])
def test_a_number_that_stands_for_no_limit_sets_no_unit(limit):
    found = solve_here(pumps(limit), gap=0)
    assert (found.objective, found.bound) == pytest.approx((609, 609))


@pytest.mark.parametrize("shortage", [1e6, 1e9, 1e12])
def test_a_penalty_sets_no_unit(shortage):
    found = solve_here(pumps(shortage=shortage), gap=0)
    assert (found.objective, found.bound) == pytest.approx((9, 9))
