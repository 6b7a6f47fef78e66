"""Show an adaptive cluster the work that the client holds back.

Such a cluster starts workers only for waiting tasks. So each thread that is wanted has a task that
stands in for it: one that seems long, and that no worker can run.
"""

import uuid

import dask
from distributed import Client, Future, LocalCluster

_NAME = "threads-wanted"
#: More are asked for as these come, so a long sweep does not flood the scheduler.
_MOST = 256


class Demand:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._stand_ins: list[Future] = []
        self._announced = False

    async def set(self, threads: int) -> None:
        threads = 0 if _cannot_grow(self._client) else min(threads, _MOST)
        while len(self._stand_ins) > threads:
            self._stand_ins.pop().release()
        if missing := threads - len(self._stand_ins):
            await self._announce()
            keys = [(_NAME, uuid.uuid4().hex) for _ in range(missing)]
            self._stand_ins += self._client.map(int, range(missing), key=keys, resources={_NAME: 1})

    async def _announce(self) -> None:
        """Dask takes an unknown task to last half a second, which is not worth a worker.

        The scheduler is not checked yet, and may lack twolevel or run another Python. So it is
        sent a function of Dask's own, which travels by name.
        """
        if not self._announced:
            lengthened = {"distributed": {"scheduler": {"default-task-durations": {_NAME: "1h"}}}}
            await self._client.run_on_scheduler(dask.config.update_defaults, lengthened)
            self._announced = True


def _cannot_grow(client: Client) -> bool:
    cluster = client.cluster
    return isinstance(cluster, LocalCluster) and getattr(cluster, "_adaptive", True) is None
