"""The simple plan that a study holds from the start, as values of the model's variables."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import Operation, audit
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.finance.baseline import simple_baseline
from twolevel.cogen.study.instance import Instance

#: The audit allows more than the solver would.
_EXACTLY = 1e-7


def fallback_values(instance: Instance) -> dict[str, ArrayLike] | None:
    """Grid power, boilers and chillers, with whatever solar is owned or must be bought.

    All other equipment stands idle. None if the study does not allow that.
    """
    study, simple = instance.study, simple_baseline(instance)
    if simple.instance is not instance:
        return None
    design = {name: max(simple.design[name], u.min_units) for name, u in study.equipment.items()}
    arrays = {
        name: {"kw": (design[name] + array.owned_units) * instance.solar_kw(name)}
        for name, array in study.of_kind(Solar).items()
    }
    solar_kw = sum(columns["kw"] for columns in arrays.values())
    used_kw = np.minimum(solar_kw, simple.schedule.grid_kw)
    schedule = replace(
        simple.schedule,
        grid_kw=simple.schedule.grid_kw - used_kw,
        equipment={**simple.schedule.equipment, **arrays},
    )
    if max(audit(instance, design, schedule).violations.values()) > _EXACTLY:
        return None
    values: dict[str, ArrayLike] = {"grid_kw": schedule.grid_kw}
    if arrays and not study.site.dump_power:
        values["curtailed_kw"] = solar_kw - used_kw
    for name, run in Operation(instance, design, schedule).runs.items():
        unit = study.equipment[name]
        values |= {f"units[{name}]": design[name], **unit.fallback_values(name, run)}
        if unit.fixed_cost:
            values[f"any_units[{name}]"] = design[name] > 0
    return values
