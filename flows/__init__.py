"""Run twolevel on Dask: local cores, or a cluster."""

from typing import TYPE_CHECKING

from twolevel.lazy import exporter

if TYPE_CHECKING:
    from flows.api import solve, solve_model
    from flows.assessing import assess
    from flows.cluster.events import Progress
    from flows.sweeps.running import sweep

__all__ = ["Progress", "assess", "solve", "solve_model", "sweep"]
__getattr__ = exporter(
    __name__,
    {
        "flows.cluster.events": ["Progress"],
        "flows.api": ["solve", "solve_model"],
        "flows.assessing": ["assess"],
        "flows.sweeps.running": ["sweep"],
    },
)
