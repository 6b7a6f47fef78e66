"""Notes on keys that do less than they seem to, mostly because the horizon is short."""

from collections.abc import Iterator

from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.catalogue import own_figures
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.events import WEEKDAYS, by_weekday
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.study.cash_flow import CashFlow
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import timelines_of
from twolevel.loads import Loads
from twolevel.readers.options import WARNING

_STOPS_NAMED = 3


def caveats(study: Study, loads: Loads) -> Iterator[str]:
    yield from _beside_a_quote(study)
    yield from _estimated_peak(study, loads)
    yield from _breakdowns(study)
    yield from _incentives(study)
    yield from _paid_to_buy(study, loads)
    if study.tariff.ratchets and any(len(own.stages) > 1 for own in timelines_of(study).values()):
        yield "The ratchet goes round the horizon, so year 1 is billed on the last year's peaks."
    for name, generator in study.of_kind(Generator).items():
        yield from _dated_service(name, generator, study.finance.lifetime_years, loads)
    if loads.hours < HOURS_PER_YEAR * min(study.finance.lifetime_years, 1) - 0.5:
        yield from _within_part_of_a_year(study, loads)
    if loads.hours < HOURS_PER_YEAR * study.finance.lifetime_years:
        if study.emissions.cap_tonnes_per_year is not None:
            yield "The horizon is shorter than the lifetime, and the carbon cap holds only in it."
        if any(array.degradation_per_year for array in study.of_kind(Solar).values()):
            yield "The horizon is shorter than the lifetime, so solar has its mean yield."
    for name, array in study.of_kind(Solar).items():
        if array.degradation_per_year and timelines_of(study)[name].purchase_years[-1] > 1:
            yield (
                f"equipment.{name}.degradation_per_year counts from year 1, also for units that "
                "are bought later, which understates their yield."
            )


def _estimated_peak(study: Study, loads: Loads) -> Iterator[str]:
    """Bills have no peak of heat, but the boilers that heat the site today set a limit on it."""
    owned_kw = sum(unit.max_kw * unit.owned_units for unit in study.of_kind(Boiler).values())
    if study.site.heat_bills and 0 < owned_kw < (peak := loads.heat_kw.max()):
        yield (
            f"{WARNING}The estimated heat peaks at {peak:,.0f} kW, but the boilers that are owned "
            f"give {owned_kw:,.0f} kW. If they heat the site today, that peak is not real, and the "
            'saving is wrong: set site.heat_bills.shape to a flatter one, such as "hospital".'
        )


def _breakdowns(study: Study) -> Iterator[str]:
    if not any(g.reliability and g.most_installed for g in study.of_kind(Generator).values()):
        return
    if study.site.breakdown_seed is None:
        yield (
            "This solve ignores breakdowns. `twolevel assess` shows what they cost, and "
            "risk.breakdown_samples chooses the purchase with them."
        )
    else:
        yield f"{WARNING}The schedules know their breakdowns in advance, so the cost is too low."


def _incentives(study: Study) -> Iterator[str]:
    for name, line in timelines_of(study).items():
        earning = line.incentive_years
        if earning and line.unit.max_units and line.purchase_years[-1] > earning.start:
            yield (
                f"The incentive of equipment.{name} is paid in years {earning.start} to "
                f"{earning[-1]}, whenever a unit is bought. To count it from each purchase, give "
                "each purchase year an entry of its own."
            )


def _paid_to_buy(study: Study, loads: Loads) -> Iterator[str]:
    money = CashFlow(study, loads)
    for name, line in timelines_of(study).items():
        years = line.purchase_years if line.unit.max_units else ()
        if year := next((year for year in years if money.net_prices(name, year)[0] < -0.01), None):
            yield (
                f"{WARNING}A unit of equipment.{name} that is bought in year {year} brings back "
                "more than it costs, in grants, taxes and salvage. So the plan may buy units that "
                "it has no use for: check those keys, and its purchase_years."
            )


def _beside_a_quote(study: Study) -> Iterator[str]:
    for name, unit in study.equipment.items():
        own = own_figures(unit.model_dump(mode="json"))
        if unit.max_units and unit.fixed_cost and "unit_cost" in own and "fixed_cost" not in own:
            yield (
                f"The catalogue's fixed_cost of {unit.fixed_cost:,.0f} is paid on top of "
                f"equipment.{name}.unit_cost. If that price covers everything, set fixed_cost = 0."
            )


def _dated_service(name: str, unit: Generator, lifetime: float, loads: Loads) -> Iterator[str]:
    """A stop on a working day can set the month's peak, and one at a weekend may cost little."""
    dated = (stop for stop in unit.service if stop.is_dated)
    starts = {stop.start: stop.starts_in_turns(loads, unit.most_installed) for stop in dated}
    moving = {given for given, days in starts.items() if len({day.weekday() for day in days}) > 1}
    stands_for_more = lifetime > 1 and loads.hours < HOURS_PER_YEAR * lifetime
    firsts = {
        given: days[0]
        for given, days in starts.items()
        if given in moving or (days and stands_for_more)
    }
    if not firsts:
        return
    faults = []
    if moving:
        faults.append("Their weekdays change from year to year within the horizon.")
    if stands_for_more:
        faults.append(
            "The horizon is shorter than the lifetime, so the weekdays that they have in it stand "
            "for all years."
        )
    forms = [
        f'"{by_weekday(day)}" for "{given}" (a {WEEKDAYS[day.weekday()]} in {day.year})'
        for given, day in list(firsts.items())[:_STOPS_NAMED]
    ]
    rest = ", and so on" * (len(firsts) > _STOPS_NAMED)
    yield (
        f"{WARNING}equipment.{name}.service gives stops by date, so the answer depends on the "
        f"calendar year of the loads. {' '.join(faults)} To fix the weekday, write start as "
        f"{', '.join(forms)}{rest}."
    )


def _within_part_of_a_year(study: Study, loads: Loads) -> Iterator[str]:
    times = HOURS_PER_YEAR / loads.hours
    if any(outage.spans(loads) for outage in study.site.outages):
        yield f"The horizon stands for a year, so its outages count {times:,.3g} times in each."
    if any(generator.service for generator in study.of_kind(Generator).values()):
        yield f"Only the service stops in the horizon count, each {times:,.3g} times a year."
    if study.tariff.ratchets:
        yield "The ratchet sees only the horizon's own months."
