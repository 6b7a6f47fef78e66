"""Relax-and-fix on a rolling horizon, as a way to a whole-numbered schedule: short MILPs in a row.

A window starts from what was settled before it. What lies after it is the LP's solution. A row that
reaches there may depart from the LP at the LP's price, plus a little, which steers levels and sums
back towards the LP's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.elastic import elastic, prohibitive
from twolevel.method.solver.highs import Limits, LinearProgram, branch_and_bound
from twolevel.method.solver.program import (
    TOLERANCE,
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
#: In balances a miss is this much cheaper, since a level may yet take it up.
_LENIENCE = 10
#: Rows that reach no further than this lie within any window.
_FEW_PERIODS = 6
#: A window with more integers than this is too large to settle them in turn.
_MOST_IN_TURN = 2 * _INTEGERS
_FEW_MISSES = 2


@dataclass(frozen=True, eq=False)
class Horizon:
    """A program with its LP's solution. `period` is each column's, from 0; or -1 if it has none.

    Its first columns are the `designs`. They stay as they are in x, unless a window grows them.
    """

    program: Program
    period: Ints
    x: Floats
    duals: Floats
    designs: int = 0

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
    def crossings(self) -> Ints:
        """For each period, how many short rows join it or a later one to an earlier one."""
        first, last = (end[~self.is_long & (self.extent[1] >= 0)] + 1 for end in self.extent)
        begun, ended = (np.bincount(end, minlength=self.length + 1) for end in (first, last))
        return np.cumsum(begun - ended)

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


class Resolve(Enum):
    """What to do about windows that are hard to solve."""

    #: Give up if the short cut often fails.
    HASTY = auto()
    #: Give up if a window has no solution.
    STRICT = auto()
    #: Then let the design grow, or else break the window's rows as little as can be.
    YIELDING = auto()


class _Span(NamedTuple):
    """A window settles the periods up to `stop`. It is whole up to `whole`, and an LP to `end`."""

    start: int
    stop: int
    whole: int
    end: int
    #: How many windows a retreat takes back.
    back: int


def relax_and_fix(
    horizon: Horizon, limits: Limits, budget: Budget, resolve: Resolve = Resolve.STRICT
) -> tuple[Floats | None, Effort]:
    """Values for the integer columns. Each window may miss its optimum by its share of the gap.

    If the limits are `quick`, a window is branched on only where a short cut fails. The rest of the
    point meets every row but perhaps the long ones, and those that a yielding window broke.
    """
    x, effort, spans = horizon.x.copy(), Effort(), list(_spans(horizon))
    yields, misses = resolve is Resolve.YIELDING, 0
    strict = 1 if yields and not horizon.designs else len(_NODES)
    for number, span in enumerate(spans):
        # A window that has no solution takes back some of what was settled, and searches longer.
        for tries, nodes in enumerate((*_NODES[:strict], *[_NODES[-1]] * yields)):
            breaks = tries == strict
            start = span.start if breaks else spans[max(number - tries * span.back, 0)].start
            window, free = _window(horizon, x, span._replace(start=start), yields and tries > 0)
            slack, found = limits.absolute_gap * (span.end - start) / horizon.length, None
            own = Limits(0, slack, nodes, quick=True)
            if limits.quick and not tries:
                found, work = _short_cut(window, horizon.period[free], own, budget)
                effort, misses = effort + work, misses + (found is None)
                if resolve is Resolve.HASTY and misses > _FEW_MISSES + number / 4:
                    return None, effort
            if found is None:
                result = branch_and_bound(_soft(window) if breaks else window, own, budget)
                found, effort = result.x, effort + result.effort
            budget.check()
            if found is not None:
                break
        else:
            return None, effort
        values, is_settled = (
            window.snapped(found[: len(window.cost)]),
            horizon.period[free] < span.stop,
        )
        x[free[is_settled]] = values[: len(free)][is_settled]
    return x, effort


def _spans(horizon: Horizon) -> Iterator[_Span]:
    program, (first, last) = horizon.program, horizon.extent
    open_ = program.integer & (program.lower < program.upper) & (horizon.period >= 0)
    step = max(round(_INTEGERS * horizon.length / max(open_.sum(), 1)), 1)
    reach, start = int((last - first)[~horizon.is_long].max(initial=1)), 0
    while start < horizon.length:
        stop = _next_edge(horizon, start + step, reach)
        whole = max(stop, start + step + max(step // 2, 1))
        ahead = min(reach, step) if stop > start + step else max(reach, step // 2)
        end = max(whole, stop + ahead)
        if end >= horizon.length and whole + step // 2 >= horizon.length:
            stop = whole = end
        yield _Span(start, stop, whole, end, round((end - start) / (stop - start)))
        start = stop


def _short_cut(
    window: Program, period: Ints, limits: Limits, budget: Budget
) -> tuple[Floats | None, Effort]:
    """Settle the counts in turn; or if they are many, search their roundings, as RENS does."""
    whole = np.flatnonzero(window.integer & (window.lower < window.upper))
    if len(whole) <= _MOST_IN_TURN:
        return settle_in_turn(window, whole[np.argsort(period[whole], kind="stable")], budget)
    if not (lp := LinearProgram(window, budget)).solve():
        return None, lp.effort
    counts = lp.x[whole]
    near = window.with_bounds(whole, np.floor(counts + TOLERANCE), np.ceil(counts - TOLERANCE))
    result = branch_and_bound(near, replace(limits, nodes=_NODES[1]), budget)
    return result.x, lp.effort + result.effort


def _next_edge(horizon: Horizon, earliest: int, reach: int) -> int:
    """A little later, if far fewer rows cross there, as at midnight under a daily limit."""
    crossings = horizon.crossings[earliest : min(earliest + reach + 1, horizon.length - reach + 1)]
    if not len(crossings) or reach < _FEW_PERIODS:
        return earliest
    is_gap = (crossings < np.median(crossings)) & (crossings == crossings.min())
    return earliest + int(is_gap.argmax())


def _soft(window: Program) -> Program:
    is_balance = window.row_lower == window.row_upper
    return elastic(window, prohibitive(window) / np.where(is_balance, _LENIENCE, 1))


def _window(horizon: Horizon, x: Floats, span: _Span, grows: bool) -> tuple[Program, Ints]:
    """Its program, and the columns that come first in it."""
    program, period = horizon.program, horizon.period
    timed = np.flatnonzero((span.start <= period) & (period < span.end))
    rows = distinct(horizon.by_column[:, timed].indices)
    reaches_out = (horizon.extent[1][rows] >= span.end) | horizon.is_long[rows]
    priced = rows[reaches_out & (np.abs(horizon.duals[rows]) > horizon.least_price)]
    part = program.with_rows(rows[~reaches_out])
    part = part.plus_rows(
        program.matrix[priced], horizon.activity[priced], horizon.activity[priced]
    )

    # A peak has been paid for up to its present value, and only a higher one costs more.
    peaks = np.unique(part.matrix.indices[period[part.matrix.indices] < 0])
    peaks = peaks[grows | (peaks >= horizon.designs)]
    cost, held = program.cost[peaks], x[peaks]
    lower, upper = program.lower[peaks], program.upper[peaks]
    part = part.with_bounds(peaks, np.where(cost > 0, held, lower), np.where(cost < 0, held, upper))

    free, price = np.concatenate([timed, peaks]), horizon.duals[priced]
    part = part.around(x, free)
    part = replace(part, integer=part.integer & (period[free] < span.whole))
    count, height = len(priced), len(part.row_lower)
    departures = incidence(np.arange(height - count, height), np.arange(count), (height, count))
    return part.plus_columns(
        sparse.hstack([departures, -departures], format="csr"),
        np.concatenate([price, -price]) + _STEERING * np.tile(np.abs(price), 2),
        np.zeros(2 * count),
        np.full(2 * count, np.inf),
    ), free
