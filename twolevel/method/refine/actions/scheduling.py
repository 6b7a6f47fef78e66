"""Give the blocks whole-numbered schedules at one design, and join those into a plan."""

import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twolevel.method.design.cuts import Box
from twolevel.method.design.master import key_of
from twolevel.method.refine.actions.disjuncts import cheapest_disjuncts
from twolevel.method.refine.actions.evaluating import evaluate
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.coupling.boundaries import Terms
from twolevel.method.refine.coupling.levels import settled
from twolevel.method.refine.coupling.repair import rebalanced
from twolevel.method.refine.coupling.resizing import resized
from twolevel.method.refine.ledger import NOISE, Evaluation, Setback
from twolevel.method.refine.offers import Offer, block_gaps, tolerance
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.solver.program import Floats, Ints
from twolevel.method.solver.rolling import Resolve

_LARGER = 1.6
#: How often a schedule is fitted to the design, and mended where it still breaks rows.
_FITTINGS = 3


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
    levels = np.maximum(found.primal_level, books.ledger.repaired_by + 1)
    return replace(found, schedules=schedules, upper=np.array(upper), primal_level=levels)


def improve(books: Bookkeeper, offer: Offer) -> None:
    found, blocks = offer.evaluation, offer.blocks
    outcomes = books.solve(offer.solver, jobs_of(books, offer))
    levels = found.primal_level.copy()
    levels[blocks] = offer.level + 1
    better = replace(with_schedules(found, blocks, outcomes), primal_level=levels)
    before, after = block_gaps(found)[blocks].sum(), block_gaps(better)[blocks].sum()
    if found.apart < np.inf:  # a repair says nothing of what the solver gains
        books.credit(offer.solver, outcomes, max(before, NOISE), before - after)
    elif all(out.x is not None for out in outcomes):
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
    books.note(enlargements=books.ledger.enlargements + 1, latest=None)
    larger = np.where(problem.counted, np.ceil(_LARGER * found.design), _LARGER * found.design)
    keeps_counts = not (books.coupling.penalties_set or problem.counted.all())
    is_kept = problem.counted if keeps_counts else problem.switched
    point[: len(larger)] = np.where(is_kept, found.design, larger)
    near, x = books.master.nearest(point), books.journal.findings.x
    if x is not None and found.cost == books.journal.findings.cost and not books.coupling.levels:
        near = x[problem.design_columns]  # its schedules have shown how far it must grow
    if near is not None and key_of(near) not in books.ledger.tried:
        evaluate(books, near)
    if (new := books.ledger.latest) is not None:
        schedule(books, new)


def jobs_of(books: Bookkeeper, offer: Offer) -> list[Subproblem]:
    allowed = tolerance(books.ledger, books.thresholds, offer.evaluation)
    jobs = (offer.evaluation.jobs[at] for at in offer.blocks)
    return [replace(job, tolerance=allowed, resolve=_resolve(books, offer)) for job in jobs]


def _resolve(books: Bookkeeper, offer: Offer) -> Resolve:
    """A first plan comes sooner from a larger design than from hard work at a tight one."""
    ledger, is_trial = books.ledger, offer.evaluation.primal_level.max() <= offer.level
    if not _yields(books):
        return Resolve.STRICT
    is_first = ledger.cost == np.inf and not ledger.enlargements
    return Resolve.HASTY if is_first and is_trial else Resolve.YIELDING


def _next_repair(books: Bookkeeper) -> BlockSolver:
    return books.thresholds.primal[min(books.ledger.repaired_by, len(books.thresholds.primal) - 1)]


def _dives(books: Bookkeeper) -> bool:
    """Whether a quick solver is known to schedule the blocks that the first cannot."""
    return bool(books.ledger.repaired_by) and not _next_repair(books).IS_SLOW


def _yields(books: Bookkeeper) -> bool:
    """Whether schedules that do not fit are worth mending, which takes an LP of the whole horizon."""
    return books.problem.fallback is None or not books.problem.counted.all()


def with_schedules(found: Evaluation, blocks: Ints, outcomes: Sequence[Outcome]) -> Evaluation:
    """With whichever of these blocks' new schedules are better."""
    assert found.upper is not None
    upper, schedules = found.upper.copy(), list(found.schedules)
    for at, outcome in zip(blocks, outcomes, strict=True):
        cost = found.jobs[at].block.weight * outcome.cost
        if schedules[at] is None or cost < upper[at] - NOISE * abs(cost):
            upper[at], schedules[at] = cost, outcome.x
    return replace(found, upper=upper, schedules=tuple(schedules))


def join(books: Bookkeeper, found: Evaluation, before: Evaluation | None = None) -> None:
    """Enter the evaluation, with a plan if its schedules are new and may beat the incumbent."""
    schedules = [x for x in found.schedules if x is not None]
    is_same = before and all(map(operator.is_, found.schedules, before.schedules))
    is_beaten = books.ledger.cost <= found.apart < np.inf
    if len(schedules) == len(found.jobs) and not (is_same or is_beaten):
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
        yields=(yields := _yields(books)),
    )
    if (x := books.boundaries.join(apart if x is None else x, terms, runtime)) is None:
        books.journal.update(unmet=problem.unmet(apart))
        return None
    plan = checked(x) if found.apart < np.inf else None
    if plan is None and coupling.penalties_set:
        plan = checked(rebalanced(coupling, found.jobs, x, runtime))
    if plan is not None or found.penalty >= books.ledger.gap:  # then the design is at fault
        return plan
    for _ in range(_FITTINGS):
        books.journal.update(unmet=problem.unmet(x))
        if (x := resized(problem, x, runtime, yields)) is None or checked(x) is not None:
            return checked(x)
        if not yields or (x := books.boundaries.mend(x, terms, runtime)) is None:
            break
    return None
