"""All that a method works with."""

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

    def aside(self, settings: Settings) -> "Task":
        """The same problem and days, with a journal that nobody reads."""
        task = Task(self.problem, settings, self.runtime, Journal(self.problem))
        vars(task)["days"] = self.days
        return task
