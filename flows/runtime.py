"""Run the method's parallel parts as Dask tasks, and keep its pools in the store."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, Future, get_worker

from flows.store import Store
from twolevel.method.budget import Budget
from twolevel.method.pool import Pool
from twolevel.method.runtime import Job, Result, Runtime

_POLL_SECONDS = 0.2
#: Jobs wait on the coordinator beyond this many, which bounds the scheduler's memory.
_MOST_IN_FLIGHT = 512


@dataclass(kw_only=True)
class DaskRuntime(Runtime):
    """A task's key starts with its function's name, which is how the dashboard groups it."""

    client: Client
    run: str
    store: Store | None
    note: Callable[[str], None]
    _numbers: Iterator[int] = field(default_factory=itertools.count)

    def map(self, work: Callable[[Job, Budget], Result], jobs: Iterable[Job]) -> list[Result]:
        futures: list[Future] = []
        results: list[Result] = []
        try:
            for job in jobs:
                self.budget.check()
                key = (work.__name__.replace("_", "-"), self.run, next(self._numbers))
                futures.append(self.client.submit(_do, work, _Opaque(job), self.budget, key=key))
                if len(futures) == _MOST_IN_FLIGHT:
                    results += self._gather(futures)
                    futures.clear()
            return results + self._gather(futures)
        finally:
            for future in futures:
                future.release()

    def _gather(self, futures: list[Future]) -> list[Any]:
        for future in futures:
            while not future.done():
                self.budget.check()
                try:
                    future.exception(timeout=_POLL_SECONDS)
                except TimeoutError:
                    continue
        return self.client.gather(futures, direct=False)

    def pool(self, key: str, make: Callable[[], Pool]) -> Pool:
        if self.store is None:
            return make()
        if (pool := self.store.read_pool(key)) is not None:
            self.note("The profile pool was reused from the store.")
            return pool
        self.store.write_pool(key, pool := make())
        return pool


class _Opaque:
    """Keeps Dask from searching a job's fields for futures."""

    def __init__(self, job: object) -> None:
        self.job = job


def _do(work: Callable[[Any, Budget], Result], wrapped: _Opaque, budget: Budget) -> Result:
    return work(wrapped.job, Budget(budget.remaining, abandoned()))


def abandoned() -> Callable[[], bool]:
    """A way to ask whether anyone still waits for the running task. Dask never stops one itself."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is not None and task.state == "cancelled"
