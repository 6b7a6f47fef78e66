"""The step that gives cuts for every design."""

from functools import partial

import numpy as np

from twolevel.method.design.master import key_of
from twolevel.method.refine.block_jobs import BlockResult, block_cut
from twolevel.method.refine.rivals import settle_cases
from twolevel.method.refine.state import Search, Stuck, Visit
from twolevel.method.solver.program import Floats

#: Prices fail if the linking rows cost this share of the gap more than the prices said.
_BEND = 0.05
#: Rounding rows pay if they explain this share of what rounding loses.
_WORTH_TIGHTENING = 0.12


def relax(search: Search, point: Floats) -> None:
    """Solve every block's LP at this design, from the prices and bases of the closest one."""
    designs, level_prices = len(search.problem.design), np.zeros(len(search.levels))
    if search.is_pricing and search.visits:
        point, level_prices = search.master.prices_at(point[:designs])
    tried = np.append(point[:designs], level_prices) if search.is_pricing else point
    if key_of(tried) in search.tried:  # its cuts were too slight to move the master
        raise Stuck
    search.tried.add(key_of(tried))
    design, levels = np.split(point, [designs])
    lenders = [*reversed(search.visits.values()), *search.earlier]
    if closest := min(lenders, key=lambda v: _distance(search, v.design, design), default=None):
        visit = Visit(design, levels, level_prices, closest.prices, closest.bases, closest.cases)
    else:
        prices = search.seams.prices(design)
        cases = np.zeros(len(prices), dtype=np.intp)
        visit = Visit(design, levels, level_prices, prices, [None] * len(cases), cases, True)
    results = search.passes.run(search.jobs(visit))
    search.learn(visit, results, [result.cut for result in results])
    search.refused = None if all(result.cut.blocks for result in results) else design
    if search.refused is not None:
        return
    if search.has_cases:
        results = _cheapest_cases(search, visit, results)
    visit.bases = [result.basis for result in results]
    visit.overhead, visit.reached = search.overhead(point), levels.copy()
    for block, result in zip(search.partition.blocks, results, strict=True):
        visit.reached[search.levels.within(block)] = result.reached
    if search.is_pricing:
        _take_totals(search, visit, sum(result.cut.at(design) for result in results))
    search.keep(visit, [result.cut for result in results])
    search.learn(visit)


def _distance(search: Search, one: Floats, other: Floats) -> float:
    """Dear units change a schedule most."""
    return float(np.abs(one - other) @ (np.abs(search.problem.program.cost[: len(one)]) + 1e-9))


def tighten(search: Search, best: Visit) -> None:
    """Try rounding rows at the best design. If they pay, every design has to be judged anew."""
    visits, tried, loss = (
        search.visits,
        search.tried,
        min(search.rounding_loss, 0.1 * abs(best.relaxed)),
    )
    search.tightens = bool(search.partition.blocks[0].balances.matrix.nnz)
    if search.tightens:
        search.visits, search.tried, search.earlier = {}, set(), [*visits.values()]
        relax(search, best.point)
        if search.best and search.best.relaxed - best.relaxed < _WORTH_TIGHTENING * loss:
            search.tightens, search.visits, search.tried = False, visits, tried


def _cheapest_cases(search: Search, visit: Visit, results: list[BlockResult]) -> list[BlockResult]:
    """Put each block into the case in which its LP costs least."""
    done = dict(enumerate(zip(search.jobs(visit), results, strict=True)))
    results = [*settle_cases(search, visit, done, partial(search.runtime.map, block_cut)).values()]
    visit.cases = np.array([result.cut.case or 0 for result in results])
    return results


def _take_totals(search: Search, visit: Visit, running_cost: float) -> None:
    """With no fines, the totals are whatever the blocks made them."""
    overhead = search.overhead(np.append(visit.design, visit.reached))
    expected = visit.overhead + visit.level_prices @ (visit.reached - visit.levels)
    allowed = _BEND * search.gap * abs(visit.overhead + running_cost) if search.visits else np.inf
    if overhead - expected >= allowed:
        search.needs_fines = True
    if overhead < np.inf:
        visit.levels, visit.overhead = visit.reached, overhead
