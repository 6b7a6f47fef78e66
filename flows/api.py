"""Solve a study, or a model of one's own."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from distributed import Client

from flows.cluster.connection import connect
from flows.cluster.events import Progress
from flows.cluster.watch import Watch
from flows.experiments.client_side import run_experiment
from flows.experiments.experiment import label_of, model_experiment, study_experiment
from flows.store.groups import Store
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.study.keys import Study
from twolevel.method.budget import Budget
from twolevel.method.model.declaration import TwoStageModel, declaration
from twolevel.method.settings import Settings
from twolevel.schema import validate

if TYPE_CHECKING:
    from twolevel.method.solution import Solution
    from twolevel.plan import Plan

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
    """Decide what a building should buy and how to run it. Ctrl-C gives the best plan so far.

    Args:
        study: A study file, the name of a built-in building, or a `Study`.
        client: A Dask client. By default, worker processes start on the local cores.
        store: A folder or fsspec URL in which to keep work for later runs.
        per_unit: Use the paper's form, with a binary for each unit and hour.
        progress: Called whenever the stage, the cost or the bound moves, and within a long pass.
        settings: The fields of `Settings`, such as `method`, `gap` and `time_limit`.
    """
    checked = validate(Settings, settings, "settings")
    budget, instance = Budget(checked.time_limit), read_instance(load_study(study))
    label = label_of("study", checked.method)
    experiment = study_experiment(label, instance, per_unit, checked, _store_at(store))
    with watched(client) as watch:
        return run_experiment(watch, experiment, budget, progress)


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
    budget, label = Budget(checked.time_limit), label_of("model", checked.method)
    experiment = model_experiment(label, declaration(model), checked, _store_at(store))
    with watched(client) as watch:
        return replace(run_experiment(watch, experiment, budget, progress), _model=model)


@contextmanager
def watched(client: Client | None) -> Iterator[Watch]:
    """The caller's cluster, or a local one."""
    with connect() if client is None else nullcontext(client) as used, Watch(used) as watch:
        yield watch


def _store_at(location: Location | None) -> Store | None:
    return None if location is None else Store.at(location)
