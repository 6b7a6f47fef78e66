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

    factor = 1 - finance.discount_rate / HOURS_PER_YEAR
    discount = factor ** np.arange(1, loads.hours + 1)
    price = index(year_of_each_hour(loads))

    years = np.arange(math.ceil(finance.lifetime_years))
    edges = HOURS_PER_YEAR * np.append(years, finance.lifetime_years)
    if finance.scaling == "paper" or factor == 1:
        by_year, horizon = np.diff(edges), price.sum()
    else:
        by_year, horizon = -np.diff(factor**edges) * factor / (1 - factor), discount @ price
    return loads.by_step(discount * price * (by_year @ index(years)) / horizon)


def weights_by_cost(study: Study, loads: Loads) -> dict[str, PerStep]:
    rises = study.escalation.by_cost()
    distinct = {rise: weights(study.finance, loads, rise) for rise in set(rises.values())}
    return {cost: distinct[rise] for cost, rise in rises.items()}
