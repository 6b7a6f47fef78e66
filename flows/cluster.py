"""Start local worker processes, or reach a cluster."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, performance_report

from flows.local_workers import local_workers
from flows.redaction import redact
from twolevel.errors import InputError
from twolevel.output import replace_files

_CONNECT_SECONDS = 5


@contextmanager
def connect(
    workers: int | None = None, scheduler: str | None = None, start_method: str = "spawn"
) -> Iterator[Client]:
    """A client of the scheduler at this address, or of new worker processes on loopback."""
    with local_workers(workers, start_method) if scheduler is None else _reach(scheduler) as client:
        yield client


def _reach(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        advice = "check the address, and that the scheduler runs"
        if address.startswith("tls://"):
            advice += ", and Dask's settings under distributed.comm.tls"
        message = f"cannot reach a Dask scheduler at {address} ({error}): {advice}"
        raise InputError(redact(address, message)) from None


@contextmanager
def recorded(client: Client, file: Path | None) -> Iterator[None]:
    """Save Dask's performance report of the work done here, also if that work fails."""
    if file is None:
        yield
        return
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "report.html")  # Dask would read the user's path as a URL
        try:
            with client.as_current(), performance_report(str(draft)):
                yield
        finally:
            if draft.exists():
                replace_files(file.parent, {file.name: draft.read_bytes()})
