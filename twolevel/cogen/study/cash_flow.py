"""What is paid when: the one account of money that the model, the audit and the files share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from twolevel.cogen.equipment.producer import Producer
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.study.discounting import Discounting
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import Purchases, timelines_of
from twolevel.cogen.yearly import MAX_LIFETIME, Yearly, by_year, in_year, listed
from twolevel.loads import Loads, PerStep

#: The MACRS half-year tables (IRS Publication 946, table A-1), in per cent from year 1.
MACRS = {
    0: (),
    5: (20, 32, 19.2, 11.52, 11.52, 5.76),
    7: (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    15: (5, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, *(5.9, 5.91) * 4, 2.95),
    20: (3.75, 7.219, 6.677, 6.177, 5.713, 5.285, 4.888, 4.522, *(4.462, 4.461) * 6, 2.231),
}
#: The parts of the cost that follow from a purchase, besides its price.
PARTS = ("grants", "tax_credits", "depreciation", "replacement", "salvage")
FINES = "fines"
#: With an entry's name after it, the part of the running cost that its power earns.
INCENTIVE = "incentive."
#: Stands for a level of zero, so that a short horizon can still bear the later years' cost.
NEARLY_ZERO = 1e-12


@dataclass(frozen=True, eq=False)
class CashFlow:
    """With `replaces_at_end`, a replacement that falls due just as the lifetime ends is paid.

    That is for results which were stored under that rule.
    """

    study: Study
    loads: Loads
    replaces_at_end: bool = False

    @cached_property
    def discounting(self) -> Discounting:
        return Discounting.of(self.study.finance)

    @property
    def carbon_per_tonne(self) -> float:
        """The price that the index of "carbon" multiplies."""
        return max(listed(self.study.emissions.price_per_tonne))

    @cached_property
    def indices(self) -> dict[str, Yearly]:
        """For each part of the running cost, what multiplies its price in each year."""
        emissions, rises = self.study.emissions, self.study.escalation.by_cost()
        indices = {cost: self.discounting.index(rise) for cost, rise in rises.items()}
        if highest := self.carbon_per_tonne:
            indices["carbon"] *= (by_year(emissions.price_per_tonne) / highest).clip(NEARLY_ZERO)
        for name, line in timelines_of(self.study).items():
            if earning := line.incentive_years:
                is_paid = np.isin(np.arange(1, MAX_LIFETIME + 1), earning)
                indices[INCENTIVE + name] = np.where(is_paid, 1, NEARLY_ZERO)
        return indices | ({} if emissions.penalty_per_tonne is None else {FINES: by_year(1)})

    @cached_property
    def incentives(self) -> dict[str, float]:
        """By entry, what a kWh of its power earns, before the index."""
        return {
            n: unit.incentive_per_kwh
            for n, unit in self.study.equipment.items()
            if isinstance(unit, Producer) and INCENTIVE + n in self.indices
        }

    def incentive_weight(self, name: str) -> PerStep | float:
        """What a kW of an entry's power earns in each step, over the lifetime."""
        rate = self.incentives.get(name, 0.0) * self.loads.step_hours
        return rate and rate * self.weights[INCENTIVE + name]

    def after_tax(self, cost: str) -> float:
        """What is left of a dollar of this part, once it has been deducted."""
        return 1.0 if cost == FINES else 1 - self.study.finance.tax_rate

    @cached_property
    def weights(self) -> dict[str, PerStep]:
        """For each part, what a dollar in each step counts for over the lifetime, after tax."""
        keys = {cost: (self.after_tax(cost), *index) for cost, index in self.indices.items()}
        distinct = {
            key: key[0] * self.discounting.weights(self.loads, key[1:]) for key in {*keys.values()}
        }
        weights = {cost: distinct[key] for cost, key in keys.items()}
        if self._averages_carbon:
            rising = self.discounting.index(self.study.escalation.carbon)
            even = self.discounting.weights(self.loads, rising)
            weights["carbon"] = even * weights["carbon"].sum() / even.sum()
        return weights

    @property
    def _averages_carbon(self) -> bool:
        """Or the few hours of a short horizon that have a price would bear that of many years."""
        is_short = self.loads.hours < HOURS_PER_YEAR * self.study.finance.lifetime_years
        is_listed = len(listed(self.study.emissions.price_per_tonne)) > 1
        return is_short and is_listed and not self.study.why_years_differ

    def priced_for_carbon(self, trend: Yearly) -> PerStep:
        """What goes by year, at the level that gives its lifetime's cost under the carbon price."""
        index, weigh = self.indices["carbon"], partial(self.discounting.weights, self.loads)
        if self._averages_carbon:
            return np.full(self.loads.steps, weigh(index * trend).sum() / weigh(index).sum())
        return self.discounting.level(self.loads, trend, index)

    def payments(self, purchases: Purchases) -> dict[str, Yearly]:
        """By part, what is paid at the start and at each year's end. What comes in is negative."""
        paid = self._nothing()
        for bought in purchases:
            self._pay(paid, self.study.equipment[bought.name], bought.year, bought.units, True)
        return paid

    def net_prices(self, name: str, year: int) -> tuple[float, float]:
        """In today's money: what each unit bought in that year costs, and the first besides."""

        def worth(units: int, is_any: bool) -> float:
            self._pay(paid := self._nothing(), self.study.equipment[name], year, units, is_any)
            return sum(map(self.discounting.worth, paid.values()))

        return worth(1, False), worth(0, True)

    def present_costs(
        self, purchases: Purchases, charges: Mapping[str, PerStep]
    ) -> dict[str, float]:
        """Capital, what follows from it, and the lifetime's cost of these `charges`."""
        paid = self.payments(purchases)
        capital = {part: self.discounting.worth(amounts) + 0.0 for part, amounts in paid.items()}
        return capital | {cost: float(self.weights[cost] @ due) for cost, due in charges.items()}

    def _nothing(self) -> dict[str, Yearly]:
        has_lives = any(unit.life_years for unit in self.study.equipment.values())
        parts = (part for part in ("capital", *PARTS) if has_lives or part != "salvage")
        return {part: np.zeros(self.study.finance.years + len(MACRS[20])) for part in parts}

    def _pay(
        self, paid: dict[str, Yearly], unit: Unit, year: int, units: int, is_any: bool
    ) -> None:
        finance, start, price = self.study.finance, year - 1, in_year(unit.unit_cost, year)
        tax, rebate = finance.tax_rate, in_year(unit.rebate, year) * units
        paid["capital"][start] += (capital := price * units + unit.fixed_cost * is_any)
        paid["grants"][start] -= in_year(unit.grant, year) * units + rebate
        paid["tax_credits"][year] -= (credit := in_year(unit.tax_credit, year) * (capital - rebate))
        basis = capital - rebate - credit / 2
        paid["depreciation"][year] -= tax * (bonus := unit.bonus_depreciation * basis)
        for due, share in enumerate(MACRS[unit.depreciation_years], start=year):
            paid["depreciation"][due] -= tax * (basis - bonus) * share / 100
        for due in self.replacements(unit, year):
            paid["replacement"][due] += (unit.replacement_cost or 0) * units * (1 - tax)
        if left := self.life_left(unit, year):
            paid["salvage"][finance.years] -= (1 - tax) * price * units * left

    def replacements(self, unit: Unit, year: int) -> list[int]:
        """The years at whose ends a unit that is bought in this year is replaced."""
        lifetime, life = self.study.finance.lifetime_years, unit.life_years or np.inf
        ends = (year - 1 + age for age in listed(unit.replacement_year) if age < life)
        return [end for end in ends if end < lifetime or (end == lifetime and self.replaces_at_end)]

    def life_left(self, unit: Unit, year: int) -> float:
        """The share of such a unit's life that outlasts the lifetime."""
        life, lifetime = unit.life_years, self.study.finance.lifetime_years
        return max(year - 1 + life - lifetime, 0) / life if life else 0
