"""Where the algorithms run their parallel parts and keep their pools. By default: right here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from twolevel.method.budget import Budget
from twolevel.method.pool import Pool

Job = TypeVar("Job")
Result = TypeVar("Result")


class Resident:
    """A large part of many jobs. A runtime may keep it on a worker, so it must never change."""


@dataclass
class Runtime:
    budget: Budget = field(default_factory=Budget)

    def map(self, work: Callable[[Job, Budget], Result], jobs: Iterable[Job]) -> list[Result]:
        """Do independent jobs, and return their results in order."""
        return [work(job, self.budget) for job in jobs]

    def pool(self, key: str, make: Callable[[], Pool]) -> Pool:
        """The pool with this key, made only if it is not at hand."""
        return make()
