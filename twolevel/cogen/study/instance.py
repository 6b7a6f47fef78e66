"""A study with all its files read: everything a worker needs, and no path to follow."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.unit import Inputs
from twolevel.cogen.horizon import (
    HOURS_PER_YEAR,
    CalendarYear,
    calendar_years,
    year_of_each_hour,
)
from twolevel.cogen.study.cash_flow import NEARLY_ZERO, CashFlow
from twolevel.cogen.study.caveats import caveats
from twolevel.cogen.study.clock import site_zone
from twolevel.cogen.study.demands import read_demands
from twolevel.cogen.study.discounting import Discounting
from twolevel.cogen.study.feasibility import check_budget, check_cold, check_heat
from twolevel.cogen.study.idle_keys import idle_keys
from twolevel.cogen.study.keys import MAX_YEARS, Site, Study
from twolevel.cogen.study.timeline import Counts, Purchases, Timeline, timelines_of
from twolevel.cogen.tariff.keys import Tariff
from twolevel.cogen.tariff.rates import Rates, lay_out, peak_notes, read_tariff
from twolevel.cogen.yearly import by_year, compounded, in_year, listed
from twolevel.errors import InputError
from twolevel.loads import Loads, PerStep

#: The horizon's steps times the equipment entries, or times the units in the per-unit form.
MAX_EQUIPMENT_STEPS = 10_000_000
#: Of the rules by which a plan is priced. A stored result keeps its own, and so its figures. In
#: the first, a negative price was paid on the building's demand alone, a replacement was paid in
#: the lifetime's last year too, and the baseline ran nothing but boilers and chillers.
EDITION = 2


@dataclass(frozen=True, eq=False)
class Instance:
    """`loads` covers exactly the horizon, growth included. `notes` say what was assumed.

    `series` has the other files' values: `electricity_prices`, `export_prices`,
    `grid_kg_per_kwh`, `NAME_yield` and `NAME_cop`; and any breakdowns, as `NAME_down_UNIT`.
    A URDB record has been written out as keys of `study.tariff`, and as `unwaived` too if some
    of it was waived. `edition` is `EDITION`, unless this is the study of an older result.
    With `committed` purchases, only the schedule is left to choose.
    """

    study: Study
    loads: Loads
    notes: tuple[str, ...] = ()
    series: Mapping[str, PerStep] = field(default_factory=dict)
    unwaived: Tariff | None = None
    edition: int = EDITION
    committed: Purchases | None = None

    def under(self, tariff: Tariff) -> "Instance":
        return replace(self, study=self.study.model_copy(update={"tariff": tariff}))

    @cached_property
    def as_modelled(self) -> "Instance":
        """Itself, unless a month's hours differ in their tiers: no linear model prices those."""
        tariff, calendar = self.study.tariff, self.rates().calendar
        if all(t.week().all() or not calendar.among(t.months).any() for t in tariff.tiers):
            return self
        tiers = tariff.in_all_hours(calendar, self.loads.electricity_kw)
        return self.under(tariff.model_copy(update={"tiers": tiers}))

    def rates(self) -> Rates:
        return self._rates

    @cached_property
    def _rates(self) -> Rates:
        return lay_out(self.study.tariff, self.loads, self.series)

    @cached_property
    def cash_flow(self) -> CashFlow:
        return CashFlow(self.study, self.loads, replaces_at_end=self.edition == 1)

    @cached_property
    def timelines(self) -> dict[str, Timeline]:
        return timelines_of(self.study)

    @cached_property
    def year(self) -> NDArray[np.intp]:
        """Of each step, from 1."""
        return 1 + self.loads.by_step(year_of_each_hour(self.loads))

    def in_each_step(self, units: Counts) -> Counts:
        """From those in each year."""
        return units.take(self.year - 1, mode="clip")

    def installed(self, name: str, purchases: Purchases) -> Counts:
        """In each step."""
        return self.in_each_step(self.timelines[name].installed(purchases))

    @cached_property
    def carbon_limits(self) -> list[tuple[CalendarYear, float]]:
        """The tonnes that each calendar year is allowed, as far as it lies in the horizon."""
        if (cap := self.study.emissions.cap_tonnes_per_year) is None:
            return []
        years = enumerate(calendar_years(self.loads), start=1)
        return [(year, in_year(cap, number) * year.share) for number, year in years]

    def inputs_of(self, name: str) -> Inputs:
        return Inputs(self.loads, self.islanded, name, self.series)

    @cached_property
    def islanded(self) -> NDArray[np.bool_]:
        """The steps in which the grid is down."""
        outages = (outage.covers(self.loads) for outage in self.study.site.outages)
        return reduce(np.logical_or, outages, np.zeros(self.loads.steps, dtype=bool))

    @cached_property
    def critical_share(self) -> PerStep:
        """Of the electricity demand, what must be met in each step."""
        share = np.where(self.islanded, 0.0, 1)
        for outage in self.study.site.outages:
            share = np.maximum(share, outage.critical_share * outage.covers(self.loads))
        return share

    @cached_property
    def served(self) -> Loads:
        """The demand to meet."""
        return replace(self.loads, electricity_kw=self.loads.electricity_kw * self.critical_share)

    @cached_property
    def most_bought_kw(self) -> PerStep:
        """The demand, and all that the most equipment could take besides."""
        drawn = (
            unit.most_installed * unit.most_drawn_kw(self.inputs_of(name))
            for name, unit in self.study.equipment.items()
        )
        most_kw = np.clip(
            sum(drawn, self.loads.electricity_kw), 0, self.study.tariff.import_limit_kw
        )
        return np.where(self.islanded, 0.0, most_kw)

    @cached_property
    def resale_pays(self) -> NDArray[np.bool_]:
        """The steps in which a kWh sold earns more than one bought may cost."""
        tariff, rates = self.study.tariff, self.rates()
        if not tariff.exports:
            return np.zeros(self.loads.steps, dtype=bool)
        weight = self.cash_flow.weights
        cheapest = tariff.cheapest_prices(rates.calendar, self.series)
        margin = weight["export"] * rates.export_per_kwh - weight["electricity"] * cheapest
        return (margin > 1e-9) & ~self.islanded

    @property
    def gas_kg_per_kwh(self) -> dict[str, float]:
        """The CO2 of each entry's fuel."""
        usual = self.study.emissions.gas_kg_per_kwh
        own = {name: unit.own_gas_kg_per_kwh for name, unit in self.study.equipment.items()}
        return {name: usual if kg is None else kg for name, kg in own.items()}

    @cached_property
    def grid_kg_per_kwh(self) -> PerStep:
        factors = self.study.emissions.grid_by_year.take(self.year - 1, mode="clip")
        return factors * self.series.get("grid_kg_per_kwh", 1)

    @cached_property
    def priced_grid_kg_per_kwh(self) -> PerStep:
        """Those, at a level that gives the lifetime's cost if the horizon is shorter."""
        if len(factors := self.study.emissions.grid_by_year) == 1:
            return self.grid_kg_per_kwh
        return self.cash_flow.priced_for_carbon(by_year(factors.tolist()).clip(NEARLY_ZERO))

    def solar_kw(self, name: str) -> PerStep:
        """What one unit of an array yields."""
        return self.study.equipment[name].series(self.inputs_of(name))["solar_kw"]

    def __getstate__(self) -> dict[str, Any]:
        return {key.name: getattr(self, key.name) for key in fields(self)}  # without the caches


