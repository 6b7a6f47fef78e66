"""The purchases of boilers or chillers that just cover each year's peak."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.chiller import Chiller
from twolevel.cogen.equipment.heat_pump import HeatPump
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchase, Purchases
from twolevel.cogen.yearly import Yearly
from twolevel.loads import PerStep

Makers = Mapping[str, Boiler | HeatPump | Chiller]


def ways_to_cover(instance: Instance, makers: Makers, kw: PerStep) -> Iterator[Purchases]:
    """Each kind alone, or topped up with the kind that costs least."""
    peak_kw = np.zeros(instance.study.finance.years)
    np.maximum.at(peak_kw, instance.year.clip(max=len(peak_kw)) - 1, kw)
    duty = _Duty(instance, makers, peak_kw)
    if duty.first_short_year(()) is None:
        yield ()
        return
    on_sale = [name for name, unit in makers.items() if unit.max_units] or [*makers]
    for name in on_sale:
        yield duty.covered(name, [])
        if others := [other for other in on_sale if other != name]:
            yield duty.covered(name, others)


@dataclass(frozen=True, eq=False)
class _Duty:
    instance: Instance
    makers: Makers
    peak_kw: Yearly

    def lacking_kw(self, bought: Purchases) -> Yearly:
        lines = self.instance.timelines
        there = (unit.max_kw * lines[name].installed(bought) for name, unit in self.makers.items())
        return self.peak_kw - sum(there)

    def first_short_year(self, bought: Purchases) -> int | None:
        return next((1 + int(at) for at in np.flatnonzero(self.lacking_kw(bought) > 1e-6)), None)

    def covered(self, name: str, others: list[str]) -> Purchases:
        """With `others`, the last unit of each purchase is left to the cheapest of those."""
        bought: Purchases = ()
        while (year := self.first_short_year(bought)) is not None:
            alone = self._enough(name, year, bought)
            fewer = min(alone.units - 1, self._room(alone, bought))
            if others and (fewer > 0 or bought):
                bought += (Purchase(alone.year, name, max(fewer, 0)),)
                bought += (self._cheapest(others, year, bought),)
            else:
                bought += (alone,)
        return bought

    def _cheapest(self, names: list[str], year: int, bought: Purchases) -> Purchase:
        def rank(more: Purchase) -> tuple[bool, float, str]:
            capital = self.makers[more.name].capital(more.units, more.year)
            return more.units > self._room(more, bought), capital, more.name

        return min((self._enough(name, year, bought) for name in names), key=rank)

    def _room(self, more: Purchase, bought: Purchases) -> int:
        line = self.instance.timelines[more.name]
        return line.unit.max_units - int(line.in_service(bought)[line.serving(more.year)].max())

    def _enough(self, name: str, year: int, bought: Purchases) -> Purchase:
        """To last from this year to the next chance to buy, and bought as late as is allowed.

        If the study allows no unit that would serve in this year, it is bought then all the same.
        """
        line = self.instance.timelines[name]
        allowed = line.purchase_years if line.unit.max_units else range(1, line.years + 1)
        if not self.instance.study.why_years_differ:
            allowed = (1,)
        when = max((own for own in allowed if line.serving(own)[year - 1]), default=year)
        last = min([line.last_year(when), *(own - 1 for own in allowed if own > year)])
        kw = self.lacking_kw(bought)[year - 1 : last].max()
        return Purchase(when, name, max(math.ceil(kw / self.makers[name].max_kw - 1e-9), 0))
