"""Keep one experiment in flight for each thread of the cluster, until all are done.

While others wait, an experiment does its windows and months in its own thread, which costs the
scheduler nothing. When threads fall idle, the running experiments spread their jobs over them.
"""

import asyncio
import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass

from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from flows.coordinator import submit
from flows.events import Progress, Run
from flows.interrupts import interrupts
from flows.store import Store
from flows.submit import ANSWER_SECONDS, SCHEDULER_LOST
from flows.sweeps.cases import Case
from flows.sweeps.jobs import Job, prepare
from flows.sweeps.outcome import CRASHED, Outcome, failure
from flows.sweeps.results import Results
from twolevel.errors import NoPlanError, TwoLevelError
from twolevel.method.budget import Budget

_POLL_SECONDS = 0.2
_HEADCOUNT_SECONDS = 1.0
_BEFORE_THE_POOL = ("compile", "windows")


class _Lost(Exception):
    """An answer died with its worker, and Dask is working it out again."""


@dataclass(frozen=True)
class _Flight:
    """`worker` is set for a suspect, which has that worker to itself."""

    job: Job
    worker: str | None = None


class Dispatcher:
    """Dask blames every task on a worker that dies. So those it gives up on are only suspects.

    Each runs once more at the end, alone on a worker, and fails if that worker dies too.
    """

    def __init__(
        self, client: Client, cases: Sequence[Case], store: Store | None, results: Results
    ) -> None:
        self._client, self._store, self._results, self._run = client, store, results, Run()
        # The first case of each family goes first, to make the pool for the others.
        firsts = {case.family: case for case in reversed(cases)}
        self._waiting = deque(sorted(cases, key=lambda case: firsts[case.family] is not case))
        self._next: Job | None = None
        self._flights: dict[Future, _Flight] = {}
        self._suspects: deque[Job] = deque()
        self._landed: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._pool_makers: dict[int, str] = {}
        self._making_pools: set[str] = set()
        self._threads: dict[str, int] = {}
        self._counted_at, self._spreading = -_HEADCOUNT_SECONDS, False

    def run(self) -> None:
        """Raises `KeyboardInterrupt` if it was stopped, after keeping the plans so far."""
        with interrupts() as interrupted, self._run.followed(self._client, self._listen):
            try:
                self._work(interrupted)
                if interrupted():
                    self._stop()
                    raise KeyboardInterrupt
            except (CancelledError, OSError) as error:
                # A call can lose its connection before the client notices that it has.
                if self._client.status == "running" and not isinstance(error, CommClosedError):
                    raise
                raise NoPlanError(SCHEDULER_LOST) from None
            finally:
                for future in self._flights:
                    future.release()
                self._results.write()

    def _work(self, interrupted: Callable[[], bool]) -> None:
        while not interrupted():
            self._count_heads()
            self._launch(interrupted)
            if not (self._flights or self._suspects or self._next or self._waiting):
                return
            self._land()
            self._results.write(lazily=True)

    def _listen(self, label: str, progress: Progress) -> None:
        if progress.stage not in _BEFORE_THE_POOL:
            self._making_pools.discard(label)

    def _count_heads(self) -> None:
        if time.monotonic() - self._counted_at < _HEADCOUNT_SECONDS:
            return
        if self._client.status != "running":
            raise CancelledError
        self._threads, self._counted_at = self._client.nthreads(), time.monotonic()
        for future, flight in list(self._flights.items()):
            if flight.worker is not None and flight.worker not in self._threads:
                del self._flights[future]
                future.release()
                self._results.add(flight.job, CRASHED)

    def _launch(self, interrupted: Callable[[], bool]) -> None:
        threads = sum(self._threads.values())
        while (job := self._peek(interrupted)) and len(self._flights) < threads:
            if self._must_wait(job):
                break
            self._next = None
            if self._store is not None and job.case.family not in self._pool_makers:
                self._pool_makers[job.case.family] = job.folder
                self._making_pools.add(job.folder)
            self._submit(_Flight(job))
        if job is None and self._suspects:
            self._launch_suspects()
        if (idle := job is None or len(self._flights) < threads) != self._spreading:
            signal = self._run.signal(self._client, "spread")
            (signal.set if idle else signal.clear)()
            self._spreading = idle

    def _launch_suspects(self) -> None:
        taken = {flight.worker for flight in self._flights.values()}
        if None in taken:  # that experiment could put work on any worker
            return
        self._threads = self._client.nthreads()  # a dead worker's address would convict a suspect
        free = self._threads.keys() - taken
        while free and self._suspects:
            self._submit(_Flight(self._suspects.popleft(), free.pop()))

    def _must_wait(self, job: Job) -> bool:
        """For its family's pool, or for a twin that has the same inputs and so the same folder."""
        if self._pool_makers.get(job.case.family) in self._making_pools:
            return True
        return any(flight.job.folder == job.folder for flight in self._flights.values())

    def _peek(self, interrupted: Callable[[], bool]) -> Job | None:
        """The next job to run. It is read ahead, so that no free worker waits for a file."""
        while self._next is None and self._waiting and not interrupted():
            case = self._waiting.popleft()
            try:
                job = prepare(case, self._store)
            except TwoLevelError as error:
                self._results.add_row(case, failure(error))
            else:
                self._next = None if self._results.recall(job) else job
        return self._next

    def _submit(self, flight: _Flight) -> None:
        job, worker = flight.job, flight.worker
        try:
            future = submit(
                self._client, self._run, job.experiment, "never" if worker else "on signal", worker
            )
        except TwoLevelError as error:
            self._making_pools.discard(job.folder)
            self._results.add(job, failure(error))
        else:
            self._flights[future] = flight
            future.add_done_callback(self._landed.put)

    def _land(self, stopping: bool = False) -> None:
        """Take in the next experiment to end, if one ends soon."""
        try:
            future = self._landed.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return
        if (flight := self._flights.get(future)) is None:
            return
        outcome = self._outcome(future)
        if outcome is None:
            future.add_done_callback(self._landed.put)
            return
        del self._flights[future]
        future.release()
        self._making_pools.discard(flight.job.folder)
        if outcome is CRASHED and flight.worker is None:
            self._suspects.append(flight.job)
        else:
            self._results.add(flight.job, outcome, stopping)

    def _outcome(self, future: Future) -> Outcome | None:
        """None if it has not ended after all."""
        try:
            return self._client.sync(self._fetch, future)
        except _Lost:
            return None
        except KilledWorker:
            return CRASHED
        except CancelledError:
            raise NoPlanError(SCHEDULER_LOST) from None
        except Exception as error:
            return failure(error)

    async def _fetch(self, future: Future) -> Outcome:
        fetching = asyncio.ensure_future(self._client.gather(future, asynchronous=True))
        while not (await asyncio.wait([fetching], timeout=_POLL_SECONDS))[0]:
            if not future.done():
                fetching.cancel()
                raise _Lost
        return fetching.result()

    def _stop(self) -> None:
        self._run.signal(self._client, "stop").set()
        patience = Budget(ANSWER_SECONDS)
        while self._flights and self._threads and not patience.spent:
            self._land(stopping=True)
