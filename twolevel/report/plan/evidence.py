"""What the plan rests on: the audit, and every input and assumption."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from twolevel.cogen.audit import ALLOWED_VIOLATION
from twolevel.cogen.horizon import spelled
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.results.labels import cost_name
from twolevel.report.page import Section, Table
from twolevel.report.words import ABSENT, counted, money, number, percent, span

_ALWAYS_ASSUMED = (
    "Loads and prices are taken as known in advance, and equipment stops only for its service. "
    "A real plant, run without that foresight, will save somewhat less.",
    "Money is in the currency of the study's prices, which finance.currency names. Taxes, credits "
    "and grants count only as far as the study gives them. proforma.xlsx has every year's figures.",
)
_KINDS_ACROSS = 5


def audit(plan: AuditedPlan) -> Section:
    costs = [
        (cost_name(key), money(value)) for key, value in plan.audit.costs.items() if round(value)
    ]
    checks = [
        (name.replace("_", " ").capitalize(), number(worst, 6))
        for name, worst in plan.audit.violations.items()
    ]
    return Section(
        "The audit",
        [
            f"Passed. A separate calculation checked all {plan.instance.loads.hours:,} hours of "
            f"the schedule, and found no limit broken by more than {ALLOWED_VIOLATION:g} kW, kWh "
            "or units. It also worked out the cost that this report gives.",
            Table(
                "The lifetime cost, in today's money",
                ("Part", "Cost"),
                [*costs, ("Total", money(plan.cost))],
                totalled=True,
            ),
            Table("The checks", ("Check", "Worst excess, in kW, kWh or units"), checks),
        ],
    )


def inputs(plan: AuditedPlan) -> Section:
    study = plan.instance.study.model_dump(exclude_none=True)
    equipment, finance = study.pop("equipment"), plan.instance.study.finance
    when = "from each year's end" if finance.scaling == "year-end" else "hour by hour"
    discounting = (
        f"Today's money means discounted at {percent(finance.discount_rate)} a year, {when}."
    )
    notes = *plan.instance.notes, *plan.comparison.notes, *plan.record.notes
    settings = plan.record.settings.model_dump()
    return Section(
        "Inputs and assumptions",
        [
            Table("Assumptions", (), [(note,) for note in (*notes, discounting, *_ALWAYS_ASSUMED)]),
            _hours(plan),
            *_equipment(equipment),
            Table(
                "The study",
                ("Key", "Value"),
                list(flat(study)),
                "Lists go by year, or by month from January. Rates and shares are fractions.",
                labels=2,
            ),
            Table("The method's settings", ("Key", "Value"), list(flat(settings)), labels=2),
        ],
    )


def _hours(plan: AuditedPlan) -> Table:
    loads = plan.instance.loads
    series = loads.demands()
    rows = [
        (
            name,
            *(number(value, 1 if name in series else 3) for value in (v.min(), v.mean(), v.max())),
        )
        for name, v in {**series, **plan.instance.series}.items()
    ]
    caption = f"{span(loads.hours)} from {spelled(loads.timestamps[0])}; inputs.csv has each step."
    return Table("Inputs over time", ("Series", "Lowest", "Mean", "Highest"), rows, caption)


def _equipment(equipment: Mapping[str, Mapping[str, Any]]) -> Iterator[Table]:
    names = list(equipment)
    for at in range(0, len(names), _KINDS_ACROSS):
        columns = {
            name: dict(flat(_brief(equipment[name]))) for name in names[at : at + _KINDS_ACROSS]
        }
        keys = dict.fromkeys(["kind", *(key for column in columns.values() for key in column)])
        rows = [(key, *(column.get(key, ABSENT) for column in columns.values())) for key in keys]
        yield Table("" if at else "The equipment on offer", ("Key", *columns), rows)


def _brief(entry: Mapping[str, Any]) -> Mapping[str, Any]:
    if not (stops := entry.get("service")):
        return entry
    hours = sum(stop["hours"] for stop in stops)
    return {**entry, "service": f"{hours:g} hours a year, in {counted(len(stops), 'stop')}"}


def flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """By dotted key, as a sweep or an error message would name them."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flat(value, f"{prefix}{key}.")
        elif value and isinstance(value, tuple) and isinstance(value[0], Mapping):
            for at, entry in enumerate(value, start=1):
                yield f"{prefix}{key} {at}", "; ".join(f"{k} = {v}" for k, v in flat(entry))
        else:
            yield f"{prefix}{key}", _text(value)


def _text(value: Any) -> str:
    match value:
        case None | () | "":
            return "none"
        case bool():
            return str(value).lower()
        case float():
            return f"{value:,.12g}"
        case PurePath():
            return value.name  # the report gets forwarded, and the folder is nobody's business
        case tuple():
            return _text(value[0]) if len(set(value)) == 1 else "; ".join(map(_text, value))
        case _:
            return str(value)
