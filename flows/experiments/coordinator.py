"""The one task that runs an experiment. It watches the clock while a thread does the work."""

import threading
from concurrent.futures import wait
from functools import partial
from typing import TYPE_CHECKING, Literal

import dask
from distributed import Client, Future, Reschedule, Status, get_worker, secede

from flows.cluster.background import in_background
from flows.cluster.events import Run
from flows.cluster.sealed import Sealed
from flows.experiments.dask_runtime import abandoned
from flows.experiments.experiment import Answer, Experiment
from twolevel.method.budget import Budget
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.settings import Settings

if TYPE_CHECKING:
    from twolevel.method.solution import Solution

#: When an experiment hands its jobs to other workers. Until then it does them itself.
Spread = Literal["at once", "on signal", "never"]

_POLL_SECONDS = 0.3
_GRACE_SECONDS = 1.0


def submit(
    client: Client,
    run: Run,
    experiment: Experiment[Answer],
    spread: Spread,
    worker: str | None = None,
) -> Future:
    """The time limit counts from when a worker starts it. To end it sooner, signal `stop`."""
    key = (f"experiment-{experiment.label}", run.name, spread)
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        sealed = Sealed(experiment)
        return client.submit(coordinate, sealed, run, spread, key=key, workers=worker)


def coordinate(sealed: Sealed[Experiment[Answer]], run: Run, spread: Spread) -> Sealed[Answer]:
    """Answer in time, whatever HiGHS is doing."""
    from flows.experiments.search_thread import (
        SearchThread,  # the client and the scheduler need none of its imports
    )

    experiment, worker, unwanted = sealed.open(), get_worker(), abandoned()
    stopped, seceded = threading.Event(), threading.Event()
    budget = Budget(experiment.settings.time_limit, stopped.is_set)
    stop, room = run.signal(worker.client, "stop"), run.signal(worker.client, "spread")

    may_be_retried = spread == "on signal"

    def leaving() -> bool:
        return worker.status in (Status.closing, Status.closed)

    def make_room() -> None:
        if seceded.is_set() or spread == "never":
            return
        if spread == "at once" or room.is_set():
            secede()  # its jobs need the thread, or a lone worker would deadlock
            seceded.set()

    def solve_beside(model: TwoStageModel, settings: Settings) -> "Solution":
        search.compiled.wait()  # the fallback comes first
        companion = experiment.companion(model, settings)
        other = SearchThread(companion, None, budget, worker, seceded.is_set)
        other.start()
        while not (other.done.wait(_POLL_SECONDS) or budget.spent):
            pass
        other.close(_GRACE_SECONDS)
        return other.solution(may_be_retried)

    def all_done(seconds: float) -> bool:
        if not search.done.wait(seconds):
            return False
        if search.failed or beside.done():
            return True
        search.tell_stage("baseline")
        return bool(wait([beside], seconds).done)

    search = SearchThread(experiment, run, budget, worker, seceded.is_set)
    try:
        if spread == "at once":  # a signal can wait for the first look, while the model compiles
            make_room()
        search.start()
        beside = in_background(partial(experiment.beside, solve_beside))
        while not all_done(min(_POLL_SECONDS, budget.remaining)):
            if budget.spent or unwanted() or leaving() or stop.is_set():
                break
            make_room()
            search.watch_for_stall()
        was_done = beside.done()
    finally:
        stopped.set()
        search.close(_GRACE_SECONDS)
        if leaving():
            raise Reschedule
    return Sealed.outcome_of(
        lambda: experiment.finish(search.solution(may_be_retried, was_done), beside.result())
    )
