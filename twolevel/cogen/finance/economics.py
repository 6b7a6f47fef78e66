"""Does the plan pay? Its bills, cash flow and emissions against the baseline's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from twolevel.cogen.audit import Operation
from twolevel.cogen.finance.baseline import Baseline, simple_baseline
from twolevel.cogen.finance.loan import Financing, financing_of
from twolevel.cogen.finance.returns import payback_years, return_on
from twolevel.cogen.finance.usage import (
    Reliance,
    Usage,
    reliance_of,
    service_demand_charges,
    usage_of,
)
from twolevel.cogen.horizon import HOURS_PER_YEAR, year_of_each_hour
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.cash_flow import FINES
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import USUAL_GRID_KG_PER_KWH
from twolevel.cogen.study.timeline import Purchases, design_of, later_of
from twolevel.cogen.yearly import Yearly
from twolevel.loads import PerStep


@dataclass(frozen=True)
class Year:
    """A year of the lifetime, from 1, in that year's money. What comes in is negative.

    `total` is that of the `bills`, and `after_tax` adds the `tax` that they save and what falls due
    `at_end`: credits, depreciation, replacement, salvage and the next year's purchases.
    `present_value` is of that.
    """

    year: int
    bills: dict[str, float]
    total: float
    present_value: float
    emissions_tonnes: float
    tax: float
    at_end: dict[str, float]
    after_tax: float


@dataclass(frozen=True)
class Outcome:
    """`cost` is `outlay` plus the years' present values, and the sum of its `parts`.

    `design` has only what is bought. `capital` is what that costs at the start, and `outlay` is
    that less any grants.
    """

    design: dict[str, int]
    capital: float
    cost: float
    emissions_tonnes: float
    years: tuple[Year, ...]
    parts: dict[str, float]
    outlay: float
    purchases: Purchases = ()


@dataclass(frozen=True)
class Repricing:
    """The lifetime saving under the tariff that the solver saw, and under the true one."""

    as_solved: float
    true: float

    @property
    def changes_verdict(self) -> bool:
        return (round(self.as_solved) < 0) != (round(self.true) < 0)

    def in_words(self, currency: str = "") -> str:
        both = (
            f"{'loses' if s < 0 else 'saves'} {currency}{abs(s):,.0f}"
            for s in (self.as_solved, self.true)
        )
        told = "Under the tariff as solved, the plan {}. Under the true tariff it {}.".format(*both)
        return "Warning: the verdict changes. " * self.changes_verdict + told


@dataclass(frozen=True)
class MonthlyPeak:
    """The highest purchase in a month of the horizon, such as "2017-01"."""

    month: str
    baseline_kw: float
    plan_kw: float


@dataclass(frozen=True)
class CarbonYear:
    """A calendar year under the cap, as far as it lies in the horizon."""

    year: int
    limit_tonnes: float
    baseline_tonnes: float
    plan_tonnes: float
    baseline_fine: float
    plan_fine: float


@dataclass(frozen=True)
class Comparison:
    """`cash_flow` has the extra outlay, as a negative number, and each year's saving after tax.

    `service_demand_charges` is what the stops for service add to the plan's, over the lifetime.
    """

    baseline: Outcome
    plan: Outcome
    cash_flow: tuple[float, ...]
    net_present_value: float
    payback_years: float | None
    internal_rate_of_return: float | None
    monthly_peaks: tuple[MonthlyPeak, ...]
    notes: tuple[str, ...]
    generators: dict[str, Usage]
    reliance: Reliance | None
    repricing: Repricing | None
    service_demand_charges: float = 0.0
    carbon_years: tuple[CarbonYear, ...] = ()
    financing: Financing | None = None

    @property
    def has_outlay(self) -> bool:
        """Whether there is extra capital to earn back, at the start or later."""
        is_later = later_of(self.plan.purchases) and np.cumsum(self.cash_flow).min() < 0
        return self.cash_flow[0] < 0 or bool(is_later)

    @property
    def first_saving(self) -> float:
        """On the first year's bills, before tax."""
        return round(self.baseline.years[0].total - self.plan.years[0].total, 2) + 0.0


