"""Doing nothing: run what is owned, and buy only the boilers and chillers that must be bought."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from twolevel.cogen.audit import ALLOWED_VIOLATION, Operation, audit
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.chiller import Chiller
from twolevel.cogen.equipment.heat_pump import HeatPump
from twolevel.cogen.equipment.unit import Unit, capital_of
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.errors import NoPlanError
from twolevel.loads import PerStep
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY

_ASSUMED_COP = 4
_NOTABLE_SHARE = 0.05
_RATINGS: dict[type[Unit], tuple[str, str]] = {
    Boiler: ("efficiency", "an efficiency"),
    Chiller: ("cop", "a COP"),
}
_Makers = Mapping[str, Boiler | HeatPump | Chiller]


@dataclass(frozen=True, eq=False)
class Baseline:
    """`instance` is the study's, with the `assumed` boiler or chiller added.

    `idle` names what is owned and left unused. `lower_bound` is proven for this design's cost.
    """

    instance: Instance
    design: dict[str, int]
    schedule: Schedule
    assumed: tuple[str, ...]
    idle: tuple[str, ...]
    goes_dark: bool
    lower_bound: float | None = None

    @cached_property
    def operation(self) -> Operation:
        return Operation(self.instance, self.design, self.schedule)

    @property
    def notes(self) -> Iterator[str]:
        equipment = self.instance.study.equipment
        for unit in map(equipment.__getitem__, self.assumed):
            key, what = _RATINGS[type(unit)]
            yield (
                f"The study has no {unit.kind}, so the baseline assumes one that costs nothing to "
                f"own, at {what} of {getattr(unit, key):g}."
            )
        if any(units > equipment[name].max_units for name, units in self.design.items()):
            yield "To meet the peak by its own means, the baseline buys more than max_units."
        if self.idle:
            remedy = "Its own solve gave no plan: allow more time."
            if self.instance.edition == 1:
                remedy = "To value the purchases alone, solve again with their max_units at 0."
            yield (
                f"The baseline leaves the owned {', '.join(self.idle)} idle, so the savings "
                f"include what that earns. {remedy}"
            )
        if self.goes_dark:
            yield "The baseline goes dark in an outage, at no cost. Staying lit is given no value."
        for what in _beyond(self.instance, self.design, self.schedule):
            yield f"The baseline is not held to {what}."

    def doubt(self, saving: float) -> Iterator[str]:
        """For a solved baseline: whatever it overpays passes for a saving."""
        if round(saving) == 0:  # the plan is the baseline
            return
        if self.lower_bound is None:
            yield "The baseline's cost has no proven bound, so the saving may be overstated."
        elif (room := self.operation.cost - self.lower_bound) > _NOTABLE_SHARE * abs(saving):
            yield f"The saving may be overstated by up to {room:,.0f}, the baseline's gap."


def solved_baseline(
    instance: Instance,
    design: dict[str, int],
    schedule: Schedule,
    goes_dark: bool,
    lower_bound: float | None,
) -> Baseline:
    """One that runs all that is owned, audited. `design` has an entry for whatever it assumes."""
    alone = held_to(simple_baseline(instance), design, Waivers(goes_dark))
    if failures := audit(alone, design, schedule).failures:
        raise NoPlanError(f"the baseline failed its audit: it breaks {', '.join(failures)}")
    instance, assumed = with_entries(instance, design), design.keys() - instance.study.equipment
    return Baseline(instance, design, schedule, tuple(sorted(assumed)), (), goes_dark, lower_bound)


def with_entries(instance: Instance, names: Iterable[str]) -> Instance:
    """The study's entries, and those of the stand-ins that are named."""
    lacking = _stand_ins(instance)
    added = {name: lacking[name] for name in names if name not in instance.study.equipment}
    study = instance.study.model_copy(update={"equipment": instance.study.equipment | added})
    return replace(instance, study=study) if added else instance


class Waivers(NamedTuple):
    """What a baseline is let off, since the owned plant cannot meet it."""

    outages: bool
    import_limit: bool = True
    carbon_cap: bool = True


