"""HiGHS on the whole model, beside refinement, so that taking a model apart never does worse."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.journal import Journal
from twolevel.method.solver.highs import Limits, MilpResult
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import Floats, relative_gap
from twolevel.method.task import Task

#: On a larger model HiGHS seldom gets beyond its first node.
MOST_ROWS = 50_000
#: A quick search is spared the company; and a seed fixes the plan of one that does no more work.
_HEAD_START_SECONDS, _OWN_WORK = 2.0, 60_000
#: HiGHS need not wait for that work if the search has gone this long without a plan.
_PATIENCE_SECONDS = 10.0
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
    journal, unaided = task.journal, task.journal.last_resort
    journal.last_resort = rival.hand_over
    try:
        own = Budget(budget.remaining, lambda: budget.spent or rival.has_settled())
        yield task.within(own)
        own.check()  # the full model ends quietly when it is stopped
    except Exception as error:
        if isinstance(error, OutOfTime) and rival.finds_no_solution():
            raise task.problem.infeasible() from None
        rival.hand_over(journal)
        raise
    finally:
        journal.last_resort = unaided
        rival.ended.set()
        thread.join()


class _Rival:
    def __init__(self, task: Task) -> None:
        self._task, self.ended = task, threading.Event()
        self._gap = min(task.settings.gap, task.settings.aim or np.inf) * (1 - 1e-4)
        self._due = time.monotonic() + _PATIENCE_SECONDS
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
        is_due = own.effort.work >= _OWN_WORK or (own.x is None and time.monotonic() > self._due)
        if not is_due or relative_gap(own.cost, own.bound) <= self._gap:
            return False
        cost, bound = min(own.cost, self._cost), max(own.bound, self._bound)
        gap = self._task.settings.gap * (1 - 1e-4) if own.x is None else self._gap
        return cost == bound == np.inf or relative_gap(cost, bound) <= gap

    def finds_no_solution(self) -> bool:
        return self._bound == np.inf and self._task.journal.findings.x is None

    def hand_over(self, journal: Journal) -> None:
        own = journal.findings
        gains = {"plan": self._cost < own.cost, "bound": own.bound < self._bound < np.inf}
        if any(gains.values()):
            with journal.stage("full"):
                journal.note(_NOTE.format(" and ".join(what for what in gains if gains[what])))
                journal.prove(self._bound)
                if self._x is not None:
                    journal.offer(self._x)
