"""Declare a building's model to the method, as any other modeller would."""

import operator
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import audit
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.finance.baseline import baseline_of
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.model.across_months import build_across_months, is_needed
from twolevel.cogen.model.formulation import build
from twolevel.cogen.model.screening import advice, screen
from twolevel.cogen.study.instance import Instance, check_size
from twolevel.cogen.study.weights import weights_by_cost
from twolevel.cogen.tariff.charge import LINES
from twolevel.cogen.terms import Roles
from twolevel.loads import PerStep
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.linked import LinkedModel

#: The audit allows more than the solver would.
_EXACTLY = 1e-7


def declare(instance: Instance, per_unit: bool = False) -> TwoStageModel:
    instance = instance.as_modelled
    study, loads, series = instance.study, instance.loads, _series(instance)
    if per_unit:
        units = sum(g.most_installed for g in study.of_kind(Generator).values())
        check_size(loads, units, "generators, each with its own binaries,")
    roles = [
        Roles(design=["units", "any_units"], other=["grid_kw"]),
        *(charge.ROLES for charge in instance.rates().charges),
        Roles(other=["export_kw"]),
        *(kind.ROLES for kind, _ in study.by_kind()),
        Roles(other=["tank_out_kw", "curtailed_kw"]),
    ]
    if study.emissions.cap_tonnes_per_year is not None:
        roles.append(Roles(shared=["emitted_tonnes"]))
    return LinkedModel(
        partial(build, instance, per_unit),
        loads.steps,
        **vars(reduce(operator.or_, roles)),
        profile_length=24 * loads.steps_per_hour,
        block_starts=[month.start for month in instance.rates().months],
        series=series,
        check_series=False,  # a test runs that check, and every plan is audited
        fallback=_baseline(instance, series),
        linking=partial(build_across_months, instance) if is_needed(instance) else None,
        screen=partial(screen, instance),
        advice=advice(instance),
    )


def _baseline(instance: Instance, series: dict[str, PerStep]) -> dict[str, ArrayLike] | None:
    """With whatever else must be bought standing idle. None if the study does not allow it."""
    study, baseline = instance.study, baseline_of(instance)
    design = {name: max(baseline.design[name], u.min_units) for name, u in study.equipment.items()}
    if baseline.instance is not instance:
        return None
    if max(audit(instance, design, baseline.schedule).violations.values()) > _EXACTLY:
        return None
    values: dict[str, ArrayLike] = {"grid_kw": baseline.schedule.grid_kw}
    if "payable_kw" in series:
        values["paid_kw"] = series["payable_kw"]
    for name, unit in study.equipment.items():
        values |= {f"units[{name}]": design[name], **unit.design_values(name, design[name])}
        if unit.fixed_cost:
            values[f"any_units[{name}]"] = design[name] > 0
        if (kw := baseline.schedule.output_kw.get(name)) is not None and kw.any():
            values[f"{unit.COLUMNS['kw']}[{name}]"] = kw
        if kw is not None and (cop := series.get(f"cop[{name}]")) is not None:
            values[f"{unit.kind}_input_kw[{name}]"] = kw / cop
    return values


def _series(instance: Instance) -> dict[str, PerStep]:
    """Every price is weighted, and is for a step. A feature that is not used has no series."""
    study, loads, rates = instance.study, instance.served, instance.rates()
    weight, hours = weights_by_cost(study, loads), loads.step_hours
    per_kg = weight["carbon"] * study.emissions.price_per_tonne / 1000

    def gas_price(own: float | tuple[float, ...] | None) -> PerStep:
        return (weight["gas"] * rates.gas_at(own) + per_kg * study.emissions.gas_kg_per_kwh) * hours

    series = {
        **loads.demands(),
        "gas_price": gas_price(None),
        "grid_carbon_price": per_kg * instance.priced_grid_kg_per_kwh * hours,
        "maintenance_weight": weight["maintenance"] * hours,
        "switch_weight": np.append(weight["switching"][:-1], 0),  # the first step's state is free
        "upkeep_weight": weight["upkeep"] / HOURS_PER_YEAR * hours,
    }
    if (negative := rates.electricity_per_kwh < 0).any():
        series["no_dumping"] = negative.astype(float)
    if instance.islanded.any() or study.tariff.import_limit_kw is not None:
        series["import_limit_kw"] = instance.most_bought_kw.max() * ~instance.islanded
    if instance.islanded.any():
        series["export_limit_kw"] = (study.tariff.export_limit_kw or 0.0) * ~instance.islanded
    if study.emissions.cap_tonnes_per_year is not None:
        series["grid_tonnes"] = instance.grid_kg_per_kwh * hours / 1000
    for charge in rates.charges:
        series |= charge.series(weight[LINES[charge.LINE]], loads)
    for name, unit in study.equipment.items():
        own = unit.series(instance.inputs_of(name))
        if unit.own_gas_per_kwh is not None:
            own["gas_price"] = gas_price(unit.own_gas_per_kwh)
        series |= {f"{key}[{name}]": values for key, values in own.items()}
    return series
