"""What a solve prints."""

import time
from collections.abc import Iterator
from itertools import groupby

from flows.cluster.events import Progress
from flows.terminal.console import say
from twolevel.cogen.audit import Dumped
from twolevel.cogen.finance.economics import Comparison
from twolevel.cogen.results.audited import load_bank
from twolevel.cogen.results.scenarios import chance_of_loss, doubts, losses, mean_of
from twolevel.cogen.study.cash_flow import FINES
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import Purchases, capital_of, later_of
from twolevel.plan import Plan
from twolevel.scenario_plan import ScenarioPlan

_SECONDS_BETWEEN_BOUNDS, _SECONDS_BETWEEN_JOBS = 1.0, 2.5


class ProgressLines:
    """A line for each new stage or plan, and for the bound or a long pass every few seconds."""

    def __init__(self, verbose: bool = False) -> None:
        self._verbose, self._action = verbose, ""
        self._began = self._shown_at = time.monotonic()
        self._shown: Progress | None = None

    def show(self, progress: Progress) -> None:
        now, last = time.monotonic(), self._shown
        if self._verbose and progress.action not in ("", self._action):
            self._action = progress.action
            say(f"{'':10}{progress.action}")
        same = last is not None and (last.stage, last.cost) == (progress.stage, progress.cost)
        same |= bool(last and last.jobs and progress.jobs and progress.cost is None)  # side by side
        patience = _SECONDS_BETWEEN_JOBS if progress.jobs else _SECONDS_BETWEEN_BOUNDS
        if same and now - self._shown_at < patience:
            return
        self._shown, self._shown_at = progress, now
        figures = (
            ("cost", progress.cost, ",.0f"),
            ("bound", progress.bound, ",.0f"),
            ("gap", progress.gap, ".2%"),
        )
        known = "  ".join(f"{name} {value:{form}}" for name, value, form in figures if value)
        known += f"  {progress.jobs_done} of {progress.jobs} jobs" * bool(progress.jobs)
        say(f"{now - self._began:6.1f} s  {progress.stage:<12}{known}".rstrip())


def plan_table(plan: Plan) -> str:
    proof = _proof(plan)
    if plan.lower_bound is not None:
        room, saving = plan.cost - plan.lower_bound, plan.comparison.net_present_value
        share = f", {room / saving:.1%} of the saving" if saving > room else ""
        proof.append(("At most to be gained", f"{room:,.0f}{share}"))
    sections = [
        *_bought(plan.instance.study, plan.purchases),
        [("Lifetime cost", f"{plan.cost:,.0f}"), *proof, ("Audit", "passed")],
        _against_baseline(plan.comparison),
        *_with_loan(plan.comparison),
        _unused(plan.audit.dumped),
        _stages(plan),
    ]
    repriced = [again.in_words()] if (again := plan.comparison.repricing) else []
    notes = *plan.comparison.notes, *plan.record.notes
    warnings = [f"Warning: {text}" for text in load_bank(plan)]
    return "\n\n".join(
        [*_heading(plan.instance.study), *aligned(sections), *repriced, *warnings, *notes]
    )


def scenarios_table(plan: ScenarioPlan) -> str:
    worth = plan.net_present_values
    measure = ", with the risk" if plan.study.risk and plan.study.risk.weight else ", on average"
    each = ((f"{name} ({w:.1%})", f"{round(worth[name]):,}") for name, w in plan.weights.items())
    sections = [
        *_bought(plan.study, plan.purchases, is_priced=False),
        [(f"Lifetime cost{measure}", f"{plan.cost:,.0f}"), *_proof(plan), ("Audits", "passed")],
        [
            ("Against doing nothing", "net present value"),
            *each,
            ("On average", f"{round(mean_of(plan, 'net_present_value')):,}"),
            ("Chance of a loss", f"{chance_of_loss(plan):.1%}"),
        ],
    ]
    if plan.alone:
        worst = (
            (
                whose or "all of them",
                "no plan" if None in lost else f"{max(filter(None, lost), default=0):,.0f}",
            )
            for whose, _, lost in losses(plan)
        )
        sections.append([("The best purchase for", "loses at worst"), *worst])
    tables = aligned([*sections, _stages(plan)])
    return "\n\n".join([*_heading(plan.study), *tables, *doubts(plan), *plan.record.notes])


def _heading(study: Study) -> list[str]:
    """The project's name and its currency, if the study has either."""
    name, currency = study.site.name, study.finance.currency
    words = ", with all money in ".join(filter(None, (name, currency)))
    return [words if name else f"All money is in {words}"] * bool(words)