def held_to(simple: Baseline, design: Mapping[str, int], waived: Waivers) -> Instance:
    """The study that a baseline with this design must meet. With all waived, the simple one does.

    In the dark, only the boilers' heat is due.
    """
    instance, study = simple.instance, simple.instance.study
    site, loads, limit_kw = study.site, instance.loads, study.tariff.import_limit_kw
    if waived.outages:
        outages = tuple(o.model_copy(update={"critical_share": 0}) for o in site.outages)
        site, plant = site.model_copy(update={"outages": outages}), simple.operation.plant
        cooling_kw = None if loads.cooling_kw is None else loads.cooling_kw * ~instance.islanded
        heat_kw = np.where(instance.islanded, plant.heat_kw, loads.heat_kw)
        loads = replace(loads, heat_kw=heat_kw, cooling_kw=cooling_kw)
    if limit_kw is not None and waived.import_limit:
        limit_kw = max(limit_kw, float(simple.schedule.grid_kw.max()))
    cap = None if waived.carbon_cap else study.emissions.cap_tonnes_per_year
    lifted = {
        "site": site,
        "finance": study.finance.model_copy(update={"budget": None}),
        "tariff": study.tariff.model_copy(update={"import_limit_kw": limit_kw}),
        "emissions": study.emissions.model_copy(update={"cap_tonnes_per_year": cap}),
        "equipment": {
            name: study.equipment[name].model_copy(update={"min_units": units, "max_units": units})
            for name, units in design.items()
        },
    }
    return replace(instance, study=study.model_copy(update=lifted), loads=loads)


def simple_baseline(instance: Instance) -> Baseline:
    """The owned boilers and chillers, and only as many new ones as the peaks need."""
    assumed = tuple(_stand_ins(instance))
    instance = with_entries(instance, assumed)
    equipment, duties = instance.study.equipment, _duties(instance)
    working = frozenset(name for makers, _ in duties for name in makers)

    def beyond_limits(design: dict[str, int]) -> bool:
        return any(design[name] > equipment[name].max_units for name in working)

    def rank(design: dict[str, int]) -> tuple[bool, float]:
        return beyond_limits(design), Operation(instance, design, _schedule(instance, design)).cost

    ways = product(*(_purchases(makers, float(kw.max())) for makers, kw in duties))
    designs = [dict.fromkeys(equipment, 0) | heating | cooling for heating, cooling in ways]
    design = min(designs, key=rank) if len(designs) > 1 else designs[0]
    idle = tuple(n for n, unit in equipment.items() if unit.owned_units and n not in working)
    schedule, goes_dark = _schedule(instance, design), bool(instance.islanded.any())
    return Baseline(instance, design, schedule, assumed, idle, goes_dark)


def _beyond(instance: Instance, design: dict[str, int], schedule: Schedule) -> Iterator[str]:
    study, limit = instance.study, instance.study.tariff.import_limit_kw
    if study.emissions.cap_tonnes_per_year is not None and (
        instance.edition == 1 or "carbon_cap" in audit(instance, design, schedule).failures
    ):
        yield "the carbon cap"
    allowed_kw = 0 if instance.edition == 1 else ALLOWED_VIOLATION
    if limit is not None and schedule.grid_kw.max() > limit + allowed_kw:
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


def _stand_ins(instance: Instance) -> dict[str, Unit]:
    """A free boiler and a free chiller, where there is a demand and nothing of the kind."""
    cop = instance.study.site.metered_chiller_cop or _ASSUMED_COP
    ratings: dict[type[Unit], float] = {Boiler: DEFAULT_BOILER_EFFICIENCY, Chiller: cop}
    free = {"owned_units": 1, "max_units": 0, "unit_cost": 0}
    units = (
        kind.model_validate(free | {"max_kw": float(kw.max()), _RATINGS[kind][0]: rating})
        for (makers, kw), (kind, rating) in zip(_duties(instance), ratings.items(), strict=True)
        if kw.any() and not makers
    )
    return {f"(assumed {unit.kind})": unit for unit in units}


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
