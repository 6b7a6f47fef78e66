"""Small synthetic models that rounding cannot schedule."""

import numpy as np
import pyomo.environ as pyo

from twolevel import TwoStageModel


def commitment(n=96, down=30, block=24, more=lambda m: None, **roles):
    """Two kinds of plant, whose starts and stops are whole numbers too. The horizon is a cycle."""
    plants = {"base": (50, 100, 20, 900, down), "peak": (10, 40, 70, 60, 2)}
    hour, rng = np.arange(n), np.random.default_rng(0)
    load = 190 + 90 * np.sin(hour * np.pi / 12) + 60 * np.sin(hour / 15) + rng.normal(0, 8, n)

    def build(periods):
        m = pyo.ConcreteModel()
        m.units = pyo.Var(list(plants), domain=pyo.Integers, bounds=(0, 4))
        m.on, m.start, m.stop = (
            pyo.Var(list(plants), periods, domain=pyo.Integers, bounds=(0, 4)) for _ in range(3)
        )
        m.mw, m.shed = pyo.Var(list(plants), periods), pyo.Var(periods, bounds=(0, None))

        def each(rule):
            return pyo.Constraint(list(plants), periods, rule=lambda _, p, t: rule(p, t))

        def stopped(p, t):
            return sum(m.stop[p, (t - k) % n] for k in range(plants[p][4]))

        m.logic = each(
            lambda p, t: m.on[p, t] - m.on[p, (t - 1) % n] == m.start[p, t] - m.stop[p, t]
        )
        m.min_down = each(lambda p, t: stopped(p, t) <= m.units[p] - m.on[p, t])
        m.least = each(lambda p, t: m.mw[p, t] >= plants[p][0] * m.on[p, t])
        m.most = each(lambda p, t: m.mw[p, t] <= plants[p][1] * m.on[p, t])
        m.balance = pyo.Constraint(
            periods, rule=lambda m, t: sum(m.mw[:, t]) + m.shed[t] == load[t]
        )
        running = sum(plants[p][2] * m.mw[p, t] + plants[p][3] * m.start[p, t] for p, t in m.mw)
        capital = n * (900 * m.units["base"] + 100 * m.units["peak"])
        m.cost = pyo.Objective(expr=capital + running + 900 * sum(m.shed.values()))
        more(m)
        return m

    roles |= {"on_off": ["on"], "switched": {"mw": "on"}, "other": ["start", "stop", "shed"]}
    return TwoStageModel(build, n, design=["units"], block_starts=range(0, n, block), **roles)


def waterworks(n=200, need=(3, 3), most_pond=100, block=50, spills=False):
    """A pump fills 10 or nothing, and a pond costs 0.01 for each unit. The LP needs no pond."""
    demand = np.random.default_rng(0).uniform(*need, n)

    def build(periods):
        m = pyo.ConcreteModel()
        m.pond = pyo.Var(bounds=(0, most_pond))
        m.on, m.level = pyo.Var(periods, domain=pyo.Binary), pyo.Var(periods, bounds=(0, None))
        m.spilt = pyo.Var(periods if spills else [], bounds=(0, None))
        m.room = pyo.Constraint(periods, rule=lambda m, t: m.level[t] <= m.pond)

        @m.Constraint(periods)
        def balance(m, t):
            drawn = demand[t] + (m.spilt[t] if spills else 0)
            return m.level[t] == (m.level[t - 1] if t else 0) + 10 * m.on[t] - drawn

        m.cost = pyo.Objective(expr=0.01 * m.pond + sum(m.on.values()))
        return m

    timing = {"profile_length": 10, "block_starts": range(0, n, block)}
    roles = {"design": ["pond"], "on_off": ["on"], "state": ["level"], "other": ["spilt"]}
    return TwoStageModel(build, n, **roles, **timing)
