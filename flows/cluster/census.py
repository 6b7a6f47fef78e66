"""What the scheduler knows of its workers, and what that says of a wait."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dask.typing import Key
from distributed import Client

A_WORKER = "a worker to join"
#: How long an answer or a heartbeat may be overdue.
_LATE_SECONDS = 2.0


@dataclass(frozen=True)
class Member:
    """A worker. `heartbeat` is by the scheduler's clock, and `heard_at` by ours."""

    threads: int
    executing: int
    tasks: frozenset[Key]
    paused: bool
    heartbeat: float
    heard_at: float

    def is_full_without(self, run: str) -> bool:
        others = sum(run not in str(key) for key in self.tasks)
        return min(others, self.executing) >= self.threads


@dataclass(frozen=True)
class Census:
    workers: Mapping[str, Member] = field(default_factory=dict)
    asked_at: float = field(default_factory=time.monotonic)
    answered_at: float = field(default_factory=time.monotonic)

    async def renewed(self, client: Client) -> "Census":
        asked_at = time.monotonic()
        about, tasks = await client.scheduler.identity(n_workers=-1), await client.processing()
        workers = {
            address: _member(facts, frozenset(tasks.get(address, ())), self.workers.get(address))
            for address, facts in about["workers"].items()
        }
        return Census(workers, asked_at)

    @property
    def lifetime(self) -> float:
        """Seconds until the next. In a large cluster it costs more, and heartbeats are rarer."""
        return min(1 + len(self.workers) / 100, 4)

    @property
    def threads(self) -> int:
        return sum(worker.threads for worker in self.workers.values())

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self.answered_at > self.lifetime + _LATE_SECONDS

    def is_at_work_on(self, key: Key) -> bool:
        holders = (worker for worker in self.workers.values() if key in worker.tasks)
        return not (self.is_overdue or all(map(self._is_silent, holders)))

    def obstacle(self, run: str | None) -> str | None:
        """What is waited for, if anything. `run` is the name in the keys of the waiting tasks."""
        if self.is_overdue:
            return "the scheduler, which does not answer"
        if not self.workers:
            return A_WORKER
        all_paused = all(worker.paused for worker in self.workers.values())
        for address, worker in self.workers.items():
            if self._is_silent(worker):
                return f"the worker {address}, which does not answer"
            if worker.paused and (worker.tasks or all_paused):
                return f"the worker {address}, which is paused as it is short of memory"
        if run and all(w.paused or w.is_full_without(run) for w in self.workers.values()):
            return "a free thread, as other work fills the cluster"
        return None

    def _is_silent(self, worker: Member) -> bool:
        return self.answered_at - worker.heard_at > self.lifetime + _LATE_SECONDS


def _member(facts: Mapping[str, Any], tasks: frozenset[Key], before: Member | None) -> Member:
    heartbeat = facts["last_seen"]
    return Member(
        threads=facts["nthreads"],
        executing=facts["metrics"].get("task_counts", {}).get("executing", 0),
        tasks=tasks,
        paused=facts["status"] == "paused",
        heartbeat=heartbeat,
        heard_at=before.heard_at if before and before.heartbeat == heartbeat else time.monotonic(),
    )
