"""Solve a study, or a model of one's own."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from distributed import Client

from flows.cluster import connect
from flows.coordinator import Experiment
from flows.submit import Progress, run_experiment
from twolevel.cogen.instance import Instance, read_instance
from twolevel.cogen.study import Study
from twolevel.cogen.study_file import load_study, validate
from twolevel.method.budget import Budget
from twolevel.method.model import TwoStageModel
from twolevel.method.settings import Settings

if TYPE_CHECKING:
    from twolevel.cogen.plan import Plan
    from twolevel.method.solution import Solution

Value = TypeVar("Value")
Location = str | os.PathLike[str]


def solve(
    study: Location | Study,
    client: Client | None = None,
    *,
    store: Location | None = None,
    per_unit: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> "Plan":
    """Decide what a building should buy and how to run it.

    Args:
        study: A study file, the name of a built-in building, or a `Study`.
        client: A Dask client. By default, worker processes start on the local cores.
        store: A folder or fsspec URL in which to keep work for later runs.
        per_unit: Use the paper's form, with a binary for each unit and hour.
        progress: Called whenever the stage, the cost or the bound moves.
        settings: The fields of `Settings`, such as `method`, `gap` and `time_limit`.
    """
    checked = validate(Settings, settings, "settings")
    budget = Budget(checked.time_limit)
    experiment = study_experiment(read_instance(load_study(study)), per_unit, checked, store)
    return _run(client, experiment, budget, progress)


def solve_model(
    model: TwoStageModel,
    client: Client | None = None,
    *,
    store: Location | None = None,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> "Solution":
    """Solve any two-stage model. The arguments are those of `solve`."""
    checked = validate(Settings, settings, "settings")
    return _run(
        client, model_experiment(model, checked, store), Budget(checked.time_limit), progress
    )


def study_experiment(
    instance: Instance, per_unit: bool, settings: Settings, store: Location | None
) -> "Experiment[Plan]":
    declare, finish = partial(_declare, instance, per_unit), partial(_audit, instance, per_unit)
    return Experiment(declare, finish, settings, _url(store))


def model_experiment(
    model: TwoStageModel, settings: Settings, store: Location | None
) -> "Experiment[Solution]":
    return Experiment(partial(_same, model), _same, settings, _url(store))


def _run(
    client: Client | None,
    experiment: Experiment[Value],
    budget: Budget,
    progress: Callable[[Progress], None] | None,
) -> Value:
    with connect() if client is None else nullcontext(client) as connected:
        return run_experiment(connected, experiment, budget, progress)


def _url(store: Location | None) -> str | None:
    if store is None:
        return None
    return str(store) if "://" in str(store) else str(Path(store).absolute())


def _same(value: Value) -> Value:
    return value


def _declare(instance: Instance, per_unit: bool) -> TwoStageModel:
    from twolevel.cogen.declaration import declare  # only the worker needs Pyomo

    return declare(instance, per_unit)


def _audit(instance: Instance, per_unit: bool, solution: "Solution") -> "Plan":
    from twolevel.cogen.plan import plan_from

    return plan_from(instance, per_unit, solution)
