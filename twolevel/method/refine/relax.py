"""The step that gives cuts for every design."""

import numpy as np

from twolevel.method.design.master import key_of
from twolevel.method.refine.state import Search, Stuck, Visit
from twolevel.method.solver.program import Floats


def relax(search: Search, point: Floats) -> None:
    """Solve every block's LP at this design, from the prices and bases of the closest one."""
    if key_of(point) in search.tried:  # its cuts were too slight to move the master
        raise Stuck
    search.tried.add(key_of(point))
    design, levels = np.split(point, [len(search.problem.design)])
    visits = reversed(search.visits.values()) if len(levels) else search.visits.values()
    if closest := min(
        visits, key=lambda v: np.abs(v.design - design).sum(), default=search.earlier
    ):
        visit = Visit(design, levels, closest.prices, closest.bases)
    else:
        prices = search.seams.prices(design)
        visit = Visit(design, levels, prices, [None] * len(prices), own_prices=True)
    results = search.passes.run(search.jobs(visit))
    cuts = [result.cut for result in results]
    search.refused = None if all(cut.blocks for cut in cuts) else design
    if search.refused is None:
        visit.bases = [result.basis for result in results]
        visit.overhead, visit.reached = search.overhead(point), levels.copy()
        for block, result in zip(search.partition.blocks, results, strict=True):
            visit.reached[search.levels.within(block)] = result.reached
        search.keep(visit, cuts)
    search.learn(visit, results, cuts)
