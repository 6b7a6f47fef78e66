"""Give the blocks whole-numbered schedules at one design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twolevel.method.design.cuts import Box
from twolevel.method.design.master import key_of
from twolevel.method.refine.actions.disjuncts import cheapest_disjuncts
from twolevel.method.refine.actions.evaluating import evaluate
from twolevel.method.refine.actions.joining import join, mends_misfits
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.ledger import NOISE, Evaluation
from twolevel.method.refine.offers import Offer, block_gaps, tolerance
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.solver.program import Ints
from twolevel.method.solver.rolling import Resolve

_LARGER = 1.6


def schedule(books: Bookkeeper, found: Evaluation) -> None:
    """Give every block to the first primal solver, at multipliers that suit this design."""
    solver, jobs = books.thresholds.primal[0], list(found.jobs)
    if not (found.has_own_multipliers or books.coupling.seasonal):
        multipliers = books.boundaries.multipliers(jobs[0].design, books.runtime)
        jobs = [replace(job, multipliers=own) for job, own in zip(jobs, multipliers, strict=True)]
    outcomes = books.solve(solver, jobs)
    is_feasible = all(outcome.cut.blocks for outcome in outcomes)
    if not (found.has_own_multipliers and is_feasible):
        books.add_cuts([outcome.cut for outcome in outcomes])
    if not is_feasible:  # it was feasible only to the kernel's tolerance
        rest = {key: e for key, e in books.ledger.evaluations.items() if e is not found}
        return books.note(evaluations=rest)
    if not found.has_own_multipliers:  # the other disjuncts have not met these multipliers
        cheapest_disjuncts(books, LP, jobs, outcomes)
    books.credit(solver, outcomes, offered=1, closed=0)
    lower = np.array([job.bound_by(out.cut) for job, out in zip(jobs, outcomes, strict=True)])
    found = replace(found, jobs=tuple(jobs), lower=lower, relaxed=found.overhead + lower.sum())
    found = replace(found, upper=np.full(len(jobs), np.inf), schedules=(None,) * len(jobs))
    levels = np.zeros(len(jobs), dtype=np.intp)
    found = replace(found, primal_level=levels + 1, dual_level=levels)
    return join(
        books, _with_incumbent(books, with_schedules(found, np.arange(len(jobs)), outcomes))
    )


def _with_incumbent(books: Bookkeeper, found: Evaluation) -> Evaluation:
    """If the incumbent has this design and some block has no schedule, all take the incumbent's."""
    x = books.journal.findings.x
    if x is None or found.apart < np.inf or books.coupling.levels:
        return found
    if key_of(x[books.problem.design_columns]) != key_of(found.design):
        return found
    schedules = tuple(x[job.block.columns] for job in found.jobs)
    pairs = zip(found.jobs, schedules, strict=True)
    upper = [
        job.block.weight * (job.block.program.cost + job.multipliers) @ own for job, own in pairs
    ]
    # The blocks that rounding can schedule were only rounded in the incumbent too.
    was_repaired = [own is None for own in found.schedules]
    levels = np.where(was_repaired, books.ledger.repaired_by + 1, found.primal_level)
    found = replace(found, schedules=schedules, upper=np.array(upper), primal_level=levels)
    return replace(found, holds_boundaries=True)


def improve(books: Bookkeeper, offer: Offer) -> None:
    found, blocks = offer.evaluation, offer.blocks
    jobs = jobs_of(books, offer)
    if found.holds_boundaries:
        jobs = [
            replace(job, held=found.schedules[at]) for at, job in zip(blocks, jobs, strict=True)
        ]
    outcomes = books.solve(offer.solver, jobs)
    levels = found.primal_level.copy()
    levels[blocks] = offer.level + 1
    better = replace(with_schedules(found, blocks, outcomes), primal_level=levels)
    before, after = block_gaps(found)[blocks].sum(), block_gaps(better)[blocks].sum()
    if found.apart < np.inf:  # a repair says nothing of what the solver gains
        books.credit(offer.solver, outcomes, max(before, NOISE), before - after)
    elif offer.solver.repairs and all(out.x is not None for out in outcomes):
        books.note(repaired_by=offer.level)
    elif not (offer.solver.IS_SLOW or any(out.x is not None for out in outcomes)):
        books.note(repaired_by=offer.level + 1)
    join(books, better, found)


