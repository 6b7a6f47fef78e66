"""Does the plan pay? Its bills, cash flow and emissions against the baseline's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.audit import Operation, present_costs
from twolevel.cogen.finance.baseline import baseline_of
from twolevel.cogen.finance.usage import Reliance, Usage, reliance_of, usage_of
from twolevel.cogen.horizon import HOURS_PER_YEAR, year_of_each_hour
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import USUAL_GRID_KG_PER_KWH
from twolevel.loads import PerStep

Yearly = NDArray[np.float64]
_RATES_OF_RETURN = np.geomspace(0.01, 1001, 400) - 1


@dataclass(frozen=True)
class Year:
    """A year of the lifetime, from 1. Bills are in that year's money; `export` is negative."""

    year: int
    bills: dict[str, float]
    total: float
    present_value: float
    emissions_tonnes: float


@dataclass(frozen=True)
class Outcome:
    """`cost` is `capital` plus the years' present values, and the sum of its `parts`.

    `design` has only what is bought.
    """

    design: dict[str, int]
    capital: float
    cost: float
    emissions_tonnes: float
    years: tuple[Year, ...]
    parts: dict[str, float]


@dataclass(frozen=True)
class MonthlyPeak:
    """The highest purchase in a month of the horizon, such as "2017-01"."""

    month: str
    baseline_kw: float
    plan_kw: float


@dataclass(frozen=True)
class Comparison:
    """`cash_flow` has the extra capital, as a negative number, and then each year's saving."""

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


def compare(instance: Instance, design: Mapping[str, int], schedule: Schedule) -> Comparison:
    baseline, loads = baseline_of(instance), instance.loads
    operation = Operation(instance, design, schedule)
    before = _outcome(Operation(baseline.instance, baseline.design, baseline.schedule))
    after = _outcome(operation)
    savings = (old.total - new.total for old, new in zip(before.years, after.years, strict=True))
    cash_flow = np.round([before.capital - after.capital, *savings], 2) + 0.0
    lengths = _year_lengths(instance.study.finance.lifetime_years)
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
        payback_years=payback_years(cash_flow, lengths),
        internal_rate_of_return=rate_of_return(cash_flow, lengths),
        monthly_peaks=tuple(MonthlyPeak(*peak) for peak in peaks),
        notes=(*baseline.notes, *_caveats(instance)),
        generators=usage_of(operation),
        reliance=reliance_of(operation),
    )


def payback_years(cash_flow: Yearly, lengths: Yearly) -> float | None:
    """When the undiscounted balance leaves the red for good. None if it ends there."""
    balance = np.cumsum(cash_flow)
    if balance[-1] < 0:
        return None
    for last in np.flatnonzero(balance < 0)[-1:]:
        return float(last - lengths[last] * balance[last] / cash_flow[last + 1])
    return 0.0


def rate_of_return(cash_flow: Yearly, lengths: Yearly) -> float | None:
    """The discount rate at which the outlay is just repaid, if there is exactly one."""

    def pays(rate: float) -> bool:
        return bool(cash_flow[0] + cash_flow[1:] @ _discounts(rate, lengths) > 0)

    paying = np.array([pays(rate) for rate in _RATES_OF_RETURN])
    changes = np.flatnonzero(paying[:-1] != paying[1:])
    if cash_flow[0] >= 0 or len(changes) != 1 or not paying[0]:
        return None
    low, high = _RATES_OF_RETURN[changes[0] : changes[0] + 2]
    while high - low > 1e-10:  # SciPy's root finders take longer to import than a whole audit
        middle = (low + high) / 2
        low, high = (middle, high) if pays(middle) else (low, middle)
    return float(low)


def _year_lengths(lifetime_years: float) -> Yearly:
    """All are 1, but for the last of a lifetime such as 12.5 years."""
    return np.minimum(lifetime_years - np.arange(np.ceil(lifetime_years)), 1)


def _discounts(rate: float, lengths: Yearly) -> Yearly:
    """Today's value of a dollar that is spread evenly through each year."""
    if abs(rate) < 1e-12:
        return np.ones_like(lengths)
    return np.exp(-rate * np.arange(len(lengths))) * -np.expm1(-rate * lengths) / (rate * lengths)


def _outcome(operation: Operation) -> Outcome:
    instance, design = operation.instance, operation.design
    study, lengths = instance.study, _year_lengths(instance.study.finance.lifetime_years)
    charges = operation.running_costs()
    costs = present_costs(instance, design, charges)
    capital, cost = costs["capital"], sum(costs.values())
    for month in instance.rates().months:  # a month may straddle an anniversary
        steps = slice(month.start, month.stop)
        for part in ("demand", "standby"):
            charges[part][steps] = charges[part][steps].mean()
    bills = {
        name: _by_year(instance, charges[name], lengths) * (1 + rise) ** np.arange(len(lengths))
        for name, rise in study.escalation.by_cost().items()
    }
    totals = np.sum(list(bills.values()), axis=0)
    # The cost knows in which hour each dollar falls. What that changes is shared among the years.
    discounts = _discounts(study.finance.discount_rate, lengths)
    present = discounts * totals
    present += (cost - capital - present.sum()) * discounts * lengths / (discounts @ lengths)
    tonnes = _tonnes_by_year(operation, lengths)
    years = tuple(
        Year(k + 1, {name: float(bill[k]) for name, bill in bills.items()}, *figures)
        for k, figures in enumerate(np.column_stack([totals, present, tonnes]).tolist())
    )
    bought = {name: units for name, units in design.items() if units}
    return Outcome(bought, capital, cost, float(tonnes.sum()), years, costs)


def _tonnes_by_year(operation: Operation, lengths: Yearly) -> Yearly:
    instance, from_gas = operation.instance, operation.emitted_tonnes(0)
    from_grid = operation.emitted_tonnes(instance.series.get("grid_kg_per_kwh", 1)) - from_gas
    factors = instance.study.emissions.grid_by_year.take(np.arange(len(lengths)), mode="clip")
    return _by_year(instance, from_gas, lengths) + factors * _by_year(instance, from_grid, lengths)


def _by_year(instance: Instance, amounts: PerStep, lengths: Yearly) -> Yearly:
    """A year that the horizon holds has its own total; any other, the horizon's mean."""
    year = year_of_each_hour(instance.loads)
    hourly = amounts.reshape(len(year), -1).sum(axis=1)
    whole = np.bincount(year, hourly)[np.bincount(year) >= HOURS_PER_YEAR][: len(lengths)]
    mean = whole.mean() if len(whole) else hourly.mean() * HOURS_PER_YEAR
    return np.append(whole, np.full(len(lengths) - len(whole), mean)) * lengths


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
