"""Declare a building's model to the method, as any other modeller would."""

import operator
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import audit
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.finance.baseline import baseline_of
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.model.formulation import build
from twolevel.cogen.study.instance import Instance, check_size
from twolevel.cogen.study.weights import weights_by_cost
from twolevel.cogen.tariff.charge import LINES
from twolevel.cogen.terms import Roles
from twolevel.loads import PerStep
from twolevel.method.model.declaration import TwoStageModel


def declare(instance: Instance, per_unit: bool = False) -> TwoStageModel:
    study, loads, series = instance.study, instance.loads, _series(instance)
    if per_unit:
        units = sum(g.most_installed for g in study.of_kind(Generator).values())
        check_size(loads, units, "generators, each with its own binaries,")
    roles = [
        Roles(other=["grid_kw"]),
        *(charge.ROLES for charge in instance.rates().charges),
        Roles(other=["export_kw"]),
        *(kind.ROLES for kind, _ in study.by_kind()),
        Roles(other=["tank_out_kw"]),
    ]
    return TwoStageModel(
        partial(build, instance, per_unit),
        loads.steps,
        design=["units"],
        **vars(reduce(operator.or_, roles)),
        profile_length=24 * loads.steps_per_hour,
        block_starts=[month.start for month in instance.rates().months],
        series=series,
        check_series=False,  # a test runs that check, and every plan is audited
        fallback=_grid_and_boilers(instance, series),
    )


def _grid_and_boilers(
    instance: Instance, series: dict[str, PerStep]
) -> dict[str, ArrayLike] | None:
    """The baseline, with whatever else must be bought standing idle. None if it is not allowed."""
    study, baseline = instance.study, baseline_of(instance)
    design = {name: max(baseline.design[name], u.min_units) for name, u in study.equipment.items()}
    if baseline.instance is not instance or audit(instance, design, baseline.schedule).failures:
        return None
    boiled = baseline.schedule.output_kw
    return {
        **{f"units[{name}]": units for name, units in design.items()},
        **{f"boiler_kw[{name}]": boiled[name] for name in study.of_kind(Boiler)},
        **({"paid_kw": series["payable_kw"]} if "payable_kw" in series else {}),
        "grid_kw": baseline.schedule.grid_kw,
    }


def _series(instance: Instance) -> dict[str, PerStep]:
    """Every price is weighted, and is for a step. A feature that is not used has no series."""
    study, loads, rates = instance.study, instance.loads, instance.rates()
    weight, hours = weights_by_cost(study, loads), loads.step_hours
    per_kg = weight["carbon"] * study.emissions.price_per_tonne / 1000
    gas = weight["gas"] * rates.gas_per_kwh + per_kg * study.emissions.gas_kg_per_kwh
    series = {
        "electricity_kw": loads.electricity_kw,
        "heat_kw": loads.heat_kw,
        "gas_price": gas * hours,
        "grid_carbon_price": per_kg * study.emissions.grid_kg_per_kwh * hours,
        "maintenance_weight": weight["maintenance"] * hours,
        "switch_weight": np.append(weight["switching"][:-1], 0),  # the first step's state is free
        "upkeep_weight": weight["upkeep"] / HOURS_PER_YEAR * hours,
    }
    if (negative := rates.electricity_per_kwh < 0).any():
        series["no_dumping"] = negative.astype(float)
    for charge in rates.charges:
        series |= charge.series(weight[LINES[charge.LINE]], loads)
    for name, unit in study.equipment.items():
        own = unit.series(instance.inputs_of(name))
        series |= {f"{key}[{name}]": values for key, values in own.items()}
    return series
