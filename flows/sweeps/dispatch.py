"""Keep one experiment in flight for each thread of the cluster, until all are done.

While others wait, an experiment does its windows and months in its own thread, which costs the
scheduler nothing. When threads fall idle, the running experiments spread their jobs over them.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from distributed import Future, KilledWorker

from flows.cluster.events import Progress, Run
from flows.cluster.sealed import Sealed
from flows.cluster.watch import Reply, SchedulerLost, Watch
from flows.experiments.client_side import ANSWER_SECONDS, why_cut_short
from flows.experiments.coordinator import submit
from flows.experiments.endings import OUT_OF_MEMORY, WORKERS_DIED
from flows.experiments.salvage import salvage
from flows.interrupts import interrupts
from flows.store.groups import Store
from flows.sweeps.cases import Case
from flows.sweeps.jobs import Job, prepare
from flows.sweeps.outcome import Outcome, failure
from flows.sweeps.results import Results
from twolevel.errors import TwoLevelError
from twolevel.method.budget import Budget

_BEFORE_THE_POOL = ("compile", "windows")
_TERSE_SECONDS = 3.0


@dataclass(frozen=True, eq=False)
class _Flight:
    """`worker` is set for a suspect, which has that worker to itself."""

    job: Job
    future: Future
    reply: Reply[Sealed[Outcome]]
    worker: str | None


def _opened(sealed: Sealed[Outcome]) -> Outcome:
    try:
        return sealed.open()
    except TwoLevelError as error:
        return failure(error)


class Dispatcher:
    """Dask blames every task on a worker that dies. So those it gives up on are only suspects.

    Each runs once more at the end, alone on a worker, and fails if that worker dies too.
    """

    def __init__(
        self, watch: Watch, cases: Sequence[Case], store: Store | None, results: Results
    ) -> None:
        self._watch, self._store, self._results = watch, store, results
        self._run = Run(terse_seconds=_TERSE_SECONDS)
        # The first case of each family goes first, to make the pool for the others.
        firsts = {case.family: case for case in reversed(cases)}
        self._waiting = deque(sorted(cases, key=lambda case: firsts[case.family] is not case))
        self._ready: deque[Job] = deque()
        self._flights: list[_Flight] = []
        self._suspects: deque[Job] = deque()
        self._started_at: dict[str, float] = {}
        self._pool_makers: dict[int, str] = {}
        self._making_pools: set[str] = set()
        self._crashed_at, self._spreading = 0.0, False

    def run(self) -> None:
        """Raises `KeyboardInterrupt` or `SchedulerLost`, after keeping the plans so far."""
        with interrupts() as interrupted, self._watch.following(self._run, self._listen):
            try:
                self._work(interrupted)
                if interrupted():
                    self._stop()
                    raise KeyboardInterrupt
            except SchedulerLost as error:
                self._give_up_all(str(error))
                raise
            finally:
                for flight in self._flights:
                    flight.future.release()
                self._results.close()

    def _work(self, interrupted: Callable[[], bool]) -> None:
        while not interrupted():
            self._launch(interrupted)
            self._watch.want(self._held_back)
            if not (self._flights or self._held_back):
                return
            self._read_ahead(interrupted)
            self._land()
            self._give_up_the_hopeless()
            self._results.catch_up()

    @property
    def _held_back(self) -> int:
        return len(self._waiting) + len(self._suspects) + len(self._ready)

    def _listen(self, label: str, progress: Progress) -> None:
        self._started_at.setdefault(label, time.monotonic())
        if progress.stage not in _BEFORE_THE_POOL:
            self._making_pools.discard(label)

    def _launch(self, interrupted: Callable[[], bool]) -> None:
        threads = self._watch.census.threads if self._watch.answers else 0
        while (job := self._peek(interrupted)) and len(self._flights) < threads:
            if self._must_wait(job):
                break
            self._ready.popleft()
            if self._store is not None and job.case.family not in self._pool_makers:
                self._pool_makers[job.case.family] = job.folder
                self._making_pools.add(job.folder)
            self._submit(job)
        if job is None and self._suspects and threads:
            self._launch_suspects()
        if (idle := job is None or len(self._flights) < threads) != self._spreading:
            self._watch.signal(self._run, "spread", on=idle)
            self._spreading = idle

    def _launch_suspects(self) -> None:
        taken, census = {flight.worker for flight in self._flights}, self._watch.census
        if None in taken:  # that experiment could put work on any worker
            return
        if census.asked_at < self._crashed_at:  # a dead worker's address would convict a suspect
            return
        free = census.workers.keys() - taken
        while free and self._suspects:
            self._submit(self._suspects.popleft(), free.pop())

    def _must_wait(self, job: Job) -> bool:
        """For its family's pool, or for a twin that has the same inputs and so the same folder."""
        if self._pool_makers.get(job.case.family) in self._making_pools:
            return True
        return any(flight.job.folder == job.folder for flight in self._flights)

    def _peek(self, interrupted: Callable[[], bool]) -> Job | None:
        """The next job to run."""
        while self._waiting and not (self._ready or interrupted()):
            self._read_next()
        return self._ready[0] if self._ready else None

    def _read_ahead(self, interrupted: Callable[[], bool]) -> None:
        """While no experiment has ended, so that no free worker waits for a file."""
        while self._waiting and len(self._ready) < len(self._flights) // 2:
            if interrupted() or any(flight.reply.done() for flight in self._flights):
                return
            self._read_next()

    def _read_next(self) -> None:
        case = self._waiting.popleft()
        try:
            job = prepare(case, self._store)
        except (TwoLevelError, MemoryError) as error:
            self._results.add_row(case, failure(error))
        else:
            if not self._results.recall(job):
                self._ready.append(job)

    def _submit(self, job: Job, worker: str | None = None) -> None:
        client = self._watch.client
        self._started_at.pop(job.folder, None)
        try:
            future = submit(
                client, self._run, job.experiment, "never" if worker else "on signal", worker
            )
        except (TwoLevelError, MemoryError) as error:
            self._making_pools.discard(job.folder)
            self._results.add(job, failure(error))
        else:
            self._flights.append(_Flight(job, future, self._watch.fetch(future), worker))

    def _land(self, stopping: bool = False) -> None:
        """Take in the experiments that have ended, after waiting a moment for one."""
        self._watch.pause(*(flight.reply for flight in self._flights))
        for flight in [flight for flight in self._flights if flight.reply.done()]:
            if isinstance(error := flight.reply.exception(), SchedulerLost):
                raise error
            if isinstance(error, KilledWorker):
                self._crashed(flight)
            elif isinstance(error, MemoryError):
                self._give_up(self._ground(flight), OUT_OF_MEMORY, without_plan="failed")
            else:
                outcome = failure(error) if error else _opened(flight.reply.result())
                self._results.add(self._ground(flight), outcome, stopping)

    def _crashed(self, flight: _Flight) -> None:
        self._crashed_at = time.monotonic()
        if flight.worker is None:
            self._suspects.append(self._ground(flight))
        else:
            self._give_up(self._ground(flight), WORKERS_DIED, without_plan="failed")

    def _give_up_the_hopeless(self) -> None:
        for flight in [flight for flight in self._flights if not flight.reply.done()]:
            if flight.worker is not None and flight.worker not in self._watch.census.workers:
                self._crashed(flight)
            elif self._is_overdue(flight.job) and self._watch.is_stuck(flight.future):
                self._give_up(self._ground(flight), why_cut_short(self._watch, interrupted=False))

    def _is_overdue(self, job: Job) -> bool:
        limit, began = job.experiment.settings.time_limit, self._started_at.get(job.folder)
        return limit is not None and began is not None and time.monotonic() > began + limit

    def _stop(self) -> None:
        self._watch.signal(self._run, "stop")
        patience = Budget(ANSWER_SECONDS)
        while any(map(self._may_answer, self._flights)) and not patience.spent:
            self._land(stopping=True)
        self._give_up_all(why_cut_short(self._watch, interrupted=True))

    def _may_answer(self, flight: _Flight) -> bool:
        started = flight.job.folder in self._started_at
        return flight.reply.done() or (started and not self._watch.is_stuck(flight.future))

    def _ground(self, flight: _Flight) -> Job:
        self._flights.remove(flight)
        flight.future.release()
        self._making_pools.discard(flight.job.folder)
        return flight.job

    def _give_up_all(self, why: str) -> None:
        for job in [self._ground(flight) for flight in list(self._flights)]:
            self._give_up(job, why)
        while self._suspects:
            self._give_up(self._suspects.popleft(), WORKERS_DIED)

    def _give_up(self, job: Job, why: str, without_plan: str = "interrupted") -> None:
        """Keep the best plan there is. It does not count as finished, so a later sweep goes on."""
        try:
            outcome = replace(salvage(job.experiment, why), status="interrupted", reason=why)
        except Exception:  # one experiment's trouble must not end the others
            outcome = Outcome(without_plan, reason=why)
        self._results.add(job, outcome)
