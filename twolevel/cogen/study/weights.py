"""What a dollar in each step of the horizon counts for, over the plant's lifetime."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twolevel.cogen.horizon import HOURS_PER_YEAR, year_of_each_hour
from twolevel.cogen.study.keys import Finance, Study
from twolevel.loads import Loads, PerStep


def weights(
    finance: Finance, loads: Loads, escalation: float = 0, trend: ArrayLike = (1,)
) -> PerStep:
    """For a dollar at the first year's prices, which rise by `escalation` at each anniversary.

    `trend` is a further factor for each year, whose last holds for good.
    """

    def index(years: NDArray[np.intp]) -> PerStep:
        return (1 + escalation) ** years * np.take(trend, years, mode="clip")

    year, years = year_of_each_hour(loads), np.arange(math.ceil(finance.lifetime_years))
    edges = HOURS_PER_YEAR * np.append(years, finance.lifetime_years)
    factor = 1 - finance.discount_rate / HOURS_PER_YEAR
    discount, price = factor ** np.arange(1, loads.hours + 1), index(year)
    if finance.scaling == "year-end":  # whose first year has risen once already
        discount, by_year = ((1 + finance.discount_rate) ** -(n + 1.0) for n in (year, years))
        by_year, horizon = (1 + escalation) * by_year * np.diff(edges), discount @ price
    elif finance.scaling == "paper" or factor == 1:
        by_year, horizon = np.diff(edges), price.sum()
    else:
        by_year, horizon = -np.diff(factor**edges) * factor / (1 - factor), discount @ price
    return loads.by_step(discount * price * (by_year @ index(years)) / horizon)


def weights_by_cost(study: Study, loads: Loads) -> dict[str, PerStep]:
    """After tax."""
    rises, kept = study.escalation.by_cost(), 1 - study.finance.tax_rate
    distinct = {rise: kept * weights(study.finance, loads, rise) for rise in set(rises.values())}
    return {cost: distinct[rise] for cost, rise in rises.items()}


def compounded(change: float) -> NDArray[np.float64]:
    """A `trend` that is 1 in the first year."""
    return np.cumprod(np.append(1, np.full(100, 1 + change)))


def lasting(study: Study, loads: Loads, loss: float) -> PerStep:
    """What is left of a yield that falls each year; its mean, if the horizon is too short."""
    finance, rise, left = study.finance, study.escalation.electricity, compounded(-loss)
    if loads.hours >= HOURS_PER_YEAR * finance.lifetime_years:
        return loads.by_step(left[year_of_each_hour(loads)])
    mean = weights(finance, loads, rise, left).sum() / weights(finance, loads, rise).sum()
    return np.full(loads.steps, mean)
