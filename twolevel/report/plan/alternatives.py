"""The other designs that the search tried."""

import math
from collections.abc import Mapping
from dataclasses import replace

from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.study.designs import in_words, purchases_in, recorded
from twolevel.cogen.study.timeline import capital_of
from twolevel.method.record import Alternative
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, GREEN, VERMILION, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.words import money, priced

_TITLE = "Other designs"
_MOST_ROWS = 12
_EXPLANATION = (
    "Each design that was tried has a floor: a proven limit below which its lifetime cost cannot "
    "fall, however it is run. Only promising designs were then given an hourly schedule. The cost "
    "of that schedule can really be had; a floor may be out of reach."
)


def alternatives(plan: AuditedPlan) -> Section:
    least = -math.inf if plan.lower_bound is None else plan.lower_bound  # for earlier releases
    tried = [replace(other, bound=max(other.bound, least)) for other in plan.record.alternatives]
    others = [other for other in tried if _changes(plan, other)]
    if not others:
        reason = "Only the method 'refined' keeps a list of the designs that it tries."
        if plan.record.settings.method == "refined":
            reason = "The search ended without pricing another design over the whole horizon."
        if plan.instance.as_modelled is not plan.instance:
            reason = "The tariff was approximated, so no design has a proven floor."
        return Section(_TITLE, [reason])
    own = [other.bound for other in tried if other not in others]
    floor = money(min(own[0], plan.cost) if own else plan.lower_bound)
    rows = [("This plan", money(_own_capital(plan)), floor, money(plan.cost), "")]
    near = [other for other in others if _is_neighbour(plan, other)]
    shown = (
        near + [other for other in others if other not in near][: max(_MOST_ROWS - len(near), 4)]
    )
    rows += [_row(plan, other) for other in shown]
    header = (
        "Change to this plan",
        _capital_label(plan),
        "Floor of the design",
        "Cost as scheduled",
        "Against this plan",
    )
    caption = "A change to one kind comes first, with all else as in this plan. " * bool(near)
    if plan.record.settings.aim is not None and near:
        caption += "One that is missing cannot meet the demand or a limit, or was cut short. "
    if len(shown) < len(others):
        caption += f"These are {len(shown)} of {len(others)}; summary.json has them all."
    table = Table("", header, rows, caption.strip(), remarks=1)
    return Section(_TITLE, [_EXPLANATION, table, _chart(plan, others)])


def _changes(plan: AuditedPlan, other: Alternative) -> dict[str, tuple[float, float]]:
    """For each purchase that differs, the other design's units and the plan's."""
    own, words = recorded(plan.purchases, plan.instance.study), in_words(plan.instance.study)
    return {words[key]: (n, own[key]) for key, n in other.design.items() if n != own[key]}


def _is_neighbour(plan: AuditedPlan, other: Alternative) -> bool:
    changed = [*_changes(plan, other).values()]
    return len(changed) == 1 and (changed[0][0] == 0 or abs(changed[0][0] - changed[0][1]) == 1)


def _capital(plan: AuditedPlan, design: Mapping[str, float]) -> float:
    return capital_of(plan.instance.study, purchases_in(design, plan.instance.study))


def _own_capital(plan: AuditedPlan) -> float:
    return capital_of(plan.instance.study, plan.purchases)


def _capital_label(plan: AuditedPlan) -> str:
    return "Capital in all years" if plan.instance.study.why_years_differ else "Up-front cost"


def _row(plan: AuditedPlan, other: Alternative) -> tuple[str, str, str, str, str]:
    design = other.design
    changes = [f"{n} {name}, not {own}" for name, (n, own) in _changes(plan, other).items()]
    margin = round(other.bound) - round(plan.cost)
    verdict = f"At least {money(margin)} more"
    if margin < 0:
        verdict = f"Might save up to {money(-margin)}"
    cost = "not scheduled" if other.cost is None else money(other.cost)
    return "; ".join(changes), money(_capital(plan, design)), money(other.bound), cost, verdict


def _chart(plan: AuditedPlan, others: list[Alternative]) -> Chart:
    floors = [(_capital(plan, other.design), other.bound) for other in others]
    costs = [(_capital(plan, o.design), o.cost) for o in others if o.cost is not None]
    kinds = (
        ("Floor of a design", VERMILION, floors, "triangle"),
        ("Cost as scheduled", GREEN, costs, "square"),
        ("This plan", BLUE, [(_own_capital(plan), plan.cost)], "circle"),
    )
    series = [
        Series(label, colour, [x for x, _ in points], [y for _, y in points], marker)
        for label, colour, points, marker in kinds
        if points
    ]
    plot = drawing.trends(
        priced(_capital_label(plan)), priced("Lifetime cost"), series, joined=False, room="whole"
    )
    plot.below[0].formatter = plot.left[0].formatter
    return Chart("alternatives", "All the designs tried", plot)
