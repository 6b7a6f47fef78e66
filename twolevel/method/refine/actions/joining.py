"""Join the blocks' schedules into a plan, and let the design grow to fit them if it must."""

import operator
from dataclasses import replace

import numpy as np

from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.coupling.boundaries import Terms
from twolevel.method.refine.coupling.levels import settled
from twolevel.method.refine.coupling.repair import rebalanced
from twolevel.method.refine.coupling.resizing import resized
from twolevel.method.refine.ledger import Evaluation, Setback
from twolevel.method.refine.solvers.interface import BlockSolver
from twolevel.method.solver.program import Floats

#: An LP within this share of the bound is of a good design.
_CLOSE = 0.1


def join(books: Bookkeeper, found: Evaluation, before: Evaluation | None = None) -> None:
    """Enter the evaluation, with a plan if its schedules are new and may beat the incumbent."""
    schedules = [x for x in found.schedules if x is not None]
    is_same = before and all(map(operator.is_, found.schedules, before.schedules))
    is_beaten = books.journal.findings.cost <= found.apart < np.inf
    if is_tried := len(schedules) == len(found.jobs) and not (is_same or is_beaten):
        grown = np.max([x[: len(found.design)] for x in schedules], axis=0)
        design = np.where(books.problem.counted | (found.apart < np.inf), found.design, grown)
        x = _joined(books, found, books.coupling.partition.side_by_side(schedules, design))
        cost = np.inf if x is None else books.journal.offer(x)
        added = cost - found.apart if found.apart < np.inf else 0.0
        if cost == np.inf and before and before.joined < np.inf:  # or they would spoil later plans
            found = replace(found, upper=before.upper, schedules=before.schedules)
        else:
            found = replace(found, cost=min(found.cost, cost), boundary_cost=added)
    books.enter(found)
    allowed = books.thresholds.boundaries * books.ledger.one_gap(found.relaxed)
    is_new = before is None or before.boundary_cost < allowed
    is_failed = before is None and found.apart == np.inf and not _dives(books)
    # Schedules that all exist, and make no plan, are mended only once their LPs are seen to join.
    is_failed |= is_tried and found.cost == np.inf and not found.lps_join
    if (is_failed or (is_new and found.boundary_cost >= allowed)) and not books.ledger.setback:
        books.note(setback=Setback.UNJOINED)


def _joined(books: Bookkeeper, found: Evaluation, apart: Floats) -> Floats | None:
    problem, coupling, runtime = books.problem, books.coupling, books.runtime

    def checked(x: Floats | None) -> Floats | None:
        x = None if x is None else settled(problem, x, runtime.budget)
        return x if x is not None and problem.program.accepts(problem.program.snapped(x)) else None

    # This sets the linking rows' own variables, which the boundaries may then change.
    if (x := settled(problem, apart, runtime.budget)) is None and coupling.is_pricing:
        books.note(setback=Setback.UNPRICED)
        return None
    terms = Terms(
        books.cap_prices(found.design),
        dives=not _next_repair(books).IS_SLOW,
        yields=(yields := is_worth_mending(books, found)),
    )
    if (x := books.boundaries.join(apart if x is None else x, terms, runtime)) is None:
        books.journal.update(unmet=problem.unmet(apart))
        return None
    plan = checked(x) if found.apart < np.inf else None
    if plan is None and coupling.penalties_set:
        plan = checked(rebalanced(coupling, found.jobs, x, runtime))
    if plan is not None or found.penalty >= books.ledger.gap:  # then the design is at fault
        return plan
    fitted = resized(problem, x, runtime, yields, holds=books.master.confined is not None)
    books.journal.update(unmet=problem.unmet(x if fitted is None else fitted))
    return checked(fitted)


def _next_repair(books: Bookkeeper) -> BlockSolver:
    return books.thresholds.primal[min(books.ledger.repaired_by, len(books.thresholds.primal) - 1)]


def _dives(books: Bookkeeper) -> bool:
    """Whether a quick solver is known to schedule the blocks that the first cannot."""
    return bool(books.ledger.repaired_by) and not _next_repair(books).IS_SLOW


def is_worth_mending(books: Bookkeeper, found: Evaluation) -> bool:
    """Mending is slow. Schedules that came by mere rounding, at a poor design, can do without."""
    is_close = found.relaxed - books.ledger.bound <= _CLOSE * abs(found.relaxed)
    return found.lps_join and mends_misfits(books) and (is_close or found.primal_level.max() > 1)


def mends_misfits(books: Bookkeeper) -> bool:
    """Whether schedules that do not fit are worth mending, by an LP of the whole horizon."""
    return books.problem.fallback is None or not books.problem.counted.all()
