"""Notes on keys that a study gives, and that can change nothing in it.

Each rule is a row: whether it holds, the keys that it leaves idle, and why. A limit that holds
by itself is not idle, and neither is a key that only the optimum makes no use of.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from twolevel.cogen.equipment.absorption_chiller import AbsorptionChiller
from twolevel.cogen.equipment.battery import Battery
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.catalogue import own_figures
from twolevel.cogen.equipment.chiller import Chiller
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.heat_pump import HeatPump
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.horizon import year_of_each_hour
from twolevel.cogen.study.keys import Escalation, Study
from twolevel.cogen.study.timeline import Timeline, timelines_of
from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.keys import Tariff
from twolevel.cogen.tariff.periods import Period
from twolevel.cogen.yearly import listed
from twolevel.loads import Loads
from twolevel.schema import Table

#: In place of a rule's keys: the table as a whole.
_WHOLE = ()
#: Whether it holds, as any truth value; its keys; and the reason.
_Rule = tuple[object, tuple[str, ...], str]

_DEPRECIATION = ("depreciation_years", "bonus_depreciation")
_REPLACEMENT = ("replacement_year", "replacement_cost")
_PURCHASE = (
    *("unit_cost", "fixed_cost", "grant", "rebate", "tax_credit", *_DEPRECIATION, *_REPLACEMENT),
    *("purchase_years", "life_years"),
)
_MAINTENANCE = ("upkeep_per_year", "om_per_kwh", "om_per_hour", "switch_cost")
_RECOVERY = ("heat_efficiency", "heat_efficiency_at_min")
_EXPORT_PRICES = ("export_per_kwh", "export_prices", "net_metering")

_NO_HEAT = "the site has no use for heat"
_NO_FUEL = "nothing burns fuel"
_ONE_YEAR = "the study ends within its first year"
_ONLY_NOW = "after year 1, since purchase_years allows no later purchase"
_OUTSIDE = "it lies outside the horizon"


@dataclass(frozen=True, eq=False)
class _Facts:
    """`tariff` is the study's, with its URDB record written out."""

    study: Study
    tariff: Tariff
    loads: Loads
    has_negative_prices: bool

    @cached_property
    def units(self) -> list[Unit]:
        return [unit for unit in self.study.equipment.values() if unit.most_installed]

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.loads, self.tariff.holidays)

    def has(self, *kinds: type[Unit]) -> bool:
        return any(isinstance(unit, kinds) for unit in self.units)

    @cached_property
    def is_one_year(self) -> bool:
        return self.study.finance.lifetime_years <= 1 and not year_of_each_hour(self.loads).any()

    @cached_property
    def uses_cold(self) -> bool:
        return self.loads.cooling_kw is not None and bool(self.loads.cooling_kw.any())

    @cached_property
    def uses_heat(self) -> bool:
        return bool(self.loads.heat_kw.any()) or (self.uses_cold and self.has(AbsorptionChiller))

    @cached_property
    def recovers_heat(self) -> bool:
        return any(unit.most().tank_heat_kw for unit in self.units)

    @cached_property
    def stores_heat(self) -> bool:
        return any(unit.most().stored_heat_kwh for unit in self.units)

    @property
    def burns_fuel(self) -> bool:
        """The baseline assumes a boiler if it has to."""
        return self.has(Generator, Boiler) or bool(self.loads.heat_kw.any())

    def may_top_up(self, unit: Unit) -> bool:
        """Whether the baseline might buy it beyond its `max_units`, to meet a peak."""
        if not isinstance(unit, Boiler | HeatPump | Chiller):
            return False
        kw = self.loads.cooling_kw if isinstance(unit, Chiller) else self.loads.heat_kw
        alike = self.study.of_kind(type(unit)).values()
        return kw is not None and sum(u.max_kw * u.lasting_units for u in alike) < kw.max()

    @property
    def why_nothing_sells(self) -> str:
        """Empty if something can."""
        if not self.tariff.exports:
            return "tariff.export_limit_kw allows no sale"
        return "" if self.has(Generator, Solar, Battery) else "no equipment has power to sell"

    @property
    def peak_prices(self) -> list[float]:
        tariff = self.tariff
        by_period = (period.demand_per_kw for period in tariff.periods)
        return [*tariff.demand_per_kw, *by_period, *(t.extra_per_kw for t in tariff.demand_tiers)]


