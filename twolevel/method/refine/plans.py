"""A scenario's plans: one for each design that the master of all scenarios has sent."""

import numpy as np

from twolevel.method.design.master import key_of
from twolevel.method.journal import Journal
from twolevel.method.model.problem import Problem
from twolevel.method.record import Stage
from twolevel.method.refine.ledger import Key
from twolevel.method.solver.program import Floats


class Plans(Journal):
    """Its incumbent is that of one design at a time. It keeps the best plan of each."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.append("stages", Stage("refine"))
        self._design = np.zeros(0)
        #: By design, the best plan; and the last that needed larger sizes than that design has.
        self._best: dict[Key, Floats] = {}
        self._grown: dict[Key, Floats] = {}

    def turn_to(self, design: Floats) -> None:
        self._design = design
        self.update(x=None, cost=np.inf, bound=-np.inf, history=(), actions=())
        if (x := self._best.get(key_of(design))) is not None:
            self._keep(x)

    def made_at(self, design: Floats) -> Floats | None:
        return self._best.get(key_of(design), self._grown.get(key_of(design)))

    @property
    def grown(self) -> Floats | None:
        """The design that a plan needed, if one was made here that does not fit."""
        x = self._grown.get(key_of(self._design))
        return None if x is None else np.maximum(x[: len(self._design)], self._design)

    def offer(self, x: Floats) -> float:
        program = self._problem.program
        if (cost := self._keep(x)) == np.inf and program.accepts(x := program.snapped(x)):
            self._grown[key_of(self._design)] = x
            return program.objective(x)
        return cost

    def _keep(self, x: Floats) -> float:
        cost = super().offer(np.append(self._design, x[len(self._design) :]))
        if (best := self.findings.x) is not None:
            self._best[key_of(self._design)] = best
        return cost
