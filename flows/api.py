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
from twolevel.cogen.study.scenarios import with_samples
from twolevel.errors import InputError
from twolevel.method.budget import Budget
from twolevel.method.model.declaration import TwoStageModel, declaration
from twolevel.method.model.scenarios import Scenarios
from twolevel.method.settings import Settings
from twolevel.schema import validate

if TYPE_CHECKING:
    from twolevel.method.scenarios.solution import ScenarioSolution
    from twolevel.method.solution import Solution
    from twolevel.plan import Plan
    from twolevel.scenario_plan import ScenarioPlan

Location = str | os.PathLike[str]


def solve(
    study: Location | Study,
    client: Client | None = None,
    *,
    store: Location | None = None,
    per_unit: bool = False,
    regret: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> "Plan | ScenarioPlan":
    """Decide what a building should buy and how to run it. Ctrl-C gives the best plan so far.

    Args:
        study: A study file, the name of a built-in building, or a `Study`.
        client: A Dask client. By default, worker processes start on the local cores.
        store: A folder or fsspec URL in which to keep work for later runs.
        per_unit: Use the paper's form, with a binary for each unit and hour.
        regret: With scenarios, also solve each alone, and try its design in the others.
        progress: Called whenever the stage, the cost or the bound moves, and within a long pass.
        settings: The fields of `Settings`, such as `method`, `gap` and `time_limit`.
    """
    checked = validate(Settings, settings, "settings")
    budget, label, kept = (
        Budget(checked.time_limit),
        label_of("study", checked.method),
        _store_at(store),
    )
    if (loaded := with_samples(load_study(study))).scenarios:
        from flows.experiments.scenarios import of_study, run_scenarios

        scenarios = of_study(loaded, checked, per_unit)
        with watched(client) as watch:
            return run_scenarios(watch, label, scenarios, checked, kept, budget, progress, regret)
    check_no_regret(regret)
    experiment = study_experiment(label, read_instance(loaded), per_unit, checked, kept)
    with watched(client) as watch:
        return run_experiment(watch, experiment, budget, progress)


def solve_model(
    model: TwoStageModel | Scenarios,
    client: Client | None = None,
    *,
    store: Location | None = None,
    regret: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> "Solution | ScenarioSolution":
    """Solve any two-stage model, or several with one design. The arguments are those of `solve`."""
    checked = validate(Settings, settings, "settings")
    budget, label = Budget(checked.time_limit), label_of("model", checked.method)
    kept = _store_at(store)
    if isinstance(model, Scenarios):
        from flows.experiments.scenarios import of_model, run_scenarios

        scenarios = of_model(model)
        with watched(client) as watch:
            return run_scenarios(watch, label, scenarios, checked, kept, budget, progress, regret)
    check_no_regret(regret)
    experiment = model_experiment(label, declaration(model), checked, kept)
    with watched(client) as watch:
        return replace(run_experiment(watch, experiment, budget, progress), _model=model)


def check_no_regret(regret: bool) -> None:
    if regret:
        raise InputError("regret compares scenarios, and there are none here")


@contextmanager
def watched(client: Client | None) -> Iterator[Watch]:
    """The caller's cluster, or a local one."""
    with connect() if client is None else nullcontext(client) as used, Watch(used) as watch:
        yield watch


def _store_at(location: Location | None) -> Store | None:
    return None if location is None else Store.at(location)
