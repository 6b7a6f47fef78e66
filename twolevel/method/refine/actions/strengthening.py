"""Raise the bound above that of the LPs, at one design or for a box of designs at once."""

from dataclasses import replace

import numpy as np

from twolevel.method.design.cuts import Box, Cut
from twolevel.method.refine.actions.disjuncts import cheapest_disjuncts
from twolevel.method.refine.actions.joining import join
from twolevel.method.refine.actions.scheduling import jobs_of, with_schedules
from twolevel.method.refine.blocks import Block
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.ledger import NOISE, Evaluation, Setback
from twolevel.method.refine.offers import Offer, block_gaps


def strengthen(books: Bookkeeper, offer: Offer) -> None:
    found, levels = offer.evaluation, offer.evaluation.dual_level.copy()
    box, is_whole = _wide_box(books, found), len(levels) == 1 and not found.jobs[0].block.is_long
    if is_whole and (box or offer.level >= books.thresholds.whole_model_levels):
        return books.note(setback=Setback.WHOLE)
    if box is None:
        levels[offer.blocks] = offer.level + 1
        point = replace(offer, evaluation=replace(found, dual_level=levels))
        return join(
            books, _strengthened(books, point, Box.around(found.design, books.problem)), found
        )
    books.note(boxes=(*books.ledger.boxes, box))
    gaps, t = block_gaps(found), books.thresholds
    first, rest = np.split(np.argsort(-gaps, kind="stable"), [t.trial_blocks])
    tried = _strengthened(books, replace(offer, blocks=first), box)
    promise = (tried.bound - found.bound) * gaps.sum() / max(gaps[first].sum(), NOISE)
    if len(rest) and promise >= t.box_promise * (books.ledger.target - found.bound):
        tried = _strengthened(books, replace(offer, evaluation=tried, blocks=rest), box)
    return join(books, tried, found)


def _strengthened(books: Bookkeeper, offer: Offer, box: Box) -> Evaluation:
    found = offer.evaluation
    jobs = [replace(job, box=box, mir=True) for job in jobs_of(books, offer)]
    if is_shared := bool(books.coupling.levels):
        # A gain at some levels says nothing of others. One at the master's prices holds for all.
        mix = books.master.mix(jobs[0].design)
        jobs = [job.priced_by(mix) for job in jobs]
    elif found.apart < np.inf:
        starts = (found.schedules[at] for at in offer.blocks)
        jobs = [replace(job, start=x) for x, job in zip(starts, jobs, strict=True)]
    solved, lower = zip(jobs, books.solve(offer.solver, jobs), strict=True), found.lower.copy()
    outcomes = [replace(own, cut=_widened(books, own.cut, job.block)) for job, own in solved]
    books.add_cuts([outcome.cut for outcome in outcomes])
    cheapest_disjuncts(books, offer.solver, jobs, outcomes)
    for at, outcome in zip(offer.blocks, outcomes, strict=True):
        lower[at] = max(lower[at], found.jobs[at].bound_by(outcome.cut))
    gaps = block_gaps(found)[offer.blocks]
    closed = np.minimum((lower - found.lower)[offer.blocks], gaps).sum()
    books.credit(offer.solver, outcomes, gaps.sum(), closed)
    if is_shared:  # their schedules are for other prices
        return replace(found, lower=lower)
    return with_schedules(replace(found, lower=lower), offer.blocks, outcomes)


def _widened(books: Bookkeeper, cut: Cut, block: Block) -> Cut:
    """What holds for a block's own stage does so whatever the other stages have."""
    if cut.box is None or books.problem.stage is None:
        return cut
    whole, sees = books.problem.design_program, block.sees
    ends = np.where(sees, cut.box.lower, whole.lower), np.where(sees, cut.box.upper, whole.upper)
    return replace(cut, box=Box(*ends))


def _wide_box(books: Bookkeeper, found: Evaluation) -> Box | None:
    """Round the designs that are still in the running, and differ only in cheap units.

    A wide box gains less than a single design does, so it shrinks while it keeps failing.
    """
    ledger, t, problem = books.ledger, books.thresholds, books.problem
    y, counted = found.design, problem.counted
    failures = sum(box.holds(y) for box in ledger.boxes)
    if found.dual_level.any() or failures >= t.most_boxes:
        return None
    is_expensive = np.abs(problem.program.cost[: len(y)]) > t.expensive_unit * abs(found.relaxed)
    hull = books.master.hull(ledger.target, y, np.flatnonzero(counted & is_expensive))
    reach = np.maximum(y - hull.lower, hull.upper - y) // 2 ** max(failures - 1, 0)
    reach[~counted] = np.inf
    box = Box(np.maximum(hull.lower, y - reach), np.minimum(hull.upper, y + reach))
    if any(np.array_equal([box.lower, box.upper], [b.lower, b.upper]) for b in ledger.boxes):
        return None
    return box if np.prod((box.upper - box.lower + 1)[counted]) >= t.fewest_in_box else None
