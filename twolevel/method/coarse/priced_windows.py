"""The full model in windows of a week, with the coarse LP's duals as prices on all that joins them.

Whatever the prices, the windows are a relaxation of the full model. So their LPs give a bound and
a design, and their schedules are the profiles that the coarse model lacks most.
"""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Cut, least
from twolevel.method.model.problem import Problem
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Block, spaced
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.refine.solvers.rolling_horizon import RollingHorizon
from twolevel.method.refine.solvers.rounding import Rounding
from twolevel.method.solver.highs import Unbounded
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.program import Floats, Ints, Program, interval_of
from twolevel.method.solver.split import Split

_DAYS = 7
#: This share of a peak's price is spread evenly, or a window with no dual on it would have it free.
_EVENLY = 0.25
#: A reduced cost within this share of the column's cost is the solver's noise.
_NOISE = 1e-6
#: As shares of a window's cost: what rounding may lose, and what the rolling horizon may.
_LARGE_LOSS, _SLACK = 0.03, 1e-3


def priced_windows(problem: Problem, duals: Floats) -> tuple[list[Subproblem], Cut]:
    """The windows; and as the cut of one more block, the running cost that none of them has."""
    full, days = problem.program, problem.day_edges[:-1]
    by_block = np.split(days, np.searchsorted(days, problem.block_edges[1:-1]))
    edges = np.concatenate([spaced(starts, _DAYS) for starts in by_block])
    duals = np.where(np.isfinite(np.where(duals > 0, full.row_lower, full.row_upper)), duals, 0)
    duals[problem.design_rows] = 0  # the master has those
    split = Split(full, interval_of(edges, problem.column_period), duals)
    pieces = [split.piece(number, problem.design_columns) for number in range(len(edges))]
    _spread_prices(problem, pieces)
    windows = [_job(problem, at, edges[at], *piece) for at, piece in enumerate(pieces)]
    return windows, _rest(problem, split, duals, len(edges))


def _spread_prices(problem: Problem, pieces: list[tuple[Program, Ints]]) -> None:
    """Even out, in part, what the windows whose own rows use a peak each pay for it."""
    copies = []
    for part, columns in pieces:
        is_own = abs(part.matrix) @ (problem.column_period[columns] >= 0) > 0
        copies.append((is_own @ abs(part.matrix) > 0) & (columns >= problem.first_loose))
    used = np.concatenate([columns[at] for (_, columns), at in zip(pieces, copies, strict=True)])
    paid = np.concatenate([part.cost[at] for (part, _), at in zip(pieces, copies, strict=True)])
    even = np.bincount(used, paid) / np.bincount(used).clip(min=1)
    for (part, columns), at in zip(pieces, copies, strict=True):
        part.cost[at] += _EVENLY * (even[columns[at]] - part.cost[at])


def _job(problem: Problem, number: int, start: int, part: Program, columns: Ints) -> Subproblem:
    period, designs = (problem.column_period[columns] - start).clip(min=-1), len(problem.design)
    part = replace(part, integer=part.integer & (columns < problem.first_loose))
    places = problem.places(problem.column_family[columns], period)
    block = Block.of(range(number, number + 1), part, designs, columns, period >= 0, period, places)
    return Subproblem(block, part.lower[:designs], np.zeros(len(columns)))


def _rest(problem: Problem, split: Split, duals: Floats, number: int) -> Cut:
    full, shared, rows = problem.program, slice(problem.first_loose, None), split.priced
    reduced = split.reduced[shared]
    reduced = np.where(np.abs(reduced) > _NOISE * np.abs(full.cost[shared]) + 1e-9, reduced, 0)
    constant = least(duals[rows], full.row_lower[rows], full.row_upper[rows])
    constant += least(reduced, full.lower[shared], full.upper[shared])
    slope = (split.reduced - full.cost)[problem.design_columns]
    return Cut(range(number, number + 1), constant, slope)


def window_cut(job: Subproblem, budget: Budget) -> Routine[Outcome]:
    try:
        return (yield from LP(job, budget))
    except Unbounded:
        return _unbounded(job)


def window_schedule(job: Subproblem, budget: Budget) -> Routine[Outcome]:
    """By rounding, or by the rolling horizon where that loses much."""
    try:
        rounded = yield from Rounding("rounding")(job, budget)
    except Unbounded:
        return _unbounded(job)
    size = abs(relaxed := rounded.cut.at(job.design))
    if not rounded.cut.blocks or rounded.cost - relaxed <= _LARGE_LOSS * size:
        return rounded
    rolled = yield from RollingHorizon("relax-and-fix", quick=True)(
        replace(job, tolerance=_SLACK * size), budget
    )
    best = min(rounded, rolled, key=lambda result: result.cost)
    return replace(best, effort=rounded.effort + rolled.effort)


def _unbounded(job: Subproblem) -> Outcome:
    """A price can pay a window for a level that only the next window's rows limit."""
    return Outcome(Cut(job.block.atoms, -np.inf, np.zeros(len(job.design))), Effort())
