"""What to do next, and why: a pure function of the ledger and the thresholds."""

from dataclasses import dataclass

import numpy as np

from twolevel.method.refine.ledger import NOISE, Evaluation, Ledger, Setback
from twolevel.method.refine.offers import Offer, best_dual, best_primal, is_improved, repair
from twolevel.method.refine.thresholds import Thresholds

_COSTLY = "it costs too much to join the blocks' schedules"
_UNSCHEDULED = "some blocks have no schedule"


@dataclass(frozen=True, eq=False)
class Decision:
    """`search` has the list of actions."""

    action: str
    reason: str
    subject: Evaluation | None = None
    offer: Offer | None = None


def decide(ledger: Ledger, t: Thresholds) -> Decision:
    if ledger.setback:
        return _recover(ledger, t, ledger.setback)
    if (best := ledger.best) is None:
        return Decision("step", "these LPs have no feasible design yet")
    if early := _early_plan(ledger, t, best):
        return early

    # The LP relaxation, by Benders decomposition.
    if ledger.bound < enough(ledger, t) and not ledger.is_stepped_out:
        return Decision("step", "a better LP may exist")
    if best.penalty > t.penalty * ledger.gap:
        return _recover(ledger, t, "the best LP would rather pay its penalties", best)
    if other := _other_plant(ledger, t, best):
        return Decision("schedule", "rounding may lose less with other units", other)
    if ledger.mir is None and (best.schedules or _is_loose(ledger, best)):
        return Decision("add MIR cuts", "plain LPs cannot prove the gap", best)
    if unfinished := _first_schedule(ledger, best, t, "the best LP") or _no_plan(ledger, t, best):
        return unfinished

    # Whole numbers: a better plan or a better bound, whichever closes more gap for its work.
    plan, weakest = best_primal(ledger, t), best if _awaits_box(ledger, best) else ledger.lowest
    proof = best_dual(ledger, t, weakest if weakest and weakest.schedules else best)
    if plan and (ledger.cost == np.inf or not proof or t.plan_preference * plan.rate >= proof.rate):
        return Decision("improve", "a better plan gains most for its work", offer=plan)
    if _is_loose(ledger, best) and ledger.passed is not None and len(ledger.passed) < t.most_plants:
        return Decision("try another plant", "rounding loses more than the gap", best)
    if weakest is None:
        return Decision("evaluate", "the lowest bound is at a new design")
    if obstacle := _first_schedule(ledger, weakest, t, "the lowest bound") or _spoilt(
        ledger, t, weakest
    ):
        return obstacle
    if proof:
        return Decision("strengthen", "a better bound gains most for its work", offer=proof)
    return _recover(ledger, t, "every block solver has been tried")


def enough(ledger: Ledger, t: Thresholds) -> float:
    """The bound beyond which more LPs are of no use for now."""
    if (best := ledger.best) is None or (best.schedules and best.relaxed >= ledger.target):
        return ledger.target
    accuracy = t.mir_accuracy if ledger.mir else t.lp_accuracy
    if ledger.mir is None and _is_loose(ledger, best):  # MIR cuts are about to move the target
        accuracy = 1
    close = best.relaxed - accuracy * ledger.one_gap(best.relaxed)
    return min(ledger.target, ledger.within_gap_of(best.relaxed + ledger.expected_loss), close)


def _other_plant(ledger: Ledger, t: Thresholds, best: Evaluation) -> Evaluation | None:
    """The best LP whose plant has had no plan, if it is close."""
    if best.plant not in ledger.losses or len(ledger.losses) >= t.most_plants:
        return None
    ceiling = min(ledger.target, best.relaxed + t.hoped_loss * ledger.expected_loss)
    others = (e for e in ledger.evaluations.values() if e.plant not in ledger.losses)
    other = min(others, key=lambda found: found.relaxed, default=None)
    return other if other and other.relaxed < ceiling and _is_loose(ledger, best) else None


def _awaits_box(ledger: Ledger, best: Evaluation) -> bool:
    """Its cuts need strengthening anyway, and a box round it may spare other designs their LPs."""
    is_boxed = any(box.holds(best.design) for box in ledger.boxes)
    return best.bound < ledger.target and not (is_boxed or best.dual_level.any())