def try_another_plant(books: Bookkeeper, best: Evaluation) -> None:
    """Take one step towards a plan for the lowest design with other units that switch."""
    ledger, switched = books.ledger, books.problem.switched
    passed = ledger.passed or (best.design,)
    boxes = [Box.around(design, books.problem, switched) for design in passed]
    other = books.master.lowest(marks=[ledger.target], outside=boxes)
    if other is None or other.bound >= ledger.target:
        return books.note(passed=None)
    design, found = other.design[: len(switched)], books.evaluation_at(other)
    hoped = books.thresholds.hoped_loss * (min(ledger.cost, best.joined) - best.relaxed)
    loss = ledger.losses.get(key_of(design[switched]), hoped if hoped < np.inf else 0)
    is_promising = other.bound + loss < ledger.target
    if is_promising and not found and key_of(other.design) not in ledger.tried:
        return evaluate(books, other.design)
    books.note(passed=(*passed, design))
    return schedule(books, found) if is_promising and found and not found.schedules else None


def enlarge(books: Bookkeeper, found: Evaluation) -> None:
    """A design that only just suits the LP may be too small for a plan. So try a larger one.

    Sizes grow. So do the counts of units that do not switch, under a cap or if there are no sizes.
    """
    problem, point = books.problem, found.point.copy()
    is_first = not books.ledger.enlargements
    books.note(enlargements=books.ledger.enlargements + 1, latest=None)
    larger = np.where(problem.counted, np.ceil(_LARGER * found.design), _LARGER * found.design)
    keeps_counts = not (books.coupling.penalties_set or problem.counted.all())
    is_kept = problem.counted if keeps_counts else problem.switched
    point[: len(larger)] = np.where(is_kept, found.design, larger)
    books.note(wanted=point[: len(larger)])
    x = books.journal.findings.x
    if books.master.confined:  # only the master of all scenarios can move
        near = None
    elif x is not None and found.cost == books.journal.findings.cost and not books.coupling.levels:
        near = x[problem.design_columns]  # its schedules have shown how far it must grow
    else:
        near = books.master.nearest(point)
    if near is not None and key_of(near) not in books.ledger.tried:
        evaluate(books, near)
    if (new := books.ledger.latest) is not None:
        schedule(books, new)
    elif is_first and mends_misfits(books):  # as from a size of zero; a solver may let it grow
        failed, level = np.array([x is None for x in found.schedules]), books.ledger.repaired_by
        books.enter(
            replace(found, primal_level=np.where(failed, max(level, 1), found.primal_level))
        )


def jobs_of(books: Bookkeeper, offer: Offer) -> list[Subproblem]:
    allowed = tolerance(books.ledger, books.thresholds, offer.evaluation)
    jobs = (offer.evaluation.jobs[at] for at in offer.blocks)
    return [replace(job, tolerance=allowed, resolve=_resolve(books, offer)) for job in jobs]


def _resolve(books: Bookkeeper, offer: Offer) -> Resolve:
    """A plan comes sooner from a larger design than from hard work at a tight one."""
    ledger, is_trial = books.ledger, offer.evaluation.primal_level.max() <= offer.level
    if not mends_misfits(books):
        return Resolve.STRICT
    may_enlarge = np.inf in (ledger.cost, offer.evaluation.apart) and not ledger.enlargements
    return Resolve.HASTY if may_enlarge and is_trial else Resolve.YIELDING


def with_schedules(found: Evaluation, blocks: Ints, outcomes: Sequence[Outcome]) -> Evaluation:
    """With whichever of these blocks' new schedules are better."""
    assert found.upper is not None
    upper, schedules = found.upper.copy(), list(found.schedules)
    for at, outcome in zip(blocks, outcomes, strict=True):
        cost = found.jobs[at].block.weight * outcome.cost
        if schedules[at] is None or cost + NOISE * abs(cost) < upper[at]:
            upper[at], schedules[at] = cost, outcome.x
    return replace(found, upper=upper, schedules=tuple(schedules))
