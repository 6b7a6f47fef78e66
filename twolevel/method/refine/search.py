"""Refinement: move the design and solve blocks of the full model, until the gap is proven.

docs/method.md describes the steps, and says why each bound is valid.
"""

from contextlib import suppress

import numpy as np

from twolevel.method.design.master import Proposal, key_of
from twolevel.method.refine.contenders import rival, roomier, safer, unlike
from twolevel.method.refine.levels import Levels
from twolevel.method.refine.lift import lift, would_cover
from twolevel.method.refine.plan import deserves_rolling, finish, improve, is_unfinished, plan
from twolevel.method.refine.relax import relax, tighten
from twolevel.method.refine.state import NOISE, Search, Seasonal, Stuck, Visit
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.program import Floats

#: Polishing may double the simplex iterations so far, or else take this many.
_ITERATIONS_PER_ROW, _PLENTY_OF_ITERATIONS = 3, 400_000
#: How many blocks become one.
_A_FEW, _A_YEAR = 3, 14
#: The first fine for a total, in terms of the cost for each unit of it; and how often one is set.
_FIRST_FINE, _MOST_FINES = 3, 6
#: Well above HiGHS's tolerance on a dual.
_LEAST_FINE = 1e-4


def refine(search: Search, gap: float) -> bool:
    """Whether the gap was proven. If not, nothing is left but to solve the full model."""
    search.aim_at(gap)
    while (lowest := bound(search)) is not None and lowest.bound < search.target:
        try:
            _cheapest_step(search, lowest)
        except Seasonal as found:
            share_out(search, found)
        except (Stuck, Unbounded, SolverFailed):  # a block's copies can earn it without limit
            if search.is_pricing and search.best:
                fine(search, search.best)
            elif len(search.partition.blocks) == 1:
                return False
            else:
                merge(search)
    return lowest is not None


def polish(search: Search, gap: float) -> None:
    """Go on towards a tighter gap, by the cheap steps. Counted work keeps a seed's plan fixed."""
    spent, rows = (
        search.journal.findings.effort.simplex_iterations,
        search.problem.program.size.rows,
    )
    allowed = spent + max(spent, min(_ITERATIONS_PER_ROW * rows, _PLENTY_OF_ITERATIONS))
    search.aim_at(gap)
    search.is_polishing = True
    with suppress(Stuck, Seasonal, Unbounded, SolverFailed):
        while (lowest := bound(search)) is not None and lowest.bound < search.target:
            if search.journal.findings.effort.simplex_iterations > allowed:
                return
            _cheapest_step(search, lowest)


def relaxed_design(search: Search) -> Floats:
    """The best whole design, to within the gap, if the counts of running units need not be."""
    with suppress(Stuck):
        while (lowest := bound(search)) and (design := propose(search, lowest)) is not None:
            relax(search, design)
    return search.best.design if search.best else search.start


def _cheapest_step(search: Search, lowest: Proposal) -> None:
    """First the LPs, then a plan for their best design, then whatever holds the bound down."""
    best = search.best
    if best and search.is_pricing and search.needs_fines:
        fine(search, best)
    elif best and not search.planned:
        plan(search, best)  # an early plan, and a test of the blocks' length
    elif best and _time_is_short(search) and is_unfinished(search, best):
        finish(search, best)
    elif (design := propose(search, lowest)) is not None:
        relax(search, design)
    elif not (best and _plan_best(search, best)):
        _raise_bound(search, lowest)


def _plan_best(search: Search, best: Visit) -> bool:
    """False if there is nothing left to do for the design with the best LP."""
    if search.fined(best) > search.gap / 4:
        fine(search, best)
    elif visit := unlike(search, best):
        plan(search, visit)
    elif _is_too_loose(search):
        tighten(search, best)
    elif (other := safer(search, best)) is not None:
        _advance_at(search, other)
    elif is_unfinished(search, best):
        finish(search, best)
    elif (other := roomier(search, best)) is not None:
        _advance_at(search, other)
    else:
        return False
    return True


def _raise_bound(search: Search, lowest: Proposal) -> None:
    best, visit = search.best, _visit_at(search, lowest)
    needs_lifts = best and search.tightens is not None and best.relaxed < search.target
    if best and needs_lifts and would_cover(search, best, lowest.design):
        _lift_or_roll(search, best, lowest.bound)
    elif not visit or is_unfinished(search, visit):
        _advance(search, lowest)
    elif other := rival(search):  # a plan costs far less than a lift, and may lower the target
        _advance(search, other)
    elif visit.cost == np.inf and search.fined(visit) > NOISE:
        fine(search, visit)
    elif search.tightens is None:
        tighten(search, best or visit)
    else:
        _lift_or_roll(search, visit, lowest.bound)


def _lift_or_roll(search: Search, visit: Visit, bound: float) -> None:
    cheapest = min((visit, *search.planned), key=lambda other: other.cost)
    if deserves_rolling(search, cheapest):
        improve(search, cheapest, forced=True)
    else:
        lift(search, visit, bound)


def _advance_at(search: Search, point: Floats) -> None:
    if key_of(point) not in search.visits:
        relax(search, point)
    while (visit := search.visits.get(key_of(point))) and is_unfinished(search, visit):
        finish(search, visit)


def _is_too_loose(search: Search) -> bool:
    """Whether the plans so far say that plain LPs cannot prove the gap."""
    best = search.best
    return bool(
        best and search.tightens is None and search.rounding_loss > search.gap * abs(best.relaxed)
    )


