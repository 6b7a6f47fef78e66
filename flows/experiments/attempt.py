"""An experiment's compiled model and its findings, from which an answer can be made at any time."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from distributed import Client

from flows.experiments.dask_crew import DaskCrew
from flows.experiments.experiment import Experiment
from flows.store.items import Checkpoint
from flows.store.memory import Memory
from twolevel.errors import NoPlanError
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Findings, Journal
from twolevel.method.methods import run_method
from twolevel.method.model.problem import Problem
from twolevel.method.record import Stage
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.ensemble import Ensemble
from twolevel.method.solution import Solution, conclude, with_findings


class Attempt:
    """Making one compiles the model, and takes up the store's checkpoint if there is one."""

    def __init__(
        self,
        experiment: Experiment[Any],
        listener: Callable[[Problem, Findings], None] = lambda *_: None,
        client: Client | None = None,
    ) -> None:
        began, store, self._settings = time.monotonic(), experiment.store, experiment.settings
        declared = experiment.declare()
        self._ensemble = declared if isinstance(declared, Ensemble) else None
        if self._ensemble and isinstance(self._ensemble.crew, DaskCrew):
            self._ensemble.crew.client = client
        problem = declared.compile() if isinstance(declared, Ensemble) else compile_model(declared)
        self.problem = problem
        compiled = Stage("compile", time.monotonic() - began)
        self.memory = Memory(store, problem, self._settings, experiment.label) if store else None
        earlier = self.memory.recall() if self.memory else None
        if earlier and self._ensemble:  # its cuts hold, but its schedules were on the workers
            earlier = Checkpoint(self._ensemble.taken_up(earlier.findings), finished=False)
        before = sum(stage.seconds for stage in earlier.findings.stages) if earlier else 0.0
        self.journal = Journal(problem, lambda news: listener(problem, news), began - before)
        self.resumed, self.finished = earlier is not None, False
        if self.memory and earlier:
            self.finished = self.memory.resume(self.journal, earlier)
        else:
            self.journal.append("stages", compiled)

    def solve(self, runtime: Runtime) -> None:
        if self._ensemble:
            self._ensemble.run(runtime, self.journal)
        else:
            run_method(self.problem, self._settings, runtime, self.journal)

    @property
    def has_plan(self) -> bool:
        return self.journal.if_cut_short().x is not None or self.problem.fallback is not None

    def explained(self, error: NoPlanError) -> NoPlanError:
        return with_findings(error, self.problem, self.journal.if_cut_short())

    def solution(self, *remarks: str) -> Solution:
        findings = self.journal.if_cut_short()
        notes = [*findings.notes, *remarks, *(self.memory.notes if self.memory else ())]
        sizes = findings.sizes or (("full", self.problem.program.size),)
        findings = replace(findings, notes=tuple(dict.fromkeys(notes)), sizes=sizes)
        if self._ensemble:
            return self._ensemble.answer(self.problem, findings)
        return conclude(self.problem, findings, self._settings)