def compare(
    instance: Instance,
    purchases: Purchases,
    schedule: Schedule,
    solved: Baseline | None = None,
) -> Comparison:
    """Against the `solved` baseline, or else the simple one."""
    baseline, loads = solved or simple_baseline(instance), instance.loads
    operation = Operation(instance, purchases, schedule)
    before, after = _outcome(baseline.operation), _outcome(operation)
    savings = (a.after_tax - b.after_tax for a, b in zip(before.years, after.years, strict=True))
    cash_flow = np.round([before.outlay - after.outlay, *savings], 2) + 0.0
    discounting, at_end = instance.cash_flow.discounting, _at_end(before) - _at_end(after)
    on_bills = np.subtract([y.total for y in before.years], [y.total for y in after.years])
    loan, money = instance.study.finance.loan, instance.cash_flow
    invests = cash_flow[0] or later_of(purchases)
    starts = [month.start for month in instance.rates().months]
    peaks = zip(
        np.datetime_as_string(loads.timestamps[starts], unit="M").tolist(),
        np.maximum.reduceat(baseline.schedule.grid_kw, starts).tolist(),
        np.maximum.reduceat(schedule.grid_kw, starts).tolist(),
        strict=True,
    )
    return Comparison(
        baseline=before,
        plan=after,
        cash_flow=tuple(cash_flow.tolist()),
        net_present_value=round(before.cost - after.cost, 2) + 0.0,
        payback_years=payback_years(cash_flow, discounting.lengths),
        internal_rate_of_return=return_on(cash_flow, at_end, discounting) if invests else None,
        monthly_peaks=tuple(MonthlyPeak(*peak) for peak in peaks),
        notes=(
            *baseline.notes,
            *(solved.doubt(before.cost - after.cost) if solved else ()),
            *_caveats(instance),
            *_unused_but_paid(operation),
        ),
        generators=usage_of(operation),
        reliance=reliance_of(operation),
        repricing=_repricing(operation, solved),
        service_demand_charges=service_demand_charges(operation),
        carbon_years=_carbon_years(baseline.operation, operation),
        financing=financing_of(loan, money, purchases, cash_flow, at_end, on_bills)
        if loan
        else None,
    )


def _at_end(outcome: Outcome) -> Yearly:
    return np.array([sum(year.at_end.values()) for year in outcome.years])


def _repricing(operation: Operation, solved: Baseline | None) -> Repricing | None:
    instance = operation.instance
    true = instance if instance.unwaived is None else instance.under(instance.unwaived)
    if instance.as_modelled is true:
        return None

    def saving(priced: Instance) -> float:
        before = (solved or simple_baseline(priced)).operation
        before = replace(before, instance=before.instance.under(priced.study.tariff))
        return round(before.cost - replace(operation, instance=priced).cost, 2) + 0.0

    return Repricing(saving(instance.as_modelled), saving(true))


def _outcome(operation: Operation) -> Outcome:
    instance, money = operation.instance, operation.instance.cash_flow
    charges, lengths = operation.running_costs(), money.discounting.lengths
    costs, paid = (
        money.present_costs(operation.purchases, charges),
        money.payments(operation.purchases),
    )
    bills, at_end = _bills(instance, charges, costs), _within_lifetime(instance, paid)
    totals, endings = (np.sum(list(parts.values()), axis=0) for parts in (bills, at_end))
    tax = -instance.study.finance.tax_rate * (totals - bills.get(FINES, 0))
    capital, cost = float(paid["capital"][0]), sum(costs.values())
    outlay, (running, ending) = capital + float(paid["grants"][0]), money.discounting.by_year()
    present = running * (totals + tax) + ending * endings
    # The cost knows in which hour each dollar falls. What that changes is shared among the years.
    present += (cost - outlay - present.sum()) * running * lengths / (running @ lengths)
    tonnes = _tonnes_by_year(operation, lengths)
    years = tuple(
        Year(
            year=k + 1,
            bills={name: float(bill[k]) for name, bill in bills.items()},
            total=float(totals[k]),
            present_value=float(present[k]),
            emissions_tonnes=float(tonnes[k]),
            tax=float(tax[k]) + 0.0,
            at_end={name: float(amounts[k]) for name, amounts in at_end.items()},
            after_tax=float(totals[k] + tax[k] + endings[k]),
        )
        for k in range(len(lengths))
    )
    bought = {name: n for name, n in design_of(instance.study, operation.purchases).items() if n}
    return Outcome(
        bought, capital, cost, float(tonnes.sum()), years, costs, outlay, operation.purchases
    )


