"""HiGHS on the whole model, beside refinement, so that taking a model apart never does worse."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.solver.highs import Limits, MilpResult
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import Floats, relative_gap
from twolevel.method.task import Task

#: On a larger model HiGHS seldom gets beyond its first node.
MOST_ROWS = 50_000
#: A quick search is spared the company; and a seed fixes the plan of one that does no more work.
_HEAD_START_SECONDS, _OWN_WORK = 2.0, 60_000
_NOTE = "HiGHS ran on the whole model beside the search, and had the better {}."


@contextmanager
def with_rival(task: Task) -> Iterator[Task]:
    """The task, which is stopped once the two have proven the gap between them.

    What HiGHS has found counts only then, or if the search is cut short.
    """
    if task.problem.is_study or task.problem.program.size.rows > MOST_ROWS:
        yield task
        return
    rival, budget = _Rival(task), task.runtime.budget
    thread = threading.Thread(target=rival.run, daemon=True)
    thread.start()
    try:
        own = Budget(budget.remaining, lambda: budget.spent or rival.has_settled())
        yield task.within(own)
        own.check()  # the full model ends quietly when it is stopped
    except OutOfTime:
        rival.hand_over()
        raise
    finally:
        rival.ended.set()
        thread.join()


class _Rival:
    def __init__(self, task: Task) -> None:
        self._task, self.ended = task, threading.Event()
        self._gap = min(task.settings.gap, task.settings.aim or np.inf) * (1 - 1e-4)
        self._x: Floats | None = None
        self._cost, self._bound = np.inf, -np.inf

    def run(self) -> None:
        if self.ended.wait(_HEAD_START_SECONDS):
            return
        program, budget = self._task.problem.program, Budget(None, self.ended.is_set)
        with suppress(Exception):  # the search can do without it
            self._hear(solve_milp(program, Limits(self._gap), budget, None, self._hear))

    def _hear(self, result: MilpResult) -> None:
        program = self._task.problem.program
        if result.x is not None and program.accepts(x := program.snapped(result.x)):
            self._x, self._cost = x, program.objective(x)
        self._bound = max(self._bound, result.bound)

    def has_settled(self) -> bool:
        own = self._task.journal.findings
        if own.effort.work < _OWN_WORK or relative_gap(own.cost, own.bound) <= self._gap:
            return False
        cost, bound = min(own.cost, self._cost), max(own.bound, self._bound)
        return cost == bound == np.inf or relative_gap(cost, bound) <= self._gap

    def hand_over(self) -> None:
        journal, own = self._task.journal, self._task.journal.findings
        if self._bound == np.inf and own.x is None:
            raise self._task.problem.infeasible()
        gains = {"plan": self._cost < own.cost, "bound": own.bound < self._bound < np.inf}
        if any(gains.values()):
            with journal.stage("full"):
                journal.note(_NOTE.format(" and ".join(what for what in gains if gains[what])))
                journal.prove(self._bound)
                if self._x is not None:
                    journal.offer(self._x)
