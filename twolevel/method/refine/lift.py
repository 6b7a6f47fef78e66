"""The step that raises the bound above that of the LPs."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from twolevel.method.design.cuts import Box
from twolevel.method.refine.block_jobs import BlockJob, block_bound, optimum_of
from twolevel.method.refine.pieces import block_by_pieces, bound_by_pieces
from twolevel.method.refine.plan import join
from twolevel.method.refine.rivals import settle_cases
from twolevel.method.refine.state import NOISE, Search, Stuck, Visit
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.program import Floats, Ints, Mask


class _Rung(NamedTuple):
    """How hard HiGHS works on a bound, and on pieces of how many days; with none, on the block."""

    limits: Limits
    days: int | None = None


_LADDER = (
    _Rung(Limits(nodes=1, cut_rounds=6, heuristics=False)),
    _Rung(Limits(nodes=1, heuristics=False), days=3),
    _Rung(Limits(nodes=50, heuristics=False), days=3),
    _Rung(Limits(nodes=100)),
    _Rung(Limits(nodes=2000)),
)
_CHEAP_RUNGS = 2
#: How many designs get a MILP bound of their own, and how many a box must hold to be worth one.
_MOST_LIFTED, _FEWEST_IN_BOX = 12, 8
#: How many boxes may fail a design, and what share of the cost makes a unit dear.
_MOST_FAILURES, _DEAR = 4, 0.01
#: A block of more declared blocks than this is always lifted by pieces.
_MOST_JOINED = 3


def lift(search: Search, visit: Visit, bound: float) -> None:
    """Bound blocks as MILPs: for this design, or after a few designs for all its contenders."""
    if (box := _wide_box(search, visit)) is None:
        blocks, rung = _most_promising(search, visit, search.target - bound)
        _bound_blocks(search, visit, blocks, Box.around(visit.design, search.problem), rung)
        return
    if _is_whole_model(search):
        raise Stuck
    rung = 1 if any(other.holds(visit.design) for other in search.boxes) else 0
    search.boxes.append(box)
    _bound_blocks(search, visit, np.arange(len(visit.plans)), box, rung)


def _has_long_blocks(search: Search) -> bool:
    declared = np.searchsorted(search.problem.block_edges, search.partition.edges)
    return bool(np.diff(declared).max() > _MOST_JOINED)


def _is_whole_model(search: Search) -> bool:
    """Then a hard lift is no less work than the full model, which settles all designs at once."""
    return len(search.partition.blocks) == 1 and not _has_long_blocks(search)


def _most_promising(search: Search, visit: Visit, lacking: float) -> tuple[Ints, int]:
    """Of the blocks on the lowest rung, those with most to give, until they should suffice."""
    room = visit.losses
    rungs = np.where(room > NOISE * np.abs(visit.lower), visit.rungs, len(_LADDER))
    rung = int(rungs.min())
    if rung == len(_LADDER) or (_is_whole_model(search) and _LADDER[rung].limits.heuristics):
        raise Stuck
    if search.is_polishing and rung >= _CHEAP_RUNGS:
        raise Stuck
    order = np.flatnonzero(rungs == rung)
    order = order[np.argsort(-room[order], kind="stable")]
    chosen = order[: max(np.searchsorted(np.cumsum(room[order]), 2 * lacking) + 1, 2)]
    for at in chosen:
        visit.rungs[at] += 1
    return chosen, rung


def _is_dear(search: Search, visit: Visit) -> Mask:
    cost = search.problem.program.cost[search.problem.design_columns]
    return search.problem.counted & (np.abs(cost) > _DEAR * abs(visit.relaxed))


def would_cover(search: Search, visit: Visit, design: Floats) -> bool:
    """Whether the visit's first lift would serve this design too, and spare it LPs of its own."""
    is_dear = _is_dear(search, visit)
    if search.levels or not visit.plans or any(box.holds(visit.design) for box in search.boxes):
        return False
    is_alike = np.array_equal(visit.design[is_dear], design[is_dear])
    return is_alike and (box := _wide_box(search, visit)) is not None and box.holds(design)


def _wide_box(search: Search, visit: Visit) -> Box | None:
    """The contenders that differ only in cheap units; and after a few lifts, in any.

    A wide box gains less than a single design does, so it shrinks while it keeps failing.
    """
    y, counted = visit.design, search.problem.counted
    failures = sum(box.holds(y) for box in search.boxes)
    if any(visit.rungs) or failures == _MOST_FAILURES:
        return None
    is_dear = _is_dear(search, visit)
    is_late = sum(any(other.rungs) for other in search.visits.values()) >= _MOST_LIFTED
    hull = search.master.hull(search.target, y, np.flatnonzero(is_dear & ~is_late))
    reach = np.maximum(y - hull.lower, hull.upper - y) // 2 ** max(failures - 1, 0)
    reach[~counted] = np.inf
    box = Box(np.maximum(hull.lower, y - reach), np.minimum(hull.upper, y + reach))
    return box if np.prod((box.upper - box.lower + 1)[counted]) >= _FEWEST_IN_BOX else None


def _bound_blocks(search: Search, visit: Visit, blocks: Ints, box: Box, rung: int) -> None:
    slack = search.gap * abs(visit.relaxed) / len(visit.plans) / 5
    limits, improved = replace(_LADDER[rung].limits, absolute_gap=slack), False
    every, jobs = (
        search.jobs(visit),
        search.cut_up(visit, blocks, box=box, limits=limits, tightens=True),
    )
    if search.levels:
        jobs = _at_agreed_prices(search, visit, jobs)
    else:
        starts = [plan.x if plan.cost < np.inf else None for plan in visit.plans]
        jobs = [replace(job, start=starts[at]) for at, job in zip(blocks, jobs, strict=True)]
    work, days = partial(search.runtime.map, block_bound), _LADDER[rung].days
    if _has_long_blocks(search):
        work = partial(bound_by_pieces, search.runtime)
        days = (
            days or int(np.diff(search.problem.block_edges).max()) // search.problem.profile_length
        )
    elif days:
        work = partial(search.runtime.map, block_by_pieces)
    if days:
        jobs = [
            replace(job, pieces=search.partition.pieces_in(at, days))
            for at, job in zip(blocks, jobs, strict=True)
        ]
    results = work(jobs)
    for at, result in zip(blocks, results, strict=True):
        visit.lower[at] = max(visit.lower[at], optimum_of(every[at], result.cut) + result.cut.gain)
        if not search.levels and result.cost < visit.plans[at].cost - NOISE * abs(result.cost):
            visit.plans[at], improved = result, True
    search.learn(visit, results, [result.cut for result in results])
    settle_cases(
        search,
        visit,
        dict(zip(blocks.tolist(), zip(jobs, results, strict=True), strict=True)),
        work,
    )
    if improved:
        join(search, visit)


def _at_agreed_prices(search: Search, visit: Visit, jobs: list[BlockJob]) -> list[BlockJob]:
    """A gain at some levels says nothing of others. One at the master's prices holds for all."""
    mix, priced = search.master.mix(visit.design), []
    for job in jobs:
        prices = np.zeros(len(search.problem.program.cost))
        for weight, cut in mix:
            if cut.blocks.start in job.block.atoms:
                prices[cut.columns] += weight * cut.prices
        priced.append(replace(job, prices=prices[job.block.columns], targets=None, basis=None))
    return priced