def idle_keys(
    study: Study, tariff: Tariff, loads: Loads, has_negative_prices: bool
) -> Iterator[str]:
    """`tariff` is the study's, with its URDB record written out."""
    facts = _Facts(study, tariff, loads, has_negative_prices)
    yield from _notes("site", study.site, _site(facts))
    for n, outage in enumerate(study.site.outages, 1):
        is_outside = not outage.spans(loads)
        yield from _notes(f"site.outages (item {n})", outage, [(is_outside, _WHOLE, _OUTSIDE)])
    yield from _notes("finance", study.finance, _finance(facts))
    yield from _notes("tariff", study.tariff, _tariff(facts))
    for n, period in enumerate(study.tariff.periods, 1):
        yield from _notes(f"tariff.periods (item {n})", period, _period(facts, period))
    for key in ("tiers", "demand_tiers", "ratchets"):
        for n, item in enumerate(getattr(study.tariff, key), 1):
            is_outside = not facts.calendar.among(item.months).any()
            yield from _notes(f"tariff.{key} (item {n})", item, [(is_outside, _WHOLE, _OUTSIDE)])
    if study.risk:
        yield from _notes("risk", study.risk, [(True, _WHOLE, "the study has no scenarios")])
    yield from _notes("escalation", study.escalation, _escalation(facts))
    yield from _notes("emissions", study.emissions, _emissions(facts))
    for name, line in timelines_of(study).items():
        unit = line.unit
        rules = *_use(facts, unit), *_purchase(facts, line), *_running(facts, unit)
        yield from _notes(f"equipment.{name}", unit, rules)


def _site(facts: _Facts) -> Iterator[_Rule]:
    yield not facts.study.site.building, ("seed",), "the loads come from a file"
    can_fail = any(isinstance(unit, Generator) and unit.reliability for unit in facts.units)
    yield not can_fail, ("breakdown_seed",), "no generator has a mean_hours_to_failure"
    yield facts.is_one_year, ("load_growth",), _ONE_YEAR
    yield not facts.uses_heat, ("heat_through_tank",), _NO_HEAT
    is_direct = not (facts.recovers_heat or facts.stores_heat)
    yield is_direct, ("heat_through_tank",), "no heat is recovered or stored"


def _finance(facts: _Facts) -> Iterator[_Rule]:
    capital = any(unit.max_units and _is_priced(unit) for unit in facts.units)
    yield not capital, ("budget", "loan"), "nothing that can be bought has a price"
    follows = any(unit.max_units and not unit.purchase_years for unit in facts.units)
    yield not follows, ("purchase_years",), "no entry that is on sale goes by them"


def _is_priced(unit: Unit) -> bool:
    return bool(unit.fixed_cost or any(listed(unit.unit_cost)))


def _tariff(facts: _Facts) -> Iterator[_Rule]:
    """Those on ratchets and the power factor are in `rates`, where they cover a record's too."""
    tariff = facts.tariff
    limit = ("export_limit_kw",) if tariff.exports else ()
    yield facts.why_nothing_sells, (*limit, *_EXPORT_PRICES), facts.why_nothing_sells
    yield not facts.has(Generator), ("standby_per_kw",), "there is no generator"
    weeks = (when.week() for when in (*tariff.periods, *tariff.tiers))
    is_alike = all((weekday == weekend).all() for weekday, weekend in weeks)
    yield is_alike, ("holidays",), "weekdays and weekends have the same prices"
    as_usual = (facts.calendar.weekend == Calendar.of(facts.loads).weekend).all()
    yield as_usual, ("holidays",), "none falls on a weekday of the horizon"
    sized = any(tier.above_kwh_per_kw for tier in tariff.tiers)
    yield not (sized or any(facts.peak_prices)), ("demand_window_minutes",), "no peak is charged"
    on_billed = sized or any(tariff.demand_per_kw) or tariff.demand_tiers
    yield not on_billed, ("demand_unit",), "nothing is charged on billed demand"


def _period(facts: _Facts, period: Period) -> Iterator[_Rule]:
    is_priced = period.electricity_per_kwh is not None or period.export_per_kwh is not None
    yield not (is_priced or period.demand_per_kw), _WHOLE, "it sets no price"
    yield not facts.calendar.by_step(period.calendar()).any(), _WHOLE, _OUTSIDE
    yield not period.demand_per_kw, ("demand_above_kw", "demand_unit"), "it has no demand_per_kw"
    yield facts.why_nothing_sells, ("export_per_kwh",), facts.why_nothing_sells


def _escalation(facts: _Facts) -> Iterator[_Rule]:
    study = facts.study
    never_rises = facts.is_one_year and study.finance.scaling != "year-end"
    yield never_rises, tuple(Escalation.model_fields), _ONE_YEAR
    on_kw = any(facts.peak_prices) or (facts.tariff.standby_per_kw and facts.has(Generator))
    yield not on_kw, ("demand",), "no demand or standby charge is due"
    yield facts.why_nothing_sells, ("export",), facts.why_nothing_sells
    yield not facts.burns_fuel, ("gas",), _NO_FUEL
    is_maintained = any(getattr(unit, key, 0) for unit in facts.units for key in _MAINTENANCE)
    yield not is_maintained, ("maintenance",), "no equipment has maintenance, switching or upkeep"
    is_priced = any(listed(study.emissions.price_per_tonne))
    yield not is_priced, ("carbon",), "there is no emissions.price_per_tonne"


