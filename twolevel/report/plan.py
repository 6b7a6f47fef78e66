"""A plan's report."""

from bokeh.models import Plot

from twolevel.cogen.plan import Plan
from twolevel.report.alternatives import alternatives
from twolevel.report.evidence import audit, inputs
from twolevel.report.operation import operation
from twolevel.report.page import Section, charts_of, render
from twolevel.report.savings import cash_flow, savings
from twolevel.report.search import search
from twolevel.report.verdict import verdict_of
from twolevel.report.words import span


def _sections(plan: Plan) -> list[Section]:
    return [make(plan) for make in (savings, operation, alternatives, search, audit, inputs)]


def plan_figures(plan: Plan) -> dict[str, Plot]:
    charts = cash_flow(plan.comparison), *charts_of(_sections(plan))
    return {chart.name: chart.figure for chart in charts}


def plan_page(plan: Plan) -> str:
    site = plan.instance.study.site
    name = f"the built-in {site.building}" if site.loads is None else site.loads.file.name
    return render(
        f"Energy plan for {name}",
        f"from {span(plan.instance.loads.hours)} of hourly demand",
        _sections(plan),
        "plan.html",
        [cash_flow(plan.comparison)] if any(plan.comparison.cash_flow) else [],
        verdict=verdict_of(plan),
    )
