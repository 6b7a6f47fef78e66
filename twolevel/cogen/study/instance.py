"""A study with all its files read: everything a worker needs, and no path to follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from twolevel.cogen.equipment.unit import Inputs
from twolevel.cogen.horizon import HOURS_PER_YEAR, fit_to, hours_in_years, spelled
from twolevel.cogen.study.buildings import START, synthetic_loads
from twolevel.cogen.study.feasibility import check_heat
from twolevel.cogen.study.keys import MAX_YEARS, Site, Study
from twolevel.cogen.study.weights import weights, weights_by_cost
from twolevel.cogen.tariff.rates import Rates, lay_out, read_tariff
from twolevel.errors import InputError
from twolevel.loads import Loads, PerStep

#: The horizon's steps times the equipment entries, or times the units in the per-unit form.
MAX_EQUIPMENT_STEPS = 10_000_000


@dataclass(frozen=True, eq=False)
class Instance:
    """`loads` covers exactly the horizon, growth included. `notes` say what was assumed.

    `series` has the other files' values: `electricity_prices`, `export_prices` and `NAME_yield`.
    A URDB record has been written out as keys of `study.tariff`.
    """

    study: Study
    loads: Loads
    notes: tuple[str, ...] = ()
    series: Mapping[str, PerStep] = field(default_factory=dict)

    def rates(self) -> Rates:
        return self._rates

    @cached_property
    def _rates(self) -> Rates:
        return lay_out(self.study.tariff, self.loads, self.series)

    def inputs_of(self, name: str) -> Inputs:
        return lambda key: self.series[f"{name}_{key}"]

    def solar_kw(self, name: str) -> PerStep:
        """What one unit of an array yields."""
        return self.study.equipment[name].series(self.inputs_of(name))["solar_kw"]

    def __getstate__(self) -> dict[str, Any]:
        return {key.name: getattr(self, key.name) for key in fields(self)}  # without the rates


def read_instance(study: Study) -> Instance:
    """Read the study's files, and refuse at once what no solve could answer."""
    notes: list[str] = []
    loads = _read_loads(study.site, notes)
    check_size(loads, len(study.equipment), "equipment entries")
    loads = grown(study, loads, notes)
    tariff, series = read_tariff(study.tariff, loads, notes)
    for name, unit in study.equipment.items():
        series |= {f"{name}_{key}": values for key, values in unit.read_files(loads, notes).items()}
    if any(unit.catalogue for unit in study.equipment.values()):
        notes.append("Catalogue figures are published or assumed ones, before any tax credit.")
    study = study.model_copy(update={"tariff": tariff})
    notes += _check_prices(Instance(study, loads, series=series))
    check_heat(study, loads)
    return Instance(study, loads, tuple(dict.fromkeys(notes)), series)


def check_size(loads: Loads, count: int, what: str) -> None:
    hours = loads.hours
    if hours > 24 * 366 * MAX_YEARS:
        raise InputError(f"the loads span over {MAX_YEARS} years: set site.years or site.days")
    if loads.steps * count > MAX_EQUIPMENT_STEPS:
        raise InputError(
            f"{count:,} {what} over {hours:,} hours is beyond the limit of "
            f"{MAX_EQUIPMENT_STEPS:,} for their product: shorten the horizon, or offer fewer"
        )


def _read_loads(site: Site, notes: list[str]) -> Loads:
    hours = None if site.days is None else 24 * site.days
    if site.building is not None:
        hours = hours or (hours_in_years(START, site.years) if site.years else HOURS_PER_YEAR)
        notes.append(f"The loads of the {site.building} are synthetic.")
        return synthetic_loads(site.building, hours, site.seed)

    from twolevel.readers.loads import read_loads  # pandas is slow to import, and workers need none

    assert site.loads is not None
    reading = read_loads(site.loads, site.heat_loads)
    notes += reading.notes
    if site.years is not None:
        hours = hours_in_years(reading.loads.start, site.years)
    try:
        return fit_to(reading.loads, hours or reading.loads.hours)
    except InputError as error:
        raise InputError(f"{site.loads.file}: {error}") from None


def grown(study: Study, loads: Loads, notes: list[str]) -> Loads:
    """Loads that grow each year, at a level that gives the lifetime's discounted energy."""
    finance, growth = study.finance, study.site.load_growth
    if not growth:
        return loads
    factor = weights(finance, loads, growth) / weights(finance, loads)
    years = int(np.ceil(finance.lifetime_years))
    if years > 1 and loads.hours < HOURS_PER_YEAR * finance.lifetime_years:
        notes.append(
            f"The horizon is shorter than the lifetime, so its loads stand for the lifetime's "
            f"mean: they start at {factor[0]:.1%} of those given. Year {years} would have "
            f"{(1 + growth) ** (years - 1):.1%}; set site.years = {years} to size for every year."
        )
    return replace(
        loads, electricity_kw=loads.electricity_kw * factor, heat_kw=loads.heat_kw * factor
    )


def _check_prices(instance: Instance) -> list[str]:
    """Refuse prices at which a plan would buy power only to sell it."""
    rates, study, loads = instance.rates(), instance.study, instance.loads
    buy, sell = rates.electricity_per_kwh, rates.export_per_kwh
    if study.tariff.exports:
        weight = weights_by_cost(study, loads)
        margin = weight["export"] * sell - weight["electricity"] * np.maximum(buy, 0)
        for hour in np.flatnonzero(margin > 1e-9)[:1]:
            cause = "tariff.export_per_kwh" if sell[hour] > buy[hour] else "escalation.export"
            raise InputError(
                f"at {spelled(loads.timestamps[hour])} power sells for {sell[hour]:g} and costs "
                f"{buy[hour]:g} before escalation, so a plan could buy it only to sell it again. "
                f"Lower {cause}, or give tariff.export_prices that stay within the purchase price"
            )
    if negative := np.count_nonzero(buy < 0) * loads.step_hours:
        return [
            f"Power has a negative price in {negative:,g} hours. "
            "It is paid on no more than the building's own demand, and no power is dumped then: "
            "heat that only a generator can make then needs a use for its power, or a tank."
        ]
    return []
