"""Solve every block's LP at one design or a few, for cuts that hold at all designs."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from twolevel.method.design.master import key_of
from twolevel.method.refine.actions.disjuncts import cheapest_disjuncts
from twolevel.method.refine.actions.proposing import widened
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.coupling.levels import overhead_at
from twolevel.method.refine.ledger import Evaluation, Setback
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.solver.program import Floats

#: Prices fail if the linking rows cost this share of the gap more than the prices said.
_BEND = 0.05
#: MIR cuts are judged against what rounding loses, but no more than this many gaps.
_MOST_GAPS = 2
#: In blocks: a long pass, and how many that seem infeasible get a proof at a time.
_LONG_PASS, _PROOFS = 24, 2

#: It yields each wave of its jobs, is sent their outcomes, and returns those that count.
_Pass = Generator[list[Subproblem], list[Outcome], list[Outcome]]


class _Visit(NamedTuple):
    """A point with the prices on its levels, and its subproblems. The first has new ones."""

    point: Floats
    prices: Floats
    jobs: list[Subproblem]
    is_first: bool


def step(books: Bookkeeper, enough: float) -> None:
    """Evaluate the designs that the level method proposes, so as to raise the bound to `enough`."""
    ledger, master, point, centre = books.ledger, books.master, None, None
    if (best := ledger.best) is None:
        point = master.nearest(books.coupling.start)
    # With MIR cuts the plain LPs have found the region, and kinks make the master slow.
    elif not (ledger.mir and books.problem.counted.all() and not books.coupling.levels):
        centre = best.point
        point = master.step(centre, ledger.bound, enough, best.penalty * abs(best.relaxed))
    if point is not None and ledger.refused is not None and books.thresholds.steps_beyond:
        point = master.beyond(point, ledger.refused)
    width = books.thresholds.width if best else 1  # a master with no cuts has nothing to go by
    for first in (point, ledger.proposal):
        if first is not None and key_of(first) not in ledger.evaluations:
            known = ledger.tried | ledger.evaluations.keys()
            points = widened(first, width, master, books.problem, centre, enough, known)
            return evaluate(books, *points)
    return books.note(is_stepped_out=True)


def add_mir_cuts(books: Bookkeeper, best: Evaluation) -> None:
    """Try them at the best design. If they pay, every design has to be judged anew."""
    before, share = books.ledger, books.thresholds.mir_share or 0
    books.note(mir=bool(best.jobs[0].block.balances.matrix.nnz))
    if books.ledger.mir:
        books.note(evaluations={}, tried=frozenset(), earlier=(*before.evaluations.values(),))
        evaluate(books, best.point)
        loss = min(before.expected_loss, _MOST_GAPS * before.one_gap(best.relaxed))
        if (tighter := books.ledger.best) and tighter.relaxed - best.relaxed < share * loss:
            books.note(mir=False, evaluations=before.evaluations, tried=before.tried, earlier=())


def evaluate(books: Bookkeeper, point: Floats, *others: Floats) -> None:
    """The `others` share its pass. It is entered last, since the next action goes on from it."""
    if (lead := _visit(books, point)) is None:
        return books.note(setback=Setback.REPEATED)
    visits = [lead, *filter(None, (_visit(books, other) for other in others))]
    passes = _side_by_side(books, [_run_pass(books, visit.jobs) for visit in visits])
    for visit, outcomes in reversed([*zip(visits, passes, strict=True)]):
        _conclude(books, visit, outcomes)


def _visit(books: Bookkeeper, point: Floats) -> _Visit | None:
    """None if the point has been tried."""
    ledger, coupling = books.ledger, books.coupling
    design, prices = point[: len(books.problem.design)], np.zeros(len(coupling.levels))
    if coupling.is_pricing and ledger.evaluations:
        point, prices = books.master.prices_at(design)
    if (key := key_of(np.append(design, prices) if coupling.is_pricing else point)) in ledger.tried:
        return None
    books.note(tried=ledger.tried | {key})
    jobs, is_first = _warm_start(books, design)
    return _Visit(point, prices, coupling.moved_to(jobs, point, prices), is_first)


def _conclude(books: Bookkeeper, visit: _Visit, outcomes: list[Outcome]) -> None:
    ledger, coupling, problem = books.ledger, books.coupling, books.problem
    point, prices, jobs, is_first = visit
    design = jobs[0].design
    books.add_cuts([outcome.cut for outcome in outcomes])
    books.note(refused=None if all(outcome.cut.blocks for outcome in outcomes) else design)
    if books.ledger.refused is not None:
        return None
    solved, levels = cheapest_disjuncts(books, LP, jobs, outcomes), point[len(design) :]
    jobs, reached = [replace(job, basis=outcome.basis) for job, outcome in solved], levels.copy()
    for job, outcome in solved:
        reached[coupling.levels.within(job.block)] = outcome.reached
    overhead = overhead_at(problem, point, books.runtime.budget)
    if coupling.is_pricing:  # the totals are whatever the blocks made them
        actual = overhead_at(problem, np.append(design, reached), books.runtime.budget)
        cost = overhead + sum(outcome.cut.at(design) for _, outcome in solved)
        allowed = _BEND * ledger.one_gap(cost) if ledger.evaluations else np.inf
        if actual - overhead - prices @ (reached - levels) >= allowed:
            books.note(setback=Setback.UNPRICED)
        if actual < np.inf:
            point, levels, overhead = np.append(design, reached), reached, actual
            jobs = coupling.moved_to(jobs, point, prices)
    lower = np.array([job.bound_by(s[1].cut) for job, s in zip(jobs, solved, strict=True)])
    plant = key_of(design[problem.switched])
    found = Evaluation(point, design, plant, overhead + lower.sum(), overhead, lower)
    paid = float(coupling.totals.penalties @ np.abs(reached - levels)[: len(coupling.totals)])
    found = replace(found, penalty=paid / max(abs(found.relaxed), 1e-3), reached=reached)
    return books.enter(replace(found, jobs=tuple(jobs), has_own_multipliers=is_first))


def _side_by_side(books: Bookkeeper, passes: list[_Pass]) -> list[list[Outcome]]:
    """The waves that the passes ask for go to the workers as one batch.

    It is in the order of the blocks, so that a task seldom needs more than one block's matrix.
    """
    ended: dict[int, list[Outcome]] = {}
    waves = {at: next(own) for at, own in enumerate(passes)}
    while waves:
        jobs = sorted(chain(*waves.values()), key=lambda job: job.block.atoms.start)
        found = dict(zip(jobs, books.solve(LP, jobs), strict=True))
        for at, wave in [*waves.items()]:
            try:
                waves[at] = passes[at].send([found[job] for job in wave])
            except StopIteration as end:
                ended[at] = end.value
                del waves[at]
    return [ended[at] for at in range(len(passes))]


def _run_pass(books: Bookkeeper, jobs: list[Subproblem]) -> _Pass:
    """The pass ends once a block is proven infeasible, and then it has fewer outcomes.

    Proofs are slow, so only the hardest blocks get one at first. In a long pass they go ahead,
    unless the search is wide: then workers are plentiful, and waiting is what costs.
    """
    outcomes: dict[int, Outcome] = {}
    proven, waiting = books.ledger.hardest, list(range(len(jobs)))
    wave = sorted(proven) if len(jobs) > _LONG_PASS and books.thresholds.width == 1 else waiting
    while waiting:
        found = yield [replace(jobs[at], proves=at in proven) for at in wave]
        doubtful = [at for at, outcome in zip(wave, found, strict=True) if not outcome.cut.blocks]
        outcomes |= {
            at: o for at, o in zip(wave, found, strict=True) if o.cut.blocks or at in proven
        }
        if failed := proven.intersection(doubtful):
            books.note(hardest=books.ledger.hardest | {min(failed)})
            break
        waiting = [at for at in waiting if at not in outcomes]
        wave = doubtful[:_PROOFS] or waiting
        proven |= {*doubtful[:_PROOFS]}
    return [outcomes[at] for at in sorted(outcomes)]


def _warm_start(books: Bookkeeper, design: Floats) -> tuple[list[Subproblem], bool]:
    """The subproblems of the nearest design, by price; or else new ones, and then True."""
    ledger, coupling = books.ledger, books.coupling
    prices = np.abs(books.problem.program.cost[: len(design)]) + 1e-9
    if known := [*reversed([*ledger.evaluations.values()]), *ledger.earlier]:
        nearest = min(known, key=lambda found: np.abs(found.design - design) @ prices)
        return [replace(job, mir=bool(ledger.mir)) for job in nearest.jobs], False
    multipliers = books.boundaries.multipliers(design, books.runtime)
    pairs = zip(coupling.partition.blocks, multipliers, strict=True)
    new = partial(Subproblem, mir=bool(ledger.mir), accuracy=books.thresholds.accuracy)
    return [new(block, design, own) for block, own in pairs], True
