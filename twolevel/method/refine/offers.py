"""What each block solver would gain for its work, going by what it has gained so far.

SDDP.jl chooses among its kinds of cut in this way. A solver that is untried is judged
optimistically, so it gets its trial once the others have stopped paying.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.refine.ledger import NOISE, Evaluation, Ledger
from twolevel.method.refine.solvers.interface import BlockSolver
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.solver.program import Floats, Ints


@dataclass(frozen=True, eq=False)
class Offer:
    """To give these blocks to the solver at this `level` of its list. `rate` is gain over work."""

    evaluation: Evaluation
    solver: BlockSolver
    level: int
    blocks: Ints
    gain: float = np.inf
    rate: float = np.inf


def block_gaps(found: Evaluation) -> Floats:
    """A block that has no schedule is taken to be a tenth above its bound."""
    assert found.upper is not None
    unknown = 0.1 * abs(found.relaxed) / len(found.lower)
    return np.where(found.upper < np.inf, (found.upper - found.lower).clip(min=0), unknown)


def tolerance(ledger: Ledger, t: Thresholds, found: Evaluation) -> float:
    """By how much each block may miss its optimum."""
    return t.tolerance * ledger.one_gap(found.relaxed) / len(found.lower)


def is_improved(ledger: Ledger, t: Thresholds, found: Evaluation) -> bool:
    """Whether every block with a gap worth closing is past the first primal solver."""
    is_slight = block_gaps(found) <= tolerance(ledger, t, found)
    return bool(np.all(is_slight | (found.primal_level > 1)))


def repair(ledger: Ledger, t: Thresholds, found: Evaluation) -> Offer | None:
    """For the blocks with no schedule. A few go ahead, so that a hopeless design costs little.

    Solvers before the one that last repaired a block are passed over.
    """
    failed = np.flatnonzero([x is None for x in found.schedules])
    passed = found.primal_level[failed].max() if len(failed) else len(t.primal)
    levels = range(max(passed, ledger.repaired_by), len(t.primal))
    if (level := next((at for at in levels if t.primal[at].repairs), None)) is None:
        return None
    failed = failed[found.primal_level[failed] == passed]
    is_proven = found.primal_level.max() > level
    blocks = failed[np.argsort(-found.lower[failed], kind="stable")]
    return Offer(found, t.primal[level], level, blocks[: None if is_proven else t.trial_blocks])


def best_primal(ledger: Ledger, t: Thresholds) -> Offer | None:
    """Only what would make a new incumbent counts as a gain."""
    offers, wanted = list[Offer](), (ledger.best, ledger.lowest, *ledger.scheduled[-1:])
    for found in ledger.scheduled:
        is_open = found.relaxed < ledger.target and (found.joined < np.inf or found in wanted)
        if is_open and all(x is not None for x in found.schedules):
            cost = found.joined if found.joined < np.inf else found.apart
            behind = max(cost - ledger.cost, 0) if ledger.cost < np.inf else 0
            offers += _offers(ledger, t, found, is_primal=True, behind=behind)
    return max(offers, key=lambda offer: offer.rate, default=None)


def best_dual(ledger: Ledger, t: Thresholds, found: Evaluation) -> Offer | None:
    """Its rate is shared among all the designs whose bounds must be raised likewise."""
    offers = _offers(ledger, t, found, is_primal=False)
    if (best := max(offers, key=lambda offer: offer.rate, default=None)) is None:
        return None
    count = sum(other.bound < ledger.target for other in ledger.evaluations.values())
    return replace(best, rate=best.rate / max(count + ledger.rivals, 1))


def _offers(
    ledger: Ledger, t: Thresholds, found: Evaluation, is_primal: bool, behind: float = 0
) -> Iterator[Offer]:
    """Each solver is offered the blocks with the widest gaps, until they should suffice."""
    solvers, levels = (t.primal, found.primal_level) if is_primal else (t.dual, found.dual_level)
    slight = tolerance(ledger, t, found) if is_primal else NOISE * abs(found.relaxed) / len(levels)
    gaps, before = block_gaps(found), ledger.yields[t.primal[0].name]
    order, lacking = np.argsort(-gaps, kind="stable"), ledger.target - ledger.bound
    if is_primal and found.joined == np.inf:  # any poor schedule may keep them apart
        lacking = np.inf
    for level, solver in enumerate(solvers):
        if not all(map(solver.suits, found.jobs[:1])):
            continue
        blocks = order[(levels[order] <= level) & (gaps[order] > slight)]
        known = ledger.yields.get(solver.name)
        share = max(known.closed / known.offered, NOISE) if known else t.hoped_share
        work = known.work / known.blocks if known else t.work_growth * before.work / before.blocks
        gains = share * np.cumsum(gaps[blocks]) - behind
        enough = int(np.searchsorted(gains, t.overshoot * lacking)) + 1
        wanted = max(min(enough, ledger.batch_work / work), t.trial_blocks)
        count = int(min(wanted, len(blocks), ledger.work_left / work))
        if count > 0 and gains[count - 1] > 0:
            batch = blocks[: count if known else min(count, t.trial_blocks)]
            yield Offer(found, solver, level, batch, gains[-1], gains[count - 1] / (count * work))
        if not known and len(blocks):
            return
        before = known or before
