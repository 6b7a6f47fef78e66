"""Workers on loopback that record their work, or play it back."""

import importlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client

from benchmarks.emulation.tape import TAPE
from flows.cluster.local.workers import local_workers
from twolevel.method.machine_code import warm_up

#: The threads are shared out among this many processes, so that data has to travel.
PROCESSES = 4


def record(
    install: Callable[[], None], work: Callable[[Client], object], start_method: str = "spawn"
) -> dict[Any, Any]:
    """Do the work on one thread, and return the tape. `install` is of `jobs` or `experiments`."""
    with local_workers(1, start_method) as client:
        client.run(_prepare, install, None)
        work(client)
        (entries,) = client.run(_entries).values()
    return entries


@contextmanager
def playing(
    install: Callable[[], None], tape: dict[Any, Any], threads: int, start_method: str = "spawn"
) -> Iterator[Client]:
    """A cluster with this many threads in all, whose start-up is over."""
    processes = PROCESSES if threads % PROCESSES == 0 else 1
    with local_workers(processes, start_method, threads // processes) as client:
        client.run(_prepare, install, tape)
        yield client
        logging.getLogger("distributed.batched").disabled = True  # or it reports the workers' end


def _prepare(install: Callable[[], None], tape: dict[Any, Any] | None) -> None:
    for name in ("sklearn.cluster", "twolevel.cogen.model.declaration", "twolevel.plan"):
        importlib.import_module(name)
    warm_up()
    TAPE.is_recording, TAPE.entries = tape is None, tape or {}
    install()


def _entries() -> dict[Any, Any]:
    return TAPE.entries
