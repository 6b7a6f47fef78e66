"""A design as the method names it, as a result's record names it, and as purchases."""

from collections.abc import Mapping

from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import Purchase, Purchases, in_order, timelines_of
from twolevel.method.model.naming import Label

Design = Mapping[str, int | float]


def _keys(study: Study) -> dict[str, tuple[int, str]]:
    """An entry's name stands for the first year, and NAME@YEAR for a later one."""
    return {
        name if year == 1 else f"{name}@{year}": (year, name)
        for name, line in timelines_of(study).items()
        for year in line.stages
        if year == 1 or year in line.purchase_years
    }


def in_words(study: Study) -> dict[str, str]:
    """For each key of a record's design."""
    return {
        key: name + f" in year {year}" * (year > 1) for key, (year, name) in _keys(study).items()
    }


def in_units(design: Design, study: Study) -> dict[str, int | float]:
    """For the record: the units that are bought, from the method's design variables."""
    bought = {}
    for name, line in timelines_of(study).items():
        installed = {
            stage: design.get(str(Label("units", line.index(stage))), design.get(name, 0))
            + line.unit.lasting_units
            for stage in line.stages
        }
        bought[name] = line.bought(installed)
    return {key: bought[name].get(year, 0) for key, (year, name) in _keys(study).items()}


def purchases_in(units: Design, study: Study) -> Purchases:
    """Of a record's design."""
    each = (Purchase(*at, round(units.get(key, 0))) for key, at in _keys(study).items())
    return in_order(study, each)


def purchases_of(design: Design, study: Study) -> Purchases:
    """Of the method's design."""
    return purchases_in(in_units(design, study), study)


def recorded(purchases: Purchases, study: Study) -> dict[str, int | float]:
    """As a record's design."""
    units = {(bought.year, bought.name): bought.units for bought in purchases}
    return {key: units.get(at, 0) for key, at in _keys(study).items()}
