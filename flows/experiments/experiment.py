"""One solve, described so that any worker can run it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from flows.store.groups import Store
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.settings import Settings

if TYPE_CHECKING:
    from twolevel.cogen.finance.baseline import Baseline
    from twolevel.cogen.study.instance import Instance
    from twolevel.method.scenarios.ensemble import Ensemble
    from twolevel.method.solution import Solution, Solver
    from twolevel.plan import Plan

Answer = TypeVar("Answer")
Other = TypeVar("Other")


def nothing(_: "Solver") -> None:
    return None


@dataclass(frozen=True)
class Experiment(Generic[Answer]):
    """`declare` and `finish` run before and after the method, on a worker if one can.

    `beside` makes solves of its own meanwhile, and `finish` gets what it returns. `label` names the
    experiment in task keys, events and the store's listing.
    """

    label: str
    declare: Callable[[], "TwoStageModel | Ensemble"]
    finish: Callable[["Solution", Any], Answer]
    settings: Settings
    store: Store | None
    is_study: bool = False
    beside: Callable[["Solver"], Any] = nothing

    def then(self, convert: Callable[[Answer], Other]) -> "Experiment[Other]":
        """The same experiment, with one more step on the worker."""
        fields: dict[str, Any] = vars(self) | {"finish": partial(_in_turn, self.finish, convert)}
        return Experiment(**fields)

    def companion(self, model: TwoStageModel, settings: Settings) -> "Experiment[Solution]":
        """A solve that `beside` asks for."""
        alone = model_experiment(f"{self.label}-baseline", model, settings, self.store)
        return replace(alone, is_study=self.is_study)


def label_of(*words: object) -> str:
    """Letters, digits and hyphens only, so that it is safe in a path and in a task's key."""
    plain = (re.sub("[^a-z0-9]+", "-", str(word).lower())[:40].strip("-") for word in words)
    return "-".join(filter(None, plain))


def study_experiment(
    label: str, instance: "Instance", per_unit: bool, settings: Settings, store: Store | None
) -> "Experiment[Plan]":
    declare, finish = partial(declare_study, instance, per_unit), partial(_audit, instance)
    beside = partial(baseline_of, instance, settings)
    return Experiment(label, declare, finish, settings, store, is_study=True, beside=beside)


def model_experiment(
    label: str, model: TwoStageModel, settings: Settings, store: Store | None
) -> "Experiment[Solution]":
    return Experiment(label, partial(same, model), same, settings, store)


def same(value: Answer, _: None = None) -> Answer:
    return value


def _in_turn(
    first: Callable[..., Answer], second: Callable[[Answer], Other], *arguments: object
) -> Other:
    return second(first(*arguments))


def declare_study(instance: "Instance", per_unit: bool) -> TwoStageModel:
    from twolevel.cogen.model.declaration import declare  # most clients never need Pyomo

    return declare(instance, per_unit)


def baseline_of(instance: "Instance", settings: Settings, solve: "Solver") -> "Baseline | None":
    from twolevel.cogen.model.doing_nothing import solve_baseline

    return solve_baseline(instance, settings, solve)


def _audit(instance: "Instance", solution: "Solution", baseline: "Baseline | None") -> "Plan":
    from twolevel.plan import plan_from

    return plan_from(instance, solution, baseline)
