"""A call centre: how many desks and staff, with shifts of eight or four hours and weekly limits?"""

import numpy as np
import pyomo.environ as pyo

from twolevel import TwoStageModel

#: Hours in a shift, hours in a week for one person, pay for an hour, and a year's overhead.
CONTRACTS = {"full": (8, 40, 21, 9000), "part": (4, 20, 24, 5500)}


def build(periods):
    n, rng = len(periods), np.random.default_rng(12)
    hour = np.arange(n)
    day = 1.5 + 11 * np.exp(-(((hour % 24 - 13) / 4.5) ** 2))
    week = np.where(hour // 24 % 7 < 5, 1, 0.55)
    calls = day * week * (1 + 0.25 * np.cos(hour / 1394)) * rng.lognormal(0, 0.12, n)
    night = np.where((hour % 24 < 6) | (hour % 24 > 21), 1.4, 1)
    weeks = range((n + 167) // 168)

    m = pyo.ConcreteModel()
    m.staff = pyo.Var(list(CONTRACTS), domain=pyo.Integers, bounds=(0, 80))
    m.desks = pyo.Var(domain=pyo.Integers, bounds=(0, 40))
    m.begin = pyo.Var(list(CONTRACTS), periods, domain=pyo.Integers, bounds=(0, 20))
    m.queue, m.lost = (pyo.Var(periods, bounds=(0, None)) for _ in range(2))

    def present(t):
        return sum(m.begin[k, t - s] for k in CONTRACTS for s in range(min(CONTRACTS[k][0], t + 1)))

    @m.Constraint(periods)
    def answered(m, t):
        return m.queue[t] + m.lost[t] + present(t) >= calls[t] + (0.6 * m.queue[t - 1] if t else 0)

    @m.Constraint(list(CONTRACTS), weeks)
    def worked(m, k, w):
        shifts = sum(m.begin[k, t] for t in range(168 * w, min(168 * w + 168, n)))
        return CONTRACTS[k][0] * shifts <= CONTRACTS[k][1] * m.staff[k]

    m.seated = pyo.Constraint(periods, rule=lambda m, t: present(t) <= m.desks)
    m.staffed = pyo.Constraint(periods, rule=lambda m, t: present(t) >= 1)
    m.patience = pyo.Constraint(periods, rule=lambda m, t: m.queue[t] <= 2)
    pay = sum(night[t] * CONTRACTS[k][0] * CONTRACTS[k][2] * m.begin[k, t] for k, t in m.begin)
    yearly = 4000 * m.desks + sum(CONTRACTS[k][3] * m.staff[k] for k in CONTRACTS)
    waiting = sum(25 * m.queue[t] + 120 * m.lost[t] for t in periods)
    m.cost = pyo.Objective(expr=yearly * n / 8760 + pay + waiting)
    return m


def declare(periods):
    roles = {"on_off": ["begin"], "state": ["queue"], "other": ["lost"]}
    return TwoStageModel(build, periods, design=["staff", "desks"], **roles)
