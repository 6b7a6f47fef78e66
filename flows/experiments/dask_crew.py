"""Scenarios that live on the workers. Each is built where its recipe is, and is asked there.

An answer depends only on the recipe and the requests so far. So a worker's scenario is no more
than a cache: if it is lost, another worker builds it and goes through its requests again.
"""

import hashlib
import math
import pickle
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dask.task_spec import TaskRef
from dask.typing import Key
from distributed import Client, Future, KilledWorker, Worker, get_worker, secede

from flows.cluster.sealed import Sealed
from flows.experiments.dask_runtime import DaskRuntime, abandoned
from flows.store.groups import Store
from flows.store.memory import Memory
from twolevel.errors import naming
from twolevel.method.budget import Budget
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.crew import Crew, Request, Round
from twolevel.method.scenarios.scenario import Recipe, Scenario
from twolevel.method.settings import Settings

_POLL_SECONDS, _SECONDS_BETWEEN_LOOKS = 0.2, 1.0
#: How often a request may lose its worker.
_MOST_LOSSES = 3
#: Scenarios hand their jobs to other workers if this share of the threads would else be idle.
_IDLE = 0.2


@dataclass(frozen=True)
class _Step:
    """A request, with a fingerprint of it and of all before it."""

    mark: str
    request: Request


@dataclass(frozen=True)
class _Errand:
    """The last of `steps` is to be answered. They follow the step marked `after`."""

    key: Key
    name: str
    settings: Settings
    store: Store | None
    after: str
    steps: tuple[_Step, ...]
    passing: bool
    spreads: bool


class ScenarioLost(KilledWorker):
    def __str__(self) -> str:
        return f"the workers of scenario '{self.task}' kept dying"


def place(client: Client, recipes: Iterable[Recipe], label: str) -> Iterator[Future]:
    """Deal the recipes out to the workers. The scenarios live for as long as these futures do."""
    threads = sorted(client.nthreads().items())
    slots = sorted((slot, worker) for worker, count in threads for slot in range(count))
    for number, recipe in enumerate(recipes):
        home = [slots[number % len(slots)][1]] if slots else None
        yield client.submit(
            _keep,
            Sealed(recipe),
            key=("scenario", label, number),
            workers=home,
            allow_other_workers=bool(home),
        )


class DaskCrew(Crew):
    """`keys` are those of the recipes. The client can finish what a coordinator began."""

    def __init__(
        self, names: Sequence[str], settings: Settings, keys: Sequence[Key], store: Store | None
    ) -> None:
        super().__init__(names, settings)
        self._keys, self._store = tuple(keys), store
        self._steps: list[tuple[_Step, ...]] = [()] * len(keys)
        #: Whoever has this crew sets its own.
        self.client: Client | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"client": None}

    def _answers(self, requests: Round, runtime: Runtime, passing: bool) -> Iterator[Any]:
        assert self.client is not None
        client, budget = self.client, runtime.budget
        asked = {at: self._then(at, request) for at, request in enumerate(requests) if request}
        trip = _Trip(
            client,
            budget,
            {at: self._keys[at] for at in asked},
            partial(self._errand, asked, passing),
        )
        try:
            for at in range(len(requests)):
                yield trip.answer(at, self.names[at]) if at in asked else None
        finally:
            trip.end()
        if not passing:
            self._steps = [asked.get(at, steps) for at, steps in enumerate(self._steps)]

    def _then(self, at: int, request: Request) -> tuple[_Step, ...]:
        before = self._steps[at]
        content = (before[-1].mark if before else "").encode() + pickle.dumps(request)
        return *before, _Step(hashlib.sha256(content).hexdigest(), request)

    def _errand(
        self,
        asked: dict[int, tuple[_Step, ...]],
        passing: bool,
        at: int,
        whole: bool,
        spreads: bool,
    ) -> _Errand:
        steps = asked[at]
        after, steps = ("", steps) if whole or len(steps) == 1 else (steps[-2].mark, steps[-1:])
        who = self._keys[at], self.names[at], self.settings, self._store
        return _Errand(*who, after, steps, passing, spreads)


