"""The steps of refinement that solve blocks: relax, plan and lift. Each may raise `Stuck`."""

from dataclasses import replace

import numpy as np

from twolevel.method.design.cuts import Box
from twolevel.method.design.master import key_of
from twolevel.method.refine.block_jobs import block_bound, block_plan
from twolevel.method.refine.state import NOISE, Search, Stuck, Visit
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.program import Floats, Ints

#: How hard HiGHS works on a block's bound, the first time, the second, and so on.
_LADDER = (
    Limits(nodes=1, cut_rounds=6, heuristics=False),
    Limits(nodes=1, heuristics=False),
    Limits(nodes=100),
    Limits(nodes=2000),
)
#: How many designs get a MILP bound of their own, and how many a box must hold to be worth one.
_MOST_LIFTED, _FEWEST_IN_BOX = 3, 13
#: The share of the gap that joining the blocks may cost.
_SEAMS_SHARE = 0.7


def relax(search: Search, design: Floats) -> None:
    """Solve every block's LP at this design, from the prices and bases of the closest one."""
    if key_of(design) in search.tried:  # its cuts were too slight to move the master
        raise Stuck
    search.tried.add(key_of(design))
    visits = search.visits.values()
    if closest := min(visits, key=lambda v: np.abs(v.design - design).sum(), default=None):
        visit = Visit(design, closest.prices, closest.bases)
    else:
        prices = search.seams.prices(design)
        visit = Visit(design, prices, [None] * len(prices), own_prices=True)
    results = search.passes.run(search.jobs(visit))
    cuts = [result.cut for result in results]
    if all(cut.blocks for cut in cuts):
        visit.bases = [result.basis for result in results]
        search.keep(visit, cuts)
    search.learn(visit, results, cuts)


def plan(search: Search, visit: Visit) -> None:
    """Round every block at this design, and join the schedules."""
    if not visit.own_prices:
        visit.prices = search.seams.prices(visit.design)
    visit.plans = search.runtime.map(block_plan, search.jobs(visit))
    visit.rungs = [0] * len(visit.plans)
    cuts = [result.cut for result in visit.plans]
    if not all(cut.blocks for cut in cuts):  # it was relaxed with a sliver more of some equipment
        del search.visits[key_of(visit.design)]
        search.learn(visit, visit.plans, cuts)
        return
    search.keep(visit, cuts)
    search.learn(visit, visit.plans, [] if visit.own_prices else cuts)
    _join(search, visit)


def _join(search: Search, visit: Visit) -> None:
    apart = search.capital(visit.design) + sum(result.cost for result in visit.plans)
    if apart >= search.journal.findings.cost:
        return
    x = np.zeros(len(search.problem.program.cost))
    x[: len(visit.design)] = visit.design
    for block, result in zip(search.partition.blocks, visit.plans, strict=True):
        assert result.x is not None
        x[block.columns[block.owned]] = result.x[block.owned]
    joined = search.seams.join(x)
    if joined is None or (cost := search.journal.offer(joined)) == np.inf:
        raise Stuck
    visit.cost = min(visit.cost, cost)
    search.rounding_loss = visit.cost - visit.relaxed
    search.learn(visit)
    if cost - apart >= _SEAMS_SHARE * (cost - search.within_gap_of(cost)):
        raise Stuck


def lift(search: Search, visit: Visit, bound: float) -> None:
    """Bound blocks as MILPs: for this design, or after a few designs for all its contenders."""
    if (box := _wide_box(search, visit)) is None:
        blocks, rung = _most_promising(visit, search.target - bound)
        _bound_blocks(search, visit, blocks, Box.around(visit.design, search.problem), rung)
        return
    if len(visit.plans) == 1:  # all designs and one block: that is the full model
        raise Stuck
    rung = 1 if any(other.holds(visit.design) for other in search.boxes) else 0
    search.boxes.append(box)
    _bound_blocks(search, visit, np.arange(len(visit.plans)), box, rung)


def _most_promising(visit: Visit, lacking: float) -> tuple[Ints, int]:
    """Of the blocks on the lowest rung, those with most to give, until they should suffice."""
    room = np.array([result.cost for result in visit.plans]) - visit.lower
    rungs = np.where(room > NOISE * np.abs(visit.lower), visit.rungs, len(_LADDER))
    rung = int(rungs.min())
    if rung == len(_LADDER) or (len(room) == 1 and _LADDER[rung].heuristics):
        raise Stuck
    order = np.flatnonzero(rungs == rung)
    order = order[np.argsort(-room[order], kind="stable")]
    chosen = order[: max(np.searchsorted(np.cumsum(room[order]), 2 * lacking) + 1, 2)]
    for at in chosen:
        visit.rungs[at] += 1
    return chosen, rung


def _wide_box(search: Search, visit: Visit) -> Box | None:
    """A wide box gains less than a single design does, so it shrinks while it keeps failing."""
    lifted = sum(any(other.rungs) for other in search.visits.values())
    if lifted < _MOST_LIFTED or any(visit.rungs):
        return None
    y, counted = visit.design, search.problem.counted
    hull, failures = search.master.hull(search.target, y), sum(b.holds(y) for b in search.boxes)
    reach = np.maximum(y - hull.lower, hull.upper - y) // 2 ** max(failures - 1, 0)
    reach[~counted] = np.inf
    box = Box(np.maximum(hull.lower, y - reach), np.minimum(hull.upper, y + reach))
    return box if np.prod((box.upper - box.lower + 1)[counted]) >= _FEWEST_IN_BOX else None


def _bound_blocks(search: Search, visit: Visit, blocks: Ints, box: Box, rung: int) -> None:
    slack = search.gap * abs(visit.relaxed) / len(visit.plans) / 5
    jobs, limits = search.jobs(visit), replace(_LADDER[rung], absolute_gap=slack)
    jobs = [replace(jobs[at], box=box, limits=limits, start=visit.plans[at].x) for at in blocks]
    results, improved = search.runtime.map(block_bound, jobs), False
    for at, result in zip(blocks, results, strict=True):
        visit.lower[at] = max(visit.lower[at], result.cut.at(visit.design) + result.cut.gain)
        if result.cost < visit.plans[at].cost - NOISE * abs(result.cost):
            visit.plans[at], improved = result, True
    search.learn(visit, results, [result.cut for result in results])
    if improved:
        _join(search, visit)
