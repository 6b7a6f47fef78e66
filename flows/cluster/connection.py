"""Start local worker processes, or reach a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from distributed import Client

from flows.cluster.local.workers import local_workers
from flows.store.redaction import redact
from twolevel.errors import InputError

_CONNECT_SECONDS, _CLOSE_SECONDS = 5, 2


@contextmanager
def connect(
    workers: int | None = None, scheduler: str | None = None, start_method: str = "spawn"
) -> Iterator[Client]:
    """A client of the scheduler at this address, or of new worker processes on loopback."""
    with local_workers(workers, start_method) if scheduler is None else _reach(scheduler) as client:
        yield client


@contextmanager
def _reach(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        advice = "check the address, and that the scheduler runs"
        if address.startswith("tls://"):
            advice += ", and Dask's settings under distributed.comm.tls"
        message = f"cannot reach a Dask scheduler at {address} ({error}): {advice}"
        raise InputError(redact(address, message)) from None
    try:
        yield client
    finally:
        with suppress(Exception):  # the scheduler may be gone, or frozen
            client.close(_CLOSE_SECONDS)
