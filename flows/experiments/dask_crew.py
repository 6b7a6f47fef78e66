"""Scenarios that live on the workers. Each is asked wherever its recipe is."""

import asyncio
import hashlib
import math
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future as Reply
from concurrent.futures import wait
from functools import partial
from typing import Any

from dask.task_spec import TaskRef
from dask.typing import Key
from distributed import Client, Future, KilledWorker

from flows.cluster.sealed import Sealed
from flows.experiments.dask_runtime import DaskRuntime
from flows.experiments.scenario_host import Errand, Missing, Step, attend, keep
from flows.store.groups import Store
from twolevel.method.budget import Budget
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.crew import Crew, Request, Round
from twolevel.method.scenarios.scenario import Recipe
from twolevel.method.settings import Settings

_POLL_SECONDS, _SECONDS_BETWEEN_LOOKS = 0.2, 1.0
#: How often a request may lose its worker.
_MOST_LOSSES = 2
#: Scenarios hand their jobs to other workers if this share of the threads would else be idle.
_IDLE = 0.2


class ScenarioLost(KilledWorker):
    def __str__(self) -> str:
        return f"the workers of scenario '{self.task}' kept dying"


def place(client: Client, recipes: Iterable[Recipe], label: str) -> Iterator[Future]:
    """Deal the recipes out to the workers. The scenarios live for as long as these futures do."""
    threads = sorted(client.nthreads().items())
    slots = sorted((slot, worker) for worker, count in threads for slot in range(count))
    placed = []
    for number, recipe in enumerate(recipes):
        key, home = ("scenario", label, number), [slots[number % len(slots)][1]] if slots else None
        future = client.submit(
            keep, Sealed(recipe), key=key, workers=home, allow_other_workers=bool(home)
        )
        placed.append(future)
        yield future
    # If all workers were lost at once, Dask would have a recipe wait for its own for ever.
    for future in placed:
        future.exception()
    client.sync(client.scheduler.set_restrictions, worker={own.key: None for own in placed})


class DaskCrew(Crew):
    """`keys` are those of the recipes. The client can finish what a coordinator began."""

    def __init__(
        self, names: Sequence[str], settings: Settings, keys: Sequence[Key], store: Store | None
    ) -> None:
        super().__init__(names, settings)
        self._keys, self._store = tuple(keys), store
        self._steps: list[tuple[Step, ...]] = [()] * len(keys)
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
            large=passing,
        )
        due = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        try:
            for at in range(len(requests)):
                yield trip.answer(at, self.names[at]) if at in asked else None
                if isinstance(runtime, DaskRuntime) and time.monotonic() > due:
                    runtime.tell(at + 1, len(requests))
                    due = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        finally:
            trip.end()
        if not passing:
            self._steps = [asked.get(at, steps) for at, steps in enumerate(self._steps)]

    def _then(self, at: int, request: Request) -> tuple[Step, ...]:
        before = self._steps[at]
        content = (before[-1].mark if before else "").encode() + pickle.dumps(request)
        return *before, Step(hashlib.sha256(content).hexdigest(), request)

    def _errand(
        self,
        asked: dict[int, tuple[Step, ...]],
        passing: bool,
        at: int,
        whole: bool,
        spreads: bool,
    ) -> Errand:
        steps = asked[at]
        after, steps = ("", steps) if whole or len(steps) == 1 else (steps[-2].mark, steps[-1:])
        who = self._keys[at], self.names[at], len(self.names), self.settings, self._store
        return Errand(*who, after, steps, passing, spreads)


class _Trip:
    """One round's tasks. Each is tied to its scenario's worker, and is sent again if that goes.

    Unless the answers are `large`, each is fetched as soon as it is there.
    """

    def __init__(
        self,
        client: Client,
        budget: Budget,
        keys: dict[int, Key],
        errand: Callable[[int, bool, bool], Errand],
        large: bool,
    ) -> None:
        self._client, self._budget, self._keys, self._errand = client, budget, keys, errand
        self._large, self._looked = large, -math.inf
        self._sent: dict[int, tuple[str, Future]] = {}
        self._replies: dict[int, Reply[Sealed[Any]]] = {}
        self._waiting, self._whole, self._losses = set(keys), set[int](), Counter[int]()

    def answer(self, at: int, name: str) -> Any:
        while True:
            self._budget.check()
            if self._losses[at] > _MOST_LOSSES:
                raise ScenarioLost(name, None, _MOST_LOSSES)  # type: ignore[arg-type]
            if at not in self._sent:
                time.sleep(0 if self._looked < 0 else _POLL_SECONDS / 10)
            elif wait([reply := self._fetch(at)], _POLL_SECONDS).done:
                answer = reply.result().open()
                self._drop(at)
                if not isinstance(answer, Missing):
                    self._waiting.remove(at)
                    return answer
                self._whole.add(at)
            if at not in self._sent or time.monotonic() - self._looked > _SECONDS_BETWEEN_LOOKS:
                self._look()

    def _fetch(self, at: int) -> Reply[Sealed[Any]]:
        """A plain call would wait for ever for a result that was lost with its worker."""

        async def gather(future: Future) -> Any:
            return await self._client.gather(future, direct=False)

        if at not in self._replies:
            loop: Any = self._client.loop
            fetching = gather(self._sent[at][1])
            self._replies[at] = asyncio.run_coroutine_threadsafe(fetching, loop.asyncio_loop)
        return self._replies[at]

    def _drop(self, at: int) -> None:
        """Releasing the task ends its fetch. Cancelling that would make Dask log a traceback."""
        self._replies.pop(at, None)
        self._sent.pop(at)[1].release()

    def _look(self) -> None:
        """Send each request that is not on its way to the worker that now has its recipe."""
        client, self._looked = self._client, time.monotonic()
        keys = [self._keys[at] for at in self._waiting]
        holders, threads = client.sync(client.scheduler.who_has, keys=keys), client.nthreads()
        for at in [at for at, (home, _) in self._sent.items() if home not in threads]:
            self._drop(at)
            self._losses[at] += 1
            self._whole.add(at)
        homes = {at: min(some) for at in self._waiting if (some := holders[self._keys[at]])}
        loads = Counter(homes.values())
        turns = max((math.ceil(n / threads.get(home, 1)) for home, n in loads.items()), default=1)
        spreads = len(self._keys) < (1 - _IDLE) * turns * sum(threads.values())
        for at in sorted(homes.keys() - self._sent.keys()):
            if self._losses[at] <= _MOST_LOSSES:
                self._send(at, homes[at], self._errand(at, at in self._whole, spreads))

    def _send(self, at: int, home: str, errand: Errand) -> None:
        key = f"scenario-{_name_of(errand.steps[-1].request)}", errand.label, uuid.uuid4().hex
        parts = TaskRef(errand.key), Sealed(errand), self._budget.remaining
        self._sent[at] = home, self._client.submit(attend, *parts, key=key, workers=home)
        if not self._large:
            self._fetch(at)

    def end(self) -> None:
        for at in list(self._sent):
            self._drop(at)


def _name_of(request: Request) -> str:
    """For the dashboard, which groups tasks by it."""
    return str(request.__reduce__()[1][0]).replace("_", "-")
