"""The client's side of an experiment: submit its coordinator, follow it, and stop it on Ctrl-C."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker

from flows.coordinator import TOPIC, Answer, Experiment, coordinate
from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget

_POLL_SECONDS = 0.2
#: How long a coordinator that was told to stop has to audit its plan and answer.
_ANSWER_SECONDS = 20
_QUEUED_SECONDS = 2


@dataclass(frozen=True)
class Progress:
    """Where a run stands. The figures are None until there is a plan, or a bound."""

    stage: str
    cost: float | None
    bound: float | None
    gap: float | None


def run_experiment(
    client: Client,
    experiment: Experiment[Answer],
    budget: Budget,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    heard = False

    def on_event(event: tuple[float, Any]) -> None:
        nonlocal heard
        message = dict(event[1])
        if message.pop("run", None) == experiment.run:
            heard = True
            if progress is not None:
                progress(Progress(**message))

    client.subscribe_topic(TOPIC, on_event)
    future = client.submit(coordinate, experiment, budget, key=("coordinator", experiment.run))
    try:
        with suppress(KeyboardInterrupt):
            _wait(future, budget)
        if not future.done():
            experiment.stop_signal(client).set()
            _wait(future, Budget(_ANSWER_SECONDS if heard else _QUEUED_SECONDS))
            experiment.stop_signal(client).clear()
        if not future.done():
            raise NoPlanError("the run stopped before a worker had found a plan")
        return future.result()
    except KilledWorker:
        raise NoPlanError(
            "the workers that ran the solve kept dying: are they short of memory?"
        ) from None
    finally:
        future.release()
        client.unsubscribe_topic(TOPIC)


def _wait(future: Future, budget: Budget) -> None:
    while not (future.done() or budget.spent):
        time.sleep(_POLL_SECONDS / 10)
