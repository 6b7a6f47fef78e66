"""Doing without the project: buy all power, burn gas in boilers, and run electric chillers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.chiller import Chiller
from twolevel.cogen.equipment.heat_pump import HeatPump
from twolevel.cogen.equipment.unit import Unit, capital_of
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.loads import PerStep
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY

_ASSUMED_COP = 4
_Makers = Mapping[str, Boiler | HeatPump | Chiller]


@dataclass(frozen=True, eq=False)
class Baseline:
    """`instance` is the study's, with a boiler or a chiller added if it has none.

    `working` names the entries that run.
    """

    instance: Instance
    design: dict[str, int]
    schedule: Schedule
    working: frozenset[str]
    notes: tuple[str, ...]


def baseline_of(instance: Instance) -> Baseline:
    """The owned boilers and chillers, and only as many new ones as the peaks need."""
    notes: list[str] = []
    instance = _with_what_it_lacks(instance, notes)
    equipment, duties = instance.study.equipment, _duties(instance)
    working = frozenset(name for makers, _ in duties for name in makers)

    def beyond_limits(design: dict[str, int]) -> bool:
        return any(design[name] > equipment[name].max_units for name in working)

    def rank(design: dict[str, int]) -> tuple[bool, float]:
        return beyond_limits(design), Operation(instance, design, _schedule(instance, design)).cost

    ways = product(*(_purchases(makers, float(kw.max())) for makers, kw in duties))
    designs = [dict.fromkeys(equipment, 0) | heating | cooling for heating, cooling in ways]
    design = min(designs, key=rank) if len(designs) > 1 else designs[0]
    if beyond_limits(design):
        notes.append("To meet the peak by its own means, the baseline buys more than max_units.")
    if idle := [n for n, unit in equipment.items() if unit.owned_units and n not in working]:
        notes.append(
            f"The baseline leaves the owned {', '.join(idle)} idle, so the savings include what "
            "that earns. To value the purchases alone, solve again with their max_units at 0."
        )
    if instance.islanded.any():
        notes.append(
            "The baseline goes dark in an outage, at no cost. Staying lit is given no value."
        )
    schedule = _schedule(instance, design)
    notes += (
        f"The baseline is not held to {what}." for what in _beyond(instance, design, schedule)
    )
    return Baseline(instance, design, schedule, working, tuple(notes))


def _beyond(instance: Instance, design: dict[str, int], schedule: Schedule) -> Iterator[str]:
    study, limit = instance.study, instance.study.tariff.import_limit_kw
    if study.emissions.cap_tonnes_per_year is not None:
        yield "the carbon cap"
    if limit is not None and schedule.grid_kw.max() > limit:
        yield "the limit on import"
    capital = capital_of(study.equipment, design)
    if study.finance.budget is not None and capital > study.finance.budget:
        yield "the budget"


def _duties(instance: Instance) -> tuple[tuple[_Makers, PerStep], ...]:
    """What heats and what cools, each with its demand. Owned heat pumps may stand for boilers."""
    study, loads = instance.study, instance.loads
    pumps = {name: pump for name, pump in study.of_kind(HeatPump).items() if pump.owned_units}
    boilers = {name: b for name, b in study.of_kind(Boiler).items() if b.most_installed}
    owns_boilers = any(boiler.owned_units for boiler in boilers.values())
    chillers = {name: c for name, c in study.of_kind(Chiller).items() if c.most_installed}
    cooling_kw = np.zeros(loads.steps) if loads.cooling_kw is None else loads.cooling_kw
    heaters: _Makers = boilers if owns_boilers else {**pumps, **boilers}
    return (heaters, loads.heat_kw), (chillers, cooling_kw)


def _with_what_it_lacks(instance: Instance, notes: list[str]) -> Instance:
    study, assumed = instance.study, {}
    stand_ins: tuple[tuple[type[Unit], str, float, str], ...] = (
        (Boiler, "efficiency", DEFAULT_BOILER_EFFICIENCY, "an efficiency"),
        (Chiller, "cop", study.site.metered_chiller_cop or _ASSUMED_COP, "a COP"),
    )
    for (makers, kw), (kind, key, value, what) in zip(_duties(instance), stand_ins, strict=True):
        if kw.any() and not makers:
            free = {"owned_units": 1, "max_units": 0, "unit_cost": 0, "max_kw": float(kw.max())}
            unit = kind.model_validate(free | {key: value})
            assumed[f"(assumed {unit.kind})"] = unit
            notes.append(
                f"The study has no {unit.kind}, so the baseline assumes one that costs nothing to "
                f"own, at {what} of {value:g}."
            )
    if not assumed:
        return instance
    return replace(
        instance, study=study.model_copy(update={"equipment": study.equipment | assumed})
    )


def _purchases(makers: _Makers, peak_kw: float) -> Iterator[dict[str, int]]:
    """Ways to cover the peak: each kind alone, or topped up with the kind that costs least."""
    lacking_kw = peak_kw - sum(unit.max_kw * unit.owned_units for unit in makers.values())
    if lacking_kw <= 1e-6:
        yield {}
        return
    on_sale = {name: unit for name, unit in makers.items() if unit.max_units} or makers

    def units_for(kw: float, name: str) -> int:
        return math.ceil(kw / on_sale[name].max_kw - 1e-9)

    for name, unit in on_sale.items():
        yield {name: (alone := units_for(lacking_kw, name))}
        most = min(alone - 1, unit.max_units)
        rest_kw = lacking_kw - most * unit.max_kw
        others = {other: units_for(rest_kw, other) for other in on_sale if other != name}
        if most and others:
            _, _, other = min(
                (units > on_sale[other].max_units, on_sale[other].capital(units), other)
                for other, units in others.items()
            )
            yield {name: most, other: others[other]}


def _schedule(instance: Instance, design: dict[str, int]) -> Schedule:
    """The most efficient units run first. In an outage, only boilers do."""
    study, idle, lit = instance.study, np.zeros(instance.loads.steps), ~instance.islanded
    equipment = {name: dict.fromkeys(unit.COLUMNS, idle) for name, unit in study.equipment.items()}
    grid_kw = instance.loads.electricity_kw * lit

    def given_per_kwh(name: str) -> PerStep | float:
        unit = study.equipment[name]
        assert isinstance(unit, Boiler | HeatPump | Chiller)
        return (
            unit.efficiency if isinstance(unit, Boiler) else unit.cop_in(instance.inputs_of(name))
        )

    for makers, left_kw in _duties(instance):
        for name in sorted(makers, key=lambda name: -np.mean(given_per_kwh(name))):
            unit = makers[name]
            kw = np.minimum(left_kw, unit.max_kw * (design[name] + unit.owned_units))
            if not isinstance(unit, Boiler):
                kw = kw * lit
                grid_kw = grid_kw + kw / given_per_kwh(name)
            equipment[name], left_kw = {"kw": kw}, left_kw - kw
    return Schedule(grid_kw, equipment)
