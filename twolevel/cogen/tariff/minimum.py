"""What brings a month's or a year's whole bill up to the least that is due."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar, PerMonth
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.schema import NonNegative, Table

_UNWEIGHTED = "unweighted_"


class MinimumKeys(Table):
    minimum_per_month: NonNegative = Field(0, description="The least of a month's whole bill.")
    minimum_per_day: NonNegative = Field(0, description="That, for each of the month's days.")
    minimum_per_year: NonNegative = Field(0, description="The least of a calendar year's.")


@dataclass(frozen=True, eq=False)
class Minimum(Charge):
    """A part of a month or a year has its share of the minimum. A year's falls due at its end."""

    LINE = "minimum"
    ROLES = Roles(shared=["linear_bill"])

    per_month: PerMonth
    per_year: float
    others: tuple[Charge, ...] = ()

    @classmethod
    def laid_out(cls, keys: MinimumKeys, calendar: Calendar, files: Files) -> Self | None:
        per_month = np.maximum(keys.minimum_per_month, keys.minimum_per_day * calendar.days)
        minimum = cls(calendar, per_month * calendar.shares, keys.minimum_per_year)
        return minimum if per_month.any() or keys.minimum_per_year else None

    def after(self, others: tuple[Charge, ...]) -> Self:
        return replace(self, others=others)

    @property
    def is_linear(self) -> bool:
        return False

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        each = (other.series(np.ones(loads.steps), loads) for other in self.others)
        return {_UNWEIGHTED + name: values for own in each for name, values in own.items()}

    def formulate(self, m: Any, data: Data) -> None:
        prices = {n.removeprefix(_UNWEIGHTED): data[n] for n in data if n.startswith(_UNWEIGHTED)}
        m.linear_bill = pyo.Var()
        m.bill = pyo.Constraint(expr=sum(o.cost(m, prices) for o in self.others) == m.linear_bill)

    def cost(self, m: Any, data: Data) -> Any:
        return 0

    def by_month(self, m: Any, loads: Loads) -> Sequence[Any]:
        months, years = self.calendar.months, self.calendar.years
        m.linear_bill, m.minimum = pyo.Var(m.months), pyo.ConstraintList()
        m.shortfall, due = pyo.VarList(domain=pyo.NonNegativeReals), [0] * len(months)

        def top_up(span: range, least: float) -> None:
            due[span[-1]] += m.shortfall.add()
            m.minimum.add(sum(m.linear_bill[at] + m.due[at] + due[at] for at in span) >= least)

        for at in np.flatnonzero(self.per_month).tolist():
            top_up(range(at, at + 1), float(self.per_month[at]))
        for year in years if self.per_year else ():
            top_up(year.months, self.per_year * year.share)
        return due

    def billed(self, meter: Meter) -> PerStep:
        calendar = self.calendar
        bills = calendar.each_month(np.add, np.sum([o.billed(meter) for o in self.others], axis=0))
        due = np.maximum(self.per_month - bills, 0) * (self.per_month > 0)
        for year in calendar.years if self.per_year else ():
            paid = (bills + due)[list(year.months)].sum()
            due[year.months[-1]] += max(self.per_year * year.share - paid, 0)
        return calendar.monthly(due)
