"""Small random models that have nothing to do with buildings: machines, stock and orders."""

from functools import partial

import numpy as np
import pyomo.environ as pyo

from twolevel import TwoStageModel

FEATURES = (
    "maximise",
    "equality",
    "ranges",
    "quota",
    "annual_cap",
    "peak",
    "continuous",
    "binary",
    "open_ended",
    "deliveries",
    "design_row",
    "scarce",
)


def features_of(seed):
    rng = np.random.default_rng([seed, 1])
    return {name for name in FEATURES if rng.random() < 0.35}


def build(seed, features, length, periods):
    rng = np.random.default_rng(seed)
    orders = rng.uniform(2, 9, 200) + 4 * (np.arange(200) % length > length / 2)
    price = rng.uniform(3, 6, 200)
    least, most = rng.uniform(1, 3, 2), rng.uniform(4, 7, 2)
    making, machine_cost = rng.uniform(0.5, 2, 2), rng.uniform(2, 7, 2) * len(periods)
    count, last = 1 if "binary" in features else 2, periods[-1]

    m = pyo.ConcreteModel()
    m.machines = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, count))
    m.shelves = pyo.Var(
        domain=pyo.Reals if "continuous" in features else pyo.Integers, bounds=(0, 3)
    )
    m.on = pyo.Var([0, 1], periods, domain=pyo.Integers, bounds=(0, count))
    m.made, m.setups = (pyo.Var([0, 1], periods, bounds=(0, None)) for _ in range(2))
    m.bought = pyo.Var(periods, bounds=(0, 5 if "scarce" in features else None))
    m.trucks = pyo.Var(periods, domain=pyo.Integers, bounds=(0, 2 * ("deliveries" in features)))
    open_ended = "open_ended" in features
    m.stock = pyo.Var(range(len(periods) + open_ended), bounds=(0, None))
    if open_ended:
        m.stock[0].fix(0)
    m.peak = pyo.Var(bounds=(0, None))

    def each(rule):
        return pyo.Constraint([0, 1], periods, rule=lambda _, i, t: rule(i, t))

    m.owned = each(lambda i, t: m.on[i, t] <= m.machines[i])
    m.least = each(lambda i, t: m.made[i, t] >= least[i] * m.on[i, t])
    m.most = each(lambda i, t: m.made[i, t] <= most[i] * m.on[i, t])
    m.setup = each(lambda i, t: m.setups[i, t] >= m.on[i, t] - m.on[i, max(t - 1, 0)])
    m.room = pyo.Constraint(list(m.stock), rule=lambda m, t: m.stock[t] <= 4 * m.shelves)

    @m.Constraint(periods)
    def balance(m, t):
        following = m.stock[t + 1 if open_ended or t < last else 0]
        supply = (
            m.made[0, t] + m.made[1, t] + m.bought[t] + 3 * m.trucks[t] + m.stock[t] - following
        )
        return supply == orders[t] if "equality" in features else supply >= orders[t]

    if "ranges" in features:
        m.ramp = pyo.Constraint(
            periods[1:], rule=lambda m, t: (-5, m.made[0, t] - m.made[0, t - 1], 4)
        )
    if "quota" in features:
        spans = [periods[start : start + 3 * length] for start in periods[:: 3 * length]]
        m.quota = pyo.Constraint(
            range(len(spans)),
            rule=lambda m, k: sum(m.made[1, t] for t in spans[k]) <= 4 * len(spans[k]),
        )
    if "annual_cap" in features:
        m.cap = pyo.Constraint(expr=sum(m.made[0, t] for t in periods) <= 3.5 * len(periods))
    if "peak" in features:
        m.highest = pyo.Constraint(periods, rule=lambda m, t: m.bought[t] <= m.peak)
    if "design_row" in features:
        m.floor_space = pyo.Constraint(expr=m.machines[0] + m.machines[1] + m.shelves <= 3)

    cost = sum(machine_cost[i] * m.machines[i] for i in (0, 1)) + 0.4 * len(periods) * m.shelves
    cost += sum(making[i] * m.made[i, t] + 2 * m.setups[i, t] for i, t in m.made) + 9 * m.peak
    cost += sum(price[t] * m.bought[t] + 10 * m.trucks[t] for t in periods)
    if "maximise" in features:
        m.goal = pyo.Objective(expr=60 * len(periods) - cost, sense=pyo.maximize)
    else:
        m.goal = pyo.Objective(expr=cost + 17)
    return m


def workshop(seed, features=None):
    """Six or more profiles of 3 to 5 periods, in blocks of three, often with a short last one."""
    rng = np.random.default_rng([seed, 2])
    length = int(rng.integers(3, 6))
    periods = length * int(rng.integers(6, 9)) + int(rng.integers(0, length))
    return TwoStageModel(
        partial(build, seed, features_of(seed) if features is None else features, length),
        periods,
        design=["machines", "shelves"],
        on_off=["on"],
        switched={"made": "on", "setups": "on"},
        state=["stock"],
        other=["bought", "trucks"],
        shared=["peak"],
        profile_length=length,
        block_starts=range(0, periods, 3 * length),
    )


def check_in_pyomo(model, solution):
    """Load the solution into the modeller's own variables, and let Pyomo judge it."""
    built = model.build(range(model.periods))
    solution.load_into(built)
    for row in built.component_data_objects(pyo.Constraint):
        assert row.slack() > -1e-4, row.name
    for variable in built.component_data_objects(pyo.Var):
        assert variable.lb is None or variable.value >= variable.lb - 1e-6, variable.name
        assert variable.ub is None or variable.value <= variable.ub + 1e-6, variable.name
    (objective,) = built.component_data_objects(pyo.Objective)
    assert abs(pyo.value(objective) - solution.objective) <= 1e-6 * abs(solution.objective)
