"""Record what each scenario does for a request, and play that back.

Ten scenarios cannot lead their months at once on two cores, so their own work is waited out too.
Their jobs are real tasks, which carry no data.
"""

import pickle
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from benchmarks.emulation.jobs import Take, task_seconds
from benchmarks.emulation.tape import TAPE, digest
from flows.experiments import scenario_host
from twolevel.method.budget import Budget
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.scenario import Recipe, Scenario
from twolevel.method.settings import Settings
from twolevel.method.solver.lockstep import Lockstep


@dataclass(kw_only=True)
class _Recorder(Runtime):
    """Each batch is noted with the seconds of the scenario's own work before it."""

    batches: list[tuple[float, bool, list[Take]]] = field(default_factory=list)
    since: list[float]

    def map(self, work: Callable[[Any, Budget], Any], jobs: Iterable[Any]) -> list[Any]:
        jobs, own = list(jobs), time.monotonic() - self.since[0]
        results, takes, ratio = [], [], 1.0
        for job in jobs:
            began = time.monotonic()
            results.append(work(job, self.budget))
            count = len(job) if isinstance(work, Lockstep) else 1
            share = (time.monotonic() - began) / count
            if count > 1 and not takes:  # one job alone tells how much the lanes save
                began = time.monotonic()
                work(job[:1], self.budget)
                ratio = max((time.monotonic() - began) / share, 1)
            takes += [Take(ratio * share, share, b"")] * count
        self.batches.append((own, isinstance(work, Lockstep) and len(takes) > len(jobs), takes))
        self.since[0] = time.monotonic()
        return results


class _Taped:
    def __init__(self, recipe: Recipe, settings: Settings, runtime: Runtime) -> None:
        self.runtime, self._requests = runtime, 0
        self._name = digest(recipe.declare.args[0].study.model_dump_json())
        self._recorder = _Recorder(since=[0.0])
        self._scenario = Scenario(recipe, settings, self._recorder)

    def __getattr__(self, method: str) -> Callable[..., Any]:
        self._requests += 1
        key = self._name, self._requests, method
        return partial(self._record if TAPE.is_recording else self._play, key)

    def _record(self, key: tuple[bytes, int, str], *arguments: object) -> Any:
        recorder = self._recorder
        recorder.batches[:], recorder.since[0] = [], time.monotonic()
        answer = getattr(self._scenario, key[-1])(*arguments)
        last = time.monotonic() - recorder.since[0], False, []
        TAPE.entries[key] = [*recorder.batches, last], pickle.dumps(answer)
        return answer

    def _play(self, key: tuple[bytes, int, str], *_: object) -> Any:
        batches, answer = TAPE.entries[key]
        for own, are_lanes, takes in batches:
            time.sleep(own)
            groups = self.runtime.grouped(takes) if are_lanes else [[take] for take in takes]
            self.runtime.map(_wait, groups)
        return pickle.loads(answer)


def _wait(takes: list[Take], _: Budget) -> None:
    time.sleep(task_seconds(takes))


def install() -> None:
    scenario_host.Scenario = _Taped


def recorded_seconds(tape: dict[Any, Any]) -> tuple[float, float]:
    """Those of the scenarios' own work, and those of their jobs."""
    batches = [batch for own, _ in tape.values() for batch in own]
    return sum(own for own, *_ in batches), sum(t.share for *_, takes in batches for t in takes)
