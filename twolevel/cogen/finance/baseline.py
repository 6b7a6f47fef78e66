"""Doing nothing: run what is owned, and buy only the boilers and chillers that must be bought."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from twolevel.cogen.audit import ALLOWED_VIOLATION, Operation, audit
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.chiller import Chiller
from twolevel.cogen.equipment.heat_pump import HeatPump
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.finance.covering import Makers, ways_to_cover
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchases, Timeline, capital_of, design_of, in_order
from twolevel.errors import NoPlanError
from twolevel.loads import PerStep
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY

_ASSUMED_COP = 4
_NOTABLE_SHARE = 0.05
_RATINGS: dict[type[Unit], tuple[str, str]] = {
    Boiler: ("efficiency", "an efficiency"),
    Chiller: ("cop", "a COP"),
}


@dataclass(frozen=True, eq=False)
class Baseline:
    """`instance` is the study's, with the `assumed` boiler or chiller added.

    `idle` names what is owned and left unused. `lower_bound` is proven for these purchases.
    """

    instance: Instance
    purchases: Purchases
    schedule: Schedule
    assumed: tuple[str, ...]
    idle: tuple[str, ...]
    goes_dark: bool
    lower_bound: float | None = None

    @cached_property
    def operation(self) -> Operation:
        return Operation(self.instance, self.purchases, self.schedule)

    @property
    def design(self) -> dict[str, int]:
        return design_of(self.instance.study, self.purchases)

    @property
    def notes(self) -> Iterator[str]:
        equipment = self.instance.study.equipment
        for unit in map(equipment.__getitem__, self.assumed):
            key, what = _RATINGS[type(unit)]
            yield (
                f"The study has no {unit.kind}, so the baseline assumes one that costs nothing to "
                f"own, at {what} of {getattr(unit, key):g}."
            )
        if _is_too_many(self.instance, self.purchases):
            yield (
                "To meet the peak demand, doing nothing buys more than max_units allows the plan, "
                "at the entry's unit_cost. Check that price, and the peak."
            )
        elif _is_untimely(self.instance, self.purchases):
            yield "To meet the peak demand, doing nothing buys outside purchase_years."
        for name in dict.fromkeys(bought.name for bought in self.purchases if bought.year > 1):
            if not capital_of(self.instance.study, (p for p in self.purchases if p.name == name)):
                yield f"The baseline buys new units of {name} for nothing: see its unit_cost."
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
        for what in _beyond(self.instance, self.purchases, self.schedule):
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
    purchases: Purchases,
    schedule: Schedule,
    goes_dark: bool,
    lower_bound: float | None,
) -> Baseline:
    """One that runs all that is owned, audited. `schedule` has columns for whatever it assumes."""
    assumed = tuple(sorted(schedule.equipment.keys() - instance.study.equipment))
    alone = held_to(simple_baseline(instance), purchases, assumed, Waivers(goes_dark))
    if failures := audit(alone, purchases, schedule).failures:
        raise NoPlanError(f"the baseline failed its audit: it breaks {', '.join(failures)}")
    instance = with_entries(instance, (name for name in _stand_ins(instance) if name in assumed))
    return Baseline(instance, purchases, schedule, assumed, (), goes_dark, lower_bound)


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


def held_to(
    simple: Baseline, purchases: Purchases, assumed: Collection[str], waived: Waivers
) -> Instance:
    """The study that a baseline with these purchases, and these of the stand-ins, must meet.

    With all waived, the simple one does. In the dark, only the boilers' heat is due.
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
    is_lifted = waived.carbon_cap and study.emissions.has_hard_cap
    cap = None if is_lifted else study.emissions.cap_tonnes_per_year
    lifted = {
        "site": site,
        "finance": study.finance.model_copy(update={"budget": None}),
        "tariff": study.tariff.model_copy(update={"import_limit_kw": limit_kw}),
        "emissions": study.emissions.model_copy(update={"cap_tonnes_per_year": cap}),
        "equipment": {
            name: offering(line, purchases)
            for name, line in instance.timelines.items()
            if name in assumed or name not in simple.assumed
        },
    }
    study = study.model_copy(update=lifted)
    return replace(instance, study=study, loads=loads, committed=purchases)


