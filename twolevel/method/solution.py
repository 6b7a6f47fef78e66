"""The answer for a declared model, in the modeller's own names and sense."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from twolevel.errors import InputError, NoPlanError
from twolevel.method.journal import Findings
from twolevel.method.model.declaration import TwoStageModel, declaration
from twolevel.method.model.naming import (
    Axis,
    Label,
    find_members,
    members_by_name,
    pattern,
    wildcard,
)
from twolevel.method.model.problem import Problem
from twolevel.method.record import (
    FALLBACK,
    ONE_OF_SEVERAL,
    Action,
    Alternative,
    Record,
    Stage,
    Status,
)
from twolevel.method.settings import COARSE_METHODS, Settings
from twolevel.method.solution_file import plain, read_solution, write_solution
from twolevel.method.solver.program import Floats, relative_gap

_FALLBACK_NOTE = "This is the fallback, a simple plan: the search ended without a cheaper one."


def status_of(gap: float | None, asked: float) -> Status:
    """HiGHS works to about a millionth, so a gap of zero cannot mean less than that."""
    return "within_gap" if gap is not None and gap <= max(asked, 1e-6) else "feasible"


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A feasible point of the full model.

    `bound` is proven for the full model: a lower bound if it minimises, an upper bound if it
    maximises. It and `gap` are None where the method gives no proof.
    """

    objective: float
    bound: float | None
    gap: float | None
    design: dict[str, int | float]
    record: Record
    _series: Mapping[Label, Floats]
    _single: Mapping[Label, float]
    _cyclic: bool
    _axis: Axis
    #: Whether it comes from a file, in which an index that is no number is text.
    _is_loaded: bool = False
    #: What `duals` builds again.
    _model: TwoStageModel | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A model's functions may be impossible to pickle."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"_model": None}

    def __repr__(self) -> str:
        return f"Solution(design={self.design}, objective={self.objective}, gap={self.gap})"

    @property
    def status(self) -> Status:
        return status_of(self.gap, self.record.settings.gap)

    def value(self, name: str, *index: object) -> Any:
        """A variable's value. Leave out the period to get an array over all periods."""
        index = plain(index) if self._is_loaded else index
        label = self._known(Label(pattern(name), index))
        if label in self._single:
            return self._single[label]
        if label in self._series:
            return self._series[label]
        place = self._axis.places.get(label.name) or self._axis.places.get(wildcard(label.name), 0)
        span = self._axis.span(index, min(place, len(index)))
        series = self._series.get(
            self._known(Label(label.name, index[: span.start] + index[span.stop :]))
        )
        if series is None or (period := self._axis.period(index[span])) is None:
            like = (other for other in (*self._single, *self._series) if other.name == label.name)
            hint = next((f": give its index, as in '{other}'" for other in like if other.index), "")
            raise InputError(f"the model has no variable '{label}'{hint}")
        if not (self._cyclic or 0 <= period < len(series)):
            raise InputError(f"'{label}' is outside the horizon")
        return float(series[period % len(series)])

    def _known(self, label: Label) -> Label:
        """A member of an indexed Block may be asked for by its own name, as `unit[a].p`."""
        return self._spelled.get(str(label), label) if "]." in label.name else label

    @cached_property
    def _spelled(self) -> dict[str, Label]:
        return {label.spelling: label for label in (*self._single, *self._series) if label.spelling}

    @property
    def values(self) -> dict[str, Floats | float]:
        """Every variable by its name, as in "mw[steam]": an array over the periods, or a number."""
        every: dict[Label, Floats | float] = {**self._single, **self._series}
        return {str(label): value for label, value in every.items()}

    def load_into(self, model: Any) -> None:
        """Set the declared variables of a Pyomo model that `build` returned."""
        from pyomo.core import Var  # a client that only reads results needs no Pyomo

        known = members_by_name(model, Var)
        for name in {label.name for label in (*self._series, *self._single)}:
            if (members := find_members(model, name, known)) is None:
                raise InputError(f"the model has no variable '{name}'")
            for index, variable in members.items.items():
                if (
                    self._cyclic
                    and Label(name, (*(plain(index) if self._is_loaded else index), 0))
                    in self._single
                ):
                    continue  # shared, with a value in each block
                value = self.value(name, *index)
                variable.set_value(round(value) if variable.is_integer() else value, True)

    def duals(self, name: str, *index: object) -> Any:
        """A constraint's prices: what the objective gains for each unit by which its side rises.

        They are those of the LP in which every integer variable is fixed at this solution's value.
        In one of several scenarios the whole design is fixed. The first call builds the model
        again, and solves that LP in this process. Leave out the period to get an array over all.
        """
        return self._prices.of(name, index)

    @cached_property
    def _prices(self) -> Any:
        if self._model is None:
            raise InputError(
                "duals need the model: open the solution with Solution.load(file, model)"
            )
        from twolevel.method.compile.prices import Prices  # it needs Pyomo

        return Prices(self._model, self.values, holds_design=ONE_OF_SEVERAL in self.record.notes)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write it to one file, such as solution.npz."""
        write_solution(file, vars(self))

    @staticmethod
    def load(file: str | os.PathLike[str], model: TwoStageModel | None = None) -> "Solution":
        """Open a saved solution. Only `duals` needs its `model`."""
        return Solution(**read_solution(file), _is_loaded=True, _model=model and declaration(model))


#: Solves a model, here or on a cluster.
Solver = Callable[[TwoStageModel, Settings], Solution]


def conclude(problem: Problem, findings: Findings, settings: Settings) -> Solution:
    findings = _or_fallback(problem, findings)
    if findings.x is None:
        stage = findings.stages[-1].name if findings.stages else "compile"
        why = f"the run stopped in the stage '{stage}', before it had found a plan"
        raise with_findings(NoPlanError(why), problem, findings)
    money, bound = problem.units.money, min(findings.bound, findings.cost)
    x, design = problem.units.values(findings.x), findings.x[problem.design_columns]
    if findings.bound - findings.cost > 1e-5 * max(abs(findings.cost), min(1 / abs(money), 1)):
        note = "The bound contradicted the plan, so none is given: check for extreme figures."
        findings, bound = replace(findings, notes=(*findings.notes, note)), -np.inf
    single = [*x[problem.design_columns].tolist(), *x[problem.first_loose :].tolist()]
    named = (*problem.design, *problem.loose[: len(problem.loose) - problem.added])
    solution = Solution(
        objective=money * findings.cost,
        bound=_times(money, bound),
        gap=_gap(problem, findings.cost, bound),
        design=problem.name_design(design),
        record=_record(problem, findings, settings, bound),
        _series=dict(zip((f.label for f in problem.families), problem.by_period(x), strict=True)),
        _axis=problem.axis,
        _cyclic=problem.cyclic,
        _single=dict(zip(named, single, strict=False)),
    )
    if (original := problem.original) is not None:
        solution.load_into(original.model)
        for fault in original.faults(solution.objective, money):
            raise NoPlanError(f"the plan failed its check against the Pyomo model: {fault}")
    return solution


def with_findings(error: NoPlanError, problem: Problem, findings: Findings) -> NoPlanError:
    """The same error, with what the run has learnt."""
    bound, more = _times(problem.units.money, findings.bound), []
    if bound is not None:
        more.append(f"No plan can do better than {bound:,.10g}")
    if findings.unmet:
        more.append(f"The last attempt could not meet {', or '.join(findings.unmet)}")
    error = type(error)(". ".join([str(error).rstrip("."), *more]).replace("?. ", "? "))
    error.bound, error.rows = bound, findings.unmet
    return error


def _or_fallback(problem: Problem, findings: Findings) -> Findings:
    """The coarse methods keep a plan of their own, so that their profiles can be compared."""
    made_by = {stage.name for stage in findings.stages if stage.cost is not None}
    if (x := problem.fallback) is None or made_by & set(COARSE_METHODS):
        return findings
    if (cost := problem.program.objective(x)) >= findings.cost - 1e-9 * abs(cost):
        return findings
    stage = Stage(FALLBACK, 0.0, cost, problem.name_design(x[problem.design_columns]))
    notes = (*findings.notes, _FALLBACK_NOTE)
    return replace(findings, x=x, cost=cost, stages=(*findings.stages, stage), notes=notes)


def standing(problem: Problem, findings: Findings) -> dict[str, str | float | None]:
    """The running stage, the best cost, the bound and the gap.

    The bound waits for a plan. If there can be none, any figure is a true bound, and they soar.
    """
    cost = _or_fallback(problem, findings).cost
    return {
        "stage": findings.stages[-1].name,
        "action": _last_action(problem, findings),
        "cost": _times(problem.units.money, cost),
        "bound": _times(problem.units.money, findings.bound) if cost < np.inf else None,
        "gap": _gap(problem, cost, findings.bound),
    }


def _last_action(problem: Problem, findings: Findings) -> str:
    if not findings.actions:
        return ""
    action = in_money(problem, findings.actions[-1])
    design = ", ".join(
        f"{name} {value:g}" for name, value in (action.design or {}).items() if value
    )
    gains = (("saved", action.saved), ("raised the bound by", action.raised))
    return (
        f"{len(findings.actions)}. {action.name}{f' at {design:.80}' * bool(design)}, as "
        f"{action.reason}: work {action.effort.work:,}"
        + "".join(f", {what} {amount:,.0f}" for what, amount in gains if round(amount or 0))
    )


def _gap(problem: Problem, cost: float, bound: float) -> float | None:
    """What is next to nothing in the solver's unit of money may not be in the modeller's."""
    unit = max(abs(problem.units.money), 1)
    return _times(1, relative_gap(cost * unit, bound * unit))


def _times(unit: float, value: float | None) -> float | None:
    return float(unit * value) if value is not None and np.isfinite(value) else None


def _record(problem: Problem, findings: Findings, settings: Settings, overall: float) -> Record:
    """The `overall` bound holds for every design, and may have passed a design's own."""
    money, trials = (
        problem.units.money,
        sorted(findings.proof.trials, key=lambda trial: trial.bound),
    )
    return Record(
        settings=settings,
        stages=tuple(replace(s, cost=_times(money, s.cost)) for s in findings.stages),
        history=tuple(
            replace(s, cost=_times(money, s.cost), bound=_times(money, s.bound))
            for s in findings.history
        ),
        iterates=tuple(replace(i, objective=money * i.objective) for i in findings.iterates),
        alternatives=tuple(
            Alternative(
                problem.name_design(np.array(t.design)),
                money * max(t.bound, overall),
                _times(money, t.cost),
            )
            for t in trials
        ),
        profiles=findings.examples,
        sizes=dict(findings.sizes),
        effort=findings.effort,
        notes=findings.notes,
        actions=tuple(in_money(problem, action) for action in findings.actions),
    )


def in_money(problem: Problem, action: Action) -> Action:
    """A gain is positive in either sense of the objective."""
    unit = abs(problem.units.money)
    return replace(action, saved=_times(unit, action.saved), raised=_times(unit, action.raised))
