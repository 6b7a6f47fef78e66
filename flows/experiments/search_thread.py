"""The thread that compiles an experiment's model and leads it through the method."""

import threading
import time
import uuid
from collections.abc import Callable
from typing import Any

from distributed import KilledWorker, Worker

from flows.cluster.events import TOPIC, Run
from flows.experiments.attempt import Attempt
from flows.experiments.dask_runtime import DaskRuntime
from flows.experiments.endings import CUT_SHORT, OUT_OF_MEMORY, WORKERS_DIED, ended_early, no_plan
from flows.experiments.experiment import Experiment
from flows.experiments.salvage import patience_for
from flows.experiments.stall import Stall
from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget
from twolevel.method.settings import COARSE_METHODS
from twolevel.method.solution import Solution, standing, status_of

_REUSED = "The store held this solve, finished: its plan and its stages were reused."
_RESUMED = "The solve went on from the plan and the cuts in the store."


class SearchThread:
    """Its best solution can be taken at any moment. Without a `run` it reports no progress."""

    def __init__(
        self,
        experiment: Experiment[Any],
        run: Run | None,
        budget: Budget,
        worker: Worker,
        may_spread: Callable[[], bool],
    ) -> None:
        self.done, self.compiled = threading.Event(), threading.Event()
        self._experiment, self._run, self._budget = experiment, run, budget
        self._worker, self._may_spread = worker, may_spread
        self._attempt: Attempt | None = None
        self._error: BaseException | None = None
        self._mishap: str | None = None
        self._finished = False
        self._told: dict[str, Any] = {}
        self._began = time.monotonic()
        self._stall = Stall() if experiment.settings.time_limit is None else None

    def start(self) -> None:
        self._tell({"stage": "compile", "cost": None, "bound": None, "gap": None})
        threading.Thread(target=self._guarded, name=self._experiment.label, daemon=True).start()

    @property
    def failed(self) -> bool:
        return self._error is not None

    def tell_stage(self, name: str) -> None:
        """Of work that goes on after the thread's own."""
        self._tell(self._told | {"stage": name})

    def watch_for_stall(self) -> None:
        """To be called every so often. It tells of a stall once."""
        if self._stall and self._stall.has_come(time.monotonic() - self._began, self._told["gap"]):
            self._stall = None
            self._send(self._told | {"stalled": True})

    def close(self, patience: float) -> None:
        """Give the thread this long to end, then save what it found."""
        self.done.wait(patience)
        if self._attempt and self._attempt.memory:
            self._attempt.memory.close(self._finished)

    def solution(self, may_be_retried: bool, all_done: bool = True) -> Solution:
        """If it `may_be_retried`, a job that lost its workers is an error, as for any task.

        Unless `all_done`, some work beside this thread's was cut short.
        """
        if not self.compiled.is_set():
            self.compiled.wait(patience_for(self._experiment))
        attempt, self._attempt = self._attempt, None  # the journal's listener would keep it alive
        if isinstance(self._error, KilledWorker) and not may_be_retried:
            self._mishap = WORKERS_DIED
        elif self._error is not None:
            raise self._error
        if self._mishap and not (attempt and attempt.has_plan):
            error = no_plan(self._mishap)
            raise attempt.explained(error) if attempt else error
        if attempt is None:
            raise NoPlanError("the run stopped before the model was compiled")
        remarks = [_REUSED if attempt.finished else _RESUMED] if attempt.resumed else []
        if self._mishap:
            remarks.append(ended_early(self._mishap))
        elif self._proven and not (all_done and (attempt.finished or self._finished)):
            remarks.append(CUT_SHORT)
        return attempt.solution(*remarks)

    @property
    def _proven(self) -> bool:
        return status_of(self._told["gap"], self._experiment.settings.gap) == "within_gap"

    def _guarded(self) -> None:
        try:
            attempt = Attempt(
                self._experiment, lambda *state: self._tell(standing(*state)), self._worker.client
            )
            self._attempt = attempt
            self.compiled.set()
            if not (attempt.finished or self._budget.spent):
                self._solve(attempt)
        except MemoryError:  # it is not kept, since its traceback holds the memory
            self._mishap = OUT_OF_MEMORY
        except BaseException as error:
            self._error = error
        finally:
            self.compiled.set()
            self.done.set()

    def _solve(self, attempt: Attempt) -> None:
        label, settings = self._experiment.label, self._experiment.settings
        if attempt.memory:
            attempt.memory.watch(attempt.journal)
        runtime = DaskRuntime(
            self._budget,
            client=self._worker.client,
            # A second attempt has other jobs.
            label=f"{label}-{self._run.name if self._run else 'aside'}-{uuid.uuid4().hex[:8]}",
            stage=lambda: self._told["stage"],
            may_spread=self._may_spread,
            tell=lambda done, jobs: self._send(self._told | {"jobs_done": done, "jobs": jobs}),
            memory=attempt.memory,
        )
        try:
            attempt.solve(runtime)
        finally:
            runtime.release()
        # A proven gap is not the end: there may be an aim beyond it.
        unproving = settings.method in COARSE_METHODS
        self._finished = (self._proven or unproving) and not self._budget.spent

    def _tell(self, event: dict[str, Any]) -> None:
        before, self._told = self._told, event
        is_terse = self._run and time.monotonic() - self._began < self._run.terse_seconds
        if event["stage"] != before.get("stage") or (event != before and not is_terse):
            self._send(event)

    def _send(self, event: dict[str, Any]) -> None:
        if self._run:
            names = {"run": self._run.name, "experiment": self._experiment.label}
            self._worker.log_event(TOPIC, names | event)
