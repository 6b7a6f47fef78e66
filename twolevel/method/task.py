"""All that a method works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from twolevel.method.journal import Journal
from twolevel.method.model.days import Days
from twolevel.method.model.problem import Problem
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """What to solve and how, where to run its parallel parts, and where its findings go."""

    problem: Problem
    settings: Settings
    runtime: Runtime
    journal: Journal

    @cached_property
    def days(self) -> Days:
        return Days(self.problem, self.settings.seed)

    @contextmanager
    def aside(self, settings: Settings) -> Iterator["Task"]:
        """The same problem, with a journal of which only the effort is kept."""
        task = Task(self.problem, settings, self.runtime, Journal(self.problem))
        vars(task)["days"] = self.days  # as if cached there: clustering ten years takes a while
        try:
            with task.journal.stage("aside"):
                yield task
        finally:
            self.journal.spend(task.journal.findings.effort)
