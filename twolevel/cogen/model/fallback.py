"""The simple plan that a study holds from the start, as values of the model's variables."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import Operation, audit
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.equipment.unit import Inputs
from twolevel.cogen.finance.baseline import simple_baseline
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchase, Purchases, Timeline, in_order
from twolevel.method.model.naming import Label

#: The audit allows more than the solver would.
_EXACTLY = 1e-7


def fallback_values(instance: Instance) -> dict[str, ArrayLike] | None:
    """Grid power, boilers and chillers, with whatever solar is owned or must be bought.

    All other equipment stands idle. None if the study does not allow that.
    """
    study, simple = instance.study, simple_baseline(instance)
    if simple.instance is not instance:
        return None
    purchases = _with_required(instance, simple.purchases)
    arrays = {
        name: {"kw": instance.installed(name, purchases) * instance.solar_kw(name)}
        for name in study.of_kind(Solar)
    }
    solar_kw = sum(columns["kw"] for columns in arrays.values())
    used_kw = np.minimum(solar_kw, simple.schedule.grid_kw)
    schedule = replace(
        simple.schedule,
        grid_kw=simple.schedule.grid_kw - used_kw,
        equipment={**simple.schedule.equipment, **arrays},
    )
    if max(audit(instance, purchases, schedule).violations.values()) > _EXACTLY:
        return None
    values: dict[str, ArrayLike] = {"grid_kw": schedule.grid_kw}
    if arrays and not study.site.dump_power:
        values["curtailed_kw"] = solar_kw - used_kw
    for name, run in Operation(instance, purchases, schedule).runs.items():
        values |= _design_values(instance.timelines[name], purchases, run.inputs)
        values |= study.equipment[name].fallback_values(name, run)
    return values


def _with_required(instance: Instance, purchases: Purchases) -> Purchases:
    have = {(bought.year, bought.name): bought.units for bought in purchases}
    firsts = {(line.purchase_years[0], name): line for name, line in instance.timelines.items()}
    more = (
        Purchase(*key, max(line.unit.min_units - have.get(key, 0), 0))
        for key, line in firsts.items()
    )
    return in_order(instance.study, (*purchases, *more))


def _design_values(line: Timeline, purchases: Purchases, inputs: Inputs) -> dict[str, float]:
    values, years = {}, {bought.year for bought in purchases if bought.name == line.name}
    for stage in line.stages:
        units = int(line.installed(purchases)[stage - 1]) - line.unit.lasting_units
        own = {("units",): units, **line.unit.design_values(units, inputs)}
        own |= {("any_units",): stage in years} if line.unit.fixed_cost else {}
        for (variable, *inner), value in own.items():
            values[str(Label(variable, line.index(stage, *inner)))] = value
    return values
