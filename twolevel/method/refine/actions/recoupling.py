"""Tie the blocks together more tightly: by penalties, by seasonal levels, or by merging them."""

from dataclasses import replace

import numpy as np

from twolevel.method.model.declaration import Role
from twolevel.method.refine.actions.joining import is_worth_mending, join, mends_misfits
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.coupling.boundaries import Terms
from twolevel.method.refine.coupling.levels import Levels, settled
from twolevel.method.refine.ledger import Evaluation, Setback
from twolevel.method.refine.solvers.lp import LP_SCHEDULE
from twolevel.method.solver.program import Floats

#: The penalty for missing a level, in terms of the state's highest multiplier at any boundary.
_PENALTY = 2
_MERGED = (
    "The search joined {} blocks into {}, which is slower, as apart they could not prove the gap."
)


def penalise(books: Bookkeeper, found: Evaluation) -> None:
    cost = abs(found.overhead) + np.abs(found.lower).sum()
    books.recouple(books.coupling.penalised(found.design, found.reached, cost), (found,))


def merge(books: Bookkeeper) -> None:
    """Go on with longer blocks, from the incumbent."""
    coupling, best, x = books.coupling, books.ledger.best, books.journal.findings.x
    start = best.point if best else coupling.start
    if x is not None and not coupling.seasonal:
        start = x[np.append(books.problem.design_columns, coupling.totals.columns)]
    _merge(books, start, into_years=bool(coupling.seasonal))


def _merge(books: Bookkeeper, start: Floats, into_years: bool) -> None:
    """A note names the rows between the blocks that the latest schedules break most."""
    partition, problem = books.coupling.partition, books.problem
    rows = partition.crossing_rows
    rows = rows if len(rows) else np.arange(problem.rows_of(-1, 0).stop)
    by = np.zeros(len(rows))
    for found in books.ledger.scheduled[-1:]:
        if len(schedules := [x for x in found.schedules if x is not None]) == len(found.jobs):
            by = problem.program.violation(partition.side_by_side(schedules, found.design))[rows]
    ties = ", and ".join(problem.name_worst(rows, by)[:2])
    books.recouple(books.coupling.merged(start, into_years))
    blocks = len(partition.blocks), len(books.coupling.partition.blocks)
    books.journal.note(
        _MERGED.format(*blocks) + f" They are tied by rows such as {ties}." * bool(ties)
    )


def test_boundaries(books: Bookkeeper, found: Evaluation) -> None:
    """If not even the LPs' schedules join, some store is seasonal, and the master must move it."""
    coupling, program, runtime = books.coupling, books.problem.program, books.runtime
    books.note(latest=found)
    if not any(job.block.neighbours for job in found.jobs):
        return _passed(books, found)
    if coupling.seasonal and not mends_misfits(books):
        return None
    schedules = [o.x for o in books.solve(LP_SCHEDULE, list(found.jobs)) if o.x is not None]
    if len(schedules) < len(found.jobs):  # it is feasible only to the kernel's tolerance
        return None
    apart = coupling.partition.side_by_side(schedules, found.design)
    if (x := settled(books.problem, apart, runtime.budget)) is None:  # the totals are at fault
        return None
    prices = books.cap_prices(found.design)
    joined = books.boundaries.join(x, Terms(prices, whole=False), runtime)
    cost = np.inf if joined is None else program.objective(joined) + prices @ (joined - x)
    allowed = books.thresholds.lp_boundaries * books.ledger.one_gap(found.relaxed)
    if coupling.seasonal:
        return None if joined is None else _passed(books, found)
    if cost - (program.objective(x) if coupling.totals else found.relaxed) < allowed:
        return _passed(books, found)
    if coupling.is_pricing:
        penalise(books, books.ledger.best or found)
    levels, means = _seasonal_levels(books, found, schedules, allowed)
    if levels:
        start = np.append(found.point, means)
        books.recouple(replace(books.coupling, seasonal=levels, start=start))
    else:
        _merge(books, found.point, into_years=True)


def _passed(books: Bookkeeper, found: Evaluation) -> None:
    """Schedules that would not join are now worth mending."""
    is_new, found = not found.lps_join, replace(found, lps_join=True)
    if is_new and found.cost == np.inf and is_worth_mending(books, found):
        join(books, found)
        books.note(
            setback=None if books.ledger.setback is Setback.UNJOINED else books.ledger.setback
        )
    else:
        books.enter(found)


def _seasonal_levels(
    books: Bookkeeper, found: Evaluation, schedules: list[Floats], allowed: float
) -> tuple[Levels, Floats]:
    """The boundaries' levels of the states on which the blocks disagree most, and their means."""
    problem, x = books.problem, books.coupling.partition.side_by_side(schedules, found.design)
    family = problem.column_family
    is_state = np.isin(family, problem.with_role(Role.STATE))
    price, miss, copied = np.zeros(len(x)), np.zeros(len(x)), np.zeros(len(x), dtype=bool)
    for job, own in zip(found.jobs, schedules, strict=True):
        copies = np.flatnonzero(~job.block.owned & is_state[job.block.columns])
        columns = job.block.columns[copies]
        price[columns], copied[columns] = np.abs(job.multipliers[copies]), True
        miss[columns] = np.abs(own[copies] - x[columns])
    penalties, means = np.zeros(len(x)), np.zeros(len(x))
    for state in np.unique(family[copied]):
        at = copied & (family == state)
        if price[at].max() * miss[at].sum() > allowed:
            penalties[at], means[at] = _PENALTY * price[at].max(), x[at].mean()
    columns = np.flatnonzero(penalties)
    return Levels(columns, penalties[columns]), means[columns]
