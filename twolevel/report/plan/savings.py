"""The plan against doing nothing: bills, cash flow, emissions and peaks."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from twolevel.cogen.finance.economics import Comparison, Outcome
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.results.labels import AFTER, BEFORE, cost_name
from twolevel.cogen.study.cash_flow import PARTS
from twolevel.cogen.study.timeline import later_of
from twolevel.cogen.yearly import Yearly
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, GREY, INK, VERMILION, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.words import counted, money, number, percent, priced


def cash_flow(comparison: Comparison) -> Chart:
    flow = np.array(comparison.cash_flow)
    years, outlays = np.arange(len(flow)), _outlays(comparison.baseline) - _outlays(comparison.plan)
    bars = [Series("Outlay, then each year's saving", BLUE, years, flow)]
    caption = "Against doing nothing. The purchase is paid back where the line rises above zero."
    if outlays[1:].any():
        bars = [
            Series("Outlays", VERMILION, years, outlays),
            Series("Savings", BLUE, years, flow - outlays),
        ]
        caption = "Against doing nothing. What is bought for a year is paid as the one before ends."
    total = Series("Running total", INK, years, flow.cumsum())
    plot = drawing.canvas("Year", f"{priced('')}, not discounted", height=250)
    drawing.legend(plot, [series.label for series in (*bars, total)])
    drawing.bars(plot, bars)
    drawing.lines(plot, [total])
    drawing.whole_ticks(plot.below[0])
    is_staged = later_of(comparison.plan.purchases)  # the table of purchases is then wide
    return Chart("cash_flow", "Cash flow", plot, caption, "whole" if is_staged else "half")


def _outlays(outcome: Outcome) -> Yearly:
    later = (
        sum(year.at_end.get(key, 0) for key in ("capital", "grants")) for year in outcome.years
    )
    return np.array([outcome.outlay, *later])


def savings(plan: AuditedPlan) -> Section:
    comparison = plan.comparison
    both = comparison.baseline, comparison.plan
    totals = [[year.total for year in outcome.years] for outcome in both]
    tonnes = [[year.emissions_tonnes for year in outcome.years] for outcome in both]
    avoided = comparison.baseline.emissions_tonnes - comparison.plan.emissions_tonnes
    change = f"{'avoids' if avoided > 0 else 'adds'} {number(abs(avoided))} tonnes of CO₂"
    return Section(
        "Against doing nothing",
        [
            Chart(
                "yearly_costs",
                "Running costs",
                _paired("Year", f"{priced('')} a year", *totals),
                "Each year at its own prices, before tax and without the purchase.",
                "half",
            ),
            Chart(
                "emissions",
                "Emissions",
                _paired("Year", "Tonnes of CO₂ a year", *tonnes),
                f"Over its life, the plan {change}."
                if round(avoided)
                else "Within a tonne of each other.",
                "half",
            ),
            _sources(comparison, bool(plan.instance.study.finance.tax_rate)),
            *_net_cost(comparison),
            *_loan(plan),
            *_repriced(comparison),
            _bills(comparison),
            _peaks(comparison),
        ],
    )


def _paired(x_label: str, y_label: str, before: Sequence[float], after: Sequence[float]) -> Any:
    x = np.arange(1, len(before) + 1)
    plot = drawing.canvas(x_label, y_label)
    drawing.legend(plot, [BEFORE, AFTER])
    drawing.bars(plot, [Series(BEFORE, GREY, x, before), Series(AFTER, BLUE, x, after)])
    drawing.name_ticks(plot.below[0], {at: str(at) for at in x.tolist()})
    plot.x_range.min_interval = 4  # a lone pair of bars would fill the frame
    return plot


def _net_cost(comparison: Comparison) -> Iterator[Table]:
    parts = comparison.plan.parts
    if steps := [(cost_name(key), money(parts[key])) for key in PARTS if round(parts.get(key, 0))]:
        net = "Net cost", money(sum(parts.get(key, 0) for key in ("capital", *PARTS)))
        rows = [("Price", money(parts["capital"])), *steps, net]
        caption = "In today's money. Credits and depreciation need taxes to be set against."
        yield Table(
            "From the price to the net cost", ("", "This plan"), rows, caption, totalled=True
        )


def _loan(plan: AuditedPlan) -> Iterator[Table]:
    if (loan := plan.instance.study.finance.loan) and (found := plan.comparison.financing):
        rows = [
            ("Borrowed", money(found.debt)),
            ("Own money at the start, beyond doing nothing", money(-found.equity_cash_flow[0])),
            ("Payment in year 1", money(found.payment)),
            ("Return on own money", percent(found.equity_rate_of_return, 1)),
            ("Least coverage", number(found.least_coverage, 2)),
        ]
        caption = (
            f"{100 * loan.share:g}% of each purchase is borrowed at {100 * loan.rate:g}% for "
            f"{counted(loan.years, 'year')}. Coverage is a year's saving before tax, divided by "
            "its payment. The loan changes no other figure here."
        )
        yield Table("With the loan", ("", AFTER), rows, caption)


def _repriced(comparison: Comparison) -> Iterator[Table]:
    if found := comparison.repricing:
        rows = [("As solved", money(found.as_solved)), ("The true tariff", money(found.true))]
        caption = "Part of the tariff was waived or approximated. Both rows price the same plan."
        yield Table("Under the true tariff", ("Tariff", "Lifetime saving"), rows, caption)


def _sources(comparison: Comparison, taxed: bool) -> Table:
    before, after, risk = comparison.baseline.parts, comparison.plan.parts, comparison.reliance
    saved = sorted(((before[key] - after[key], cost_name(key)) for key in after), reverse=True)
    gains = sum(amount for amount, _ in saved if amount > 0)
    rows = [
        (name, money(amount), percent(amount / gains, 0) if amount > 0 else "")
        for amount, name in saved
        if round(amount)
    ]
    rows.append(("Lifetime saving", money(comparison.net_present_value), ""))
    caption = f"In today's money{', after tax' * taxed}. What is negative is spent on top."
    if risk:
        caption += (
            f" If one unit of {risk.name} were out at each month's peak, {money(risk.at_risk)} of "
            "demand charges would return."
        )
    if stops := round(comparison.service_demand_charges):
        caption += f" The stops for service add about {money(stops)} to the demand charges."
    header = "", "Saving", "Share of all that is saved"
    return Table("Where the saving comes from", header, rows, caption, totalled=True)


def _bills(comparison: Comparison) -> Table:
    before, after = comparison.baseline.years[0], comparison.plan.years[0]
    parts = [(cost_name(key), before.bills[key], after.bills[key]) for key in after.bills]
    rows = [
        (name, money(old), money(new), money(old - new))
        for name, old, new in (*parts, ("Total", before.total, after.total))
        if round(old) or round(new) or name == "Total"
    ]
    return Table("The bills of year 1", ("", BEFORE, AFTER, "Saving"), rows, totalled=True)


def _peaks(comparison: Comparison) -> Chart:
    peaks = comparison.monthly_peaks
    plot = _paired("Month", "kW", [p.baseline_kw for p in peaks], [p.plan_kw for p in peaks])
    months = {at: f"{np.datetime64(p.month).item():%b %Y}" for at, p in enumerate(peaks, start=1)}
    step = 1 if len(peaks) <= 12 else 3 if len(peaks) <= 36 else 12
    drawing.name_ticks(plot.below[0], dict(list(months.items())[::step]))
    caption = "The most power bought in any one step of the month. Demand charges are paid on it."
    return Chart("monthly_peaks", "Monthly peaks", plot, caption)
