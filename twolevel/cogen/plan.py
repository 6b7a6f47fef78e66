"""What to buy and how to run it, with the audit's word for it."""

import os
from collections.abc import Set
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twolevel.cogen.audit import Audit, audit
from twolevel.cogen.economics import Comparison, compare
from twolevel.cogen.instance import Instance
from twolevel.cogen.schedule import Schedule
from twolevel.errors import InputError, NoPlanError
from twolevel.method.program import relative_gap
from twolevel.method.record import Record, Stage, Status
from twolevel.method.solution import Solution, status_of

if TYPE_CHECKING:
    from bokeh.models import Plot

#: Results of the first release were not held to these. They still open, and their report warns.
_LATER_CHECKS = frozenset({"no_dumping"})


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """An audited plan. `lower_bound` is proven for the full model, or None."""

    instance: Instance
    design: dict[str, int]
    schedule: Schedule
    audit: Audit
    lower_bound: float | None
    record: Record

    def __repr__(self) -> str:
        return f"Plan(design={self.design}, cost={self.cost:.2f}, gap={self.gap})"

    @property
    def cost(self) -> float:
        """Capital plus the lifetime's discounted running cost, recomputed from the schedule."""
        return self.audit.cost

    @property
    def gap(self) -> float | None:
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    @property
    def status(self) -> Status:
        return status_of(self.gap, self.record.settings.gap)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.record.stages

    @cached_property
    def comparison(self) -> Comparison:
        """This plan against buying all power and burning gas in boilers."""
        return compare(self.instance, self.design, self.schedule)

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        from twolevel.cogen.result_files import summary_of

        return summary_of(self)

    def figures(self) -> dict[str, "Plot"]:
        """The report's charts, as new Bokeh figures, by name."""
        from twolevel.report.plan import plan_figures

        return plan_figures(self)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the result's files. An earlier result stays whole until all are ready.

        If one of its files is locked, the new result goes to a folder within this one, and an
        `InputError` names both. The report comes last, so that no failure in drawing can lose
        the plan.
        """
        from twolevel.cogen.result_files import check_inputs_survive, result_files
        from twolevel.output import replace_files
        from twolevel.report.saving import REPORT, try_report

        check_inputs_survive(self.instance.study, Path(folder))
        locks: list[str] = []
        summary = replace_files(folder, {REPORT: None, **result_files(self)}, locks.append)
        if report:
            try_report(summary.parent, self._page)
        if locks:  # or the caller would take the earlier result for this one
            raise InputError(locks[0])

    def _page(self) -> str:
        from twolevel.report.plan import plan_page

        return plan_page(self)

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> "Plan":
        """Open a saved result, and audit it again."""
        from twolevel.cogen.result_files import read_result

        try:
            return audited_plan(*read_result(folder), excused=_LATER_CHECKS)
        except NoPlanError as error:
            raise InputError(f"{folder}: {error}. Was summary.json edited?") from None


def audited_plan(
    instance: Instance,
    design: dict[str, int],
    schedule: Schedule,
    lower_bound: float | None,
    record: Record,
    excused: Set[str] = frozenset(),
) -> Plan:
    verdict = audit(instance, design, schedule)
    waived = excused & verdict.failures.keys()
    verdict = replace(
        verdict, violations={k: v for k, v in verdict.violations.items() if k not in waived}
    )
    if verdict.failures:
        broken = ", ".join(f"{name} by {by:.3g}" for name, by in verdict.failures.items())
        raise NoPlanError(f"the plan failed its audit: it breaks {broken}")
    if lower_bound is not None:
        if lower_bound > verdict.cost + 1e-5 * abs(verdict.cost) + 0.01:
            raise NoPlanError("the plan failed its audit: it costs less than the model allows")
        lower_bound = min(lower_bound, verdict.cost)
    return Plan(instance, design, schedule, verdict, lower_bound, record)


def plan_from(instance: Instance, per_unit: bool, solution: Solution) -> Plan:
    study = instance.study
    design = {name: round(solution.value("units", name)) for name in study.equipment}
    schedule = Schedule.from_solution(instance, solution, per_unit)
    return audited_plan(instance, design, schedule, solution.bound, solution.record)
