"""Small studies, and solving them in this process."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from twolevel.cogen.declaration import declare
from twolevel.cogen.instance import Instance
from twolevel.cogen.loads import Loads
from twolevel.cogen.plan import plan_from
from twolevel.cogen.study import Study
from twolevel.method.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solution import conclude

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def twolevel(*arguments, cwd=ROOT, timeout=180):
    """Run the command, as a user would."""
    command = [sys.executable, "-m", "flows", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=timeout)


def solve_here(model, **settings):
    problem, checked = compile_model(model), Settings(**settings)
    journal = Journal(problem)
    run_method(problem, checked, Runtime(), journal)
    return conclude(problem, journal.findings, checked)


def plan_here(instance, per_unit=False, **settings):
    return plan_from(instance, per_unit, solve_here(declare(instance, per_unit), **settings))


def tiny(electricity, heat=None, equipment=None, start="2017-01-01T00", site=None, **tariff):
    """A study in which every hour weighs exactly 1, so that its costs can be added up by hand."""
    electricity = np.array(electricity, dtype=float)
    heat = np.zeros_like(electricity) if heat is None else np.array(heat, dtype=float)
    study = Study.model_validate(
        {
            "site": {"loads": "unused.csv", **(site or {})},
            "finance": {"lifetime_years": len(electricity) / 8760, "discount_rate": 0},
            "tariff": {"electricity_per_kwh": 1, "gas_per_kwh": 0.1, **tariff},
            "equipment": equipment or {},
        }
    )
    return Instance(study, Loads(np.datetime64(start), electricity, heat))


def random_instance(seed, days=None):
    """A few days across a month's end: tight boilers, large stores, kinds left out."""
    rng = np.random.default_rng(seed)
    hours = 24 * (days or int(rng.integers(2, 4)))
    start = np.datetime64("2017-02-01T00") - 24 * int(rng.integers(1, max(hours // 24, 2)))
    wave = np.sin(np.arange(hours) * np.pi / 12 + rng.uniform(0, 6, (2, 1)))
    electricity, heat = np.maximum(10 + 6 * wave + rng.normal(0, 1.5, (2, hours)), 0)

    def unit(kind, cost, **figures):
        return {"kind": kind, "max_units": 2, "unit_cost": cost * rng.uniform(0.3, 1.5), **figures}

    def generator(heat_efficiency):
        sizes = {"max_kw": rng.uniform(5, 9), "min_kw": rng.uniform(0, 5)}
        prices = {"switch_cost": rng.uniform(0, 1.5), "om_per_kwh": 0.01}
        yields = {"electric_efficiency": 0.5, "heat_efficiency": heat_efficiency}
        return unit("generator", 1500, **sizes, **prices, **yields)

    def store(kind):
        capacity = rng.choice([4, 15, 200])
        return unit(kind, 300, capacity_kwh=capacity, loss_per_hour=rng.choice([0, 0.01]))

    optional = {"pow": generator(0), "chp": generator(0.35)}
    optional |= {"batt": store("battery"), "stor": store("tank")}
    equipment = {name: kind for name, kind in optional.items() if rng.random() < 0.75}
    boiler_kw = heat.max() / 2 * rng.choice([1.001, 1.3])
    equipment["boil"] = unit("boiler", 900, max_kw=boiler_kw, efficiency=0.8)
    study = Study.model_validate(
        {
            "site": {"loads": "unused.csv", "heat_through_tank": bool(rng.random() < 0.5)},
            "finance": {"lifetime_years": 1, "discount_rate": 0.05},
            "tariff": {"electricity_per_kwh": 0.13, "gas_per_kwh": 0.045, "demand_per_kw": 14},
            "equipment": equipment,
        }
    )
    return Instance(study, Loads(start, electricity, heat))
