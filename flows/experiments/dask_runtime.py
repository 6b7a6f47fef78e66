"""Run the method's parallel parts as Dask tasks, and keep its pools in the store."""

import itertools
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from distributed import Client, Future, get_worker

from flows.cluster.sealed import Sealed
from twolevel.method.budget import Budget
from twolevel.method.runtime import Job, Resident, Result, Runtime

if TYPE_CHECKING:
    from flows.store.memory import Memory
    from twolevel.method.pool import Pool

_Parcel = tuple[Sealed[Any], list[Future]]
_POLL_SECONDS, _SECONDS_BETWEEN_NEWS, _SECONDS_BETWEEN_COUNTS = 0.2, 1.0, 5.0
#: A message to the scheduler is full at this many jobs, or at this many bytes.
_BATCH_JOBS, _BATCH_BYTES = 12, 2_000_000
#: Jobs wait on the coordinator beyond this many batches, which bounds the scheduler's memory.
_MOST_BATCHES = 128


@dataclass(kw_only=True)
class DaskRuntime(Runtime):
    """A task's key starts with its stage and its function, which is how the dashboard groups it."""

    client: Client
    label: str
    stage: Callable[[], str]
    may_spread: Callable[[], bool]
    memory: "Memory | None"
    #: Hears how many of a long pass's jobs are done, and how many it has.
    tell: Callable[[int, int], None] = lambda *_: None
    #: The copies of each.
    _residents: WeakKeyDictionary[Resident, list[Future]] = field(default_factory=WeakKeyDictionary)
    #: When the cluster's threads were last counted, and how many there were.
    _counted: tuple[float, int] = (-math.inf, 1)
    _numbers: Iterator[int] = field(default_factory=itertools.count)

    def map(self, work: Callable[[Job, Budget], Result], jobs: Iterable[Job]) -> list[Result]:
        results: list[Result] = []
        waiting = iter(jobs)
        for job in waiting:
            if self.may_spread():
                return results + self._spread(work, itertools.chain([job], waiting))
            self.budget.check()
            results.append(work(job, self.budget))
        return results

    def workers(self) -> int:
        if not self.may_spread():
            return 1
        if time.monotonic() - self._counted[0] > _SECONDS_BETWEEN_COUNTS:
            self._counted = time.monotonic(), sum(self.client.nthreads().values())
        return max(self._counted[1], 1)

    def release(self) -> None:
        """Let the workers forget the blocks, without waiting for a collection of garbage here."""
        for future in itertools.chain(*self._residents.values()):
            future.release()
        self._residents.clear()

    def pool(self, key: str, make: Callable[[], "Pool"]) -> "Pool":
        return make() if self.memory is None else self.memory.pool(key, make)

    def _spread(self, work: Callable[[Job, Budget], Result], jobs: Iterator[Job]) -> list[Result]:
        name, stage = work.__name__.strip("_").replace("_", "-"), self.stage()
        name = name if stage.startswith(name) else f"{stage}-{name}"
        batches: deque[list[Future]] = deque()
        results: list[Result] = []
        uses = Counter[Resident]()
        try:
            for batch in _batched(self._parcel((work, job), uses) for job in jobs):
                self.budget.check()
                seconds, keys = self.budget.remaining, [self._key(name) for _ in batch]
                batches.append(
                    self.client.map(_do, *zip(*batch, strict=True), key=keys, seconds=seconds)
                )
                if len(batches) == _MOST_BATCHES:
                    results += self._gather(batches[0])
                    batches.popleft()
            return results + self._gather([*itertools.chain(*batches)])
        finally:
            for future in itertools.chain(*batches):
                future.release()

    def _key(self, name: str) -> tuple[str, str, int]:
        return name, self.label, next(self._numbers)

    def _parcel(self, content: object, uses: Counter[Resident]) -> _Parcel:
        """A resident is a task of its own. Dask sends its jobs after it, and can make it again."""
        numbers: dict[Resident, int] = {}

        def number_of(part: object) -> int | None:
            return numbers.setdefault(part, len(numbers)) if isinstance(part, Resident) else None

        sealed = Sealed(content, number_of)
        homes = [self._home(part, uses[part]) for part in numbers]
        uses.update(numbers.keys())
        return sealed, homes

    def _home(self, part: Resident, used: int) -> Future:
        """Tasks that share it would queue at its worker. So spare workers get copies of it."""
        copies = self._residents.setdefault(part, [])
        turn = used and used % max(self.workers() // len(self._residents), 1)
        if turn >= len(copies):
            copies.append(self.client.submit(_unseal, Sealed(part), key=self._key("block")))
        return copies[min(turn, len(copies) - 1)]

    def _gather(self, futures: list[Future]) -> list[Any]:
        told = time.monotonic()
        for future in reversed(futures):  # the last ends last, so most need no wait
            while not future.done():
                self.budget.check()
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)
                if time.monotonic() - told > _SECONDS_BETWEEN_NEWS:
                    self.tell(sum(other.done() for other in futures), len(futures))
                    told = time.monotonic()
        return [sealed.open() for sealed in self.client.gather(futures, direct=False)]


def _batched(parcels: Iterable[_Parcel]) -> Iterator[list[_Parcel]]:
    batch: list[_Parcel] = []
    for parcel in parcels:
        batch.append(parcel)
        if len(batch) == _BATCH_JOBS or sum(sealed.size for sealed, _ in batch) >= _BATCH_BYTES:
            yield batch
            batch = []
    if batch:
        yield batch


def _unseal(sealed: Sealed[Resident]) -> Resident:
    return sealed.open()


def _do(sealed: Sealed[Any], residents: list[Resident], seconds: float) -> Sealed[Any]:
    work, job = sealed.open(*residents)
    return Sealed.outcome_of(partial(work, job, Budget(seconds, abandoned())))


def abandoned() -> Callable[[], bool]:
    """A way to ask whether anyone still waits for the running task. Dask never stops one itself."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is not None and task.state == "cancelled"
