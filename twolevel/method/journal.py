"""What a solve has found so far. It can be read at any moment, which makes every method anytime."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twolevel.method.design.cuts import Proof, Trial
from twolevel.method.model.problem import Problem
from twolevel.method.record import Action, Effort, Example, Iterate, Size, Stage, Step
from twolevel.method.solver.program import Floats


@dataclass(frozen=True, eq=False)
class Findings:
    """`x` is feasible in the full model, and `bound` is proven for it. Both are for minimising."""

    x: Floats | None = None
    cost: float = np.inf
    bound: float = -np.inf
    proof: Proof = Proof()
    stages: tuple[Stage, ...] = ()
    iterates: tuple[Iterate, ...] = ()
    history: tuple[Step, ...] = ()
    sizes: tuple[tuple[str, Size], ...] = ()
    examples: tuple[Example, ...] = ()
    effort: Effort = Effort()
    notes: tuple[str, ...] = ()
    actions: tuple[Action, ...] = ()
    #: The rows that the last attempt at a plan could not meet.
    unmet: tuple[str, ...] = ()


class Journal:
    """Holds the latest `Findings`, and tells a listener of each change."""

    def __init__(
        self,
        problem: Problem,
        listener: Callable[[Findings], None] = lambda _: None,
        began: float | None = None,
    ) -> None:
        self._problem, self._listener = problem, listener
        self._findings = Findings()
        self._began = self._stage_began = time.monotonic() if began is None else began
        self._in_stage = False
        #: Adds what was found beside the search, which counts only if that is cut short.
        self.last_resort: Callable[[Journal], None] = lambda _: None

    @property
    def findings(self) -> Findings:
        """The findings as of now, with the running stage's time so far."""
        findings = self._findings
        if not self._in_stage:
            return findings
        return replace(findings, stages=self._amended(seconds=time.monotonic() - self._stage_began))

    def if_cut_short(self) -> Findings:
        """The findings, were the search to end now. It leaves this journal as it is."""
        twin = copy(self)
        twin._findings, twin._in_stage, twin._listener = self.findings, False, lambda _: None
        self.last_resort(twin)
        return twin.findings

    def _amended(self, **changes: Any) -> tuple[Stage, ...]:
        *earlier, last = self._findings.stages
        return (*earlier, replace(last, **changes))

    def update(self, **changes: Any) -> None:
        self._findings = replace(self._findings, **changes)
        self._listener(self._findings)

    def append(self, field: str, *items: object) -> None:
        self.update(**{field: (*getattr(self._findings, field), *items)})

    def note(self, note: str) -> None:
        """Once, however often a run is resumed."""
        if note not in self._findings.notes:
            self.append("notes", note)

    def note_trial(self, trial: Trial) -> None:
        """A design keeps its best bound and its best cost."""
        proof = self._findings.proof
        trials = {known.design: known for known in proof.trials}
        old = trials.get(trial.design, trial)
        trials[old.design] = Trial(
            old.design, max(old.bound, trial.bound), min(old.cost, trial.cost)
        )
        self.update(proof=replace(proof, trials=tuple(trials.values())))

    def note_action(self, name: str, reason: str, design: Floats | None, before: Findings) -> None:
        """With what has been spent and gained since `before`."""
        now = self._findings
        gains = before.cost - now.cost, now.bound - before.bound
        saved, raised = (gain if np.isfinite(gain) else None for gain in gains)
        named = None if design is None else self._problem.name_design(design)
        self.append(
            "actions", Action(name, reason, named, now.effort - before.effort, saved, raised)
        )

    def spend(self, effort: Effort) -> None:
        self._findings = replace(self._findings, effort=self._findings.effort + effort)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stage_began = time.monotonic()
        self.append("stages", Stage(name))
        self._in_stage = True
        try:
            yield
        finally:
            self._findings, self._in_stage = self.findings, False

    def offer(self, x: Floats) -> float:
        """Keep x if the full model accepts it and it is the best so far. Returns its cost."""
        problem, program = self._problem, self._problem.program
        x = program.snapped(x)
        if not program.accepts(x):
            return np.inf
        cost = program.objective(x)
        if cost < self._findings.cost:
            design = problem.name_design(x[problem.design_columns])
            self._step(x=x, cost=cost, stages=self._amended(cost=cost, design=design))
        return cost

    def prove(self, bound: float) -> None:
        """Take note of a lower bound on the full model."""
        if self._findings.bound < bound < np.inf:
            self._step(bound=bound)

    def _step(self, **changes: Any) -> None:
        now = replace(self._findings, **changes)
        cost, bound = (
            float(value) if np.isfinite(value) else None for value in (now.cost, now.bound)
        )
        step = Step(time.monotonic() - self._began, now.stages[-1].name, cost, bound)
        self.update(history=(*now.history, step), **changes)
