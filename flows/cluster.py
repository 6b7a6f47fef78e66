"""Start local worker processes, or reach a cluster."""

import logging
import multiprocessing.resource_tracker
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from twolevel.errors import InputError


@contextmanager
def connect(workers: int | None = None, scheduler: str | None = None) -> Iterator[Client]:
    """A client of the scheduler at this address, or of new worker processes on loopback."""
    if scheduler is not None:
        try:
            client = Client(scheduler, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        with client:
            yield client
        return
    # Dask's sampling profiler takes the interpreter lock a hundred times a second.
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        with _quiet_children():
            cluster = LocalCluster(
                n_workers=workers or CPU_COUNT,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                memory_limit=0,  # an even split would starve the coordinator's worker
                silence_logs=logging.CRITICAL,
            )
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client


@contextmanager
def _quiet_children() -> Iterator[None]:
    """Processes started here ignore Ctrl-C, and do not run the user's script again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    can_mask = hasattr(signal, "pthread_sigmask")
    if can_mask:
        multiprocessing.resource_tracker.ensure_running()  # it would lift the mask when it starts
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        if can_mask:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
