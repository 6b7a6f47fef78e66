"""Small studies, and solving them in this process."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.model.doing_nothing import solve_baseline
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import Instance, grown
from twolevel.cogen.study.keys import Study
from twolevel.loads import Loads
from twolevel.method import methods, rival
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solution import conclude
from twolevel.method.solver import lockstep
from twolevel.plan import plan_from

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

_EVENING = {"weekday_hours": "16-21", "weekend_hours": "18-2"}
_PEAK_CHARGE = {"weekday_hours": "8-14", "demand_per_kw": 9, "demand_above_kw": 2}
_OF_BATTERY = ("battery power", "battery efficiency")
#: What a study may add to the paper's model, as changes to a random instance.
FEATURES = {
    "time of use": {"tariff.periods": [_EVENING | {"electricity_per_kwh": 0.25}, _PEAK_CHARGE]},
    "hourly prices": {"tariff.electricity_prices": "unused.csv"},
    "tiers": {"tariff.tiers": [{"above_kwh": 3000, "extra_per_kwh": 0.04}]},
    "fixed charges": {"tariff.fixed_per_month": 40, "tariff.fixed_per_day": 1},
    "monthly gas": {"tariff.gas_per_kwh": [0.06, 0.03] * 6},
    "export": {
        "tariff.export_limit_kw": 3,
        "tariff.export_per_kwh": 0.105,
        "tariff.export_prices": "unused.csv",
    },
    "min units": {"equipment.boil.min_units": 2},
    "owned units": {
        "equipment.old": {"kind": "generator", "owned_units": 1, "max_units": 0, "unit_cost": 900}
        | {"max_kw": 4, "min_kw": 2, "switch_cost": 0.3, "om_per_kwh": 0.01}
        | {"electric_efficiency": 0.4, "heat_efficiency": 0.2, "upkeep_per_year": 50},
        "equipment.boil.owned_units": 1,
    },
    "upkeep": {"equipment.boil.upkeep_per_year": 200},
    "battery power": {"equipment.batt.power_kw": 2},
    "battery efficiency": {"equipment.batt.round_trip_efficiency": 0.85},
    "solar": {
        "equipment.sun": {"kind": "solar", "max_units": 30, "unit_cost": 250, "dc_kw": 1}
        | {"yield_file": "unused.csv"}
    },
    "escalation": {"finance.lifetime_years": 1.5, "escalation": {"electricity": 0.2, "gas": -0.1}},
    "growth": {"finance.lifetime_years": 1.5, "site.load_growth": -0.1},  # the boilers are tight
    "carbon": {"emissions.price_per_tonne": 60},
}
#: What makes a plant real, as changes to a random instance.
PLANT_FEATURES = {
    "part load": {"equipment.chp.min_kw": 2.5, "equipment.chp.om_per_hour": 0.05}
    | {
        "equipment.chp.electric_efficiency_at_min": 0.4,
        "equipment.chp.heat_efficiency_at_min": 0.4,
    },
    "least times": {"equipment.chp.min_up_hours": 4, "equipment.chp.min_down_hours": 2},
    "service": {"equipment.chp.service": [{"start": "01-31 18:00", "hours": 5}]},
    "fixed cost": {"equipment.chp.fixed_cost": 400},
    "standby": {"tariff.standby_per_kw": 3},
    "no dumping": {"site.dump_power": False},
    "heat pump": {
        "equipment.pump": {"kind": "heat_pump", "max_units": 3, "unit_cost": 150}
        | {"max_kw": 4, "cop": "unused.csv"}
    },
    "cooling": {
        "site.cooling_loads": "unused.csv",
        "equipment.chill": {
            "kind": "chiller",
            "max_units": 3,
            "unit_cost": 200,
            "max_kw": 3,
            "cop": 3,
        },
        "equipment.absorb": {"kind": "absorption_chiller", "max_units": 2, "unit_cost": 90}
        | {"max_kw": 2, "cop": 0.7},
        "equipment.ice": {"kind": "tank", "holds": "cold", "max_units": 2, "unit_cost": 40}
        | {"capacity_kwh": 6, "loss_per_hour": 0.01},
    },
    "outage": {"site.outages": [{"start": "02-01 06:00", "hours": 3, "critical_share": 0.9}]},
    "cap": {"emissions.cap_tonnes_per_year": 56, "emissions.grid_kg_per_kwh": [0.6, 0.3]},
    "half hours": {"site.step_minutes": 30},
}
#: What makes a bill and its money real, as changes to a random instance.
BILL_FEATURES = {
    "tiers": {
        "tariff.tiers": [
            {"above_kwh": 4000, "extra_per_kwh": -0.06},
            {"above_kwh": 4000, "above_kwh_per_kw": 450, "extra_per_kwh": -0.02},
        ]
    },
    "demand tiers": {"tariff.demand_tiers": [{"above_kw": 7, "extra_per_kw": -9}]},
    "period tiers": {
        "tariff.periods": [_PEAK_CHARGE, _PEAK_CHARGE | {"demand_per_kw": -7, "demand_above_kw": 8}]
    },
    "ratchet": {"tariff.ratchets": [{"share": 0.9}], "tariff.least_billed_kw": 3},
    "monthly minimum": {"tariff.minimum_per_month": 450},
    "yearly minimum": {"tariff.minimum_per_year": 6000},
    "net metering": {"tariff.net_metering": True, "tariff.export_limit_kw": 12},
    "import limit": {"tariff.import_limit_kw": 17},
    "own gas": {"equipment.chp.gas_per_kwh": 0.03},
    "taxes": {"finance.tax_rate": 0.3, "finance.scaling": "year-end", "finance.budget": 6000}
    | {"equipment.chp.tax_credit": 0.3, "equipment.chp.depreciation_years": 7},
}
#: What makes years differ, as changes to a random instance of two years.
YEAR_FEATURES = {
    "own years": {"equipment.chp.purchase_years": [2], "equipment.chp.min_units": 1},
    "prices": {"equipment.chp.unit_cost": [3000, 900], "equipment.chp.fixed_cost": 300},
    "incentives": {"equipment.chp.grant": [0, 200], "equipment.chp.tax_credit": [0.4, 0]},
    "short life": {"equipment.boil.life_years": 1},
    "long life": {"equipment.chp.life_years": 3, "finance.tax_rate": 0.3},
    "worn out": {"equipment.chp.owned_units": 1, "equipment.chp.owned_until_year": 1},
    "replacements": {
        "equipment.chp.replacement_year": [1, 2],
        "equipment.chp.replacement_cost": 99,
    },
    "budget": {"finance.budget": 7500},
    "rises": {"escalation.electricity": [0, 0.3], "site.load_growth": [0, -0.1]},
    "carbon price": {"emissions.price_per_tonne": [0, 80]},
    "cap": {"emissions.cap_tonnes_per_year": [70, 52], "emissions.grid_kg_per_kwh": [0.5, 0.2]},
    "fines": {"emissions.cap_tonnes_per_year": [50, 30], "emissions.penalty_per_tonne": 150},
    "service": {"equipment.chp.service": [{"start": "12-31 20:00", "hours": 3}]},
    "running hours": {"equipment.chp.max_hours_per_year": 5000},
    "long rests": {"equipment.chp.min_down_hours": 25},
}
_UNITS = {
    "generator": {"max_kw": 4, "min_kw": 2, "switch_cost": 0.3, "om_per_kwh": 0.01}
    | {"electric_efficiency": 0.4, "heat_efficiency": 0.2, "min_down_hours": 26},
    "boiler": {"max_kw": 3, "efficiency": 0.9},
    "heat_pump": {"max_kw": 4, "cop": 3},
    "chiller": {"max_kw": 8, "cop": 3},
    "absorption_chiller": {"max_kw": 2, "cop": 0.7},
    "battery": {"capacity_kwh": 9, "loss_per_hour": 0.01, "round_trip_efficiency": 0.9},
    "tank": {"capacity_kwh": 9, "loss_per_hour": 0.01},
    "solar": {"dc_kw": 20, "yield_file": "unused.csv"},
}
_COUNTS = {"owned": {"owned_units": 1, "max_units": 0}, "quoted": {"min_units": 1, "max_units": 1}}
#: What a site has or must buy, and the terms of its contracts, as changes to a random instance.
SITE_FEATURES = {
    f"{how} {kind}": {f"equipment.{how}_{kind}": {"kind": kind, "unit_cost": 99} | keys | counts}
    | ({"site.cooling_loads": "unused.csv"} if kind == "chiller" else {})
    for kind, keys in _UNITS.items()
    for how, counts in _COUNTS.items()
} | {
    "no dumping": {"site.dump_power": False},
    "spot prices": {"tariff.electricity_prices": "unused.csv", "tariff.supply_per_kwh": 0.01},
    "feed-in": {"tariff.export_per_kwh": 0.14, "tariff.export_limit_kw": 5},
    "running hours": {"equipment.chp.max_hours_per_year": 3000},
    "own fuel": {"equipment.chp.gas_kg_per_kwh": 0.27, "emissions.price_per_tonne": 50},
    "long runs": {"equipment.chp.min_up_hours": 25},
}


def twolevel(*arguments, cwd=ROOT, timeout=180):
    """Run the command, as a user would."""
    command = [sys.executable, "-m", "flows", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=timeout)


def solve_here(model, taken_apart=True, **settings):
    """Tests' models are small, but stand for large ones: they go to the kernel, in blocks."""
    problem, checked = compile_model(model), Settings(**settings)
    journal = Journal(problem)
    with (
        patch.object(methods, "SMALL_ROWS", 0 if taken_apart else methods.SMALL_ROWS),
        patch.object(rival, "MOST_ROWS", 0 if taken_apart else rival.MOST_ROWS),
        patch.object(lockstep, "_FEWEST_ROWS", 0 if taken_apart else lockstep._FEWEST_ROWS),
    ):
        run_method(problem, checked, Runtime(budget=Budget(checked.time_limit)), journal)
    return conclude(problem, journal.findings, checked)


