"""Which design the scenarios get next, what they are to do there, and why."""

from dataclasses import dataclass

import numpy as np

from twolevel.method.design.master import Master, Proposal, key_of
from twolevel.method.refine.confined import Goal
from twolevel.method.refine.ledger import Ledger
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.scenarios.first_stage import FirstStage
from twolevel.method.scenarios.standings import Standing, Standings
from twolevel.method.solver.program import Floats


@dataclass(frozen=True, eq=False)
class Move:
    design: Floats
    goal: Goal
    reason: str
    #: For a new design: the bound at which it would need no LPs.
    enough: float = np.inf
    #: The design of which this one is an enlargement.
    smaller: Floats | None = None


@dataclass(frozen=True, eq=False)
class Policy:
    """It follows the policy of one scenario. Its `ledger` has the gap, the cost and the haste.

    A plan `is_due` once the LPs since the last one have taken as much work as that did.
    """

    first: FirstStage
    master: Master
    standings: Standings
    ledger: Ledger
    lowest: Proposal
    is_due: bool
    t: Thresholds

    def decide(self) -> Move:
        move = self._larger_design() or self._early_plan() or self.relaxation()
        return move or self._whole_numbers()

    def _larger_design(self) -> Move | None:
        """A design is given what any scenario asks for, if there is no plan or that makes one."""
        standings, ledger, t = self.standings, self.ledger, self.t
        if (last := next(reversed(standings.known.values()), None)) is None:
            return None
        wanted = self.first.largest([report.wanted for report in last.reports])
        fits = all(report.has_grown or report.cost < np.inf for report in last.reports)
        guesses = ledger.cost == np.inf and ledger.enlargements < 2 * t.most_enlargements
        if np.any(wanted > last.design) and (fits or guesses):
            larger = self.master.nearest(np.maximum(wanted, last.design))
            if larger is not None and key_of(larger) not in standings.tried:
                why = "the design is too small for a plan"
                return Move(larger, "relax", why, smaller=last.design)
        if ledger.cost < np.inf or last.idle:
            return None
        if last.penalty > ledger.gap:
            is_near = last.penalty < t.first_plan_penalty
            is_new = all(report.wanted is None for report in last.reports)
            enlarges = is_near and is_new and ledger.enlargements < t.most_enlargements
            return Move(last.design, "enlarge", "the LP pays penalties") if enlarges else None
        if ledger.enlargements and (last is not standings.best or not last.is_scheduled):
            return Move(last.design, "advance", "the larger design has no plan yet")
        return None

    def _early_plan(self) -> Move | None:
        """A plan comes before the LPs have settled, and a better one before time runs out."""
        best, ledger = self.standings.best, self.ledger
        if best is None or best.idle or best.is_scheduled or best.penalty > ledger.gap:
            return None
        if not any(found.is_scheduled for found in self.standings.fresh):
            return Move(best.design, "advance", "these LPs have no plan yet")
        gap, gain = ledger.one_gap(best.relaxed), ledger.cost - best.relaxed - self.standings.loss
        if ledger.is_hurried and gain > gap:
            return Move(best.design, "advance", "time is short")
        is_near = best.relaxed - self.lowest.bound < gap / 2 and not self._is_loose(best)
        if is_near and self.is_due and gain > self.t.mir_accuracy * gap:
            return Move(best.design, "advance", "a better LP may have a better plan")
        return None

    def relaxation(self) -> Move | None:
        """The LP relaxation, by the level method. None once more LPs are of no use."""
        standings, ledger, lowest = self.standings, self.ledger, self.lowest
        if (best := standings.best) is None:
            near = self.master.nearest(standings.start)
            design = self._beyond(lowest.design if near is None else near)
            return Move(design, "relax", "these LPs have no feasible design yet")
        accuracy = 1 if self._is_loose(best) else self.t.mir_accuracy  # MIR cuts move the target
        enough = min(ledger.target, ledger.within_gap_of(best.relaxed + standings.loss))
        enough = min(enough, best.relaxed - accuracy * ledger.one_gap(best.relaxed))
        if lowest.bound >= enough:
            return None
        # Once there are MIR cuts, the plain LPs have found the region.
        is_near = standings.have_changed and self.first.problem.counted.all()
        step = None if is_near else self.master.step(best.design, lowest.bound, enough)
        for design in (lowest.design,) if step is None else (self._beyond(step), lowest.design):
            known = standings.known.get(key := key_of(design))
            is_new = key in standings.stale or key not in standings.tried
            if is_new or (known and not known.is_relaxed and not known.idle):
                return Move(design, "relax", "a better LP may exist", enough)
        return None

    def _is_loose(self, best: Standing) -> bool:
        """Whether MIR cuts are untried, and whole numbers have always lost more than the gap."""
        return best.tightens and self.standings.loss > self.ledger.one_gap(best.relaxed)

    def _beyond(self, design: Floats) -> Floats:
        refused = self.standings.refused
        return design if refused is None else self.master.beyond(design, refused)

    def _whole_numbers(self) -> Move:
        """A better plan or a better bound, whichever closes more gap for its work."""
        standings, ledger, best = self.standings, self.ledger, self.standings.best
        if best and not best.idle:
            if best.penalty > self.t.penalty * ledger.gap:
                return Move(best.design, "advance", "the best LP would rather pay its penalties")
            if best.tightens and (best.is_scheduled or self._is_loose(best)):
                return Move(best.design, "tighten", "plain LPs cannot prove the gap")
            if not best.is_scheduled and best.bound < ledger.target:
                return Move(best.design, "advance", "the best LP")
        if (weakest := self._at_lowest()) is None:
            why = "the lowest bound is at a new design"
            return Move(self.lowest.design, "relax", why, ledger.target)
        incumbent = min(standings.known.values(), key=lambda found: found.cost)
        is_open = incumbent.cost < np.inf and incumbent in standings.fresh and not incumbent.idle
        plan = max(report.plan_rate for report in incumbent.reports) * is_open
        proof = max(report.proof_rate for report in weakest.reports)
        if plan and self.t.plan_preference * plan >= proof and weakest is not incumbent:
            return Move(incumbent.design, "improve", "a better plan gains most for its work")
        return Move(weakest.design, "advance", "the lowest bound")

    def _at_lowest(self) -> Standing | None:
        """With sizes the master never repeats itself, so a design that is close will do."""
        lowest, counted, fresh = self.lowest, self.first.problem.counted, self.standings.fresh
        close = lowest.bound + self.ledger.one_gap(lowest.bound) / 8
        same = (found for found in fresh if key_of(found.design) == key_of(lowest.design))
        alike = (f for f in fresh if np.array_equal(f.design[counted], lowest.design[counted]))
        return next(same, None) or next((found for found in alike if found.bound <= close), None)
