"""The client's side of a solve: check the cluster, submit the coordinator, and get an answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from distributed import KilledWorker

from flows.cluster.events import Listener, Progress, Run
from flows.cluster.preflight import preflight
from flows.cluster.watch import SchedulerLost, Watch
from flows.experiments.coordinator import submit
from flows.experiments.endings import OUT_OF_MEMORY, WORKERS_DIED
from flows.experiments.experiment import Answer, Experiment
from flows.experiments.salvage import salvage
from flows.experiments.stall import stall_notice
from flows.interrupts import interrupts
from twolevel.method.budget import Budget, OutOfTime

#: How long a coordinator that was told to stop has to audit its plan and answer.
ANSWER_SECONDS = 20


def run_experiment(
    watch: Watch,
    experiment: Experiment[Answer],
    budget: Budget,
    progress: Callable[[Progress], None] | None = None,
    optional_store: bool = False,
) -> Answer:
    """If the cluster gives no answer, the client makes one of the best plan there is."""
    started = False

    def listen(_: str, news: Progress) -> None:
        nonlocal started
        started = True
        if news.stalled:
            watch.say(stall_notice(news))
        if progress is not None:
            progress(news)

    with interrupts() as interrupted:
        budget = Budget(budget.remaining, interrupted)
        try:
            store = preflight(watch, experiment.store, budget, optional_store, experiment)
            experiment = replace(experiment, store=store)
            return _follow(watch, experiment, budget, listen, lambda: started)
        except OutOfTime:
            if interrupted() and not started:  # there is no work to save, and a result to spare
                raise KeyboardInterrupt from None
            why = why_cut_short(watch, interrupted())
        except SchedulerLost as error:
            why = str(error)
        except KilledWorker:
            why = WORKERS_DIED
        except MemoryError:  # outside the search, as in the audit
            why = OUT_OF_MEMORY
        if started:
            watch.say("The cluster gave no answer, so the best plan so far is looked for here.")
        return salvage(experiment, why)


def why_cut_short(watch: Watch, interrupted: bool) -> str:
    cause = "it was stopped" if interrupted else "time ran out"
    if watch.obstacle is None:
        return f"{cause} before a worker could answer"
    return f"{cause} while it waited for {watch.obstacle}"


def _follow(
    watch: Watch,
    experiment: Experiment[Answer],
    budget: Budget,
    listen: Listener,
    started: Callable[[], bool],
) -> Answer:
    run = Run()
    budget.check()
    with watch.following(run, listen):
        future = submit(watch.client, run, experiment, "at once")
        reply = watch.fetch(future)
        watch.want(0)
        try:
            with suppress(OutOfTime):
                return watch.wait(reply, budget).open()
            watch.signal(run, "stop")
            patience = Budget(ANSWER_SECONDS, lambda: not started() or watch.is_stuck(future))
            return watch.wait(reply, patience).open()
        finally:
            future.release()
