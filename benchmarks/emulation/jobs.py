"""Record the jobs that a solve gives to its `Runtime`, and play them back.

A job is known by its content. So it does not matter which thread launches it, in which order, or
with which others it shares a task.
"""

import os
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from benchmarks.emulation.tape import TAPE, digest, wait_until
from flows.experiments.dask_runtime import DaskRuntime
from twolevel.method.budget import Budget
from twolevel.method.solver.interior import LANES
from twolevel.method.solver.lockstep import Lockstep

_real_map = DaskRuntime.map


class Take(NamedTuple):
    """A job's seconds in a task of its own, and its share of a task whose lanes are full."""

    alone: float
    share: float
    result: bytes


def install() -> None:
    DaskRuntime.map = lambda self, work, jobs: _real_map(self, _Taped(work), jobs)


def task_seconds(takes: list[Take]) -> float:
    """An empty lane saves nothing, so this runs in a line from one job's time to a full task's."""
    empty = max(LANES - len(takes), 0) / (LANES - 1)
    return sum(take.share for take in takes) + empty * max(t.alone - t.share for t in takes)


@dataclass(frozen=True)
class _Taped:
    work: Callable[[Any, Budget], Any]

    @property
    def __name__(self) -> str:
        return self.work.__name__

    def __call__(self, task: Any, budget: Budget) -> Any:
        began, is_group = time.monotonic(), isinstance(self.work, Lockstep)
        keys = [digest((self.work, job)) for job in (task if is_group else [task])]
        if TAPE.is_recording:
            TAPE.entries.update(zip(keys, self._record(task, budget), strict=True))
        elif not TAPE.entries.keys() >= set(keys):
            raise LookupError(f"a job of {self.__name__} was not in the recorded run")
        takes = [TAPE.entries[key] for key in keys]
        results = [pickle.loads(take.result) for take in takes]
        if not TAPE.is_recording:
            wait_until(began + task_seconds(takes))
        return results if is_group else results[0]

    def _record(self, task: Any, budget: Budget) -> list[Take]:
        seconds, result = self._timed(task, budget)
        if not isinstance(self.work, Lockstep):
            return [Take(seconds, seconds, pickle.dumps(result))]
        alone = [self._timed([job], budget)[0] for job in task] if len(task) > 1 else [seconds]
        shares = [seconds * own / sum(alone) for own in alone]
        # The second run finds its block's caches filled, and must not seem quicker for that.
        return [*map(Take, map(max, alone, shares), shares, map(pickle.dumps, result))]

    def _timed(self, task: Any, budget: Budget) -> tuple[float, Any]:
        """CPU time, with that of HiGHS's processes. Other threads would lengthen the wall time."""

        def clock() -> float:
            return time.thread_time() + os.times().children_user + os.times().children_system

        began, result = clock(), self.work(task, budget)
        return max(clock() - began, 1e-9), result
