"""What should a heating network build? All figures are assumed, and the weather is synthetic.

It has committed units with ramps and least up and down times, and continuous sizes. Periods count
from 1, and each kind of unit is a Block. Run it as `python examples/district_heating.py [DAYS]`.
"""

import sys

import numpy as np
import pyomo.environ as pyo

from flows import solve_model
from twolevel import TwoStageModel

#: MW of heat: least, most, ramp; hours: up, down; power per heat; €: a MWh, a start, a year
UNITS = {
    "engine": (6, 12, 5, 4, 3, 0.9, 88, 400, 700e3),
    "biomass": (7, 20, 3, 12, 8, 0, 27, 2500, 1100e3),
}


def weather(hours: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The demand in MW, the price of power, and the heat pump's COP."""
    rng, hour = np.random.default_rng(7), np.arange(hours)
    spells = np.interp(hour, np.arange(0, hours + 72, 72), rng.normal(0, 3, (hours + 143) // 72))
    air = 9 - 10 * np.cos(hour * 2 * np.pi / 8760) - 3 * np.cos((hour - 3) * np.pi / 12) + spells
    demand = 8 + 3.2 * np.maximum(16 - air, 0)
    price = 75 - 25 * np.cos((hour - 5) * np.pi / 12) - 3 * spells + rng.normal(0, 8, hours)
    return demand, price, 2.6 + 0.05 * air


def build(periods: range) -> pyo.ConcreteModel:
    hours = len(periods)
    demand, price, cop = (dict(enumerate(series.tolist(), start=1)) for series in weather(hours))
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(hours)
    m.pump_mw, m.boiler_mw = pyo.Var(bounds=(0, 60)), pyo.Var(bounds=(0, 120))
    m.tank_mwh = pyo.Var(bounds=(0, 1500))
    m.pump, m.boiler, m.level = (pyo.Var(m.T, bounds=(0, None)) for _ in range(3))

    @m.Block(list(UNITS))
    def unit(b: pyo.Block, name: str) -> None:
        least, most, ramp, up, down = UNITS[name][:5]
        b.built = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
        b.on = pyo.Var(m.T, domain=pyo.Integers, bounds=(0, 4))
        b.heat, b.start, b.stop = (pyo.Var(m.T, bounds=(0, None)) for _ in range(3))

        def each(rule, first=1):
            return pyo.Constraint(range(first, hours + 1), rule=lambda _, t: rule(t))

        def recent(events, t, length):
            return sum(events[s] for s in range(max(t - length + 1, 1), t + 1))

        b.least = each(lambda t: b.heat[t] >= least * b.on[t])
        b.most = each(lambda t: b.heat[t] <= most * b.on[t])
        b.switch = each(lambda t: b.on[t] - (b.on[t - 1] if t > 1 else 0) == b.start[t] - b.stop[t])
        b.up = each(lambda t: recent(b.start, t, up) <= b.on[t])
        b.down = each(lambda t: recent(b.stop, t, down) <= b.built - b.on[t])
        b.rise = each(lambda t: b.heat[t] - b.heat[t - 1] <= ramp * b.on[t] + least * b.start[t], 2)
        b.fall = each(lambda t: b.heat[t - 1] - b.heat[t] <= ramp * b.on[t] + least * b.stop[t], 2)

    m.pump_size = pyo.Constraint(m.T, rule=lambda m, t: m.pump[t] <= m.pump_mw)
    m.boiler_size = pyo.Constraint(m.T, rule=lambda m, t: m.boiler[t] <= m.boiler_mw)
    m.tank_size = pyo.Constraint(m.T, rule=lambda m, t: m.level[t] <= m.tank_mwh)

    @m.Constraint(m.T)
    def balance(m: pyo.ConcreteModel, t: int):
        before = 0.998 * m.level[t - 1] if t > 1 else 0.5 * m.tank_mwh
        made = sum(m.unit[name].heat[t] for name in UNITS) + m.pump[t] + m.boiler[t]
        return m.level[t] == before + made - demand[t]

    m.closing = pyo.Constraint(expr=m.level[hours] >= 0.5 * m.tank_mwh)
    yearly = 85e3 * m.pump_mw + 8e3 * m.boiler_mw + 400 * m.tank_mwh
    running = sum((price[t] + 15) / cop[t] * m.pump[t] + 62 * m.boiler[t] for t in m.T)
    for name, (*_, power, fuel, start, capital) in UNITS.items():
        b, yearly = m.unit[name], yearly + capital * m.unit[name].built
        running += sum((fuel - power * price[t]) * b.heat[t] + start * b.start[t] for t in m.T)
    m.cost = pyo.Objective(expr=yearly * hours / 8760 + running)
    return m


def declare(hours: int) -> TwoStageModel:
    return TwoStageModel(
        build,
        hours,
        design=["unit[*].built", "pump_mw", "boiler_mw", "tank_mwh"],
        on_off=["unit[*].on"],
        switched=dict.fromkeys(["unit[*].heat", "unit[*].start", "unit[*].stop"], "unit[*].on"),
        state=["level"],
        other=["pump", "boiler"],
    )


if __name__ == "__main__":
    solution = solve_model(declare(24 * int(sys.argv[1]) if sys.argv[1:] else 8760), gap=0.02)
    print(solution.design, f"€{solution.objective:,.0f}, gap {solution.gap:.2%}")
