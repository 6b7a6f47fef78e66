"""The search of one scenario, at whichever design the master of all scenarios sends.

Its cuts hold at every design, as always. Only its master is confined, and what that master knows
is passed up as a few cuts on the scenario's whole cost.
docs/explanation/proofs.md says why those are valid.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from twolevel.errors import InfeasibleError
from twolevel.method.design.cuts import Box, Cut, no_good_cut
from twolevel.method.design.master import key_of
from twolevel.method.model.problem import Problem
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.coupling.resizing import resized
from twolevel.method.refine.ledger import NOISE, Key, Ledger
from twolevel.method.refine.offers import best_dual, best_primal
from twolevel.method.refine.plans import Plans
from twolevel.method.refine.policy import Decision, decide, enough
from twolevel.method.refine.search import GaveUp, Search
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.solver.program import Floats, Ints

Goal = Literal["probe", "relax", "tighten", "enlarge", "advance", "improve"]
#: What a ledger says of one design alone.
_OF_A_DESIGN = "evaluations", "tried", "setback", "enlargements", "is_stepped_out", "refused"
#: A scenario that costs next to nothing is held to this gap, whatever money the others allow.
_WIDEST_GAP = 0.5
#: The most passes that one visit spends on finding a design's levels.
_MOST_PASSES = 5


@dataclass(frozen=True, eq=False)
class Visit:
    """To `relax` is one pass of LPs, to `tighten` is a trial of MIR cuts, and to `improve` is one
    try for a cheaper plan. To `advance` is to follow the policy until the cost or the bound moves.
    To `probe` is to answer from the cuts at hand, and to `enlarge` is to name a larger design.

    Args:
        allowed: The gap, in money; or None for `gap` of the scenario's own cost.
        cutoff: The cost beyond which this design loses to the incumbent.
        hull: A box round the designs that are in the running, and `rivals` how many were seen.
        work: How much more may be spent.
        is_enlarged: Whether some design has been enlarged, so that hard repairs are now worthwhile.
        smaller: The design of which this is an enlargement.
        slack: Where the master moves levels too, how far the bound may stay below the LP's optimum.
    """

    design: Floats
    goal: Goal
    gap: float
    allowed: float | None = None
    cutoff: float = np.inf
    hull: Box | None = None
    rivals: int = 0
    work: float = np.inf
    slack: float = np.inf
    is_enlarged: bool = False
    smaller: Floats | None = None


@dataclass(frozen=True, eq=False)
class Report:
    """What a scenario knows of one design. All its costs include the design's own."""

    cuts: tuple[Cut, ...] = ()
    #: The LP's optimum so far, the proven bound, and the best plan's cost.
    relaxed: float = np.inf
    bound: float = np.inf
    cost: float = np.inf
    #: What the LP paid for missing its totals, as a share of its optimum.
    penalty: float = 0.0
    #: Whether more LPs would gain nothing, and whether the blocks have been given schedules.
    is_relaxed: bool = True
    is_scheduled: bool = False
    #: Whether it has yet to try MIR cuts, and whether it would strengthen its cuts.
    tightens: bool = False
    strengthens: bool = False
    #: What a cheaper plan, and a higher bound, are expected to gain for their work.
    plan_rate: float = 0.0
    proof_rate: float = 0.0
    #: It rises when the LPs change, after which every design has to be judged anew.
    edition: int = 0
    #: A larger design, if this one seems too small for a plan; and whether it has a plan there.
    wanted: Floats | None = None
    has_grown: bool = False
    actions: tuple[str, ...] = ()
    gave_up: str = ""
    effort: Effort = field(default_factory=Effort)
    notes: tuple[str, ...] = ()
    unmet: tuple[str, ...] = ()


