"""All that a method works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from twolevel.method.budget import Budget
from twolevel.method.journal import Journal
from twolevel.method.model.days import Days
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """What to solve and how, where to run its parallel parts, and where its findings go."""

    problem: Problem
    settings: Settings
    runtime: Runtime
    journal: Journal
    #: The windows' profiles, if they come from a model that differs from this one only in numbers.
    pool: Pool | None = None

    @cached_property
    def days(self) -> Days:
        return Days(self.problem, self.settings.seed)

    def for_share(self, share: float) -> "Task":
        """With this share of the time that is left."""
        budget = self.runtime.budget
        return self.within(budget.for_another(share * budget.remaining))

    def within(self, budget: Budget) -> "Task":
        return self._with(runtime=replace(self.runtime, budget=budget))

    def _with(self, **changes: Any) -> "Task":
        task = replace(self, **changes)
        vars(task)["days"] = self.days  # as if cached there: clustering ten years takes a while
        return task

    @contextmanager
    def aside(self, settings: Settings) -> Iterator["Task"]:
        """The same problem, with a journal of which only the effort is kept."""
        task = self._with(settings=settings, journal=Journal(self.problem))
        try:
            with task.journal.stage("aside"):
                yield task
        finally:
            self.journal.spend(task.journal.findings.effort)