def run_routine(routine, job):
    """One job of a block solver, or of any other routine."""
    return Runtime().map_routines(routine, [job])[0]


def proven_by(answer):
    """The stage that proved the gap of a plan or a solution, or None if none did."""
    return answer.record.history[-1].stage if answer.status == "within_gap" else None


def check_path(answer, blocks=2):
    """Refinement proved the gap; or it merged all its blocks into one, and said why it gave up."""
    reasons = [note for note in answer.record.notes if "Refinement gave up" in note]
    assert proven_by(answer) in (("profiles", "full") if reasons else ("refine",))
    if reasons:
        assert "HiGHS" not in reasons[0]
        assert blocks == 1 or "merge" in [action.name for action in answer.record.actions]


def plan_here(instance, per_unit=False, **settings):
    solution = solve_here(declare(instance, per_unit), **settings)
    baseline = solve_baseline(
        instance, solution.record.settings, lambda model, own: solve_here(model, False, **dict(own))
    )
    return plan_from(instance, solution, baseline)


def tiny(
    electricity,
    heat=None,
    equipment=None,
    start="2017-01-01T00",
    site=None,
    series=None,
    cooling=None,
    **tariff,
):
    """A study in which every hour weighs exactly 1, so that its costs can be added up by hand.

    `series` stands for the content of the yield and price files.
    """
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
    arrays = {name: np.array(values, dtype=float) for name, values in (series or {}).items()}
    cooling = None if cooling is None else np.array(cooling, dtype=float)
    loads = Loads(np.datetime64(start), electricity, heat, cooling_kw=cooling)
    return Instance(study, loads, series=arrays)


