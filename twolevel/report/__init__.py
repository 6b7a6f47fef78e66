"""Reports that open offline. A plan's is made by `Plan.save`, and its charts by `Plan.figures`."""

from typing import TYPE_CHECKING

from twolevel.lazy import exporter

if TYPE_CHECKING:
    from twolevel.report.sweep.document import sweep_figures, write_sweep_report

__all__ = ["sweep_figures", "write_sweep_report"]
__getattr__ = exporter(__name__, {"twolevel.report.sweep.document": __all__})
