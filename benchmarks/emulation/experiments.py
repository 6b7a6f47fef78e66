"""Record a sweep's experiments, and play them back within the real coordinator.

Each reports its progress, ends its search and hands over its files when the recorded one did. A
few recorded experiments stand in for the many whose labels differ only in the hash at their end.
"""

import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from benchmarks.emulation.tape import TAPE, wait_until
from flows.cluster.events import Run
from flows.cluster.sealed import Sealed
from flows.experiments import coordinator, search_thread
from flows.experiments.experiment import Experiment

_real_coordinate = coordinator.coordinate


@dataclass
class Take:
    """Its seconds count from the start of the task."""

    events: list[tuple[float, dict[str, Any]]] = field(default_factory=list)
    searched: float = 0.0
    seconds: float = 0.0
    outcome: Any = None


def install() -> None:
    search_thread.SearchThread = _Recorder if TAPE.is_recording else _Player


@contextmanager
def submitted() -> Iterator[None]:
    """For the client, while it runs a sweep."""
    with patch.object(coordinator, "coordinate", coordinate):
        yield


def take_for(label: str, entries: dict[str, Take]) -> Take:
    alike = sorted(own for own in entries if own.rpartition("-")[0] == label.rpartition("-")[0])
    return entries[alike[zlib.crc32(label.encode()) % len(alike)]]


def coordinate(sealed: Sealed[Experiment[Any]], run: Run, spread: coordinator.Spread) -> Any:
    """A recorded experiment does all its jobs itself, as one does while others wait."""
    began, experiment = time.monotonic(), sealed.open()
    take = Take() if TAPE.is_recording else take_for(experiment.label, TAPE.entries)

    def record(*arguments: object) -> Any:
        take.searched, take.outcome = time.monotonic() - began, experiment.finish(*arguments)
        take.seconds, TAPE.entries[experiment.label] = time.monotonic() - began, take
        return take.outcome

    def play(*_: object) -> Any:
        time.sleep(take.seconds - take.searched)
        return take.outcome

    finish = record if TAPE.is_recording else play
    finish.began, finish.take = began, take  # for the search's thread, which is given no more
    opened = SimpleNamespace(open=lambda: replace(experiment, finish=finish))
    return _real_coordinate(opened, run, "never" if TAPE.is_recording else spread)


class _Recorder(search_thread.SearchThread):
    def _send(self, event: dict[str, Any]) -> None:
        finish = self._experiment.finish
        finish.take.events.append((time.monotonic() - finish.began, event))
        super()._send(event)


class _Player(search_thread.SearchThread):
    def _guarded(self) -> None:
        began, take = self._experiment.finish.began, self._experiment.finish.take
        self.compiled.set()
        for seconds, event in take.events:
            wait_until(began + seconds)
            self._tell(event)
        wait_until(began + take.searched)
        self.done.set()

    def solution(self, *_: object) -> None:
        return None