def _is_costly_to_join(ledger: Ledger, t: Thresholds, found: Evaluation) -> bool:
    is_costly = found.boundary_cost >= t.boundaries * ledger.one_gap(found.relaxed)
    return ledger.blocks > 1 and is_costly and not _broke_a_cap(ledger, found)


def _broke_a_cap(ledger: Ledger, found: Evaluation) -> bool:
    """Under penalties, that is the likeliest reason why schedules make no plan."""
    return bool(ledger.penalties_set) and found.boundary_cost == np.inf


def _is_loose(ledger: Ledger, best: Evaluation) -> bool:
    return ledger.expected_loss > ledger.one_gap(best.relaxed)


def _larger_design(ledger: Ledger, t: Thresholds, best: Evaluation) -> Decision | None:
    last = ledger.scheduled[-1] if ledger.scheduled else best
    is_due = ledger.is_overdue and ledger.cost == np.inf and not ledger.enlargements
    if is_due and not (best.schedules or last.lps_join):
        return Decision("schedule", "a first plan is overdue", best)
    if last.apart < np.inf and not _broke_a_cap(ledger, last):
        return None
    if offer := repair(ledger, t, last):
        waits = offer.solver.IS_SLOW and not (
            ledger.enlargements or (ledger.is_overdue and last.lps_join)
        )
        return None if waits else Decision("improve", _UNSCHEDULED, offer=offer)
    if ledger.enlargements < t.most_enlargements and last.penalty < t.first_plan_penalty:
        return Decision("enlarge", "the design is too small for a plan", last)
    return None


def _no_plan(ledger: Ledger, t: Thresholds, best: Evaluation) -> Decision | None:
    """The best design has had its schedules, and they or the latest ones make no good plan."""
    if best.apart == np.inf and (larger := _larger_design(ledger, t, best)):
        return larger
    if ledger.cost == np.inf and ledger.blocks > 1 and ledger.enlargements == t.most_enlargements:
        return _recover(ledger, t, "no design that was tried has a plan")
    last = ledger.latest
    is_final = last and _is_costly_to_join(ledger, t, last) and is_improved(ledger, t, last)
    return _recover(ledger, t, _COSTLY) if is_final else None


def _spoilt(ledger: Ledger, t: Thresholds, found: Evaluation) -> Decision | None:
    if found.joined == np.inf and found.penalty > NOISE:
        return _recover(ledger, t, "penalties stand in the way of a plan", found)
    return _recover(ledger, t, _COSTLY) if _is_costly_to_join(ledger, t, found) else None


def _early_plan(ledger: Ledger, t: Thresholds, best: Evaluation) -> Decision | None:
    """A plan comes before the LPs have settled, and a good one before time runs out."""
    if not ledger.scheduled and best.penalty <= ledger.gap:
        return Decision("schedule", "these LPs have no plan yet", best)
    if ledger.cost == np.inf and (larger := _larger_design(ledger, t, best)):
        return larger
    if not ledger.is_hurried:
        return None
    gap = ledger.one_gap(best.relaxed)
    if best.relaxed + gap < ledger.cost and (
        first := _first_schedule(ledger, best, t, "time is short")
    ):
        return first
    if (plan := best_primal(ledger, t)) and plan.gain > gap:
        return Decision("improve", "time is short", offer=plan)
    return None


def _first_schedule(ledger: Ledger, found: Evaluation, t: Thresholds, why: str) -> Decision | None:
    if not found.schedules:
        return Decision("schedule", why, found)
    if offer := repair(ledger, t, found):
        return Decision("improve", _UNSCHEDULED, offer=offer)
    return None


def _recover(ledger: Ledger, t: Thresholds, why: str, paying: Evaluation | None = None) -> Decision:
    """The decomposition itself is at fault, so the blocks must be tied together more tightly."""
    if why is Setback.UNJOINED:
        return Decision("test boundaries", why, ledger.latest)
    if ledger.best and (ledger.is_pricing or (paying and ledger.penalties_set < t.most_penalties)):
        return Decision("penalise", why, paying or ledger.best)
    if ledger.blocks > 1 and ledger.work_left == np.inf:
        return Decision("merge", why)
    return Decision("give up", why)
