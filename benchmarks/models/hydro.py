"""A hydro plant with a seasonal reservoir: how many turbines, and how high a dam? It maximises."""

import numpy as np
import pyomo.environ as pyo

from twolevel import TwoStageModel

#: The least and the most flow of a turbine in 1,000 m³ an hour, MWh from that much, a year's price.
TURBINES = {"francis": (45, 80, 0.25, 900e3), "pelton": (6, 25, 0.23, 380e3)}


def build(periods):
    n, rng = len(periods), np.random.default_rng(11)
    hour = np.arange(n)
    melt = 210 * np.exp(-(((hour - 3600) / 800) ** 2))
    inflow = (30 + melt) * np.repeat(rng.lognormal(0, 0.25, n // 24 + 1), 24)[:n]
    price = (
        62 + 22 * np.cos(hour / 1394) - 20 * np.cos((hour - 3) * np.pi / 12) + rng.normal(0, 7, n)
    )

    m = pyo.ConcreteModel()
    m.turbines = pyo.Var(list(TURBINES), domain=pyo.Integers, bounds=(0, 4))
    m.reservoir = pyo.Var(bounds=(1000, 400e3))
    m.on = pyo.Var(list(TURBINES), periods, domain=pyo.Integers, bounds=(0, 4))
    m.flow, m.start = (pyo.Var(list(TURBINES), periods, bounds=(0, None)) for _ in range(2))
    m.level, m.spill = (pyo.Var(periods, bounds=(0, None)) for _ in range(2))

    def each(rule):
        return pyo.Constraint(list(TURBINES), periods, rule=lambda _, k, t: rule(k, t))

    def release(t):
        return sum(m.flow[k, t] for k in TURBINES) + m.spill[t]

    m.owned = each(lambda k, t: m.on[k, t] <= m.turbines[k])
    m.least = each(lambda k, t: m.flow[k, t] >= TURBINES[k][0] * m.on[k, t])
    m.most = each(lambda k, t: m.flow[k, t] <= TURBINES[k][1] * m.on[k, t])
    m.started = each(lambda k, t: m.start[k, t] >= m.on[k, t] - m.on[k, (t - 1) % n])
    m.full = pyo.Constraint(periods, rule=lambda m, t: m.level[t] <= m.reservoir)
    m.fish = pyo.Constraint(periods, rule=lambda m, t: release(t) >= 4)
    m.surge = pyo.Constraint(periods, rule=lambda m, t: release(t) <= release((t - 1) % n) + 60)
    m.water = pyo.Constraint(
        periods, rule=lambda m, t: m.level[t] == m.level[(t - 1) % n] + inflow[t] - release(t)
    )
    sales = sum(price[t] * TURBINES[k][2] * m.flow[k, t] - 150 * m.start[k, t] for k, t in m.flow)
    yearly = sum(TURBINES[k][3] * m.turbines[k] for k in TURBINES) + 6 * m.reservoir
    m.profit = pyo.Objective(expr=sales - yearly * n / 8760, sense=pyo.maximize)
    return m


def declare(periods):
    roles = {"on_off": ["on"], "switched": {"flow": "on", "start": "on"}, "state": ["level"]}
    return TwoStageModel(build, periods, design=["turbines", "reservoir"], other=["spill"], **roles)
