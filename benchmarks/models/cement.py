"""A cement works: a kiln that runs for days, mills of fixed rates, two silos and a monthly peak."""

import numpy as np
import pyomo.environ as pyo

from twolevel import TwoStageModel

#: Tonnes an hour, MW, and a year's price.
MILLS = {"ball": (55, 2.3, 420e3), "roller": (120, 3.6, 1000e3)}
BLOCK, KILN_HOURS = 730, 36


def build(periods):
    n, rng = len(periods), np.random.default_rng(13)
    hour = np.arange(n)
    is_open = (hour % 24 >= 6) & (hour % 24 < 18) & (hour // 24 % 7 < 6)
    orders = 230 * is_open * (1 - 0.3 * np.cos(hour / 1394)) * rng.lognormal(0, 0.15, n)
    price = 75 - 30 * np.cos((hour - 4) * np.pi / 12) + rng.normal(0, 9, n)

    m = pyo.ConcreteModel()
    m.mills = pyo.Var(list(MILLS), domain=pyo.Integers, bounds=(0, 3))
    m.silo = pyo.Var(["clinker", "cement"], bounds=(0, 60e3))
    m.kiln = pyo.Var(periods, domain=pyo.Binary)
    m.on = pyo.Var(list(MILLS), periods, domain=pyo.Integers, bounds=(0, 3))
    m.burnt, m.lit, m.bought = (pyo.Var(periods, bounds=(0, None)) for _ in range(3))
    m.stock = pyo.Var(list(m.silo), periods, bounds=(0, None))
    m.peak = pyo.Var(range(-(-n // BLOCK)), bounds=(0, None))

    def each(rule):
        return pyo.Constraint(periods, rule=lambda _, t: rule(t))

    def milled(t):
        return sum(MILLS[k][0] * m.on[k, t] for k in MILLS)

    def mw(t):
        return 0.03 * m.burnt[t] + sum(MILLS[k][1] * m.on[k, t] for k in MILLS)

    def gain(what, t):
        return m.stock[what, t] - m.stock[what, (t - 1) % n]

    m.owned = pyo.Constraint(list(MILLS), periods, rule=lambda m, k, t: m.on[k, t] <= m.mills[k])
    m.room = pyo.Constraint(list(m.silo), periods, rule=lambda m, s, t: m.stock[s, t] <= m.silo[s])
    m.hot = each(lambda t: m.burnt[t] >= 85 * m.kiln[t])
    m.most = each(lambda t: m.burnt[t] <= 110 * m.kiln[t])
    m.lighting = each(lambda t: m.lit[t] >= m.kiln[t] - m.kiln[(t - 1) % n])
    m.campaign = each(lambda t: sum(m.lit[(t - s) % n] for s in range(KILN_HOURS)) <= m.kiln[t])
    m.clinker = each(lambda t: gain("clinker", t) == m.burnt[t] - 0.8 * milled(t))
    m.cement = each(lambda t: gain("cement", t) == milled(t) + m.bought[t] - orders[t])
    m.metered = each(lambda t: mw(t) <= m.peak[t // BLOCK])
    running = sum(
        price[t] * mw(t) + 24 * m.burnt[t] + 500 * m.kiln[t] + 30e3 * m.lit[t] + 110 * m.bought[t]
        for t in periods
    )
    yearly = (
        sum(MILLS[k][2] * m.mills[k] for k in MILLS)
        + 14 * m.silo["clinker"]
        + 30 * m.silo["cement"]
    )
    m.cost = pyo.Objective(expr=yearly * n / 8760 + running + 9000 * sum(m.peak.values()))
    return m


def declare(periods):
    return TwoStageModel(
        build,
        periods,
        design=["mills", "silo"],
        on_off=["kiln", "on"],
        switched={"burnt": "kiln", "lit": "kiln"},
        state=["stock"],
        other=["bought"],
        shared=["peak"],
        block_starts=range(0, periods, BLOCK),
    )
