"""Declare a building's model to the method, as any other modeller would."""

import operator
from functools import partial, reduce

import numpy as np

from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.model.across_months import build_across_months
from twolevel.cogen.model.fallback import fallback_values
from twolevel.cogen.model.formulation import build
from twolevel.cogen.model.screening import advice, screen
from twolevel.cogen.study.instance import Instance, check_size
from twolevel.cogen.tariff.charge import LINES
from twolevel.cogen.terms import Roles
from twolevel.loads import PerStep
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.linked import LinkedModel


def declare(instance: Instance, per_unit: bool = False) -> TwoStageModel:
    instance = instance.as_modelled
    study, loads, series = instance.study, instance.loads, _series(instance)
    if per_unit:
        units = sum(g.most_installed for g in study.of_kind(Generator).values())
        check_size(loads, units, "generators, each with its own binaries,")
    roles = [
        Roles(design=["units", "any_units"], other=["grid_kw"]),
        *(charge.ROLES for charge in instance.rates().charges),
        Roles(on_off=["selling"], other=["export_kw"]),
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
        fallback=fallback_values(instance),
        linking=partial(build_across_months, instance),
        stages={
            name: {year: int(np.searchsorted(instance.year, year)) for year in line.stages}
            for name, line in instance.timelines.items()
            if len(line.stages) > 1
        },
        screen=partial(screen, instance),
        advice=advice(instance),
    )


def _series(instance: Instance) -> dict[str, PerStep]:
    """Every price is weighted, and is for a step. A feature that is not used has no series."""
    study, loads, rates = instance.study, instance.served, instance.rates()
    weight, hours = instance.cash_flow.weights, loads.step_hours
    per_kg = weight["carbon"] * instance.cash_flow.carbon_per_tonne / 1000

    def gas_price(own: float | tuple[float, ...] | None, kg_per_kwh: float) -> PerStep:
        return (weight["gas"] * rates.gas_at(own) + per_kg * kg_per_kwh) * hours

    series = {
        **loads.demands(),
        "gas_price": gas_price(None, study.emissions.gas_kg_per_kwh),
        "grid_carbon_price": per_kg * instance.priced_grid_kg_per_kwh * hours,
        "maintenance_weight": weight["maintenance"] * hours,
        "switch_weight": np.append(weight["switching"][:-1], 0),  # the first step's state is free
        "upkeep_weight": weight["upkeep"] / HOURS_PER_YEAR * hours,
    }
    if (negative := rates.electricity_per_kwh < 0).any():
        series["no_dumping"] = negative.astype(float)
        series["undumped_kw"] = loads.electricity_kw * negative
    if instance.resale_pays.any():
        series["resale_pays"] = instance.resale_pays.astype(float)
        series["most_bought_kw"] = instance.most_bought_kw * instance.resale_pays
        series["least_solar_kw"] = series["most_solar_kw"] = np.zeros(loads.steps)
        for name in study.of_kind(Solar):
            line = instance.timelines[name]
            for side, units in (("least", line.fewest), ("most", line.most)):
                own_kw = instance.in_each_step(units) * instance.solar_kw(name)
                series[f"{side}_solar_kw"] = series[f"{side}_solar_kw"] + own_kw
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
        if unit.own_gas_per_kwh is not None or unit.own_gas_kg_per_kwh is not None:
            own["gas_price"] = gas_price(unit.own_gas_per_kwh, instance.gas_kg_per_kwh[name])
        if name in instance.cash_flow.incentives:
            own["incentive"] = np.multiply(
                instance.cash_flow.incentive_weight(name), own.get("solar_kw", 1)
            )
        series |= {f"{key}[{name}]": values for key, values in own.items()}
    return series
