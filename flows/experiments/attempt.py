"""An experiment's compiled model and its findings, from which an answer can be made at any time."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flows.experiments.experiment import Experiment
from flows.store.memory import Memory
from twolevel.errors import NoPlanError
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Findings, Journal
from twolevel.method.model.problem import Problem
from twolevel.method.record import Stage
from twolevel.method.solution import Solution, conclude, with_findings


class Attempt:
    """Making one compiles the model, and takes up the store's checkpoint if there is one."""

    def __init__(
        self,
        experiment: Experiment[Any],
        listener: Callable[[Problem, Findings], None] = lambda *_: None,
    ) -> None:
        began, store, self._settings = time.monotonic(), experiment.store, experiment.settings
        problem = self.problem = compile_model(experiment.declare())
        compiled = Stage("compile", time.monotonic() - began)
        self.memory = Memory(store, problem, self._settings, experiment.label) if store else None
        earlier = self.memory.recall() if self.memory else None
        before = sum(stage.seconds for stage in earlier.findings.stages) if earlier else 0.0
        self.journal = Journal(problem, lambda news: listener(problem, news), began - before)
        self.resumed, self.finished = earlier is not None, False
        if self.memory and earlier:
            self.finished = self.memory.resume(self.journal, earlier)
        else:
            self.journal.append("stages", compiled)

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
        return conclude(self.problem, findings, self._settings)
