"""Answer for an experiment that was cut short, from its last checkpoint or its simple plan."""

from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flows.cluster.background import Value, in_background
from flows.experiments.endings import OUT_OF_MEMORY, WORKERS_DIED, ended_early, no_plan
from flows.experiments.experiment import Answer, Experiment
from flows.store.groups import StoreError

#: A user's `build` may never return, and nor may a store. A study compiles in a few seconds.
_BUILD_SECONDS, _STORE_SECONDS, _STUDY_SECONDS = 15, 5, 300


def salvage(experiment: Experiment[Answer], why: str) -> Answer:
    """The client does what the coordinator would have done at its end."""
    from flows.experiments.attempt import Attempt  # slow, and most clients never need it

    if experiment.store and not _from_store(experiment.store.exists):
        experiment = replace(experiment, store=None)
    patience = patience_for(experiment, suspect=why == WORKERS_DIED)
    try:
        attempt = _within(patience, lambda: Attempt(experiment)) if patience else None
        if attempt is None or not attempt.has_plan:
            raise attempt.explained(no_plan(why)) if attempt else no_plan(why)
        beside = experiment.beside(lambda *asked: Attempt(experiment.companion(*asked)).solution())
        return experiment.finish(attempt.solution(ended_early(why)), beside)
    except MemoryError:
        raise no_plan(OUT_OF_MEMORY) from None


def patience_for(experiment: Experiment[Any], suspect: bool = False) -> float:
    """Seconds that compiling may take once the run is over: none if no plan can come of it.

    The `build` of a `suspect` may be what kills processes, unless a checkpoint shows otherwise.
    """
    if experiment.is_study:
        return _STUDY_SECONDS
    has_fallback = not suspect and getattr(experiment.declare(), "fallback", None) is not None
    return _BUILD_SECONDS if has_fallback or _may_have_checkpoint(experiment) else 0


def _may_have_checkpoint(experiment: Experiment[Any]) -> bool:
    """Only its label can tell, as a checkpoint's key comes from the compiled model."""
    store = experiment.store
    entries = _from_store(lambda: store.entries() if store and store.exists() else [])
    return any(
        entry.kind == "checkpoints" and (entry.attributes or {}).get("label") == experiment.label
        for entry in entries or ()
    )


def _from_store(read: Callable[[], Value]) -> Value | None:
    with suppress(StoreError):
        return _within(_STORE_SECONDS, read)
    return None


def _within(seconds: float, work: Callable[[], Value]) -> Value | None:
    answer = in_background(work)
    return answer.result() if wait([answer], seconds).done else None
