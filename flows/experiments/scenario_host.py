"""A worker's side of scenarios: build one from its recipe, keep it, and answer its requests.

An answer depends only on the recipe and the requests so far. So a worker's scenario is no more
than a cache: if it is lost, another worker builds it and goes through its requests again.
"""

import math
import threading
import uuid
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

from dask.typing import Key
from distributed import Worker, get_worker, secede

from flows.cluster.sealed import Sealed
from flows.experiments.dask_runtime import DaskRuntime, abandoned
from flows.store.groups import Store
from flows.store.memory import Memory
from twolevel.errors import naming
from twolevel.method.budget import Budget
from twolevel.method.runtime import Job
from twolevel.method.scenarios.crew import Request
from twolevel.method.scenarios.scenario import Recipe, Scenario
from twolevel.method.settings import Settings
from twolevel.method.solver.interior import LANES

_SECONDS_BETWEEN_LOOKS = 1.0
#: A batch has about this many tasks for each of its threads, with at most so many sets of lanes.
_TASKS_PER_THREAD, _MOST_VECTORS = 2, 4


@dataclass(frozen=True)
class Step:
    """A request, with a fingerprint of it and of all before it."""

    mark: str
    request: Request


@dataclass(frozen=True)
class Errand:
    """The last of `steps` is to be answered. They follow the step marked `after`."""

    key: Key
    name: str
    scenarios: int
    settings: Settings
    store: Store | None
    after: str
    steps: tuple[Step, ...]
    passing: bool
    spreads: bool

    @property
    def label(self) -> str:
        """For the keys of its tasks, by which a client knows them for its own."""
        return "-".join(map(str, cast(tuple[object, ...], self.key)[1:]))


class Missing:
    """The answer of a worker that has not seen the earlier requests."""


@dataclass(kw_only=True)
class _Crowded(DaskRuntime):
    """One of several `leaders` that spread their jobs at once, and so needs fewer, larger tasks."""

    leaders: int

    def workers(self) -> int:
        return math.ceil(super().workers() / self.leaders)

    def grouped(self, jobs: list[Job], together: int = LANES) -> list[list[Job]]:
        if together > 1 and self.may_spread():
            tasks = _TASKS_PER_THREAD * self.workers()
            together *= min(math.ceil(len(jobs) / together / tasks) or 1, _MOST_VECTORS)
        return super().grouped(jobs, together)


@dataclass
class _Held:
    lock: threading.Lock = field(default_factory=threading.Lock)
    scenario: Scenario | None = None
    answers: dict[str, Any] = field(default_factory=lambda: {"": None})
    spreads: bool = False


#: By worker and recipe. Dask would lose a scenario if it spilled it to disk, so it is kept here.
_HELD: dict[tuple[str, Key], _Held] = {}


def keep(recipe: Sealed[Recipe]) -> Sealed[Recipe]:
    return recipe


def attend(recipe: Sealed[Recipe], sealed: Sealed[Errand], seconds: float) -> Sealed[Any]:
    worker, errand, budget = get_worker(), sealed.open(), Budget(seconds, abandoned())
    held = _HELD.setdefault((worker.address, errand.key), new := _Held())
    if held is new:
        worker.loop.add_callback(_forget_with_recipe, worker, errand.key)
    if errand.spreads:
        secede()  # its jobs need the thread
    with held.lock:
        return Sealed.outcome_of(partial(_answer, held, recipe, errand, budget, worker))


def _answer(
    held: _Held, recipe: Sealed[Recipe], errand: Errand, budget: Budget, worker: Worker
) -> Any:
    if errand.after not in held.answers:
        return Missing()
    with naming(errand.name):
        if held.scenario is None:
            runtime = _Crowded(
                leaders=errand.scenarios,
                client=worker.client,
                label=f"{errand.label}-{uuid.uuid4().hex[:8]}",
                stage=lambda: "scenario",
                may_spread=lambda: held.spreads,
                memory=None,
            )
            scenario = Scenario(recipe.open(), errand.settings, runtime)
            if errand.store:  # for its pools
                runtime.memory = Memory(errand.store, scenario.problem, errand.settings, "scenario")
            held.scenario = scenario
        held.spreads = errand.spreads
        held.scenario.runtime.budget.become(budget)
        for step in errand.steps[:-1] if errand.passing else errand.steps:
            if step.mark not in held.answers:
                held.answers[step.mark] = step.request(held.scenario)
        last = errand.steps[-1]
        return last.request(held.scenario) if errand.passing else held.answers[last.mark]


def _forget_with_recipe(worker: Worker, key: Key) -> None:
    if key in worker.data:
        worker.loop.call_later(_SECONDS_BETWEEN_LOOKS, _forget_with_recipe, worker, key)
    elif (held := _HELD.pop((worker.address, key))).scenario is not None:
        held.scenario.runtime.release()  # type: ignore[attr-defined]
