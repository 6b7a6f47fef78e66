"""The client's side of an experiment: submit its coordinator, follow it, and stop it on Ctrl-C."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError

from distributed import Client, Future, KilledWorker

from flows.coordinator import submit
from flows.events import Progress, Run
from flows.experiment import Answer, Experiment
from flows.interrupts import interrupts
from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget

#: How long a coordinator that was told to stop has to audit its plan and answer.
ANSWER_SECONDS = 20
WORKERS_DIED = "the workers that ran it kept dying: are they short of memory?"
SCHEDULER_LOST = "the scheduler was lost: run the same command again to go on"
_QUEUED_SECONDS = 2
_POLL_SECONDS = 0.02


def run_experiment(
    client: Client,
    experiment: Experiment[Answer],
    budget: Budget,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    run, heard = Run(), False

    def listen(_: str, news: Progress) -> None:
        nonlocal heard
        heard = True
        if progress is not None:
            progress(news)

    with interrupts() as interrupted, run.followed(client, listen):
        future = submit(client, run, experiment, "at once")
        try:
            _wait(future, Budget(budget.remaining, interrupted))
            if not future.done():
                run.signal(client, "stop").set()
                _wait(future, Budget(ANSWER_SECONDS if heard else _QUEUED_SECONDS))
            if not future.done():
                raise NoPlanError("the run stopped before a worker had found a plan")
            return future.result()
        except KilledWorker:
            raise NoPlanError(f"the solve failed, as {WORKERS_DIED}") from None
        except CancelledError:
            raise NoPlanError(SCHEDULER_LOST) from None
        finally:
            future.release()


def _wait(future: Future, budget: Budget) -> None:
    while not (future.done() or budget.spent):
        time.sleep(_POLL_SECONDS)