def read_instance(study: Study) -> Instance:
    """Read the study's files, and refuse at once what no solve could answer."""
    notes: list[str] = []
    loads = read_demands(study, site_zone(study, notes), notes)
    _check_caps(study, loads)
    seed, generators = study.site.breakdown_seed, study.of_kind(Generator).values()
    stopping = (g for g in generators if g.service or (g.reliability and seed is not None))
    serviced = sum(g.max_units for g in stopping)
    check_size(loads, len(study.equipment) + serviced, "equipment entries and units with service")
    loads = grown(study, _with_cooling(study.site, loads, notes), notes)
    read = read_tariff(study.tariff, loads, notes)
    notes += peak_notes(read.tariff, loads.step_minutes)
    series = dict(read.files)
    for name, unit in study.equipment.items():
        own = unit.aged(unit.read_files(loads, notes), partial(_lasting, study, loads))
        series |= {f"{name}_{key}": values for key, values in own.items()}
    if (source := study.emissions.grid_file) is not None:
        from twolevel.readers.series import read_grid_factors

        series["grid_kg_per_kwh"] = read_grid_factors(source, loads.timestamps, notes, loads.zone)
    instance = Instance(study, loads, (), series, read.unwaived).under(read.tariff)
    instance = instance if seed is None else with_breakdowns(instance, (0, seed))
    notes += idle_keys(study, read.tariff, loads, instance.rates().electricity_per_kwh.min() < 0)
    notes += caveats(study, loads)
    if any(unit.catalogue for unit in study.equipment.values()):
        notes.append("Catalogue figures are published or assumed ones, before any tax credit.")
    notes += _price_notes(instance)
    if instance.as_modelled is not instance:
        notes.append(
            "The tiers differ between the hours of a month, which no linear model prices exactly. "
            "The solver takes each period's share of the kWh to stay as it is in the demand, so a "
            "bound on the way is not for the true tariff, and the result has none."
        )
    check_heat(study, loads)
    check_cold(study, loads)
    check_budget(study)
    return replace(instance, notes=tuple(dict.fromkeys(notes)))


