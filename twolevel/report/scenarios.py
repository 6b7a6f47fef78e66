"""The report on one purchase for several scenarios, each of which has its own report too."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from twolevel.cogen.results.scenarios import (
    FOLDER,
    AuditedScenarios,
    chance_of_loss,
    doubts,
    losses,
    mean_of,
)
from twolevel.cogen.study.designs import in_words
from twolevel.cogen.study.scenarios import risk_of
from twolevel.report import drawing
from twolevel.report.assessment import assessed, assessment_cautions, expectation
from twolevel.report.drawing import BLUE, VERMILION, Series
from twolevel.report.page import Chart, Section, Table, charts_of, render
from twolevel.report.plan.evidence import flat
from twolevel.report.plan.purchases import advice_to_buy, purchases_table
from twolevel.report.plan.search import progress_of
from twolevel.report.plan.verdict import Tile, Verdict, shortfall, title_of
from twolevel.report.sketch import figure_of
from twolevel.report.words import (
    ABSENT,
    counted,
    in_currency,
    listed,
    money,
    number,
    percent,
    priced,
    span,
)

if TYPE_CHECKING:
    from twolevel.report.sketch import Plot

#: The table of regret has a column for each scenario only if they are no more than this.
_MOST_COLUMNS = 6
#: The cautions that only some scenarios have, past this many kinds, are left to their own reports.
_MOST_CAUTIONS = 4


def scenarios_page(plan: AuditedScenarios) -> str:
    hours = next(iter(plan._figures.values())).hours
    with in_currency(plan.study.finance.currency):
        return render(
            title_of(plan.study),
            f"from {counted(len(plan.weights), 'scenario')} of {span(hours)}",
            _sections(plan),
            "plan.html",
            [_savings(plan)],
            verdict=_verdict(plan),
        )


def scenarios_figures(plan: AuditedScenarios) -> dict[str, "Plot"]:
    with in_currency(plan.study.finance.currency):
        charts = _savings(plan), *charts_of(_sections(plan))
    return {chart.name: figure_of(chart.figure) for chart in charts}


def _verdict(plan: AuditedScenarios) -> Verdict:
    worth, chance = plan.net_present_values, chance_of_loss(plan)
    likely = [name for name, weight in plan.weights.items() if weight]
    worst, best = (pick(likely, key=worth.__getitem__) for pick in (min, max))
    mean, capital = mean_of(plan, "net_present_value"), mean_of(plan, "capital")
    prices = {(round(own.capital), round(own.later_capital)) for own in plan._figures.values()}
    about = "about " * (len(prices) > 1)
    headline = advice_to_buy(
        capital, later := mean_of(plan, "later_capital"), plan.purchases, about
    )
    lead = (
        f"Against doing nothing, its lifetime saving ranges from {money(worth[worst])} ({worst}) "
        f"to {money(worth[best])} ({best}), and is {money(mean)} on average."
    )
    if plan.record.fell_back and plan.status != "within_gap":
        headline, lead = "No verdict yet", "The search stopped early, with only a simple plan."
    paid = "on average" if about else "to buy and install"
    tiles = (
        Tile(
            "capital",
            "Up-front cost",
            money(capital),
            f"and {money(later)} in later years" if later else paid,
        ),
        Tile("net_present_value", "Lifetime saving", money(mean), "on average, in today's money"),
        Tile("worst", "At worst", money(worth[worst]), f"in the scenario {worst}"),
        Tile(
            "chance_of_loss",
            "Chance of a loss",
            percent(chance, 0 if chance in (0, 1) else 1),
            "by the scenarios' weights",
        ),
        Tile("cost", "Lifetime cost", money(plan.cost), _measure(plan)),
        Tile.of_gap(plan.gap),
    )
    purchases = purchases_table(plan.study, plan.purchases, is_priced=False)
    cautions = *assessment_cautions(plan.assessment), *_cautions(plan)
    expected = expectation(plan.assessment) if plan.assessment or plan.purchases else ""
    return Verdict(headline, lead, tiles, purchases, _proof(plan), cautions, expected)


def _measure(plan: AuditedScenarios) -> str:
    if not (risk := risk_of(plan.study)).weight:
        return "on average, in today's money"
    return f"with {100 * risk.weight:.3g}% of the weight on the worst {100 * risk.tail:.3g}%"


def _proof(plan: AuditedScenarios) -> str:
    met = "The purchase meets the demand in every hour of every scenario"
    if plan.lower_bound is None:
        return f"{met}, but this run has no proof of how close it is to the best possible."
    return (
        f"{met}. No single purchase for them all can have a lifetime cost below "
        f"{money(plan.lower_bound)}, so a better one could save at most "
        f"{money(plan.cost - plan.lower_bound)} more."
    )


def _cautions(plan: AuditedScenarios) -> Iterator[str]:
    yield from shortfall(plan.gap, plan.record)
    yield from doubts(plan)
    count = len(plan.weights)
    yield from (text for text, names in plan._cautions.items() if len(names) == count)
    some = [(text, names) for text, names in plan._cautions.items() if len(names) < count]
    kinds = {re.sub(r"\d[\d,.]*", "", text): (text, names) for text, names in reversed(some)}
    shown = [own for own in some if own in kinds.values()][:_MOST_CAUTIONS]
    yield from (f"In {listed(list(names))}: {text}" for text, names in shown)
    if len(shown) < len(some):
        yield "The scenarios' own reports have more such cautions."


def _savings(plan: AuditedScenarios) -> Chart:
    names = sorted(plan.net_present_values, key=plan.net_present_values.__getitem__)
    worth = np.array([plan.net_present_values[name] for name in names])
    plot = drawing.canvas("", priced(""), x_range=drawing.limits(-0.7, len(names) - 0.3))
    drawing.bars(
        plot,
        [
            Series(name, BLUE if worth[at] >= 0 else VERMILION, [at], [worth[at]])
            for at, name in enumerate(names)
        ],
        named=False,
    )
    drawing.name_ticks(plot.below[0], dict(enumerate(names)))
    if len(names) * max(map(len, names)) > 40:  # side by side, they would overlap
        plot.below[0].major_label_orientation = 0.8
    return Chart("scenarios", "Lifetime saving in each scenario", plot, width="half")


def _sections(plan: AuditedScenarios) -> list[Section]:
    rows = [
        (
            name,
            percent(plan.weights[name], 1),
            *map(money, (own.cost, own.net_present_value, own.first_year_saving)),
            ABSENT if own.payback_years is None else number(own.payback_years, 1),
        )
        for name, own in plan._figures.items()
    ]
    means = (
        money(mean_of(plan, key)) for key in ("cost", "net_present_value", "first_year_saving")
    )
    header = (
        "Scenario",
        "Weight",
        "Lifetime cost",
        "Lifetime saving",
        "Saving in year 1",
        "Payback, years",
    )
    each = Table("", header, [*rows, ("Mean", percent(1, 1), *means, "")], totalled=True)
    about = (
        "The purchase is the same in all, and each runs it in its own way. Every schedule has "
        f"passed its audit. A scenario's whole result, with its report, is in {FOLDER}/NAME."
    )
    study = plan.study.model_dump(exclude_none=True)
    changes = [
        (
            name,
            "; ".join(f"{key} = {text}" for key, text in flat(own) if key != "weight") or "nothing",
        )
        for name, own in study["scenarios"].items()
    ]
    return [
        *assessed(plan.assessment),
        Section("Each scenario", [about, each]),
        Section("If you knew the future", _regret(plan)),
        Section("How the plan was found", list(progress_of(plan.record))),
        Section(
            "Inputs and assumptions",
            [
                Table("What each scenario changes", ("Scenario", "Changes"), changes, labels=2),
                Table("Notes", (), [(note,) for note in (*_ASSUMED, *plan.record.notes)]),
            ],
        ),
    ]


_ASSUMED = (
    "All purchases are chosen before the scenario is known. A schedule then knows that scenario's "
    "loads and prices in advance.",
    "The range and the chance of a loss are those of the scenarios that were given, and no others.",
    "The gap is on all scenarios together. A better schedule could raise one scenario's saving by "
    "more than that, the more so the less it weighs.",
)


def _regret(plan: AuditedScenarios) -> list[Chart | Table | str]:
    if not plan.alone:
        return [
            "Solve with --regret to see what you would buy if you were sure of each scenario, and "
            "what that would lose in the others."
        ]
    names, rows = list(plan.weights), []
    shown = names if len(names) <= _MOST_COLUMNS else []
    for whose, design, lost in losses(plan):
        met = [loss for loss in lost if loss is not None]
        mean = np.dot(met, list(plan.weights.values())) if len(met) == len(lost) else None
        figures = *lost[: len(shown)], mean, None if mean is None else max(met)
        cells = ("no plan" if figure is None else money(figure) for figure in figures)
        rows.append(("all scenarios" if whose is None else whose, _bought(plan, design), *cells))
    header = "Chosen for", "Buys", *(f"Loss in {name}" for name in shown), "Mean loss", "Worst loss"
    caption = (
        "A loss is the lifetime cost above that of the best purchase found for that scenario. "
        f"Each cost was solved to a gap of {percent(plan.record.settings.gap)}, and a loss within "
        "that gap means little."
    )
    return [Table("", header, rows, caption, labels=2)]


def _bought(plan: AuditedScenarios, design: Mapping[str, float]) -> str:
    words = in_words(plan.study)
    return ", ".join(f"{n:g} {words.get(key, key)}" for key, n in design.items() if n) or "nothing"
