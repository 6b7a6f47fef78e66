"""Solve a study and an own model whose optima are known, in whatever environment runs this."""

import math
from pathlib import Path

import pyomo.environ as pyo

import flows
from twolevel import Plan, TwoStageModel

STUDY = """
site.loads = "loads.csv"
finance = { lifetime_years = 1, discount_rate = 0 }
tariff = { electricity_per_kwh = 1, gas_per_kwh = 0.1 }

[equipment.engine]
kind = "generator"
max_units = 3
unit_cost = 1000
max_kw = 10
min_kw = 0
switch_cost = 0
om_per_kwh = 0
electric_efficiency = 0.5
"""


def pumps(periods):
    m = pyo.ConcreteModel()
    m.bought = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.flow = pyo.Var(periods, bounds=(0, None))
    m.most = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] <= 10 * m.bought)
    m.met = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] >= 25)
    m.cost = pyo.Objective(expr=100 * m.bought + sum(m.flow.values()))
    return m


solution = flows.solve_model(TwoStageModel(pumps, 50, design=["bought"], other=["flow"]), gap=0)
assert math.isclose(solution.objective, 3 * 100 + 50 * 25), solution.objective

rows = (f"2017-01-0{day} {hour:02}:00,15,0" for day in (2, 3) for hour in range(24))
Path("loads.csv").write_text("\n".join(["timestamp,electricity_kw,heat_kw", *rows]))
Path("engine.toml").write_text(STUDY)
flows.solve("engine.toml", gap=0, store="store").save("engine")
plan = Plan.load("engine")
assert math.isclose(plan.cost, 2 * 1000 + 8760 * 15 * 0.2), plan.cost
assert plan.status == "within_gap"
assert Path("engine/report.html").exists()
