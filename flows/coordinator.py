"""The one task that runs an experiment: it compiles the model and leads it through the method."""

import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from distributed import Client, Event, worker_client

from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget
from twolevel.method.model import TwoStageModel
from twolevel.method.settings import Settings

if TYPE_CHECKING:
    from twolevel.method.journal import Findings, Journal
    from twolevel.method.problem import Problem
    from twolevel.method.solution import Solution

Answer = TypeVar("Answer")

#: Dask's event log has the cost, the bound and the gap under this topic.
TOPIC = "twolevel"
_POLL_SECONDS = 0.25
_GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class Experiment(Generic[Answer]):
    """`declare` and `finish` run on the worker, before and after the method."""

    declare: Callable[[], TwoStageModel]
    finish: Callable[["Solution"], Answer]
    settings: Settings
    store: str | None = None
    run: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    def stop_signal(self, client: Client) -> Event:
        return Event(f"twolevel-stop-{self.run}", client)


def coordinate(experiment: Experiment[Answer], budget: Budget) -> Answer:
    """The method runs in a thread, so this task can answer in time whatever HiGHS is doing."""
    from flows.runtime import abandoned

    stop, unwanted = threading.Event(), abandoned()
    budget = Budget(budget.remaining, stop.is_set)
    with worker_client() as client:
        solver, signal = _Solver(experiment, budget, client), experiment.stop_signal(client)
        solver.start()
        try:
            while solver.is_alive() and not (budget.spent or unwanted() or signal.is_set()):
                solver.join(_POLL_SECONDS)
        finally:
            stop.set()
        solver.join(_GRACE_SECONDS)
        return experiment.finish(solver.solution())


class _Solver(threading.Thread):
    def __init__(self, experiment: Experiment[Any], budget: Budget, client: Client) -> None:
        super().__init__(name=f"twolevel-{experiment.run}", daemon=True)
        self._experiment, self._budget, self._client = experiment, budget, client
        self._state: tuple[Problem, Journal] | None = None
        self._error: BaseException | None = None
        self._told: object = None

    def run(self) -> None:
        try:
            self._solve()
        except BaseException as error:
            self._error = error

    def _solve(self) -> None:
        from flows.runtime import DaskRuntime
        from flows.store import Store
        from twolevel.method.compiler import compile_model
        from twolevel.method.journal import Journal
        from twolevel.method.methods import run_method
        from twolevel.method.record import Stage

        experiment, began = self._experiment, time.monotonic()
        problem = compile_model(experiment.declare())
        journal = Journal(problem, self._tell, began)
        self._state = problem, journal
        journal.append("stages", Stage("compile", time.monotonic() - began))
        runtime = DaskRuntime(
            self._budget,
            client=self._client,
            run=f"{experiment.run}-{uuid.uuid4().hex[:4]}",  # a second attempt has other jobs
            store=None if experiment.store is None else Store(experiment.store),
            note=lambda text: journal.append("notes", text),
        )
        run_method(problem, experiment.settings, runtime, journal)

    def _tell(self, findings: "Findings") -> None:
        from twolevel.method.solution import standing

        assert self._state is not None
        event = standing(self._state[0], findings)
        if event != self._told:
            self._told = event
            self._client.log_event(TOPIC, {"run": self._experiment.run, **event})

    def solution(self) -> "Solution":
        from twolevel.method.solution import conclude

        if self._error is not None:
            raise self._error
        if self._state is None:
            raise NoPlanError("the run stopped before the model was compiled")
        problem, journal = self._state
        return conclude(problem, journal.findings, self._experiment.settings)