class ConfinedSearch(Search):
    def __init__(
        self,
        partition: Partition,
        hardest_days: Ints,
        runtime: Runtime,
        plans: Plans,
        thresholds: Thresholds,
    ) -> None:
        start = partition.problem.program.lower[partition.problem.design_columns]
        super().__init__(partition, hardest_days, start, runtime, plans, thresholds)
        self._plans, self._edition = plans, 0
        self._designs: dict[Key, dict[str, Any]] = {}

    def visit(self, visit: Visit) -> Report:
        books, before, gave_up = self.books, self._plans.findings, ""
        self._enter(visit)
        entered = books.ledger, books.coupling
        try:
            self._pursue(visit)
        except InfeasibleError:
            return replace(self._account(before.effort), cuts=self._refusals(visit.design))
        except GaveUp as reason:
            gave_up = str(reason)
        finally:
            ledger = books.ledger
            if books.coupling is not entered[1] or bool(ledger.mir) != bool(entered[0].mir):
                self._edition, self._designs = self._edition + 1, {}
            if ledger.evaluations or ledger.setback:  # or it was interrupted, and begins again
                own = {name: getattr(ledger, name) for name in _OF_A_DESIGN}
                self._designs[key_of(visit.design)] = own
        return replace(self._report(visit, self._account(before.effort)), gave_up=gave_up)

    def _enter(self, visit: Visit) -> None:
        books, design, fresh = self.books, visit.design, Ledger(0)
        levels = (books.ledger.best.point if books.ledger.best else books.coupling.start)[
            len(design) :
        ]
        books.coupling = replace(books.coupling, start=np.append(design, levels))
        books.master.confine(design, visit.hull or Box.around(design, books.problem))
        self._plans.turn_to(design)
        if visit.smaller is not None and (x := self._plans.made_at(visit.smaller)) is not None:
            self._take_over(np.append(design, x[len(design) :]))
        own = self._designs.get(key_of(design)) or {n: getattr(fresh, n) for n in _OF_A_DESIGN}
        earlier = [
            found for some in self._designs.values() for found in some["evaluations"].values()
        ]
        books.note(**own, earlier=tuple(earlier) or books.ledger.earlier)
        books.note(enlargements=max(books.ledger.enlargements, int(visit.is_enlarged)))
        books.note(passed=None, wanted=None, rivals=visit.rivals, gap=max(visit.gap, NOISE))
        if visit.allowed is not None and (best := books.ledger.best):
            scale = max(abs(min(best.relaxed + visit.allowed, visit.cutoff)), 1e-3)
            books.note(gap=min(max(visit.allowed / scale, NOISE), _WIDEST_GAP))
        self._cutoff, self._most_work = visit.cutoff, self._plans.findings.effort.work + visit.work

    def _take_over(self, x: Floats) -> None:
        """A smaller design's plan may fit as it is, or else with the same counts."""
        books = self.books
        if self._plans.offer(x) == np.inf:
            fitted = resized(books.problem, x, books.runtime, mends=False, holds=True)
            if fitted is not None:
                self._plans.offer(fitted)

    def _pursue(self, visit: Visit) -> None:
        books, t = self.books, self.books.thresholds
        self._solve_master()
        if visit.goal == "improve":
            if offer := best_primal(books.ledger, t):
                self._carry_out(Decision("improve", "", offer=offer))
        elif visit.goal == "tighten":
            if books.ledger.mir is None and books.ledger.best:
                self._carry_out(Decision("add MIR cuts", "", books.ledger.best))
        elif visit.goal == "enlarge":
            self._carry_out(Decision("enlarge", "", books.ledger.best))
        for passes in range(_MOST_PASSES if visit.goal == "relax" else 0):
            ledger = books.ledger
            if ledger.setback:
                self._carry_out(decide(ledger, t))
            elif self._is_relaxed or (
                passes and ledger.best and ledger.best.relaxed - ledger.bound <= visit.slack
            ):
                break
            else:
                self._carry_out(Decision("step", ""))
        start, coupling, grown = books.ledger, books.coupling, self._plans.grown
        while visit.goal in ("relax", "advance") and books.ledger.bound < books.ledger.target:
            ledger, slight = books.ledger, books.ledger.one_gap(start.bound) / 100
            has_moved = ledger.cost < start.cost or ledger.bound > start.bound + slight
            has_news = ledger.wanted is not None or books.coupling is not coupling
            has_news |= grown is None and self._plans.grown is not None
            is_done = visit.goal == "relax" or has_moved or has_news or ledger.mir != start.mir
            if ledger.best and (is_done or ledger.work_left <= 0):
                break
            self._carry_out(self._next())

    def _next(self) -> Decision:
        """The policy's choice. But while there is no plan at all, a bound is of no use."""
        ledger, t = self.books.ledger, self.books.thresholds
        decision = decide(ledger, t)
        may_enlarge = ledger.scheduled and ledger.enlargements < t.most_enlargements
        if decision.action in ("strengthen", "merge") and ledger.cost == np.inf and may_enlarge:
            return Decision("enlarge", decision.reason, ledger.scheduled[-1])
        return decision

    @property
    def _is_relaxed(self) -> bool:
        ledger = self.books.ledger
        is_stuck = ledger.is_stepped_out or ledger.setback is not None
        is_close = ledger.bound >= enough(ledger, self.books.thresholds)
        return ledger.best is not None and (is_stuck or is_close)

    def _account(self, before: Effort) -> Report:
        now = self._plans.findings
        return Report(
            edition=self._edition,
            actions=tuple(action.name for action in now.actions),
            effort=now.effort - before,
            notes=now.notes,
            unmet=now.unmet,
        )

    def _report(self, visit: Visit, account: Report) -> Report:
        ledger, t, cost = self.books.ledger, self.books.thresholds, self._plans.findings.cost
        grown = self._plans.grown
        report = replace(
            account, cuts=self._projection(visit.design), bound=ledger.bound, cost=cost
        )
        if (best := ledger.best) is None:  # the LPs have just changed
            return replace(report, relaxed=ledger.bound, is_relaxed=False)
        is_open = ledger.bound < ledger.target
        weakest = ledger.lowest if ledger.lowest and ledger.lowest.schedules else best
        plan = best_primal(ledger, t)
        proof = best_dual(ledger, t, weakest) if weakest.schedules and is_open else None
        return replace(
            report,
            relaxed=max(best.relaxed, ledger.bound),
            penalty=best.penalty,
            is_relaxed=self._is_relaxed,
            is_scheduled=bool(ledger.scheduled),
            tightens=ledger.mir is None,
            strengthens=proof is not None,
            plan_rate=plan.rate if plan else 0.0,
            proof_rate=proof.rate if proof else 0.0,
            wanted=None if cost < np.inf else ledger.wanted if grown is None else grown,
            has_grown=grown is not None,
        )

    def _projection(self, design: Floats) -> tuple[Cut, ...]:
        """The tangent, and by how much the bound is above it within some boxes round the design."""
        master, problem, ledger = self.books.master, self.books.problem, self.books.ledger
        if not np.isfinite(ledger.bound) or (tangent := master.tangent(design)) is None:
            return ()
        cuts, slight = [tangent], NOISE * abs(ledger.bound)
        plant, own = (Box.around(design, problem, held) for held in (problem.switched, None))
        wide = plant, *(box for box in ledger.boxes[-1:] if box.holds(design))
        for box in (*(wide if master.is_convex else _halves(design, problem)), own):
            if (lacking := ledger.bound - tangent.at(design) - cuts[-1].gain) <= slight:
                break
            least = cuts[-1].gain + (slight if box is own else lacking / 4)
            if (gain := master.least_above(tangent, box)) > least:
                cuts.append(replace(tangent, box=box, gain=gain))
        return tuple(cuts)

    def _refusals(self, design: Floats) -> tuple[Cut, ...]:
        """The feasibility cuts that this design breaks, or else a no-good cut."""
        broken = tuple(
            cut
            for cut in self._plans.findings.proof.cuts
            if (cut.gain == np.inf and cut.box and cut.box.holds(design))
            or (not cut.blocks and cut.box is None and cut.at(design) > 0)
        )
        is_counted = self.books.problem.counted.all()
        return (*broken, no_good_cut(Box(design, design))) if is_counted and not broken else broken


def _halves(design: Floats, problem: Problem) -> Iterator[Box]:
    """Ever smaller boxes round a design. Nearby designs get the same, so the faces are few."""
    counted, box = problem.counted, Box.around(design, problem, problem.counted & False)
    while np.any((box.upper - box.lower)[counted] > 1):
        middle = (box.lower + box.upper) // 2
        is_above, is_below = counted & (design > middle), counted & (design <= middle)
        box = Box(np.where(is_above, middle + 1, box.lower), np.where(is_below, middle, box.upper))
        yield box
