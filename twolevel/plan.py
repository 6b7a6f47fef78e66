"""An audited plan with its files and its report: what a solve returns."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twolevel.cogen.finance.baseline import Baseline, solved_baseline
from twolevel.cogen.results.assessment import Assessment, read_assessment
from twolevel.cogen.results.audited import AuditedPlan, baseline_of, without_idle_purchases
from twolevel.cogen.results.files import check_inputs_survive, read_result, result_files, summary_of
from twolevel.cogen.results.scenarios import AuditedScenarios, remove_scenarios, scenarios_in
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.designs import in_units, purchases_of
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import Study
from twolevel.errors import InputError, NoPlanError
from twolevel.method.record import Record
from twolevel.method.settings import COARSE_METHODS
from twolevel.method.solution import Solution
from twolevel.output import REPORT, replace_files
from twolevel.report.saving import try_report

if TYPE_CHECKING:
    from twolevel.report.sketch import Plot

#: Results of the first release were not held to these. They still open, and their report warns.
_LATER_CHECKS = frozenset({"no_dumping"})
_CENT = 0.01
_BASELINE_WON = "The plan is the baseline's, which costs less than any that the search found."
_FALSE_PEAKS = (
    "Under this tariff a higher peak can lower the bill. The bound allows for peaks raised "
    "only to that end, and the plan raises none, so the gap may stay wider than was asked."
)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(AuditedPlan):
    """What to buy and how to run it. `lower_bound` is proven for the full model, or None."""

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summary_of(self)

    def figures(self) -> dict[str, "Plot"]:
        """The report's charts, as new Bokeh figures, by name."""
        from twolevel.report.plan.document import plan_figures  # Bokeh is slow to import

        return plan_figures(self)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the result's files. An earlier result stays whole until all are ready.

        If one of its files is locked, the new result goes to a folder within this one, and an
        `InputError` names both. The report comes last, so that no failure in drawing can lose
        the plan.
        """
        check_inputs_survive(self.instance.study, Path(folder))
        locks: list[str] = []
        earlier = scenarios_in(Path(folder))
        summary = replace_files(folder, {REPORT: None, **result_files(self)}, locks.append)
        remove_scenarios(Path(folder), [] if locks else earlier, self.instance.study)
        if report:
            try_report(summary.parent, self._page)
        if locks:  # or the caller would take the earlier result for this one
            raise InputError(locks[0])

    def _page(self) -> str:
        from twolevel.report.plan.document import plan_page

        return plan_page(self)

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> "Plan | AuditedScenarios":
        """Open a saved result, and audit it again. One with scenarios is a `ScenarioPlan`."""
        if scenarios_in(Path(folder)):
            # That module builds on this one.
            return import_module("twolevel.scenario_plan").ScenarioPlan.load(folder)
        return Plan._load(folder)

    @staticmethod
    def _load(folder: str | os.PathLike[str]) -> "Plan":
        try:
            plan = Plan._audited(*read_result(folder), excused=_LATER_CHECKS)
        except NoPlanError as error:
            raise InputError(f"{folder}: {error}. Was summary.json edited?") from None
        return plan._assessed(read_assessment(Path(folder), plan.cost, plan.purchases))

    def _assessed(self, assessment: Assessment | None) -> "Plan":
        return replace(self, assessment=assessment)


def plan_from(
    instance: Instance,
    solution: Solution,
    baseline: Baseline | None = None,
    keeps_design: bool = False,
) -> Plan:
    """`baseline` is what `solve_baseline` gave. If it is cheaper, it becomes the plan."""
    plan = _as_solved(instance, solution, baseline)
    before = baseline_of(plan)
    keeps_own = plan.record.settings.method in COARSE_METHODS
    keeps_own |= keeps_design and baseline is not None and baseline.purchases != plan.purchases
    if baseline and baseline.operation.cost < plan.cost - _CENT and not keeps_own:
        plan = _done_without(plan, baseline) or plan
    # Two solves of one plant differ by their gaps, and that is no saving.
    saving, buys_nothing = before.operation.cost - plan.cost, not plan.purchases
    differs = bool(before.idle) or abs(saving) > _CENT
    buys_the_same = plan.purchases == before.purchases and not before.assumed
    if differs and (buys_nothing or (buys_the_same and saving > 0)):
        bound = before.lower_bound if buys_the_same else None
        itself = solved_baseline(instance, plan.purchases, plan.schedule, False, bound)
        return replace(plan, _baseline=itself)
    return plan


def _done_without(plan: Plan, baseline: Baseline) -> Plan | None:
    """The baseline as the plan, if the study allows it."""
    if baseline.assumed:
        return None
    record = replace(plan.record, notes=(*plan.record.notes, _BASELINE_WON))
    with suppress(NoPlanError):
        return Plan._audited(
            plan.instance, baseline.purchases, baseline.schedule, plan.lower_bound, record, baseline
        )
    return None


def _as_solved(instance: Instance, solution: Solution, baseline: Baseline | None) -> Plan:
    purchases = purchases_of(solution.design, instance.study)
    schedule = Schedule.from_solution(instance, solution)
    record = record_in_units(solution.record, instance.study)
    if not (is_linear := all(charge.is_linear for charge in instance.rates().charges)):
        schedule = without_idle_purchases(instance, purchases, schedule)
    if instance.as_modelled is not instance:
        return Plan._audited(instance, purchases, schedule, None, unproven(record), baseline)
    plan = Plan._audited(instance, purchases, schedule, solution.bound, record, baseline)
    if not is_linear and plan.cost - solution.objective > 1e-4 * abs(plan.cost) + 0.01:
        return replace(plan, record=replace(record, notes=(*record.notes, _FALSE_PEAKS)))
    return plan


def record_in_units(record: Record, study: Study) -> Record:
    def renamed(items: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(replace(i, design=i.design and in_units(i.design, study)) for i in items)

    stages, others, actions = map(renamed, (record.stages, record.alternatives, record.actions))
    return replace(record, stages=stages, alternatives=others, actions=actions)


def unproven(record: Record) -> Record:
    """Its bounds are those of another tariff."""
    history = tuple(replace(step, bound=None) for step in record.history)
    actions = tuple(replace(action, raised=None) for action in record.actions)
    return replace(record, history=history, alternatives=(), actions=actions)
