"""The client's side of a solve: check the cluster, submit the coordinator, and get an answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from distributed import KilledWorker

from flows.cluster.events import Progress, Run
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
#: What may keep a cluster from answering. Memory can run out outside the search, as in the audit.
MISHAPS = OutOfTime, SchedulerLost, KilledWorker, MemoryError


def run_experiment(
    watch: Watch,
    experiment: Experiment[Answer],
    budget: Budget,
    progress: Callable[[Progress], None] | None = None,
    optional_store: bool = False,
) -> Answer:
    """If the cluster gives no answer, the client makes one of the best plan there is."""
    with interrupts() as interrupted:
        budget = Budget(budget.remaining, interrupted)
        following = Following(watch, budget, progress)
        try:
            store = preflight(watch, experiment.store, budget, optional_store, experiment)
            experiment = replace(experiment, store=store)
            return following.answer_of(experiment)
        except MISHAPS as error:
            why = following.why(error, interrupted())
        if following.started:
            watch.say("The cluster gave no answer, so the best plan so far is looked for here.")
        return salvage(experiment, why)


def why_cut_short(watch: Watch, interrupted: bool) -> str:
    cause = "it was stopped" if interrupted else "time ran out"
    if watch.obstacle is None:
        return f"{cause} before a worker could answer"
    return f"{cause} while it waited for {watch.obstacle}"


class Following:
    """One coordinator, from its submission to its answer."""

    def __init__(
        self, watch: Watch, budget: Budget, progress: Callable[[Progress], None] | None
    ) -> None:
        self._watch, self._budget, self._progress = watch, budget, progress
        self.run, self.started = Run(), False

    def answer_of(self, experiment: Experiment[Answer]) -> Answer:
        watch, run = self._watch, self.run
        self._budget.check()
        with watch.following(run, self._listen):
            future = submit(watch.client, run, experiment, "at once")
            reply = watch.fetch(future)
            watch.want(0)
            try:
                with suppress(OutOfTime):
                    return watch.wait(reply, self._budget).open()
                watch.signal(run, "stop")
                patience = Budget(
                    ANSWER_SECONDS, lambda: not self.started or watch.is_stuck(future)
                )
                return watch.wait(reply, patience).open()
            finally:
                future.release()

    def _listen(self, _: str, news: Progress) -> None:
        self.started = True
        if news.stalled:
            self._watch.say(stall_notice(news))
        if self._progress is not None:
            self._progress(news)

    def why(self, error: BaseException, interrupted: bool) -> str:
        """One of the `MISHAPS`, in words."""
        if isinstance(error, OutOfTime):
            if interrupted and not self.started:  # there is no work to save, and a result to spare
                raise KeyboardInterrupt from None
            return why_cut_short(self._watch, interrupted)
        if isinstance(error, SchedulerLost):
            return str(error)
        return WORKERS_DIED if isinstance(error, KilledWorker) else OUT_OF_MEMORY