def with_breakdowns(instance: Instance, seed: tuple[int, ...]) -> Instance:
    """In place of any that it has. A unit's are the same whatever else the study offers."""
    series = dict(instance.series)
    for name, g in instance.study.of_kind(Generator).items():
        if g.reliability:
            for unit in range(1, g.most_installed + 1):
                random = np.random.default_rng([*seed, zlib.crc32(name.encode()), unit])
                series[f"{name}_down_{unit}"] = g.reliability.down(instance.loads, random).astype(
                    float
                )
    return replace(instance, series=series)


def check_size(loads: Loads, count: int, what: str) -> None:
    hours = loads.hours
    if hours > 24 * 366 * MAX_YEARS:
        raise InputError(f"the loads span over {MAX_YEARS} years: set site.years or site.days")
    if loads.steps * count > MAX_EQUIPMENT_STEPS:
        raise InputError(
            f"{count:,} {what} over {loads.steps:,} steps is beyond the limit of "
            f"{MAX_EQUIPMENT_STEPS:,} for their product: shorten the horizon, or offer fewer"
        )


def _check_caps(study: Study, loads: Loads) -> None:
    caps = len(listed(study.emissions.cap_tonnes_per_year))
    if caps > 1 and caps > (years := len(calendar_years(loads))):
        raise InputError(
            f"emissions.cap_tonnes_per_year has {caps} items, one a year, but the horizon has "
            f"{years} calendar years"
        )


def _with_cooling(site: Site, loads: Loads, notes: list[str]) -> Loads:
    if site.cooling_loads is None:
        return loads
    from twolevel.readers.series import read_cooling

    cooling_kw = read_cooling(site.cooling_loads, loads.timestamps, notes, loads.zone)
    if site.metered_chiller_cop is None:
        notes.append(
            "The electricity is taken to leave out today's chillers. If the meter includes them, "
            "set site.metered_chiller_cop, or their power counts twice."
        )
        return replace(loads, cooling_kw=cooling_kw)
    rest_kw = loads.electricity_kw - cooling_kw / site.metered_chiller_cop
    if hours := np.count_nonzero(rest_kw < 0) * loads.step_hours:
        notes.append(
            f"In {hours:,g} hours the chillers would draw more than the meter shows, and the rest "
            "of the demand is taken as zero. Check site.metered_chiller_cop."
        )
    return replace(loads, electricity_kw=rest_kw.clip(min=0), cooling_kw=cooling_kw)


def grown(study: Study, loads: Loads, notes: list[str]) -> Loads:
    """Loads that grow each year, at a level that gives the lifetime's discounted energy."""
    finance, years, growth = study.finance, study.finance.years, compounded(study.site.load_growth)
    if (growth == 1).all():
        return loads
    factor = Discounting.of(finance).level(loads, growth)
    if years > 1 and loads.hours < HOURS_PER_YEAR * finance.lifetime_years:
        notes.append(
            f"The horizon is shorter than the lifetime, so its loads stand for the lifetime's "
            f"mean: they start at {factor[0]:.1%} of those given. Year {years} would have "
            f"{growth[years - 1]:.1%}; set site.years = {years} to size for every year."
        )
    return loads.mapped(lambda kw: kw * factor)


def _lasting(study: Study, loads: Loads, loss: float) -> PerStep:
    """What is left of a yield that falls each year; its mean, if the horizon is too short."""
    discounting, left = Discounting.of(study.finance), compounded(-loss)
    if loads.hours >= HOURS_PER_YEAR * study.finance.lifetime_years:
        return loads.by_step(left[year_of_each_hour(loads)])
    index = discounting.index(study.escalation.electricity)
    kept, whole = (discounting.weights(loads, index * share).sum() for share in (left, 1))
    return np.full(loads.steps, kept / whole)


def _price_notes(instance: Instance) -> Iterator[str]:
    step_hours = instance.loads.step_hours
    if hours := np.count_nonzero(instance.resale_pays) * step_hours:
        yield (
            f"Power sells for more than it costs in {hours:,g} hours. No step both buys and "
            "sells, so the site sells only what is left of its own power."
        )
    if hours := np.count_nonzero(instance.rates().electricity_per_kwh < 0) * step_hours:
        yield (
            f"Power has a negative price in {hours:,g} hours. It is paid on all that is bought, "
            "and no power is dumped then: heat that only a generator can make then needs a use "
            "for its power, or a tank."
        )
