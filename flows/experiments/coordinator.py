"""The one task that runs an experiment. It watches the clock while a thread does the work."""

import threading
from typing import Literal

import dask
from distributed import Client, Future, Reschedule, Status, get_worker, secede

from flows.cluster.events import Run
from flows.cluster.sealed import Sealed
from flows.experiments.dask_runtime import abandoned
from flows.experiments.experiment import Answer, Experiment
from twolevel.method.budget import Budget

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

    def leaving() -> bool:
        return worker.status in (Status.closing, Status.closed)

    def make_room() -> None:
        if seceded.is_set() or spread == "never":
            return
        if spread == "at once" or room.is_set():
            secede()  # its jobs need the thread, or a lone worker would deadlock
            seceded.set()

    search = SearchThread(experiment, run, budget, worker, seceded.is_set)
    try:
        make_room()
        search.start()
        while not search.done.wait(min(_POLL_SECONDS, budget.remaining)):
            if budget.spent or unwanted() or leaving() or stop.is_set():
                break
            make_room()
    finally:
        stopped.set()
        search.close(_GRACE_SECONDS)
        if leaving():
            raise Reschedule
    return Sealed(experiment.finish(search.solution(may_be_retried=spread == "on signal")))
