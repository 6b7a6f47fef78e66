"""Relax-and-fix on a rolling horizon, as a way to a whole-numbered schedule: short MILPs in a row.

A window starts from what was settled before it. What lies after it is the LP's solution. A row that
reaches there may depart from the LP at the LP's price, plus a little, which steers levels and sums
back towards the LP's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.highs import Limits, branch_and_bound
from twolevel.method.solver.program import (
    Floats,
    Ints,
    Mask,
    Program,
    distinct,
    incidence,
    row_extent,
)
from twolevel.method.solver.rounding import settle_in_turn

#: About how many integer variables a window settles. It looks half as far again.
_INTEGERS = 32
#: What a departure from the LP costs on top of its price, as a share of that price.
_STEERING = 0.2
#: A dual below this share of a typical cost is none.
_NO_PRICE = 1e-5
#: For a window, and for each retreat from it.
_NODES = (1, 10, 30)


@dataclass(frozen=True, eq=False)
class Horizon:
    """A program with its LP's solution. `period` is each column's, from 0; or -1 if it has none."""

    program: Program
    period: Ints
    x: Floats
    duals: Floats

    @cached_property
    def length(self) -> int:
        return int(self.period.max(initial=0)) + 1

    @cached_property
    def extent(self) -> tuple[Ints, Ints]:
        """Each row's first and last period."""
        return row_extent(self.program.matrix, self.period)

    @cached_property
    def is_long(self) -> Mask:
        return self.extent[1] - self.extent[0] > max(self.length / 4, 1)

    @cached_property
    def least_price(self) -> float:
        """An interior point's duals are never quite zero."""
        prices = np.abs(self.program.cost[(self.period >= 0) & (self.program.cost != 0)])
        return _NO_PRICE * float(np.median(prices)) if len(prices) else 0.0

    @cached_property
    def by_column(self) -> sparse.csc_array:
        return self.program.matrix.tocsc()

    @cached_property
    def activity(self) -> Floats:
        return self.program.matrix @ self.x


def relax_and_fix(horizon: Horizon, limits: Limits, budget: Budget) -> tuple[Floats | None, Effort]:
    """Values for the integer columns. Each window may miss its optimum by its share of the gap.

    If the limits are `quick`, a window is branched on only where settling it in turn fails. The
    rest of the point meets every row but perhaps the long ones.
    """
    program, (first, last) = horizon.program, horizon.extent
    open_ = program.integer & (program.lower < program.upper)
    step = max(round(_INTEGERS * horizon.length / max(open_.sum(), 1)), 1)
    ahead = max(step // 2, int((last - first)[~horizon.is_long].max(initial=1)))
    x, effort, start, retreats = horizon.x.copy(), Effort(), 0, 0
    while start < horizon.length:
        # A window that has no solution takes back some of what was settled, and searches longer.
        span = range(max(start - retreats * (step + ahead), 0), start + step + ahead)
        stop = start + step if span.stop < horizon.length else span.stop
        window, free = _window(horizon, x, span)
        period, found = horizon.period[free], None
        if limits.quick and not retreats:
            whole = np.flatnonzero(program.integer[free] & (period < stop + ahead // 3))
            found, work = settle_in_turn(
                window, whole[np.argsort(period[whole], kind="stable")], budget
            )
            effort += work
        if found is None:
            slack = limits.absolute_gap * len(span) / horizon.length
            result = branch_and_bound(
                window, Limits(0, slack, _NODES[retreats], quick=True), budget
            )
            found, effort = result.x, effort + result.effort
        budget.check()
        if found is not None:
            start, retreats = stop, 0
            x[free[period < stop]] = window.snapped(found)[: len(free)][period < stop]
        elif (retreats := retreats + 1) == len(_NODES):
            return None, effort
    return x, effort


def _window(horizon: Horizon, x: Floats, span: range) -> tuple[Program, Ints]:
    """Its program, and the columns that come first in it."""
    program, period = horizon.program, horizon.period
    timed = np.flatnonzero((span.start <= period) & (period < span.stop))
    rows = distinct(horizon.by_column[:, timed].indices)
    reaches_out = (horizon.extent[1][rows] >= span.stop) | horizon.is_long[rows]
    priced = rows[reaches_out & (np.abs(horizon.duals[rows]) > horizon.least_price)]
    part = program.with_rows(rows[~reaches_out])
    part = part.plus_rows(
        program.matrix[priced], horizon.activity[priced], horizon.activity[priced]
    )

    # A peak has been paid for up to its present value, and only a higher one costs more.
    peaks = np.unique(part.matrix.indices[period[part.matrix.indices] < 0])
    cost, held = program.cost[peaks], x[peaks]
    lower, upper = program.lower[peaks], program.upper[peaks]
    part = part.with_bounds(peaks, np.where(cost > 0, held, lower), np.where(cost < 0, held, upper))

    free, price = np.concatenate([timed, peaks]), horizon.duals[priced]
    part = part.around(x, free)
    count, height = len(priced), len(part.row_lower)
    departures = incidence(np.arange(height - count, height), np.arange(count), (height, count))
    return part.plus_columns(
        sparse.hstack([departures, -departures], format="csr"),
        np.concatenate([price, -price]) + _STEERING * np.tile(np.abs(price), 2),
        np.zeros(2 * count),
        np.full(2 * count, np.inf),
    ), free
