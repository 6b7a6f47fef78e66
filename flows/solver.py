"""The thread that compiles an experiment's model and leads it through the method."""

import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from distributed import Worker

from flows.events import TOPIC, Run
from flows.experiment import Experiment
from flows.memory import Memory
from flows.runtime import DaskRuntime
from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget
from twolevel.method.compiler import compile_model
from twolevel.method.journal import Findings, Journal
from twolevel.method.methods import run_method
from twolevel.method.problem import Problem
from twolevel.method.record import Stage
from twolevel.method.solution import Solution, conclude, standing, status_of


class Solver:
    """Its best solution can be taken at any moment."""

    def __init__(
        self,
        experiment: Experiment[Any],
        run: Run,
        budget: Budget,
        worker: Worker,
        may_spread: Callable[[], bool],
    ) -> None:
        self.done = threading.Event()
        self._experiment, self._run, self._budget = experiment, run, budget
        self._worker, self._may_spread = worker, may_spread
        self._state: tuple[Problem, Journal] | None = None
        self._memory: Memory | None = None
        self._error: BaseException | None = None
        self._finished = False
        self._told: dict[str, Any] = {}

    def start(self) -> None:
        self._tell({"stage": "compile", "cost": None, "bound": None, "gap": None})
        threading.Thread(target=self._guarded, name=self._experiment.label, daemon=True).start()

    def close(self, patience: float) -> None:
        """Give the thread this long to end, then save what it found."""
        self.done.wait(patience)
        if self._memory is not None:
            self._memory.close(self._finished)

    def solution(self) -> Solution:
        state, self._state = self._state, None  # the journal's listener would keep it alive
        if self._error is not None:
            raise self._error
        if state is None:
            raise NoPlanError("the run stopped before the model was compiled")
        problem, findings = state[0], state[1].findings
        notes = dict.fromkeys([*findings.notes, *(self._memory.notes if self._memory else ())])
        return conclude(problem, replace(findings, notes=tuple(notes)), self._experiment.settings)

    def _guarded(self) -> None:
        try:
            self._solve()
        except BaseException as error:
            self._error = error
        finally:
            self.done.set()

    def _solve(self) -> None:
        experiment, settings, began = self._experiment, self._experiment.settings, time.monotonic()
        problem = compile_model(experiment.declare())
        compiled = Stage("compile", time.monotonic() - began)
        if experiment.store is not None:
            self._memory = Memory(experiment.store, problem, settings, experiment.label)
        memory = self._memory
        earlier = memory.recall() if memory else None

        def report(findings: Findings) -> None:
            self._tell(standing(problem, findings))

        before = sum(stage.seconds for stage in earlier.findings.stages) if earlier else 0.0
        journal = Journal(problem, report, began - before)
        self._state = problem, journal
        if memory is None or earlier is None:
            journal.append("stages", compiled)
        elif memory.resume(journal, earlier):
            return
        if memory is not None:
            memory.watch(journal)
        runtime = DaskRuntime(
            self._budget,
            client=self._worker.client,
            label=f"{experiment.label}-{uuid.uuid4().hex[:8]}",  # a second attempt has other jobs
            stage=lambda: self._told["stage"],
            may_spread=self._may_spread,
            memory=memory,
        )
        run_method(problem, settings, runtime, journal)
        proven = status_of(self._told["gap"], settings.gap) == "within_gap"
        unproving = settings.method in ("coarse", "semi-coarse")
        self._finished = proven or (unproving and not self._budget.spent)

    def _tell(self, event: dict[str, Any]) -> None:
        if event != self._told:
            self._told = event
            names = {"run": self._run.name, "experiment": self._experiment.label}
            self._worker.log_event(TOPIC, names | event)