def _bought(
    study: Study, purchases: Purchases, is_priced: bool = True
) -> Iterator[list[tuple[str, str]]]:
    now = " now" * bool(later_of(purchases))
    if not purchases or purchases[0].year > 1:
        yield [(f"Buy nothing{now}", "")]
    for year, some in groupby(purchases, key=lambda bought: bought.year):
        rows = (
            (
                f"{bought.units} x {bought.name} ({study.equipment[bought.name].kind})",
                f"{capital_of(study, [bought]):,.0f}" * is_priced,
            )
            for bought in some
        )
        when = now if year == 1 else f" at the start of year {year}"
        yield [(f"Buy{when}", "capital" * is_priced), *rows]


def _proof(plan: Plan | ScenarioPlan) -> list[tuple[str, str]]:
    if plan.lower_bound is None:
        return [("Proven gap", "no bound")]
    return [("Lower bound", f"{plan.lower_bound:,.0f}"), ("Proven gap", f"{plan.gap:.2%}")]


def _stages(plan: Plan | ScenarioPlan) -> list[tuple[str, str]]:
    return [("Stage", "seconds"), *((stage.name, f"{stage.seconds:.1f}") for stage in plan.stages)]


def aligned(sections: list[list[tuple[str, str]]]) -> Iterator[str]:
    width = max(len(left) + len(right) for rows in sections for left, right in rows) + 4
    return (
        "\n".join((left + right.rjust(width - len(left))).rstrip() for left, right in rows)
        for rows in sections
    )


def _against_baseline(comparison: Comparison) -> list[tuple[str, str]]:
    outlay, saving = -comparison.cash_flow[0], comparison.first_saving
    before, after = comparison.baseline, comparison.plan
    now = " now" * bool(later_of(before.purchases + after.purchases))
    avoided = before.years[0].emissions_tonnes - after.years[0].emissions_tonnes
    rows = [
        ("Against doing nothing", ""),
        ("Its lifetime cost", f"{round(before.cost):,}"),
        (
            "Extra capital" + now + ", less grants" * (after.outlay < after.capital),
            f"{round(outlay):,}",
        ),
        ("Saving in year 1" + ", before tax" * bool(before.years[0].tax), f"{round(saving):,}"),
        ("Net present value", f"{round(comparison.net_present_value):,}"),
    ]
    if comparison.has_outlay:
        payback, rate = comparison.payback_years, comparison.internal_rate_of_return
        rows.append(("Payback", "never" if payback is None else f"{payback:.1f} years"))
        rows.append(("Internal rate of return", "none" if rate is None else f"{rate:.1%}"))
    if FINES in after.parts:
        rows.append(("Its carbon fines, in today's money", f"{before.parts[FINES]:,.0f}"))
        rows.append(("The plan's carbon fines", f"{after.parts[FINES]:,.0f}"))
    if stops := round(comparison.service_demand_charges):
        rows.append(("Demand charges due to service stops", f"{stops:,}"))
    change = "avoided" if avoided > -0.5 else "added"
    return [*rows, (f"CO2 {change} in year 1", f"{abs(avoided):,.0f} t")]


def _with_loan(comparison: Comparison) -> Iterator[list[tuple[str, str]]]:
    if found := comparison.financing:
        rate, coverage = found.equity_rate_of_return, found.least_coverage
        yield [
            ("With the loan", ""),
            ("Debt", f"{found.debt:,.0f}"),
            ("Payment in year 1", f"{found.payment:,.0f}"),
            ("Return on equity", "none" if rate is None else f"{rate:.1%}"),
            ("Least coverage", "none" if coverage is None else f"{coverage:.2f}"),
        ]


def _unused(dumped: Dumped) -> list[tuple[str, str]]:
    def amount(kwh: float, share: float | None = None) -> str:
        return f"{kwh:,.0f} kWh" + (f", {share:.1%} of the demand" if share else "")

    solar = [("Curtailed solar", amount(kwh)) for kwh in [dumped.curtailed_solar_kwh] if kwh]
    return [
        ("Unused over the horizon", ""),
        ("Dumped power", amount(dumped.power_kwh, dumped.power_share)),
        ("Dumped heat", amount(dumped.heat_kwh, dumped.heat_share)),
        *(("Dumped cold", amount(kwh, dumped.cold_share)) for kwh in [dumped.cold_kwh] if kwh),
        *solar,
    ]
