"""Run the method's parallel parts as Dask tasks, and keep its pools in the store."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from distributed import Client, Future, get_worker

from flows.cluster.sealed import Sealed
from twolevel.method.budget import Budget
from twolevel.method.runtime import Job, Result, Runtime

if TYPE_CHECKING:
    from flows.store.memory import Memory
    from twolevel.method.pool import Pool

_POLL_SECONDS = 0.2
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

    def pool(self, key: str, make: Callable[[], "Pool"]) -> "Pool":
        return make() if self.memory is None else self.memory.pool(key, make)

    def _spread(self, work: Callable[[Job, Budget], Result], jobs: Iterator[Job]) -> list[Result]:
        name, stage = work.__name__.strip("_").replace("_", "-"), self.stage()
        name = name if stage.startswith(name) else f"{stage}-{name}"
        batches: deque[list[Future]] = deque()
        results: list[Result] = []
        try:
            for batch in _batched(Sealed((work, job)) for job in jobs):
                self.budget.check()
                seconds = self.budget.remaining
                keys = [(name, self.label, next(self._numbers)) for _ in batch]
                batches.append(self.client.map(_do, batch, key=keys, seconds=seconds))
                if len(batches) == _MOST_BATCHES:
                    results += self._gather(batches[0])
                    batches.popleft()
            return results + self._gather([*itertools.chain(*batches)])
        finally:
            for future in itertools.chain(*batches):
                future.release()

    def _gather(self, futures: list[Future]) -> list[Any]:
        for future in reversed(futures):  # the last ends last, so most need no wait
            while not future.done():
                self.budget.check()
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)
        return self.client.gather(futures, direct=False)


def _batched(jobs: Iterable[Sealed[Any]]) -> Iterator[list[Sealed[Any]]]:
    batch: list[Sealed[Any]] = []
    for job in jobs:
        batch.append(job)
        if len(batch) == _BATCH_JOBS or sum(job.size for job in batch) >= _BATCH_BYTES:
            yield batch
            batch = []
    if batch:
        yield batch


def _do(sealed: Sealed[tuple[Callable[[Job, Budget], Result], Job]], seconds: float) -> Result:
    work, job = sealed.open()
    return work(job, Budget(seconds, abandoned()))


def abandoned() -> Callable[[], bool]:
    """A way to ask whether anyone still waits for the running task. Dask never stops one itself."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is not None and task.state == "cancelled"
