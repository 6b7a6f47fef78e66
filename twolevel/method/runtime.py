"""Where the algorithms run their parallel parts and keep their pools. By default: right here."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from twolevel.method.budget import Budget
from twolevel.method.pool import Pool
from twolevel.method.solver.interior import LANES
from twolevel.method.solver.lockstep import Lockstep
from twolevel.method.solver.lp import Routine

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

    def map_routines(
        self,
        routine: Callable[[Job, Budget], Routine[Result]],
        jobs: Iterable[Job],
        together: int = LANES,
    ) -> list[Result]:
        """The same for routines, of which up to this many share a task and have their LPs solved
        `together`. That does not change any result, so the groups can be made to suit the workers.
        """
        groups = self.grouped(list(jobs), together)
        return [result for some in self.map(Lockstep(routine), groups) for result in some]

    def grouped(self, jobs: list[Job], together: int = LANES) -> list[list[Job]]:
        workers = self.workers()
        count = min(math.ceil(len(jobs) / together / workers) * workers, len(jobs))
        return [
            jobs[at * len(jobs) // count : (at + 1) * len(jobs) // count] for at in range(count)
        ]

    def workers(self) -> int:
        """How many jobs can run at once."""
        return 1

    def pool(self, key: str, make: Callable[[], Pool]) -> Pool:
        """The pool with this key, made only if it is not at hand."""
        return make()