def changed(instance, changes):
    """The same hours, with other values under the study's dotted keys."""
    return replace(instance, study=load_study(instance.study, changes))


def over_years(years, equipment, kw, heat, changes=None, **tariff):
    """With the fixture `short_years`: a day for each year, whose end is worth 0.8 of its start.

    The demands are flat, by year. The first day ends a calendar year, and the sun always shines.
    """
    kw, heat = (np.repeat(np.broadcast_to(own, years), 24) for own in (kw, heat))
    sun = {f"{name}_yield": np.ones(24 * years) for name in equipment}
    finance = {"lifetime_years": years, "discount_rate": 0.25, "scaling": "year-end"}
    instance = tiny(kw, heat, None, "2017-12-31T00", series=sun, **tariff)
    return changed(instance, {"finance": finance, "equipment": equipment} | (changes or {}))


def random_years(seed, chance=0.5):
    """With `short_years`: a real plant's two days, as two years that differ."""
    features = {key: PLANT_FEATURES[key] for key in ("least times", "standby", "part load")}
    instance = random_plant(seed, chance, features | {"ratchet": BILL_FEATURES["ratchet"]})
    instance = changed(instance, {"finance.lifetime_years": 2, "finance.purchase_years": [1, 2]})
    rng = np.random.default_rng([seed, 4])
    for changes in YEAR_FEATURES.values():
        instance = changed(instance, changes) if rng.random() < chance else instance
    loads = replace(instance.loads, start=np.datetime64("2017-12-31T00"))
    return replace(instance, loads=grown(instance.study, loads, []))