def bound(search: Search) -> Proposal | None:
    """The master's optimum. None if it has none although there is a plan: numerical trouble."""
    if (lowest := search.master.lowest(marks=(_enough(search), search.target))) is not None:
        search.journal.prove(lowest.bound)
    elif search.journal.findings.x is None:
        raise search.problem.infeasible()
    return lowest


def propose(search: Search, lowest: Proposal) -> Floats | None:
    """The next design to relax. None if LPs have done what they can, or all that they need to."""
    if (best := search.best) is None:
        design = search.master.nearest(search.start)
    else:
        if lowest.bound >= (enough := _enough(search)):
            return None
        design = search.master.step(best.point, lowest.bound, enough)
    if design is not None and search.refused is not None:
        design = _beyond(search, design, search.refused)
    new = (y for y in (design, lowest.design) if y is not None and key_of(y) not in search.visits)
    return next(new, None)


def _enough(search: Search) -> float:
    """The bound beyond which more LPs are of no use."""
    if (best := search.best) is None:
        return np.inf
    hoped = search.within_gap_of(best.relaxed + search.rounding_loss)
    close = NOISE if _all_counted(search) else max(search.gap / 10, NOISE)
    needs_plan = search.journal.findings.x is None and is_unfinished(search, best)
    if _is_too_loose(search) or (search.tightens and needs_plan):
        close = max(close, search.gap)  # what comes next will move the target
    elif search.tightens and best.relaxed < search.target and not is_unfinished(search, best):
        close = max(close, search.gap / 2)  # lifts are needed anyway
    elif search.tightens:
        close = max(close, search.gap / 10)  # the moving horizon waits for the design to settle
    return min(search.target, hoped, best.relaxed - close * abs(best.relaxed))


def _beyond(search: Search, design: Floats, refused: Floats) -> Floats:
    """Feasibility cuts alone would creep up on the least sizes from below. So step twice as far."""
    program, counted = search.problem.program, search.problem.counted
    own, sizes = design[: len(counted)], np.flatnonzero(~program.integer[: len(counted)])
    if np.array_equal(own[counted], refused[counted]):
        further = design.copy()
        further[sizes] = np.clip(
            (2 * own - refused)[sizes], program.lower[sizes], program.upper[sizes]
        )
        if len(sizes) and search.master.lowest(further) is not None:
            return further
    return design


def fine(search: Search, visit: Visit) -> None:
    """Set the fines for missing a total; or raise them, since the blocks would rather pay."""
    if search.fines_set == _MOST_FINES:
        raise Stuck
    fines = 10 * search.totals.fines if search.fines_set else _first_fines(search, visit)
    search.totals, search.earlier = Levels(search.totals.columns, fines), [visit]
    search.fines_set += 1
    search.use(search.partition, np.append(visit.design, visit.reached), search.seasonal)


def _first_fines(search: Search, visit: Visit) -> Floats:
    """As if each kind of total were to blame for all of the cost."""
    problem, worth = search.problem, (abs(visit.overhead) + np.abs(visit.lower).sum()) or 1
    columns, reached = search.totals.columns, visit.reached[: len(search.totals)]
    kinds = np.array([problem.loose[at - problem.first_loose].name for at in columns])
    sizes = np.array([np.abs(reached[kinds == kind]).sum() or 1 for kind in kinds])
    return np.maximum(_FIRST_FINE * worth / sizes, _LEAST_FINE)


def share_out(search: Search, found: Seasonal) -> None:
    """Let the master give the blocks their seasonal levels."""
    if search.is_pricing and search.best:
        fine(search, search.best)
    search.earlier = []
    partition = search.partition if found.levels else search.partition.coarser(_A_YEAR)
    search.use(partition, found.start, found.levels)


def merge(search: Search) -> None:
    """Go on with longer blocks, from the best plan."""
    start, moved = search.start, np.append(search.problem.design_columns, search.totals.columns)
    if (x := search.journal.findings.x) is not None and not search.seasonal:
        start = x[moved]
    elif search.best:
        start = search.best.point
    search.earlier = []
    search.use(
        search.partition.coarser(_A_YEAR if search.seasonal else _A_FEW), start[: len(moved)]
    )


def _advance(search: Search, proposal: Proposal) -> None:
    """Relax a design that is new, and plan one that has been relaxed."""
    if not (visit := _visit_at(search, proposal)):
        relax(search, proposal.design)
    else:
        finish(search, visit)


def _time_is_short(search: Search) -> bool:
    """Whether the best design must get its plan now. Until one is good, half the time is kept."""
    kept = 3 * search.plan_seconds
    if search.rolling_wins is None and search.rounding_loss >= search.gap * abs(search.target):
        kept = search.seconds / 2
    return search.runtime.budget.remaining < kept


def _visit_at(search: Search, proposal: Proposal) -> Visit | None:
    """With sizes in the design the master never repeats itself, so close will do."""
    counted, close = search.problem.counted, proposal.bound + search.gap * abs(proposal.bound) / 8
    wanted = proposal.design[: len(counted)][counted]
    for visit in search.visits.values():
        if np.array_equal(visit.design[counted], wanted) and (
            _all_counted(search) or _bound_at(search, visit) <= close
        ):
            return visit
    return None


def _all_counted(search: Search) -> bool:
    return bool(search.problem.counted.all()) and not search.levels


def _bound_at(search: Search, visit: Visit) -> float:
    if not any(visit.rungs):
        return visit.relaxed
    own = search.master.lowest(visit.point)
    return np.inf if own is None else own.bound
