"""Doing without the project: buy all power, and burn gas in boilers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from twolevel.cogen.audit import Operation, present_costs
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY

_ASSUMED = "(assumed boiler)"


@dataclass(frozen=True, eq=False)
class Baseline:
    """`instance` is the study's, with a boiler added if it has none."""

    instance: Instance
    design: dict[str, int]
    schedule: Schedule
    notes: tuple[str, ...]


def baseline_of(instance: Instance) -> Baseline:
    """The owned boilers, and only as many new ones as the peak needs."""
    notes, peak_kw = [], float(instance.loads.heat_kw.max())
    if peak_kw > 0 and not any(b.most_installed for b in instance.study.of_kind(Boiler).values()):
        instance = _with_free_boiler(instance, peak_kw)
        notes.append(
            "The study has no boiler, so the baseline assumes one that costs nothing to own, "
            f"at an efficiency of {DEFAULT_BOILER_EFFICIENCY:g}."
        )
    equipment, boilers = instance.study.equipment, instance.study.of_kind(Boiler)

    def beyond_limits(design: dict[str, int]) -> bool:
        return any(design[name] > boiler.max_units for name, boiler in boilers.items())

    def rank(design: dict[str, int]) -> tuple[bool, float]:
        charges = Operation(instance, design, _schedule(instance, design)).running_costs()
        return beyond_limits(design), sum(present_costs(instance, design, charges).values())

    designs = [dict.fromkeys(equipment, 0) | bought for bought in _purchases(boilers, peak_kw)]
    design = min(designs, key=rank) if len(designs) > 1 else designs[0]
    if beyond_limits(design):
        notes.append("To meet the peak with boilers alone, the baseline buys more than max_units.")
    if idle := [n for n, unit in equipment.items() if unit.owned_units and n not in boilers]:
        notes.append(
            f"The baseline leaves the owned {', '.join(idle)} idle, so the savings include what "
            "that earns. To value the purchases alone, solve again with their max_units at 0."
        )
    return Baseline(instance, design, _schedule(instance, design), tuple(notes))


def _with_free_boiler(instance: Instance, kw: float) -> Instance:
    owned = {"owned_units": 1, "max_units": 0, "unit_cost": 0}
    boiler = Boiler.model_validate(owned | {"max_kw": kw, "efficiency": DEFAULT_BOILER_EFFICIENCY})
    equipment = {**instance.study.equipment, _ASSUMED: boiler}
    return replace(instance, study=instance.study.model_copy(update={"equipment": equipment}))


def _purchases(boilers: dict[str, Boiler], peak_kw: float) -> Iterator[dict[str, int]]:
    """Ways to cover the peak: each kind alone, or topped up with the kind that costs least."""
    lacking_kw = peak_kw - sum(b.max_kw * b.owned_units for b in boilers.values())
    if lacking_kw <= 1e-6:
        yield {}
        return
    on_sale = {name: b for name, b in boilers.items() if b.max_units}
    on_sale = on_sale or {name: b for name, b in boilers.items() if b.owned_units}

    def units_for(kw: float, name: str) -> int:
        return math.ceil(kw / on_sale[name].max_kw - 1e-9)

    for name, boiler in on_sale.items():
        yield {name: (alone := units_for(lacking_kw, name))}
        most = min(alone - 1, boiler.max_units)
        rest_kw = lacking_kw - most * boiler.max_kw
        others = {other: units_for(rest_kw, other) for other in on_sale if other != name}
        if most and others:
            _, _, other = min(
                (units > on_sale[other].max_units, units * on_sale[other].unit_cost, other)
                for other, units in others.items()
            )
            yield {name: most, other: others[other]}


def _schedule(instance: Instance, design: dict[str, int]) -> Schedule:
    """The most efficient boilers run first, and all else stands idle."""
    study, left_kw, idle = instance.study, instance.loads.heat_kw, np.zeros(instance.loads.steps)
    equipment = {name: dict.fromkeys(unit.COLUMNS, idle) for name, unit in study.equipment.items()}
    for name, boiler in sorted(study.of_kind(Boiler).items(), key=lambda b: -b[1].efficiency):
        kw = np.minimum(left_kw, boiler.max_kw * (design[name] + boiler.owned_units))
        equipment[name], left_kw = {"kw": kw}, left_kw - kw
    return Schedule(instance.loads.electricity_kw, equipment)
