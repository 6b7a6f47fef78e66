"""The part of a bill that is not linear in a month's totals, or that looks at other months.

It is a second Pyomo model, with no steps. A variable that is named as in `formulation` is that
variable, and has the month as its index. Charges find these on the model `m`:

    months              the horizon's months, from 0
    most_kw, most_kwh   for each, the most that there could be any use in buying
    peak_kw, billed_kw  the month's peak, and the demand that it is billed for
    due                 for each month, what the charges before this one have added
    installed           by name, an entry's mean number of units in each calendar year

A month's own model already has each price as it is at the building's own demand, so that any few
days of it are priced sensibly. What is added here is only the correction to that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import le
from typing import Any

from twolevel.cogen.terms import pyo
from twolevel.lazy import Module

_intervals: Any = Module("pyomo.contrib.fbbt.fbbt")


def add_tier_parts(m: Any) -> None:
    m.tier_correction, m.tier_choice = pyo.VarList(), pyo.VarList(domain=pyo.Binary)
    m.tier = pyo.ConstraintList()


@dataclass
class Ladder:
    """The tiers of one total in one month. A price that rises at one edge needs no binary."""

    m: Any
    _passed: list[tuple[Sequence[float], Any]] = field(default_factory=list)

    def beyond(
        self, price: float, edges: Sequence[float], excesses: Sequence[Any], charged: Any
    ) -> Any:
        """price · (max(0, min(excesses)) - charged), for one or two excesses over these edges."""
        m, (lows, highs) = self.m, zip(*map(_range_of, excesses), strict=True)
        if min(highs) <= 0:
            return -price * charged
        if len(excesses) == 1 and lows[0] >= 0:
            return price * (excesses[0] - charged)
        # No limit is quite reached, so that none takes a dual from the tier's own row.
        plenty = 2 * max(*highs, -min(lows))
        amount = charged + (correction := m.tier_correction.add())
        if price < 0:
            passed = self._binary(edges)
            m.tier.add(amount <= (min(highs) + 1) * passed)
            for excess, low in zip(excesses, lows, strict=True):
                m.tier.add(amount <= excess + (max(-low, 0) + 1) * (1 - passed))
        elif len(excesses) == 1:
            m.tier.add(amount >= 0)
            m.tier.add(amount >= excesses[0])
        else:
            second = m.tier_choice.add()
            m.tier.add(amount >= 0)
            m.tier.add(amount >= excesses[0] - plenty * second)
            m.tier.add(amount >= excesses[1] - plenty * (1 - second))
        least, most = _range_of(charged)
        correction.bounds = -plenty - most, plenty - least
        return price * correction

    def _binary(self, edges: Sequence[float]) -> Any:
        """Whether these edges are passed. Then so are all that lie within them."""
        passed = self.m.tier_choice.add()
        for others, other in self._passed:
            if all(map(le, others, edges)):
                self.m.tier.add(passed <= other)
            elif all(map(le, edges, others)):
                self.m.tier.add(other <= passed)
        self._passed.append((edges, passed))
        return passed


def _range_of(expression: Any) -> tuple[float, float]:
    if pyo.is_constant(expression):
        return expression, expression
    return _intervals.compute_bounds_on_expr(expression)