def offering(line: Timeline, purchases: Purchases) -> Unit:
    """The entry, with limits that just allow these purchases."""
    own = {bought.year: bought.units for bought in purchases if bought.name == line.name} or {1: 0}
    limits = {"min_units": own[min(own)], "max_units": int(line.in_service(purchases).max())}
    if earning := line.incentive_years:  # or they would move with the purchase years
        limits["incentive_from_year"] = earning.start
    return line.unit.model_copy(update=limits | {"purchase_years": tuple(own)})


def simple_baseline(instance: Instance) -> Baseline:
    """The owned boilers and chillers, and only as many new ones as the peaks need."""
    assumed = tuple(_stand_ins(instance))
    instance = with_entries(instance, assumed)
    equipment, duties = instance.study.equipment, _duties(instance)
    working = frozenset(name for makers, _ in duties for name in makers)

    def rank(bought: Purchases) -> tuple[bool, float]:
        is_barred = _is_too_many(instance, bought) or _is_untimely(instance, bought)
        return is_barred, Operation(instance, bought, _schedule(instance, bought)).cost

    pairs = product(*(ways_to_cover(instance, makers, kw) for makers, kw in duties))
    ways = [*dict.fromkeys(in_order(instance.study, heat + cold) for heat, cold in pairs)]
    purchases = min(ways, key=rank) if len(ways) > 1 else ways[0]
    idle = tuple(n for n, unit in equipment.items() if unit.owned_units and n not in working)
    schedule, goes_dark = _schedule(instance, purchases), bool(instance.islanded.any())
    return Baseline(instance, purchases, schedule, assumed, idle, goes_dark)


def _is_too_many(instance: Instance, purchases: Purchases) -> bool:
    lines = instance.timelines.values()
    return any(line.in_service(purchases).max() > line.unit.max_units for line in lines)


def _is_untimely(instance: Instance, purchases: Purchases) -> bool:
    return any(p.year not in instance.timelines[p.name].purchase_years for p in purchases)


def _beyond(instance: Instance, purchases: Purchases, schedule: Schedule) -> Iterator[str]:
    study, limit = instance.study, instance.study.tariff.import_limit_kw
    if study.emissions.has_hard_cap and (
        instance.edition == 1 or "carbon_cap" in audit(instance, purchases, schedule).failures
    ):
        yield "the carbon cap"
    allowed_kw = 0 if instance.edition == 1 else ALLOWED_VIOLATION
    if limit is not None and schedule.grid_kw.max() > limit + allowed_kw:
        yield "the limit on import"
    capital = capital_of(study, purchases)
    if study.finance.budget is not None and capital > study.finance.budget:
        yield "the budget"


def _duties(instance: Instance) -> tuple[tuple[Makers, PerStep], ...]:
    """What heats and what cools, each with its demand. Owned heat pumps may stand for boilers."""
    study, loads = instance.study, instance.loads
    pumps = {name: pump for name, pump in study.of_kind(HeatPump).items() if pump.owned_units}
    boilers = {name: b for name, b in study.of_kind(Boiler).items() if b.most_installed}
    owns_boilers = any(boiler.owned_units for boiler in boilers.values())
    chillers = {name: c for name, c in study.of_kind(Chiller).items() if c.most_installed}
    cooling_kw = np.zeros(loads.steps) if loads.cooling_kw is None else loads.cooling_kw
    heaters: Makers = boilers if owns_boilers else {**pumps, **boilers}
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


def _schedule(instance: Instance, purchases: Purchases) -> Schedule:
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
            kw = np.minimum(left_kw, unit.max_kw * instance.installed(name, purchases))
            if not isinstance(unit, Boiler):
                kw = kw * lit
                grid_kw = grid_kw + kw / given_per_kwh(name)
            equipment[name], left_kw = {"kw": kw}, left_kw - kw
    return Schedule(grid_kw, equipment)
