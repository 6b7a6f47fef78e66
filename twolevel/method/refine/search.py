"""Refinement: move the design and solve blocks of the full model, until the gap is proven.

docs/method.md describes the steps, and says why each bound is valid.
"""

from contextlib import suppress

import numpy as np

from twolevel.errors import InfeasibleError
from twolevel.method.design.master import NO_DESIGN, Proposal, key_of
from twolevel.method.refine.state import NOISE, Search, Stuck, Visit
from twolevel.method.refine.steps import lift, plan, relax
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.program import Floats

#: How many designs get a plan of their own before any is lifted.
_MOST_RIVALS = 12


def refine(search: Search, start: Floats) -> bool:
    """Whether the gap was proven. If not, nothing is left but to solve the full model."""
    while (lowest := bound(search)) is not None and lowest.bound < search.target:
        try:
            _cheapest_step(search, lowest, start)
        except (Stuck, Unbounded, SolverFailed):  # a block's copies can earn it without limit
            if len(search.partition.blocks) == 1:
                return False
            start = merge(search, start)
    return lowest is not None


def relaxed_design(search: Search, start: Floats) -> Floats:
    """The best whole design, to within the gap, if the counts of running units need not be."""
    with suppress(Stuck):
        while (lowest := bound(search)) and (design := propose(search, lowest, start)) is not None:
            relax(search, design)
    return search.best.design if search.best else start


def _cheapest_step(search: Search, lowest: Proposal, start: Floats) -> None:
    best = search.best
    if best and not search.planned:
        plan(search, best)  # an early plan, and a test of the blocks' length
    elif (design := propose(search, lowest, start)) is not None:
        relax(search, design)
    elif best and not best.plans:
        plan(search, best)
    elif not (visit := _visit_at(search, lowest)) or not visit.plans:
        _advance(search, lowest)
    elif rival := _rival(search):  # a plan costs far less than a lift, and may lower the target
        _advance(search, rival)
    else:
        lift(search, visit, lowest.bound)


def bound(search: Search) -> Proposal | None:
    """The master's optimum. None if it has none although there is a plan: numerical trouble."""
    if (lowest := search.master.lowest()) is not None:
        search.journal.prove(lowest.bound)
    elif search.journal.findings.x is None:
        raise InfeasibleError(NO_DESIGN)
    return lowest


def propose(search: Search, lowest: Proposal, start: Floats) -> Floats | None:
    """The next design to relax. None if LPs have done what they can, or all that they need to."""
    if (best := search.best) is None:
        design = search.master.nearest(start)
    else:
        hoped = search.within_gap_of(best.relaxed + search.rounding_loss)
        enough = min(search.target, hoped, best.relaxed - NOISE * abs(best.relaxed))
        if lowest.bound >= enough:
            return None
        design = search.master.step(best.design, lowest.bound, enough)
    new = (y for y in (design, lowest.design) if y is not None and key_of(y) not in search.visits)
    return next(new, None)


def merge(search: Search, start: Floats) -> Floats:
    """Go on with longer blocks. Returns the design to start them from."""
    if (x := search.journal.findings.x) is not None:
        start = x[: len(start)]
    elif search.best:
        start = search.best.design
    search.use(search.partition.coarser())
    return start


def _advance(search: Search, proposal: Proposal) -> None:
    """Relax a design that is new, and plan one that has been relaxed."""
    if visit := _visit_at(search, proposal):
        plan(search, visit)
    else:
        relax(search, proposal.design)


def _rival(search: Search) -> Proposal | None:
    """A design that has no plan yet, and whose bound is still too low."""
    if len(planned := search.planned) >= _MOST_RIVALS:
        return None
    rival = search.master.runner_up(visit.design for visit in planned)
    return rival if rival and rival.bound < search.target else None


def _visit_at(search: Search, proposal: Proposal) -> Visit | None:
    """With sizes in the design the master never repeats itself, so close will do."""
    counted, close = search.problem.counted, proposal.bound + search.gap * abs(proposal.bound) / 10
    for visit in search.visits.values():
        if np.array_equal(visit.design[counted], proposal.design[counted]) and (
            counted.all() or ((own := search.master.lowest(visit.design)) and own.bound <= close)
        ):
            return visit
    return None