class _Trip:
    """One round's tasks. Each is tied to its scenario's worker, and is sent again if that goes."""

    def __init__(
        self,
        client: Client,
        budget: Budget,
        keys: dict[int, Key],
        errand: Callable[[int, bool, bool], _Errand],
    ) -> None:
        self._client, self._budget, self._keys, self._errand = client, budget, keys, errand
        self._sent: dict[int, tuple[str, Future]] = {}
        self._waiting, self._whole, self._losses = set(keys), set[int](), Counter[int]()
        self._looked = -math.inf

    def answer(self, at: int, name: str) -> Any:
        while True:
            if self._losses[at] > _MOST_LOSSES:
                raise ScenarioLost(name, None, _MOST_LOSSES)  # type: ignore[arg-type]
            if at not in self._sent or time.monotonic() - self._looked > _SECONDS_BETWEEN_LOOKS:
                self._look()
            if at not in self._sent:  # its recipe is on its way to a worker
                time.sleep(_POLL_SECONDS / 10)
            elif (sealed := self._result(self._sent[at][1])) is not None:
                self._sent.pop(at)[1].release()
                if not isinstance(answer := sealed.open(), _Missing):
                    self._waiting.remove(at)
                    return answer
                self._whole.add(at)
            self._budget.check()

    def _result(self, future: Future) -> Sealed[Any] | None:
        with suppress(TimeoutError):
            if (error := future.exception(timeout=_POLL_SECONDS)) is None:
                return self._client.sync(
                    self._client.gather, future, direct=False, callback_timeout=60
                )
            raise error
        return None

    def _look(self) -> None:
        client, self._looked = self._client, time.monotonic()
        keys = [self._keys[at] for at in self._waiting]
        holders = client.sync(client.scheduler.who_has, keys=keys)
        threads = client.nthreads()
        for at, (home, _) in list(self._sent.items()):
            if home not in threads:
                self._sent.pop(at)[1].release()
                self._losses[at] += 1
                self._whole.add(at)
        homes = {at: min(some) for at in self._waiting if (some := holders[self._keys[at]])}
        loads = Counter(homes.values())
        turns = max((math.ceil(n / threads.get(home, 1)) for home, n in loads.items()), default=1)
        spreads = len(self._keys) < (1 - _IDLE) * turns * sum(threads.values())
        for at in sorted(homes.keys() - self._sent.keys()):
            errand = self._errand(at, at in self._whole, spreads)
            name = _name_of(errand.steps[-1].request)
            key = f"scenario-{name}", errand.name, uuid.uuid4().hex
            parts = TaskRef(errand.key), Sealed(errand), self._budget.remaining
            self._sent[at] = homes[at], client.submit(_attend, *parts, key=key, workers=homes[at])

    def end(self) -> None:
        for _, future in self._sent.values():
            future.release()


def _name_of(request: Request) -> str:
    """For the dashboard, which groups tasks by it."""
    return str(request.__reduce__()[1][0]).replace("_", "-")


class _Missing:
    """The answer of a worker that has not seen the earlier requests."""


@dataclass
class _Held:
    lock: threading.Lock = field(default_factory=threading.Lock)
    scenario: Scenario | None = None
    answers: dict[str, Any] = field(default_factory=lambda: {"": None})
    spreads: bool = False


#: By worker and recipe. Dask would lose a scenario if it spilled it to disk, so it is kept here.
_HELD: dict[tuple[str, Key], _Held] = {}


def _keep(recipe: Sealed[Recipe]) -> Sealed[Recipe]:
    return recipe


def _attend(recipe: Sealed[Recipe], sealed: Sealed[_Errand], seconds: float) -> Sealed[Any]:
    worker, errand, budget = get_worker(), sealed.open(), Budget(seconds, abandoned())
    held = _HELD.setdefault((worker.address, errand.key), new := _Held())
    if held is new:
        worker.loop.add_callback(_forget_with_recipe, worker, errand.key)
    if errand.spreads:
        secede()  # its jobs need the thread
    with held.lock:
        return Sealed.outcome_of(partial(_answer, held, recipe, errand, budget, worker))


def _answer(
    held: _Held, recipe: Sealed[Recipe], errand: _Errand, budget: Budget, worker: Worker
) -> Any:
    if errand.after not in held.answers:
        return _Missing()
    with naming(errand.name):
        if held.scenario is None:
            runtime = DaskRuntime(
                client=worker.client,
                label=f"scenario-{uuid.uuid4().hex[:8]}",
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