def _emissions(facts: _Facts) -> Iterator[_Rule]:
    yield not facts.burns_fuel, ("gas_kg_per_kwh",), _NO_FUEL
    is_free = facts.study.emissions.cap_tonnes_per_year is None
    yield is_free, ("penalty_per_tonne",), "there is no emissions.cap_tonnes_per_year"


def _use(facts: _Facts, unit: Unit) -> Iterator[_Rule]:
    most, through_tank = unit.most(), facts.study.site.heat_through_tank
    yield not unit.most_installed, _WHOLE, "max_units is 0, and no unit is owned"
    # Units with nothing to do still cost their upkeep, and their price if they must be bought.
    # At a negative price, those that draw power earn by it.
    earns = facts.has_negative_prices and isinstance(unit, HeatPump | Chiller)
    if not (earns or unit.min_units or (unit.owned_units and unit.upkeep_per_year)):
        cools, heats = most.cold_kw or most.stored_cold_kwh, most.heat_kw or most.stored_heat_kwh
        yield cools and not facts.uses_cold, _WHOLE, "site.cooling_loads gives it nothing to cool"
        yield heats and not facts.uses_heat, _WHOLE, _NO_HEAT
        is_empty = most.stored_heat_kwh and through_tank and not facts.recovers_heat
        yield is_empty, _WHOLE, "with site.heat_through_tank only recovered heat can fill it"
    yield not facts.uses_heat, _RECOVERY, _NO_HEAT
    is_cut_off = through_tank and not facts.stores_heat
    yield is_cut_off, _RECOVERY, "site.heat_through_tank is set, and there is no hot-water tank"


def _purchase(facts: _Facts, line: Timeline) -> Iterator[_Rule]:
    finance, unit = facts.study.finance, line.unit
    is_sold = unit.max_units or facts.may_top_up(unit)
    yield not is_sold, _PURCHASE, "max_units is 0, so no unit can be bought"
    yield not _is_priced(unit), ("tax_credit", *_DEPRECIATION), "the entry costs no capital"
    yield not finance.tax_rate, _DEPRECIATION, "there is no finance.tax_rate"
    yield unit.bonus_depreciation == 1, ("depreciation_years",), "the bonus writes everything off"
    age = min(listed(unit.replacement_year), default=0)
    is_late = line.purchase_years[0] - 1 + age >= finance.lifetime_years
    yield is_late, _REPLACEMENT, "the replacement is not due before the lifetime ends"
    is_spent = unit.life_years and age >= unit.life_years
    yield is_spent, _REPLACEMENT, "the replacement is not due before the unit's life ends"
    yield not unit.owned_units, ("owned_until_year",), "no unit is owned"
    yield line.owned.all(), ("owned_until_year",), "the owned units last the whole lifetime"
    if unit.max_units and line.purchase_years == (1,):
        keys = ("unit_cost", "grant", "rebate", "tax_credit")
        later = tuple(key for key in keys if len({*listed(getattr(unit, key))}) > 1)
        yield later, later, _ONLY_NOW


def _running(facts: _Facts, unit: Unit) -> Iterator[_Rule]:
    yield facts.is_one_year, ("degradation_per_year",), _ONE_YEAR
    is_unpaid = not getattr(unit, "incentive_per_kwh", 0)
    yield is_unpaid, ("incentive_years", "incentive_from_year"), "it has no incentive_per_kwh"
    is_late = (getattr(unit, "incentive_from_year", 1) or 1) > facts.study.finance.years
    yield is_late, ("incentive_per_kwh",), "its incentive_from_year is beyond the lifetime"
    if isinstance(unit, Generator):
        stops = any(s.starts_in_turns(facts.loads, unit.most_installed) for s in unit.service)
        yield not stops, ("service",), "every stop lies outside the horizon"


def _notes(place: str, table: Table, rules: Iterable[_Rule]) -> Iterator[str]:
    """A key is named once, with the first reason that holds."""
    given = _given(table)
    for holds, keys, reason in rules:
        if holds and keys == _WHOLE:
            yield f"{place} has no effect: {reason}."
            return
        if holds and (idle := [key for key in keys if key in given]):
            given.difference_update(idle)
            *rest, last = idle
            named = f"{', '.join(rest)} and {last} have" if rest else f"{last} has"
            yield f"{place}.{named} no effect{' ' if reason is _ONLY_NOW else ': '}{reason}."


def _given(table: Table) -> set[str]:
    """The keys that differ from their default, or from 0, and from the catalogue's figure.

    `model_fields_set` will not do, since a study that was changed has every key set.
    """
    fields = type(table).model_fields
    usual = {key: 0 if field.is_required() else field.default for key, field in fields.items()}
    own = own_figures(table.model_dump(mode="json")) if isinstance(table, Unit) else fields
    return {key for key in own if getattr(table, key) != usual[key]}
