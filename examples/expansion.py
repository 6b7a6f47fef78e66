"""Which plants and lines should a three-bus network build? All figures are assumed.

Run it as `python examples/expansion.py [DAYS]`.
"""

import sys

import numpy as np
import pyomo.environ as pyo

from flows import solve_model
from twolevel import TwoStageModel

#: bus, least and most MW of a unit, $/MWh, $/start, $/year for a unit
PLANTS = {
    "steam": ("north", 70, 150, 24, 9000, 27e6),
    "combined": ("south", 45, 100, 41, 2500, 9e6),
    "peaker": ("city", 10, 40, 95, 300, 2e6),
}
#: MW and $/year for a circuit; each corridor has one already
LINES = {("north", "city"): (120, 2.5e6), ("south", "city"): (90, 1.5e6)}
PEAK_MW = {"north": 80, "south": 140, "city": 520}
MIN_UP_HOURS, SHED_PRICE, LAKE_MWH, PUMP_MW = 4, 2000, 300, 50


def load_shape(t: int) -> float:
    """Synthetic: a daily wave, a summer high and quiet weekends."""
    daily = 0.78 - 0.22 * np.cos(2 * np.pi * (t - 4) / 24)
    season = 0.88 - 0.12 * np.cos(2 * np.pi * (t - 500) / 8760)
    return float(daily * season * (0.85 if t // 24 % 7 > 4 else 1))


def build(hours: range) -> pyo.ConcreteModel:
    m, first = pyo.ConcreteModel(), hours[0]
    m.plants = pyo.Var(list(PLANTS), domain=pyo.Integers, bounds=(0, 6))
    m.circuits = pyo.Var(list(LINES), domain=pyo.Integers, bounds=(0, 3))
    m.on = pyo.Var(list(PLANTS), hours, domain=pyo.Integers, bounds=(0, 6))
    m.mw, m.starts = (pyo.Var(list(PLANTS), hours, bounds=(0, None)) for _ in range(2))
    m.flow = pyo.Var(list(LINES), hours)
    m.shed = pyo.Var(list(PEAK_MW), hours, bounds=(0, None))
    m.pump, m.turbine = (pyo.Var(hours, bounds=(0, PUMP_MW)) for _ in range(2))
    m.lake = pyo.Var(hours, bounds=(0, LAKE_MWH))

    def each(keys, rule):
        return pyo.Constraint(list(keys), hours, rule=lambda _, *index: rule(*index))

    def recent_starts(p, t):
        return sum(m.starts[p, s] for s in range(max(t - MIN_UP_HOURS + 1, first), t + 1))

    def capacity(a, b):
        return LINES[a, b][0] * (1 + m.circuits[a, b])

    m.built = each(PLANTS, lambda p, t: m.on[p, t] <= m.plants[p])
    m.least = each(PLANTS, lambda p, t: m.mw[p, t] >= PLANTS[p][1] * m.on[p, t])
    m.most = each(PLANTS, lambda p, t: m.mw[p, t] <= PLANTS[p][2] * m.on[p, t])
    m.start = each(PLANTS, lambda p, t: m.starts[p, t] >= m.on[p, t] - m.on[p, max(t - 1, first)])
    m.min_up = each(PLANTS, lambda p, t: recent_starts(p, t) <= m.on[p, t])
    m.forward = each(LINES, lambda a, b, t: m.flow[a, b, t] <= capacity(a, b))
    m.backward = each(LINES, lambda a, b, t: -m.flow[a, b, t] <= capacity(a, b))

    @m.Constraint(hours)
    def water(m, t):
        following = t + 1 if t < hours[-1] else first
        return m.lake[following] == m.lake[t] + 0.75 * m.pump[t] - m.turbine[t]

    @m.Constraint(list(PEAK_MW), hours)
    def balance(m, bus, t):
        made = sum(m.mw[p, t] for p in PLANTS if PLANTS[p][0] == bus)
        moved = sum(m.flow[a, b, t] * ((b == bus) - (a == bus)) for a, b in LINES)
        stored = m.pump[t] - m.turbine[t] if bus == "north" else 0
        return made + moved - stored + m.shed[bus, t] == PEAK_MW[bus] * load_shape(t)

    capital = sum(PLANTS[p][5] * m.plants[p] for p in PLANTS)
    capital += sum(LINES[line][1] * m.circuits[line] for line in LINES)
    running = sum(PLANTS[p][3] * m.mw[p, t] + PLANTS[p][4] * m.starts[p, t] for p, t in m.mw)
    running += SHED_PRICE * sum(m.shed.values())
    m.cost = pyo.Objective(expr=capital + 8760 / len(hours) * running)
    return m


def expansion(days: int) -> TwoStageModel:
    return TwoStageModel(
        build,
        24 * days,
        design=["plants", "circuits"],
        on_off=["on"],
        switched={"mw": "on", "starts": "on"},
        state=["lake"],
        other=["flow", "shed", "pump", "turbine"],
    )


if __name__ == "__main__":
    days = int(sys.argv[1]) if sys.argv[1:] else 365
    solution = solve_model(expansion(days))
    print(solution.design, f"${solution.objective:,.0f} a year, gap {solution.gap:.2%}")
    solution.load_into(model := build(range(24 * days)))
    print(f"{pyo.value(sum(model.shed.values())):.0f} MWh shed")
