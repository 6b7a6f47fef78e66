"""When an entry's units can be bought, and in which years they serve. Years count from 1."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.equipment.producer import Producer
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.study.keys import Study

#: A number of units for each year of the lifetime.
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Purchase:
    """Units of one entry, bought at the start of a year."""

    year: int
    name: str
    units: int


#: By year, and then in the study's order. No purchase is of no units.
Purchases = tuple[Purchase, ...]


@dataclass(frozen=True, eq=False)
class Timeline:
    """`years` is the number of years in the lifetime."""

    name: str
    unit: Unit
    purchase_years: tuple[int, ...]
    years: int

    def last_year(self, bought: int) -> int:
        """In which a unit that was bought in this year still serves."""
        return min(bought - 1 + (self.unit.life_years or self.years), self.years)

    def serving(self, bought: int) -> NDArray[np.bool_]:
        return (bought <= self._numbers) & (self._numbers <= self.last_year(bought))

    @property
    def _numbers(self) -> Counts:
        return np.arange(1, self.years + 1)

    @cached_property
    def owned(self) -> Counts:
        until = self.unit.owned_until_year or self.years
        return self.unit.owned_units * (self._numbers <= until)

    @property
    def incentive_years(self) -> range:
        """By default they begin as soon as a unit can serve."""
        if not isinstance(unit := self.unit, Producer) or not unit.incentive_per_kwh:
            return range(0)
        first = unit.incentive_from_year or (1 if unit.owned_units else self.purchase_years[0])
        return range(first, min(first + (unit.incentive_years or self.years), self.years + 1))

    def in_service(self, purchases: Iterable[Purchase]) -> Counts:
        """Of the units that were bought."""
        own = (p.units * self.serving(p.year) for p in purchases if p.name == self.name)
        return sum(own, 0 * self.owned)

    def installed(self, purchases: Iterable[Purchase]) -> Counts:
        return self.owned + self.in_service(purchases)

    @property
    def fewest(self) -> Counts:
        return self.owned + self.unit.min_units * self.serving(self.purchase_years[0])

    @property
    def most(self) -> Counts:
        can_serve = np.any([self.serving(year) for year in self.purchase_years], axis=0)
        return self.owned + self.unit.max_units * can_serve

    @cached_property
    def stages(self) -> tuple[int, ...]:
        """The first year, and those at whose start the number of units can change."""
        bought = self.purchase_years if self.unit.max_units else ()
        retired = [self.last_year(year) + 1 for year in bought]
        retired += (2 + np.flatnonzero(np.diff(self.owned))).tolist()
        return tuple(sorted({1, *bought, *retired} - {self.years + 1}))

    def index(self, stage: int, *inner: object) -> tuple[object, ...]:
        """Of one of its design variables. It ends with the stage, if there are several."""
        return (self.name, *inner, stage) if len(self.stages) > 1 else (self.name, *inner)

    def bought(self, installed: Mapping[int, Any]) -> dict[int, Any]:
        """At the start of each stage, from the units that are installed in each."""
        bought: dict[int, Any] = {}
        for stage in self.stages:
            earlier = sum(units for year, units in bought.items() if self.last_year(year) >= stage)
            bought[stage] = installed[stage] - int(self.owned[stage - 1]) - earlier
            if stage not in self.purchase_years:
                del bought[stage]
        return bought

    @property
    def first_gap(self) -> int | None:
        """A year in which units have just worn out, and none can be bought."""
        ends = (self.last_year(year) + 1 for year in self.purchase_years if self.unit.max_units)
        return next((y for y in ends if y <= self.years and y not in self.purchase_years), None)

    def obstacles(self, year: int) -> Iterator[str]:
        """The keys that leave it fewer units in this year than are owned and on offer."""
        unit, key = self.unit, f"equipment.{self.name}"
        if self.owned[year - 1] < unit.owned_units:
            yield f"{key}.owned_until_year is {unit.owned_until_year}"
        if self.most[year - 1] < self.owned[year - 1] + unit.max_units:
            whose = key if unit.purchase_years else "finance"
            if earlier := [bought for bought in self.purchase_years if bought < year]:
                yield (
                    f"{key}.life_years is {unit.life_years}, and {whose}.purchase_years allows no "
                    f"new unit since year {earlier[-1]}"
                )
            else:
                first = self.purchase_years[0]
                yield f"{whose}.purchase_years allows no unit of {self.name} before year {first}"


def timelines_of(study: Study) -> dict[str, Timeline]:
    usual = study.finance.purchase_years or (1,)
    return {
        name: Timeline(name, unit, unit.purchase_years or usual, study.finance.years)
        for name, unit in study.equipment.items()
    }


def obstacles(study: Study, names: Iterable[str], year: int) -> str:
    """A sentence for an error, on what keeps these entries from serving in this year."""
    timelines = timelines_of(study)
    keys = [
        key for name in names for key in timelines[name].obstacles(min(year, study.finance.years))
    ]
    return f"In that year there are fewer units, since {'; '.join(keys)}. " * bool(keys)


def in_order(study: Study, purchases: Iterable[Purchase]) -> Purchases:
    """With those of one entry in one year added up."""
    units: dict[tuple[int, str], int] = {}
    for purchase in purchases:
        key = purchase.year, purchase.name
        units[key] = units.get(key, 0) + purchase.units
    place = {name: at for at, name in enumerate(study.equipment)}
    keys = sorted(units, key=lambda key: (key[0], place[key[1]]))
    return tuple(Purchase(*key, units[key]) for key in keys if units[key])


def at_once(design: Mapping[str, int]) -> Purchases:
    """All in the first year."""
    return tuple(Purchase(1, name, units) for name, units in design.items() if units)


def later_of(purchases: Iterable[Purchase]) -> Purchases:
    return tuple(purchase for purchase in purchases if purchase.year != 1)


def with_later(study: Study, design: Mapping[str, int], later: Purchases) -> Purchases:
    """All of a design that is not bought `later` is bought in the first year."""
    not_now = (Purchase(1, purchase.name, -purchase.units) for purchase in later)
    return in_order(study, (*at_once(design), *not_now, *later))


def design_of(study: Study, purchases: Purchases) -> dict[str, int]:
    """All the units of each entry."""
    return {name: sum(p.units for p in purchases if p.name == name) for name in study.equipment}


def capital_of(study: Study, purchases: Iterable[Purchase]) -> float:
    """Undiscounted."""
    return sum(study.equipment[p.name].capital(p.units, p.year) for p in purchases)
