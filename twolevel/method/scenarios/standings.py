"""What the master of all scenarios knows of the designs that it has sent them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twolevel.method.design.master import key_of
from twolevel.method.refine.confined import Report
from twolevel.method.refine.ledger import Key
from twolevel.method.scenarios.first_stage import FirstStage
from twolevel.method.solver.program import Floats


@dataclass(frozen=True, eq=False)
class Standing:
    """The scenarios' last reports on one design, and the risk of their figures."""

    design: Floats
    reports: Sequence[Report]
    relaxed: float
    bound: float
    cost: float
    #: How many visits in a row changed nothing.
    idle: int = 0

    @property
    def is_relaxed(self) -> bool:
        return all(report.is_relaxed for report in self.reports)

    @property
    def penalty(self) -> float:
        return max(report.penalty for report in self.reports)

    @property
    def tightens(self) -> bool:
        return any(report.tightens for report in self.reports)

    @property
    def is_scheduled(self) -> bool:
        return all(report.is_scheduled or report.cost < np.inf for report in self.reports)

    def is_news(self, number: int, report: Report) -> bool:
        return bool(report.actions) or report.bound > self.reports[number].bound


class Standings:
    def __init__(self, first: FirstStage, start: Floats) -> None:
        self._first, self._editions = first, [0] * len(first.frames)
        #: The designs at which every scenario's LP is feasible, with the last one visited last.
        self.known: dict[Key, Standing] = {}
        self.tried: set[Key] = set()
        #: The designs that were last visited before some scenario's LPs changed.
        self.stale: set[Key] = set()
        #: Where the search begins, or begins again; and the last design, if it was infeasible.
        self.start = start
        self.refused: Floats | None = None
        #: The least that whole numbers have added to an LP's optimum, or 0 before the first plan.
        self.loss = 0.0

    @property
    def fresh(self) -> list[Standing]:
        return [found for key, found in self.known.items() if key not in self.stale]

    @property
    def best(self) -> Standing | None:
        """The design with the lowest LP optimum."""
        return min(self.fresh, key=lambda found: found.relaxed, default=None)

    @property
    def have_changed(self) -> bool:
        """Whether some scenario's LPs are no longer its first, as with MIR cuts."""
        return any(self._editions)

    def enter(self, design: Floats, reports: Sequence[Report]) -> Standing | None:
        """None if the design is infeasible."""
        first, key = self._first, key_of(design)
        before = self.known.pop(key, None)
        self.tried.add(key)
        if (editions := [report.edition for report in reports]) != self._editions:
            self._editions, self.stale, self.start = editions, set(self.known), design
        self.stale.discard(key)
        relaxed, bound, cost = (
            first.risk(first.costs([getattr(report, name) for report in reports]))
            for name in ("relaxed", "bound", "cost")
        )
        self.refused = design if bound == np.inf else None
        if self.refused is not None:
            return None
        is_idle = before is not None and not any(map(before.is_news, range(len(reports)), reports))
        idle = before.idle + 1 if before and is_idle else 0
        if cost < np.inf:
            self.loss = min(self.loss or np.inf, max(cost - relaxed, 0))
        self.known[key] = Standing(design, reports, relaxed, bound, cost, idle)
        return self.known[key]
