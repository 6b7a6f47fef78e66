"""What a cash flow is worth: its payback and its rate of return."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twolevel.cogen.study.discounting import Discounting
from twolevel.cogen.yearly import Yearly

_RATES_OF_RETURN = np.geomspace(0.01, 1001, 400) - 1


def payback_years(cash_flow: Yearly, lengths: Yearly) -> float | None:
    """When the undiscounted balance leaves the red for good. None if it ends there."""
    balance = np.cumsum(cash_flow)
    if balance[-1] < 0:
        return None
    for last in np.flatnonzero(balance < 0)[-1:]:
        return float(last - lengths[last] * balance[last] / cash_flow[last + 1])
    return 0.0


def return_on(cash_flow: Yearly, at_end: Yearly, discounting: Discounting) -> float | None:
    """`cash_flow` is from year 0. Of each later year's, all but `at_end` is a running saving."""

    def worth(rate: float) -> float:
        running, ending = replace(discounting, rate=rate).by_year()
        return float((cash_flow[1:] - at_end) @ running + at_end @ ending)

    return rate_of_return(-cash_flow[0], worth)


def rate_of_return(outlay: float, worth: Callable[[float], float]) -> float | None:
    """The discount rate at which what follows is just `worth` the outlay, if there is only one."""
    with np.errstate(over="ignore", invalid="ignore"):
        paying = np.array([worth(rate) > outlay for rate in _RATES_OF_RETURN])
    changes = np.flatnonzero(paying[:-1] != paying[1:])
    if len(changes) == 2 and _RATES_OF_RETURN[changes[0]] < 0 and not paying[0]:
        changes = changes[1:]  # a late replacement outweighs everything at a rate near -100%
    if outlay < 0 or len(changes) != 1 or not paying[changes[0]]:
        return None
    low, high = _RATES_OF_RETURN[changes[0] : changes[0] + 2]
    while high - low > 1e-10:  # SciPy's root finders take longer to import than a whole audit
        middle = (low + high) / 2
        low, high = (middle, high) if worth(middle) > outlay else (low, middle)
    return float(low)
