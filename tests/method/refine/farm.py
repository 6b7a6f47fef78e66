"""Small random models with what spans the horizon: a seasonal store, a cap, sizes and a big M."""

import numpy as np
import pyomo.environ as pyo

from twolevel.method.model.declaration import TwoStageModel

FEATURES = ("seasonal", "opening", "cap", "half_caps", "big_m", "min_up", "whole_sizes")


def farm(seed, features=None, n=60):
    """Pumps fill a pond. Water is cheap early and needed late, and can be trucked in at a price."""
    rng = np.random.default_rng(seed)
    has = {name for name in FEATURES if rng.random() < 0.5} if features is None else features
    season, half = np.sin(np.arange(n) * 2 * np.pi / n), n // 2
    need, price = rng.uniform(2, 5, n) - 1.9 * season, rng.uniform(2, 3, n) - 1.8 * season
    least, most, setup = rng.uniform(1, 4), rng.uniform(5, 8), rng.uniform(1, 6)
    rent = rng.uniform(0.2, 1) * (1 if "seasonal" in has else 25)

    def build(periods):
        m = pyo.ConcreteModel()
        m.pumps = pyo.Var(domain=pyo.Integers, bounds=(0, 2))
        m.pond = pyo.Var(
            domain=pyo.Integers if "whole_sizes" in has else pyo.Reals, bounds=(0, 200)
        )
        m.on = pyo.Var(periods, domain=pyo.Integers, bounds=(0, 2))
        m.flow, m.level, m.start = (pyo.Var(periods, bounds=(0, None)) for _ in range(3))
        m.flow.setub(1e9 if "plenty" in has else None)
        m.trucked = pyo.Var(periods, bounds=(0, None))

        def each(rule):
            return pyo.Constraint(periods, rule=lambda _, t: rule(t))

        def before(t):
            return 0.4 * m.pond if t == 0 and "opening" in has else m.level[(t - 1) % n]

        m.owned = each(lambda t: m.on[t] <= m.pumps)
        m.least = each(lambda t: m.flow[t] >= least * m.on[t])
        m.most = each(lambda t: m.flow[t] <= (1e6 if "big_m" in has else most) * m.on[t])
        m.pipe = each(lambda t: m.flow[t] <= 2 * most * m.pumps)
        m.room = each(lambda t: m.level[t] <= m.pond)
        m.starts = each(lambda t: m.start[t] >= m.on[t] - (m.on[t - 1] if t else 0))
        m.balance = each(lambda t: m.level[t] == before(t) + m.flow[t] + m.trucked[t] - need[t])
        if "opening" in has:
            m.closing = pyo.Constraint(expr=m.level[n - 1] >= 0.4 * m.pond)
        if "min_up" in has:
            m.up = each(lambda t: m.start[t] + m.start[max(t - 1, 0)] * int(t > 0) <= m.on[t])
        spans = [periods] * ("cap" in has) + [periods[:half], periods[half:]] * ("half_caps" in has)
        m.cap = pyo.ConstraintList()
        for span in spans:
            m.cap.add(sum(m.flow[t] + 0.5 * m.on[t] for t in span) <= 3.3 * len(span))
        running = sum(price[t] * m.flow[t] + setup * m.on[t] + m.start[t] for t in periods)
        trucks = 7 * sum(m.trucked.values())
        m.cost = pyo.Objective(expr=40 * m.pumps + rent * m.pond + running + trucks)
        return m

    roles = {"on_off": ["on"], "switched": {"flow": "on", "start": "on"}, "state": ["level"]}
    timing = {"profile_length": 3, "block_starts": range(0, n, 6)}
    return TwoStageModel(build, n, design=["pumps", "pond"], other=["trucked"], **roles, **timing)
