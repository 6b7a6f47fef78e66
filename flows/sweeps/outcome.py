"""What comes of one experiment: a row of figures, and the files of its folder."""

import csv
import io
import json
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from flows.experiments.endings import CUT_SHORT, OUT_OF_MEMORY, mishap_in
from twolevel.errors import InfeasibleError, NoPlanError, TwoLevelError
from twolevel.method.record import Record
from twolevel.output import Files, as_text_cell

if TYPE_CHECKING:
    from twolevel.method.solution import Solution
    from twolevel.plan import Plan

#: The columns of results.csv that follow the design.
FIGURES = (
    *("cost", "lower_bound", "gap"),
    *("integer_columns", "continuous_columns", "rows", "nodes", "simplex_iterations", "seconds"),
)
_RECORD = TypeAdapter(Record)


@dataclass(frozen=True)
class Outcome:
    """`cut_short` says that its gap is proven, but that its search had more to do."""

    status: str
    design: dict[str, float] = field(default_factory=dict)
    figures: dict[str, float | None] = field(default_factory=dict)
    reason: str | None = None
    files: Files = field(default_factory=dict, repr=False)
    cut_short: bool = False


def failure(error: BaseException) -> Outcome:
    if isinstance(error, MemoryError):
        return Outcome("failed", reason=OUT_OF_MEMORY)
    statuses: dict[type, str] = {InfeasibleError: "infeasible", NoPlanError: "no_plan"}
    reason = str(error) if isinstance(error, TwoLevelError) else f"{type(error).__name__}: {error}"
    return Outcome(statuses.get(type(error), "failed"), reason=" ".join(reason.split()))


def outcome_of_plan(plan: "Plan") -> Outcome:
    """Runs on the worker, which leaves the client nothing to do but to write the bytes."""
    from twolevel.cogen.results.files import result_files

    figures = _figures(plan.cost, plan.lower_bound, plan.gap, plan.record)
    outcome = Outcome(plan.status, dict(plan.design), figures, files=result_files(plan))
    return _as_ended(outcome, plan.record)


def outcome_of_model(solution: "Solution") -> Outcome:
    figures = _figures(solution.objective, solution.bound, solution.gap, solution.record)
    values = solution.values
    series = {name: value for name, value in values.items() if not isinstance(value, float)}
    summary = {
        "format": 1,
        **{
            key: getattr(solution, key) for key in ("design", "objective", "bound", "gap", "status")
        },
        "values": {name: value for name, value in values.items() if name not in series},
        **_RECORD.dump_python(solution.record, mode="json"),
    }
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["period", *map(as_text_cell, series)])
    periods = zip(*(column.tolist() for column in series.values()), strict=True)
    writer.writerows((period, *row) for period, row in enumerate(periods))
    files = {"values.csv": table.getvalue(), "summary.json": json.dumps(summary, indent=1)}
    encoded = {name: text.encode() for name, text in files.items()}
    outcome = Outcome(solution.status, solution.design, figures, files=encoded)
    return _as_ended(outcome, solution.record)


def _as_ended(outcome: Outcome, record: Record) -> Outcome:
    if why := mishap_in(record.notes):  # so that a later sweep goes on with it
        return replace(outcome, status="interrupted", reason=why)
    return replace(outcome, cut_short=CUT_SHORT in record.notes)


def _figures(cost: float, bound: float | None, gap: float | None, record: Record) -> dict[str, Any]:
    """The size is that of the model which the method solves."""
    size, effort = record.sizes.get(record.settings.method, record.sizes["full"]), record.effort
    counts = size.integer_columns, size.continuous_columns, size.rows
    work = effort.nodes, effort.simplex_iterations, round(sum(s.seconds for s in record.stages), 3)
    return dict(zip(FIGURES, (cost, bound, gap, *counts, *work), strict=True))
