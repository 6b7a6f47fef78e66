"""The site's demands for power and heat: from its files, a built-in building, or its bills."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import itemgetter

import numpy as np

from twolevel.cogen.horizon import HOURS_PER_YEAR, anniversaries, fit_to, hours_in_years
from twolevel.cogen.study.bills import Bills, HeatBills, scaled
from twolevel.cogen.study.buildings import START, synthetic_loads
from twolevel.cogen.study.keys import MAX_YEARS, Site, Study
from twolevel.errors import InputError
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import WARNING

#: Of its yearly mean, this share is added to a built-in shape of heat. Some are zero in summer,
#: and a bill of spring would otherwise fall on its first few days.
_BASE_HEAT = 0.05


def read_demands(study: Study, zone: str | None, notes: list[str]) -> Loads:
    """Over the whole horizon, before any growth."""
    if (site := study.site).building is not None:
        hours = _hours_asked(study, START) or HOURS_PER_YEAR
        if not site.bills:
            notes.append(f"The loads of the {site.building} are synthetic.")
            return _built_in(site, site.building, START, hours, zone)
        year = _built_in(site, site.building, START, HOURS_PER_YEAR, zone)
        for demand in sorted({"electricity", "heat"} - set(site.bills)):
            notes.append(
                f"{WARNING}The {demand} is that of the built-in {site.building}, at that "
                f"building's own size. Give site.{demand}_bills to scale it."
            )
        return fit_to(_as_billed(site, year, notes), hours)

    from twolevel.readers.loads import read_loads  # pandas is slow to import, and workers need none

    assert site.loads is not None
    reading = read_loads(site.loads, site.heat_loads, site.step_minutes, zone)
    notes += reading.notes
    hours = _hours_asked(study, reading.loads.start) or reading.loads.hours
    if (key := study.why_years_differ) and reading.loads.hours < HOURS_PER_YEAR:
        raise InputError(
            f"{site.loads.file}: with {key} the horizon is the whole lifetime, which needs a whole "
            f"year of loads to repeat, and these have only {reading.loads.hours:,} hours"
        )
    loads = _as_billed(site, reading.loads, notes)
    try:
        return fit_to(loads, hours)
    except InputError as error:
        raise InputError(f"{site.loads.file}: {error}") from None


def _built_in(site: Site, name: str, start: np.datetime64, hours: int, zone: str | None) -> Loads:
    held = partial(np.repeat, repeats=60 // site.step_minutes)
    loads = synthetic_loads(name, hours, site.seed, start)
    return loads.mapped(held, step_minutes=site.step_minutes, zone=zone)


def _as_billed(site: Site, loads: Loads, notes: list[str]) -> Loads:
    for demand, bills in site.bills.items():
        try:
            year, whose = _shape(site, loads, demand, bills)
            kw = _year_by_year(year, demand, bills)[: loads.steps]
        except InputError as error:
            raise InputError(f"site.{demand}_bills: {error}") from None
        loads = replace(loads, **{f"{demand}_kw": kw})  # type: ignore[arg-type]
        notes.append(
            f"{WARNING}The hours of {demand} are estimated: {whose} is scaled to the totals"
            f"{' and the peaks' * bool(bills.peaks)} of the bills. Measure them before buying."
        )
        kwh = sum(bills.totals) * (bills.kwh_per_total or 0)
        notes.append(f"The bills come to {kwh:,.0f} kWh of {demand}.")
        notes += (f"{WARNING}In site.{demand}_bills, {doubt}." for doubt in bills.doubts())
        if isinstance(bills, HeatBills) and bills.heat_is == "fuel":
            notes.append(
                "All the fuel on the heat bills is taken to go to boilers with an efficiency of "
                f"{bills.boiler_efficiency:g}."
            )
    return loads


def _year_by_year(shape: Loads, demand: str, bills: Bills) -> PerStep:
    """A last part of a year is scaled together with the months before it."""
    parts, per_hour = [], shape.steps_per_hour
    for begins, ends in pairwise([0, *anniversaries(shape).tolist(), shape.hours]):
        first = min(begins, max(ends - HOURS_PER_YEAR, 0))
        steps = slice(first * per_hour, ends * per_hour)
        year = shape.mapped(itemgetter(steps), start=shape.start + np.timedelta64(first, "h"))
        kw = scaled(year.demands()[f"{demand}_kw"], year, bills)
        parts.append(kw[(begins - first) * per_hour :])
    return np.concatenate(parts)


def _shape(site: Site, loads: Loads, demand: str, bills: Bills) -> tuple[Loads, str]:
    """At least a year, from the start of the loads; and what to call it."""
    if name := bills.shape or site.building:
        hours = max(loads.hours, hours_in_years(loads.start, 1))
        year = _built_in(site, name, loads.start, hours, loads.zone)
        heat_kw = year.heat_kw + _BASE_HEAT * year.heat_kw.mean()
        return replace(year, heat_kw=heat_kw), f"the synthetic shape of the built-in {name}"
    remedy = 'name a built-in building as its shape, such as shape = "office"'
    if not loads.demands()[f"{demand}_kw"].any():
        raise InputError(f"the loads have no {demand} to scale: {remedy}")
    if loads.hours < HOURS_PER_YEAR:
        raise InputError(
            f"only a whole year can be scaled, and the loads have {loads.hours:,} hours: {remedy}"
        )
    return loads, "the shape of the file"


def _hours_asked(study: Study, start: np.datetime64) -> int | None:
    """None if the study leaves the horizon to its loads."""
    site, lifetime, years = study.site, study.finance.lifetime_years, study.finance.years
    hours = hours_in_years(start, site.years) if site.years else site.days and 24 * site.days
    if (key := study.why_years_differ) is None:
        return hours
    if lifetime > MAX_YEARS:
        raise InputError(
            f"with {key} the horizon is the whole lifetime, and can have at most {MAX_YEARS} "
            f"years: lower finance.lifetime_years from {lifetime:g}"
        )
    begins, ends = hours_in_years(start, years - 1), hours_in_years(start, years)
    whole = begins + 24 * math.ceil((lifetime + 1 - years) * (ends - begins) / 24 - 1e-9)
    if hours is None or (HOURS_PER_YEAR * lifetime <= hours <= ends and hours > begins):
        return hours or whole
    given = f"site.years (--years) is {site.years}" if site.years else None
    raise InputError(
        f"with {key} the horizon must be the whole lifetime of {lifetime:g} years, but "
        f"{given or f'site.days (--days) is {site.days}'}: leave that out"
    )