def _bills(
    instance: Instance, charges: Mapping[str, PerStep], costs: Mapping[str, float]
) -> dict[str, Yearly]:
    """Under year-end discounting they are worth exactly their `costs`, as a spreadsheet finds."""
    money, calendar, bills = instance.cash_flow, instance.rates().calendar, {}
    lengths = money.discounting.lengths
    for name, index in money.indices.items():
        due, index = charges[name], index[: len(lengths)]
        if name in ("demand", "standby", "minimum"):  # a month may straddle an anniversary
            due = calendar.held(calendar.each_month(np.add, due) / calendar.steps)
        bill = bills[name] = _by_year(instance, due, lengths) * index
        if money.discounting.is_year_end:  # leap days make a slight difference
            worth = money.discounting.by_year()[0] * money.after_tax(name)
            is_uneven = (instance.study.why_years_differ or name == FINES) and bill.any()
            shares = np.abs(bill) if is_uneven else index * lengths
            bills[name] = bill + (costs[name] - worth @ bill) * shares / (worth @ shares)
    return bills


def _within_lifetime(instance: Instance, paid: Mapping[str, Yearly]) -> dict[str, Yearly]:
    """Depreciation that outlasts the plant falls in its last year, at its worth then."""
    years, worth = instance.study.finance.years, instance.cash_flow.discounting.worth
    at_start = () if instance.study.why_years_differ else ("capital", "grants")
    return {
        part: np.append(amounts[1:years], worth(amounts[years:])) + 0.0
        for part, amounts in paid.items()
        if part not in at_start
    }


def _carbon_years(before: Operation, after: Operation) -> tuple[CarbonYear, ...]:
    tonnes, fines = (before.capped_tonnes(), after.capped_tonnes()), (before.fines(), after.fines())
    years = zip(after.instance.carbon_limits, *tonnes, *fines, strict=True)
    return tuple(CarbonYear(year.year, limit, *figures) for (year, limit), *figures in years)


def _tonnes_by_year(operation: Operation, lengths: Yearly) -> Yearly:
    instance, from_gas = operation.instance, operation.emitted_tonnes(0)
    from_grid = operation.emitted_tonnes(instance.series.get("grid_kg_per_kwh", 1)) - from_gas
    factors = instance.study.emissions.grid_by_year.take(np.arange(len(lengths)), mode="clip")
    return _by_year(instance, from_gas, lengths) + factors * _by_year(instance, from_grid, lengths)


def _by_year(instance: Instance, amounts: PerStep, lengths: Yearly) -> Yearly:
    """A year that the horizon holds has its own total; any other, the horizon's mean."""
    year = year_of_each_hour(instance.loads)
    hourly = amounts.reshape(len(year), -1).sum(axis=1)
    if instance.study.why_years_differ:
        return np.bincount(year, hourly, len(lengths)).astype(float)[: len(lengths)]
    whole = np.bincount(year, hourly)[np.bincount(year) >= HOURS_PER_YEAR][: len(lengths)]
    mean = whole.mean() if len(whole) else hourly.mean() * HOURS_PER_YEAR
    return np.append(whole, np.full(len(lengths) - len(whole), mean)) * lengths


def _unused_but_paid(operation: Operation) -> Iterator[str]:
    earning = operation.flows(*operation.instance.cash_flow.incentives)
    made_kw = earning.power_kw + earning.curtailable_kw
    if (unused := np.minimum(operation.spare_power_kw, made_kw).sum()) > 0.005 * made_kw.sum() > 0:
        yield (
            f"Up to {unused / made_kw.sum():.1%} of the power that earns an incentive is curtailed "
            "or dumped. Check that the programme pays for that."
        )


def _caveats(instance: Instance) -> list[str]:
    study, hours, notes = instance.study, instance.loads.hours, []
    if hours < HOURS_PER_YEAR * min(study.finance.lifetime_years, 1) - 0.5:
        notes.append(f"Yearly figures are scaled up from {hours:,} hours, and miss the seasons.")
    if study.finance.scaling == "paper":
        notes.append(
            "The paper's scaling discounts only within the horizon, so the net present value is "
            "not the discounted cash flow."
        )
    if study.emissions.grid_kg_per_kwh == USUAL_GRID_KG_PER_KWH and not study.emissions.grid_file:
        notes.append(
            f"The grid is assumed to emit {USUAL_GRID_KG_PER_KWH:g} kg of CO2 per kWh; "
            "emissions.grid_kg_per_kwh sets it."
        )
    return notes
