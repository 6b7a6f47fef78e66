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

from flows.processes import deaf_children, script_hidden
from flows.redaction import redact
from twolevel.errors import InputError
from twolevel.output import replace_files

_CONNECT_SECONDS = 5


@contextmanager
def connect(
    workers: int | None = None, scheduler: str | None = None, start_method: str = "spawn"
) -> Iterator[Client]:
    """A client of the scheduler at this address, or of new worker processes on loopback."""
    if scheduler is not None:
        with _reach(scheduler) as client:
            yield client
        return
    settings = {
        "distributed.worker.profile.enabled": False,  # it takes the GIL a hundred times a second
        "distributed.admin.tick.interval": "500ms",  # and this fifty times
        "distributed.worker.multiprocessing-method": start_method,
    }
    scratch = tempfile.TemporaryDirectory(prefix="twolevel-", ignore_cleanup_errors=True)
    with dask.config.set(settings), script_hidden(), scratch as folder:
        cluster = client = None
        try:
            with deaf_children():
                cluster = _local_cluster(workers or CPU_COUNT, folder)
                client = Client(cluster, set_as_default=False)
            yield client
        finally:
            with deaf_children():
                if client is not None:
                    client.close()
                if cluster is not None:
                    if start_method == "forkserver":  # a spawned worker has semaphores to free
                        _kill_workers(cluster)
                    cluster.close()


def _local_cluster(workers: int, folder: str) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,  # an even split would starve the coordinator's worker
        local_directory=folder,
        silence_logs=logging.CRITICAL,
    )


def _kill_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing of value, and a gentle close would wait for HiGHS."""
    for nanny in list(cluster.workers.values()):
        nanny.close_gracefully()  # or it would start another
        if nanny.pid:
            with suppress(psutil.Error):
                psutil.Process(nanny.pid).kill()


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
