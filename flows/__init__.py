"""Run twolevel on Dask: local cores, or a cluster."""

from typing import TYPE_CHECKING

from twolevel.lazy import exporter

if TYPE_CHECKING:
    from flows.solving import solve, solve_model
    from flows.submit import Progress

__all__ = ["Progress", "solve", "solve_model"]
__getattr__ = exporter(
    __name__, {"flows.solving": ["solve", "solve_model"], "flows.submit": ["Progress"]}
)
