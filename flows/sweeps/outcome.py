"""What comes of one experiment: a row of figures, and the files of its folder."""

import csv
import io
import json
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from flows.experiments.endings import CUT_SHORT, OUT_OF_MEMORY, mishap_in
from flows.sweeps.money import money_in
from twolevel.errors import InfeasibleError, NoPlanError, TwoLevelError
from twolevel.method.record import Record
from twolevel.output import Files, as_text_cell

if TYPE_CHECKING:
    from twolevel.method.scenarios.solution import ScenarioSolution
    from twolevel.method.solution import Solution
    from twolevel.plan import Plan
    from twolevel.scenario_plan import ScenarioPlan

#: The columns of results.csv that every experiment with a plan has.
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

    return _of_study(plan, result_files(plan))


def outcome_of_scenario_plan(plan: "ScenarioPlan") -> Outcome:
    files = dict(plan._files(reports=False))
    flat = {
        f"{folder}/{name}".lstrip("/"): own[name] for folder, own in files.items() for name in own
    }
    return _of_study(plan, flat)


def _of_study(plan: "Plan | ScenarioPlan", files: Files) -> Outcome:
    figures = money_in(files.get) | _figures(plan.cost, plan.lower_bound, plan.gap, plan.record)
    return _as_ended(Outcome(plan.status, dict(plan.design), figures, files=files), plan.record)


def outcome_of_model(solution: "Solution") -> Outcome:
    return _of_solution(solution, _files_of(solution))


def outcome_of_scenario_solution(solution: "ScenarioSolution") -> Outcome:
    files, objectives = dict[str, bytes](), {}
    for name, own in solution.scenarios.items():
        files |= {f"scenarios/{name}/{file}": content for file, content in _files_of(own).items()}
        objectives[name] = {"objective": own.objective}
    return _of_solution(
        solution, files | {"summary.json": _summary(solution, scenarios=objectives)}
    )


def _of_solution(solution: "Solution | ScenarioSolution", files: Files) -> Outcome:
    figures = _figures(solution.objective, solution.bound, solution.gap, solution.record)
    return _as_ended(
        Outcome(solution.status, solution.design, figures, files=files), solution.record
    )


def _summary(solution: "Solution | ScenarioSolution", **more: object) -> bytes:
    own = {key: getattr(solution, key) for key in ("design", "objective", "bound", "gap", "status")}
    record = _RECORD.dump_python(solution.record, mode="json")
    return json.dumps({"format": 1, **own, **more, **record}, indent=1).encode()


def _files_of(solution: "Solution") -> dict[str, bytes]:
    values = solution.values
    series = {name: value for name, value in values.items() if not isinstance(value, float)}
    singles = {name: value for name, value in values.items() if name not in series}
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["period", *map(as_text_cell, series)])
    periods = zip(*(column.tolist() for column in series.values()), strict=True)
    writer.writerows((period, *row) for period, row in enumerate(periods))
    return {
        "values.csv": table.getvalue().encode(),
        "summary.json": _summary(solution, values=singles),
    }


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
