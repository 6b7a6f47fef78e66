"""A study with all its files read: everything a worker needs, and no path to follow."""

from dataclasses import dataclass

from twolevel.cogen.buildings import START, synthetic_loads
from twolevel.cogen.horizon import HOURS_PER_YEAR, fit_to, hours_in_years
from twolevel.cogen.loads import Loads
from twolevel.cogen.study import Study


@dataclass(frozen=True, eq=False)
class Instance:
    """`loads` covers exactly the horizon. `notes` say what was assumed in reading."""

    study: Study
    loads: Loads
    notes: tuple[str, ...] = ()


def read_instance(study: Study) -> Instance:
    site = study.site
    hours = None if site.days is None else 24 * site.days
    if site.building is not None:
        hours = hours or (hours_in_years(START, site.years) if site.years else HOURS_PER_YEAR)
        loads = synthetic_loads(site.building, hours, site.seed)
        return Instance(study, loads, (f"The loads of the {site.building} are synthetic.",))

    from twolevel.readers.loads import read_loads  # pandas is slow to import, and workers need none

    assert site.loads is not None
    reading = read_loads(site.loads)
    if site.years is not None:
        hours = hours_in_years(reading.loads.start, site.years)
    return Instance(study, fit_to(reading.loads, hours or reading.loads.hours), reading.notes)
