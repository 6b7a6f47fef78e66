"""Experiments over scenarios: on a crew of workers for a solve, or within one task for a sweep."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Generic, cast

from distributed import Future

from flows.cluster.background import in_background
from flows.cluster.events import Progress
from flows.cluster.preflight import preflight
from flows.cluster.watch import Watch
from flows.experiments.client_side import MISHAPS, Following
from flows.experiments.dask_crew import DaskCrew, place
from flows.experiments.endings import no_plan
from flows.experiments.experiment import (
    Answer,
    Experiment,
    baseline_of,
    declare_study,
    nothing,
    same,
)
from flows.interrupts import interrupts
from flows.store.groups import Store
from twolevel.cogen.study import scenarios as of_studies
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import Study
from twolevel.method.budget import Budget
from twolevel.method.model import scenarios as of_models
from twolevel.method.risk import Risk
from twolevel.method.scenarios.crew import LocalCrew
from twolevel.method.scenarios.ensemble import Ensemble
from twolevel.method.scenarios.scenario import Recipe
from twolevel.method.scenarios.solution import ScenarioSolution, scenario_solution_from
from twolevel.method.settings import Settings
from twolevel.method.solution import Solution
from twolevel.scenario_plan import ScenarioPlan, scenario_plan_from, written


@dataclass(frozen=True)
class ScenarioSet(Generic[Answer]):
    """The scenarios of one solve. `gather` makes the answer from the first stage's solution."""

    names: tuple[str, ...]
    recipes: Callable[[], Iterator[Recipe]]
    risk: Risk
    gather: Callable[[Ensemble, Solution], Answer]
    is_study: bool
    #: What may hold functions of the user's.
    cargo: object = None


def of_study(
    study: Study,
    settings: Settings,
    per_unit: bool,
    instances: Mapping[str, Instance] | None = None,
) -> ScenarioSet[ScenarioPlan]:
    """Unless the `instances` are at hand, each is read when it is needed, and then let go."""

    def recipes() -> Iterator[Recipe]:
        for _, instance in instances.items() if instances else of_studies.read_scenarios(study):
            declare = partial(declare_study, instance, per_unit)
            beside = partial(baseline_of, instance, settings)
            yield Recipe(declare, beside, partial(written, instance))

    gather = partial(_gather_plan, study)
    return ScenarioSet(
        tuple(study.scenarios or ()), recipes, of_studies.risk_of(study), gather, True
    )


def of_model(declared: of_models.Scenarios) -> ScenarioSet[ScenarioSolution]:
    def recipes() -> Iterator[Recipe]:
        for model in declared.models.values():
            yield Recipe(partial(same, model), nothing, same)

    gather, risk = partial(_gather_solution, declared), of_models.risk_of(declared)
    return ScenarioSet(tuple(declared.models), recipes, risk, gather, False, declared)


def _gather_plan(study: Study, ensemble: Ensemble, first: Solution) -> ScenarioPlan:
    return scenario_plan_from(study, first, ensemble.alone, ensemble.finished(first))


def _gather_solution(
    declared: of_models.Scenarios, ensemble: Ensemble, first: Solution
) -> ScenarioSolution:
    sense = 1 if ensemble.first.problem.units.money > 0 else -1
    return scenario_solution_from(declared, sense, first, ensemble.alone, ensemble.finished(first))


def in_one_task(
    label: str, scenarios: ScenarioSet[Answer], settings: Settings, store: Store | None
) -> Experiment[Answer]:
    """All its scenarios live with its coordinator."""
    crew = LocalCrew(dict(zip(scenarios.names, scenarios.recipes(), strict=True)), settings)
    ensemble = Ensemble(crew, scenarios.risk)
    finish = partial(_finish, scenarios.gather, ensemble)
    return Experiment(label, partial(same, ensemble), finish, settings, store, scenarios.is_study)


def run_scenarios(
    watch: Watch,
    label: str,
    scenarios: ScenarioSet[Answer],
    settings: Settings,
    store: Store | None,
    budget: Budget,
    progress: Callable[[Progress], None] | None = None,
    regret: bool = False,
    optional_store: bool = False,
) -> Answer:
    """The client sends one scenario at a time, and takes one result at a time."""
    placed: list[Future] = []
    with interrupts() as interrupted:
        budget = Budget(budget.remaining, interrupted)
        following = Following(watch, budget, progress)
        try:
            store = preflight(watch, store, budget, optional_store, scenarios.cargo)
            placing = place(watch.client, scenarios.recipes(), f"{label}-{following.run.name}")
            watch.wait(in_background(lambda: placed.extend(placing)), budget)
            crew = DaskCrew(scenarios.names, settings, [future.key for future in placed], store)
            ensemble = Ensemble(crew, scenarios.risk, regret)
            steps = partial(same, ensemble), partial(_finish, _both, ensemble)
            experiment = Experiment(label, *steps, settings, store, scenarios.is_study)
            ensemble, first = following.answer_of(experiment)
            cast(DaskCrew, ensemble.crew).client = watch.client
            if progress is not None:
                progress(Progress("audit", first.objective, first.bound, first.gap))
            return watch.wait(in_background(lambda: scenarios.gather(ensemble, first)), Budget())
        except MISHAPS as error:
            raise no_plan(following.why(error, interrupted())) from None
        finally:
            for future in placed:
                future.release()


def _finish(
    gather: Callable[[Ensemble, Solution], Answer], ensemble: Ensemble, first: Solution, _: None
) -> Answer:
    return gather(ensemble, first)


def _both(ensemble: Ensemble, first: Solution) -> tuple[Ensemble, Solution]:
    return ensemble, first
