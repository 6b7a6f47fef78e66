"""What money that is paid later is worth today. No other module decides that."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.horizon import HOURS_PER_YEAR, year_of_each_hour
from twolevel.cogen.study.keys import Finance
from twolevel.cogen.yearly import Yearly, compounded, in_year
from twolevel.loads import Loads, PerStep


@dataclass(frozen=True)
class Discounting:
    lifetime_years: float
    rate: float
    scaling: str

    @classmethod
    def of(cls, finance: Finance) -> Self:
        return cls(finance.lifetime_years, finance.discount_rate, finance.scaling)

    @property
    def is_year_end(self) -> bool:
        return self.scaling == "year-end"

    @property
    def lengths(self) -> Yearly:
        """Of the years. All are 1, but for the last of a lifetime such as 12.5 years."""
        return np.minimum(self.lifetime_years - np.arange(np.ceil(self.lifetime_years)), 1)

    @property
    def _hourly(self) -> float:
        return 1 - self.rate / HOURS_PER_YEAR

    def worth(self, paid: Yearly) -> float:
        """Of what is paid now, and at the end of each year from now."""
        years = np.arange(float(len(paid)))
        if self.is_year_end:
            return float(paid @ (1 + self.rate) ** -years)
        return float(paid @ self._hourly ** (HOURS_PER_YEAR * years))

    def by_year(self) -> tuple[Yearly, Yearly]:
        """The worth of a dollar of each year's running cost, and of one at each year's end.

        It holds for any rate, so the hours are taken as a continuum.
        """
        lengths, rate = self.lengths, self.rate
        years = np.arange(len(lengths))
        if self.is_year_end:
            return (at_end := (1 + rate) ** -(years + 1.0)), at_end
        if abs(rate) < 1e-12:
            return np.ones_like(lengths), np.ones_like(lengths)
        spread = -np.expm1(-rate * lengths) / (rate * lengths)
        return np.exp(-rate * years) * spread, np.exp(-rate * (years + 1))

    def index(self, rises: float | tuple[float, ...]) -> Yearly:
        """A price in each year. One that is paid at the first year's end has risen once already."""
        return compounded(rises) * (1 + self.is_year_end * in_year(rises, 1))

    def weights(self, loads: Loads, index: ArrayLike = (1.0,)) -> PerStep:
        """What a dollar in each step of the horizon counts for, over the lifetime.

        `index` multiplies it in each year, and its last item holds on.
        """
        year, years = year_of_each_hour(loads), np.arange(len(self.lengths))
        edges, factor = HOURS_PER_YEAR * np.append(years, self.lifetime_years), self._hourly
        price, prices = (np.take(index, some, mode="clip") for some in (year, years))
        discount = factor ** np.arange(1, loads.hours + 1)
        if self.is_year_end:
            discount, by_year = ((1 + self.rate) ** -(n + 1.0) for n in (year, years))
            by_year, horizon = by_year * np.diff(edges), discount @ price
        elif self.scaling == "paper" or factor == 1:
            by_year, horizon = np.diff(edges), price.sum()
        else:
            by_year, horizon = -np.diff(factor**edges) * factor / (1 - factor), discount @ price
        return loads.by_step(discount * price * (by_year @ prices) / horizon)

    def level(self, loads: Loads, trend: Yearly, index: ArrayLike = (1.0,)) -> PerStep:
        """A quantity that follows `trend`, at the level that gives its lifetime's cost."""
        both = np.take(index, np.arange(len(trend)), mode="clip") * trend
        return self.weights(loads, both) / self.weights(loads, index)
