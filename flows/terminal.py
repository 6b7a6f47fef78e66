"""What a solve prints."""

import time

from flows.submit import Progress
from twolevel.cogen.plan import Plan

_SECONDS_BETWEEN_BOUNDS = 1.0


class ProgressLines:
    """A line for each new stage or plan, and for the bound at most once a second."""

    def __init__(self) -> None:
        self._began = self._shown_at = time.monotonic()
        self._shown: Progress | None = None

    def show(self, progress: Progress) -> None:
        now, last = time.monotonic(), self._shown
        same = last is not None and (last.stage, last.cost) == (progress.stage, progress.cost)
        if same and now - self._shown_at < _SECONDS_BETWEEN_BOUNDS:
            return
        self._shown, self._shown_at = progress, now
        figures = (
            ("cost", progress.cost, ",.0f"),
            ("bound", progress.bound, ",.0f"),
            ("gap", progress.gap, ".2%"),
        )
        known = "  ".join(f"{name} {value:{form}}" for name, value, form in figures if value)
        print(f"{now - self._began:6.1f} s  {progress.stage:<12}{known}".rstrip(), flush=True)


def plan_table(plan: Plan) -> str:
    equipment = plan.instance.study.equipment
    bought = [
        (f"{units} x {name} ({equipment[name].kind})", f"{units * equipment[name].unit_cost:,.0f}")
        for name, units in plan.design.items()
        if units
    ]
    proof = [("Proven gap", "no bound")]
    if plan.lower_bound is not None:
        proof = [("Lower bound", f"{plan.lower_bound:,.0f}"), ("Proven gap", f"{plan.gap:.2%}")]
    sections = [
        [("Buy", "capital"), *bought] if bought else [("Buy nothing", "")],
        [("Lifetime cost", f"{plan.cost:,.0f}"), *proof, ("Audit", "passed")],
        [("Stage", "seconds"), *((stage.name, f"{stage.seconds:.1f}") for stage in plan.stages)],
    ]
    width = max(len(left) + len(right) for rows in sections for left, right in rows) + 4
    tables = (
        "\n".join(left + right.rjust(width - len(left)) for left, right in rows)
        for rows in sections
    )
    return "\n\n".join([*tables, *plan.record.notes])