def random_instance(seed, days=None, chance=0.35):
    """A few days across a month's end: tight boilers, large stores, kinds left out.

    Each of `FEATURES` is added with this `chance`; 0 gives the paper's model.
    """
    instance, rng = _paper_instance(seed, days), np.random.default_rng([seed, 1])
    for name, changes in FEATURES.items():
        if rng.random() < chance and (
            name not in _OF_BATTERY or "batt" in instance.study.equipment
        ):
            instance = changed(instance, changes)
    hour = np.arange(instance.loads.hours)
    series = {}
    if instance.study.tariff.electricity_prices:
        series["electricity_prices"] = rng.uniform(-0.01, 0.05, len(hour))
        if not instance.study.tariff.exports:
            series["electricity_prices"][rng.random(len(hour)) < 0.1] = -0.3
    if instance.study.tariff.export_prices:
        series["export_prices"] = rng.uniform(-0.02, 0.01, len(hour))
    if "sun" in instance.study.equipment:
        daylight = np.maximum(-np.cos(hour * np.pi / 12), 0)
        series["sun_yield"] = daylight * rng.uniform(0.5, 1, len(hour))
    instance = replace(instance, series=series)
    if instance.study.site.load_growth:
        instance = replace(instance, loads=grown(instance.study, instance.loads, []))
    return instance


def random_plant(seed, chance=0.4, features=PLANT_FEATURES):
    """Two days of the paper's model, with each of these features by this chance."""
    instance, rng = _paper_instance(seed, 2), np.random.default_rng([seed, 2])
    engine = {
        "kind": "generator",
        "max_units": 3,
        "unit_cost": rng.uniform(1000, 2500),
        "max_kw": 6,
    }
    engine |= {"min_kw": 2, "switch_cost": 0.2, "om_per_kwh": 0.01}
    engine |= {"electric_efficiency": 0.5, "heat_efficiency": 0.35}
    kept = {n: u.model_dump() for n, u in instance.study.equipment.items() if n != "pow"}
    instance = changed(instance, {"equipment": kept | {"chp": engine}})
    for changes in features.values():
        if rng.random() < chance:
            instance = changed(instance, changes)
    site, loads = instance.study.site, instance.loads
    if site.cooling_loads:
        loads = replace(loads, cooling_kw=rng.uniform(0, 7, loads.steps))
    steps = 60 // site.step_minutes
    loads = loads.mapped(
        lambda kw: np.repeat(kw, steps) * rng.uniform(0.9, 1, len(kw) * steps),
        step_minutes=site.step_minutes,
    )
    series = (
        {"pump_cop": rng.uniform(2, 4, loads.steps)} if "pump" in instance.study.equipment else {}
    )
    daylight = np.maximum(-np.cos(np.arange(loads.steps) * np.pi / 12), 0)
    series |= {f"{name}_yield": daylight for name in instance.study.of_kind(Solar)}
    if instance.study.tariff.electricity_prices:
        series["electricity_prices"] = rng.choice([-0.2, 0.02, 0.1], loads.steps, p=[0.1, 0.6, 0.3])
    return replace(instance, loads=loads, series=series)


def _paper_instance(seed, days):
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
