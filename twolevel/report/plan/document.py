"""A plan's report."""

from typing import TYPE_CHECKING

from twolevel.cogen.results.audited import AuditedPlan
from twolevel.report.assessment import assessed
from twolevel.report.page import Section, charts_of, render
from twolevel.report.plan.alternatives import alternatives
from twolevel.report.plan.evidence import audit, inputs
from twolevel.report.plan.operation import operation
from twolevel.report.plan.savings import cash_flow, savings
from twolevel.report.plan.search import search
from twolevel.report.plan.verdict import title_of, verdict_of
from twolevel.report.plan.years import years
from twolevel.report.sketch import figure_of
from twolevel.report.words import in_currency, span

if TYPE_CHECKING:
    from twolevel.report.sketch import Plot


def _sections(plan: AuditedPlan) -> list[Section]:
    usual = savings, operation, alternatives, search, audit, inputs
    return [*assessed(plan.assessment), *years(plan), *(make(plan) for make in usual)]


def plan_figures(plan: AuditedPlan) -> dict[str, "Plot"]:
    with in_currency(plan.instance.study.finance.currency):
        charts = cash_flow(plan.comparison), *charts_of(_sections(plan))
    return {chart.name: figure_of(chart.figure) for chart in charts}


def plan_page(plan: AuditedPlan) -> str:
    minutes = plan.instance.loads.step_minutes
    steps = "hourly" if minutes == 60 else f"{minutes}-minute"
    with in_currency(plan.instance.study.finance.currency):
        return render(
            title_of(plan.instance.study),
            f"from {span(plan.instance.loads.hours)} of {steps} demand",
            _sections(plan),
            "plan.html",
            [cash_flow(plan.comparison)] if any(plan.comparison.cash_flow) else [],
            verdict=verdict_of(plan),
        )
