"""Start worker processes on this machine, on loopback."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from flows.cluster.local.dashboard import OnDemand
from flows.cluster.local.processes import clean_start, deaf_children
from twolevel.scratch import scratch_folder


@contextmanager
def local_workers(workers: int | None, start_method: str, threads: int = 1) -> Iterator[Client]:
    settings = {
        "distributed.worker.profile.enabled": False,  # it takes the GIL a hundred times a second
        "distributed.admin.tick.interval": "500ms",  # and this fifty times
        # Handing each freed array back to the system makes the months' LPs a quarter slower.
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
        "distributed.worker.multiprocessing-method": start_method,
    }
    with dask.config.set(settings), clean_start(), scratch_folder() as folder:
        cluster = client = None
        try:
            with deaf_children(), dask.config.set(temporary_directory=str(folder)):
                cluster = _local_cluster(workers or CPU_COUNT, threads, str(folder))
                OnDemand(cluster.scheduler)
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


def _local_cluster(workers: int, threads: int, folder: str) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # an even split would starve the coordinator's worker
        local_directory=folder,
        silence_logs=logging.CRITICAL,
    )


def _kill_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing of value, and a gentle close would wait for HiGHS."""
    # It would log, with a traceback, that it cannot tell a dead coordinator of its lost months.
    logging.getLogger("distributed.scheduler").disabled = True
    for nanny in list(cluster.workers.values()):
        nanny.close_gracefully()  # or it would start another
        if nanny.pid:
            with suppress(psutil.Error):
                psutil.Process(nanny.pid).kill()
