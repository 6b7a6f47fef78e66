"""Designs that may have a better plan than the one with the best LP."""

import numpy as np

from twolevel.method.design.master import Proposal, key_of
from twolevel.method.refine.plan import is_unfinished
from twolevel.method.refine.state import Search, Visit
from twolevel.method.solver.program import Floats

#: How many designs get a plan of their own before any is lifted; and how many plants, early on.
_MOST_RIVALS, _MOST_PLANTS = 12, 4
#: A rival is hoped to lose only this share of what the best plan lost to whole numbers.
_HOPE = 0.9
#: By what factor, and how often, sizes grow that have no plan.
_ROOMIER, _MOST_ROOMIER = 1.6, 4
#: A design is near the best if it is above it by this share of what its plan might still gain.
_NEAR = 0.5


def safer(search: Search, best: Visit) -> Floats | None:
    """If rounding fails at the best design, counts that have had a plan go first, if near."""
    counted, x = search.problem.counted, search.journal.findings.x
    if x is None or search.levels or best.cost < np.inf or not best.plans:
        return None
    counts = x[: len(counted)][counted]
    alike = (
        v
        for v in (*search.visits.values(), *search.earlier)
        if np.array_equal(v.design[counted], counts)
    )
    chosen = min(alike, key=lambda visit: visit.relaxed, default=best)
    visit, key = search.visits.get(key_of(chosen.point)), key_of(chosen.point)
    is_near = (
        chosen.relaxed - best.relaxed < (search.journal.findings.cost - chosen.relaxed) * _NEAR
    )
    is_open = is_unfinished(search, visit) if visit else key not in search.tried
    return chosen.point if is_open and (is_near or (visit and visit.plans)) else None


def unlike(search: Search, best: Visit) -> Visit | None:
    """Where rounding loses much, other units may lose less. So each near plant gets a plan."""
    loss, visits = search.rounding_loss, search.visits.values()
    if search.levels or not search.gap * abs(best.relaxed) < loss < np.inf:
        return None
    known = {search.plant_of(v) for v in (*visits, *search.earlier) if v.plans}
    if search.plant_of(best) not in known or len(known) >= _MOST_PLANTS:
        return None
    ceiling = min(search.target, best.relaxed + _NEAR * loss)
    others = (v for v in visits if v.relaxed < ceiling and search.plant_of(v) not in known)
    return min(others, key=lambda visit: visit.relaxed, default=None)


def roomier(search: Search, best: Visit) -> Floats | None:
    """Sizes that only just suit the LP may be too small for whole numbers. So try larger ones."""
    counted, program = search.problem.counted, search.problem.program
    alike = [v for v in search.planned if np.array_equal(v.design[counted], best.design[counted])]
    if search.levels or len(alike) > _MOST_ROOMIER or any(v.cost < np.inf for v in alike):
        return None
    largest = np.max([best.design, *(visit.design for visit in alike)], axis=0)
    design = np.where(
        counted, largest, np.minimum(_ROOMIER * largest, program.upper[: len(counted)])
    )
    design = np.where(program.integer[: len(counted)], np.round(design), design)
    return None if key_of(design) in search.tried or not search.master.lowest(design) else design


def rival(search: Search) -> Proposal | None:
    """A design with no plan yet that might have a better one, unless the last few had none."""
    planned, best = search.planned, search.journal.findings.cost
    if len(planned) >= _MOST_RIVALS or sum(visit.cost > best for visit in planned[-3:]) == 3:
        return None
    other = search.master.runner_up(visit.design for visit in planned)
    hope = best - _HOPE * search.rounding_loss if best < np.inf else best
    return other if other and other.bound < min(search.target, hope) else None
