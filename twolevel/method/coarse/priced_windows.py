"""The full model in windows of a week, with the coarse LP's duals as prices on all that joins them.

Whatever the prices, the windows are a relaxation of the full model. So their LPs give a bound and
a design, and their schedules are the profiles that the coarse model lacks most.
"""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Cut, least
from twolevel.method.model.problem import Problem
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, block_plan, block_roll
from twolevel.method.refine.blocks import Block, Partition
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.program import Floats, interval_of
from twolevel.method.solver.split import Split

_DAYS = 7
#: This share of a peak's price is spread evenly, or a window with no dual on it would have it free.
_EVENLY = 0.25
#: A reduced cost within this share of the column's cost is the solver's noise.
_NOISE = 1e-6
#: As shares of a window's cost: what rounding may lose, and what the moving horizon may.
_LARGE_LOSS, _SLACK = 0.03, 1e-3


def priced_windows(problem: Problem, duals: Floats) -> tuple[list[BlockJob], Cut]:
    """The windows; and as the cut of one more block, the running cost that none of them has."""
    full, blocks = problem.program, Partition(problem, problem.block_edges)
    starts = problem.block_edges[:-1]
    edges = np.concatenate([start + blocks.pieces_in(at, _DAYS) for at, start in enumerate(starts)])
    owner, designs = interval_of(edges, problem.column_period), len(problem.design)
    duals = np.where(np.isfinite(np.where(duals > 0, full.row_lower, full.row_upper)), duals, 0)
    duals[problem.design_rows] = 0  # the master has those
    split = Split(full, owner, duals)
    pieces = [split.piece(number, problem.design_columns) for number in range(len(edges))]

    loose = [columns >= problem.first_loose for _, columns in pieces]
    used = np.concatenate([columns[at] for (_, columns), at in zip(pieces, loose, strict=True)])
    paid = np.concatenate([part.cost[at] for (part, _), at in zip(pieces, loose, strict=True)])
    even = np.bincount(used, paid) / np.bincount(used).clip(min=1)
    windows = []
    for number, ((part, columns), at) in enumerate(zip(pieces, loose, strict=True)):
        part.cost[at] += _EVENLY * (even[columns[at]] - part.cost[at])
        period = (problem.column_period[columns] - edges[number]).clip(min=-1)
        part = replace(part, integer=part.integer & ~at)
        block = Block.of(range(number, number + 1), part, designs, columns, period >= 0)
        windows.append(BlockJob(block, part.lower[:designs], 0 * part.cost, period=period))

    shared, rows = slice(problem.first_loose, None), split.priced
    reduced = split.reduced[shared]
    reduced = np.where(np.abs(reduced) > _NOISE * np.abs(full.cost[shared]) + 1e-9, reduced, 0)
    constant = least(duals[rows], full.row_lower[rows], full.row_upper[rows])
    constant += least(reduced, full.lower[shared], full.upper[shared])
    slope = (split.reduced - full.cost)[:designs]
    return windows, Cut(range(len(edges), len(edges) + 1), constant, slope)


def window_schedule(job: BlockJob, budget: Budget) -> BlockResult:
    """By rounding, or by the moving horizon where that loses much."""
    rounded = block_plan(job, budget)
    size = abs(relaxed := rounded.cut.at(job.design))
    if not rounded.cut.blocks or rounded.cost - relaxed <= _LARGE_LOSS * size:
        return rounded
    rolled = block_roll(replace(job, limits=Limits(0, _SLACK * size, quick=True)), budget)
    best = min(rounded, rolled, key=lambda result: result.cost)
    return replace(best, effort=rounded.effort + rolled.effort)
