"""Refinement over scenarios: Benders decomposition in which each subproblem is a search itself."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from twolevel.method.design.cuts import Box, Trial
from twolevel.method.design.master import Proposal, key_of
from twolevel.method.journal import Findings, Journal
from twolevel.method.record import Effort
from twolevel.method.refine.confined import Goal, Report, Visit
from twolevel.method.refine.ledger import NOISE, Key, Ledger
from twolevel.method.refine.search import GaveUp
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.crew import Crew
from twolevel.method.scenarios.first_stage import FirstStage
from twolevel.method.scenarios.master import RiskMaster
from twolevel.method.solver.program import Floats

_T = Thresholds()
#: A design is spared its LPs if the cuts at hand raise its bound by this share of what it lacks.
_PROGRESS = 0.5
#: A design's levels are sought to within this share of what the master's bound lacks.
_SLACK = 0.3


@dataclass(frozen=True, eq=False)
class Standing:
    """The scenarios' last reports on one design, and the risk of their figures."""

    design: Floats
    reports: tuple[Report, ...]
    relaxed: float
    bound: float
    cost: float
    #: How many visits in a row changed nothing.
    idle: int = 0

    @property
    def is_relaxed(self) -> bool:
        return all(report.is_relaxed for report in self.reports)

    @property
    def penalty(self) -> float:
        return max(report.penalty for report in self.reports)

    @property
    def tightens(self) -> bool:
        return any(report.tightens for report in self.reports)

    @property
    def is_scheduled(self) -> bool:
        return all(report.is_scheduled or report.cost < np.inf for report in self.reports)


@dataclass(frozen=True, eq=False)
class Move:
    design: Floats
    goal: Goal
    reason: str
    #: For a new design: the bound at which it would need no LPs.
    enough: float = np.inf
    #: The design of which this one is an enlargement.
    smaller: Floats | None = None


class ScenarioSearch:
    """`on_sample`, the scenarios answer from their typical blocks, and the bounds prove nothing."""

    def __init__(
        self,
        first: FirstStage,
        crew: Crew,
        start: Floats,
        runtime: Runtime,
        journal: Journal,
        on_sample: bool = False,
    ) -> None:
        self._first, self._crew, self._runtime, self.journal = first, crew, runtime, journal
        self._start, self._on_sample = start, on_sample
        self.problem, self.master = first.problem, RiskMaster(first, runtime.budget)
        for cut in journal.findings.proof.cuts:
            self.master.add(cut)
        #: The designs at which every scenario's LP is feasible, and the last at which one was not.
        self._standings: dict[Key, Standing] = {}
        self._refused: Floats | None = None
        self._tried: set[Key] = set()
        #: The designs that were last visited before some scenario's LPs changed.
        self._stale: set[Key] = set()
        self._editions, self._enlargements = [0] * len(crew.names), 0
        self._gap, self._work_left, self._time = 0.0, np.inf, runtime.budget.remaining
        #: The least that whole numbers have added to an LP's optimum, or 0 before the first plan.
        self._loss = 0.0
        #: The work that went into the last design with a plan, and that of the LPs since.
        self._plan_work = self._lp_work = 0

    def prove(self, gap: float, work: float = np.inf) -> None:
        """Go on until the gap is proven, or for about this much more `Effort.work`."""
        self._gap, most = max(gap * (1 - 1e-4), NOISE), self.journal.findings.effort.work + work
        lowest = self._lowest()
        while lowest.bound < self._ledger.target and self.journal.findings.effort.work < most:
            self._work_left, before = (
                most - self.journal.findings.effort.work,
                self.journal.findings,
            )
            move = self._larger_design() or self._early_plan(lowest) or self._relaxation(lowest)
            move = move or self._whole_numbers(lowest)
            reports = None if self._is_ruled_out(move) else self._visit(move)
            lowest = self._lowest()
            if reports:
                self._record(move, reports, before)

    def relaxed_design(self, gap: float) -> Floats:
        """The best design, to within the gap, if the counts of running units need not be whole."""
        self._gap = max(gap, NOISE)
        with suppress(GaveUp):
            while move := self._relaxation(self._lowest()):
                if not self._is_ruled_out(move):
                    self._visit(move)
        return self._best.design if self._best else self._start

    @property
    def _ledger(self) -> Ledger:
        return Ledger(self._gap, self.journal.findings.cost)

    @property
    def _best(self) -> Standing | None:
        """The design with the lowest LP optimum."""
        return min(self._fresh(), key=lambda found: found.relaxed, default=None)

    def _lowest(self) -> Proposal:
        if (lowest := self.master.lowest()) is None:
            if self.journal.findings.x is None:
                raise self.problem.infeasible()
            raise GaveUp("the master has no solution, although there is a plan")
        self.journal.prove(lowest.bound)
        return lowest

    def _early_plan(self, lowest: Proposal) -> Move | None:
        """A plan comes before the LPs have settled, and a better one before time runs out."""
        if (
            (best := self._best) is None
            or best.idle
            or best.is_scheduled
            or best.penalty > self._gap
        ):
            return None
        if not any(found.is_scheduled for found in self._fresh()):
            return Move(best.design, "advance", "these LPs have no plan yet")
        ledger, is_hurried = self._ledger, self._runtime.budget.remaining < self._time / 2
        gap, gain = ledger.one_gap(best.relaxed), ledger.cost - best.relaxed - self._loss
        if is_hurried and gain > gap:
            return Move(best.design, "advance", "time is short")
        is_near = best.relaxed - lowest.bound < gap / 2 and not self._is_loose(best)
        if is_near and gain > gap / 20 and self._lp_work >= self._plan_work:
            return Move(best.design, "advance", "a better LP may have a better plan")
        return None

    def _larger_design(self) -> Move | None:
        """A design is given what any scenario asks for, if there is no plan or that makes one."""
        if not self._standings:
            return None
        last, has_plan = [*self._standings.values()][-1], self.journal.findings.x is not None
        wanted = self._first.largest([report.wanted for report in last.reports])
        fits = all(report.has_grown or report.cost < np.inf for report in last.reports)
        guesses = not has_plan and self._enlargements < 2 * _T.most_enlargements
        if np.any(wanted > last.design) and (fits or guesses):
            larger = self.master.nearest(np.maximum(wanted, last.design))
            if larger is not None and key_of(larger) not in self._tried:
                self._enlargements += 1
                return Move(
                    larger, "relax", "the design is too small for a plan", smaller=last.design
                )
        if has_plan:
            return None
        if last.penalty > self._gap:
            is_near = (
                last.penalty < _T.first_plan_penalty and self._enlargements < _T.most_enlargements
            )
            is_new = all(report.wanted is None for report in last.reports) and not last.idle
            return (
                Move(last.design, "enlarge", "the LP pays penalties")
                if is_near and is_new
                else None
            )
        if (
            self._enlargements
            and not last.idle
            and (last is not self._best or not last.is_scheduled)
        ):
            return Move(last.design, "advance", "the larger design has no plan yet")
        return None

    def _relaxation(self, lowest: Proposal) -> Move | None:
        """The LP relaxation, by the level method."""
        if (best := self._best) is None:
            near = self.master.nearest(self._start)
            design = self._beyond(lowest.design if near is None else near)
            return Move(design, "relax", "these LPs have no feasible design yet")
        ledger = self._ledger
        accuracy = 1 if self._is_loose(best) else _T.mir_accuracy  # MIR cuts will move the target
        enough = min(ledger.target, ledger.within_gap_of(best.relaxed + self._loss))
        enough = min(enough, best.relaxed - accuracy * ledger.one_gap(best.relaxed))
        if lowest.bound >= enough:
            return None
        # Once there are MIR cuts, the plain LPs have found the region.
        is_near = any(self._editions) and self.problem.counted.all()
        step = None if is_near else self.master.step(best.design, lowest.bound, enough)
        for design in (lowest.design,) if step is None else (self._beyond(step), lowest.design):
            known = self._standings.get(key := key_of(design))
            is_new = key in self._stale or key not in self._tried
            if is_new or (known and not known.is_relaxed and not known.idle):
                return Move(design, "relax", "a better LP may exist", enough)
        return None

    def _is_loose(self, best: Standing) -> bool:
        """Whether MIR cuts are untried, and whole numbers have always lost more than the gap."""
        return best.tightens and self._loss > self._ledger.one_gap(best.relaxed)

    def _fresh(self) -> list[Standing]:
        return [found for key, found in self._standings.items() if key not in self._stale]

    def _beyond(self, design: Floats) -> Floats:
        return design if self._refused is None else self.master.beyond(design, self._refused)

    def _whole_numbers(self, lowest: Proposal) -> Move:
        """A better plan or a better bound, whichever closes more gap for its work."""
        best, ledger = self._best, self._ledger
        assert best is not None
        if best.penalty > _T.penalty * self._gap and not best.idle:
            return Move(best.design, "advance", "the best LP would rather pay its penalties")
        if best.tightens and not best.idle and (best.is_scheduled or self._is_loose(best)):
            return Move(best.design, "tighten", "plain LPs cannot prove the gap")
        if not (best.is_scheduled or best.idle) and best.bound < ledger.target:
            return Move(best.design, "advance", "the best LP")
        if (weakest := self._standing_at(lowest)) is None:
            return Move(
                lowest.design, "relax", "the lowest bound is at a new design", ledger.target
            )
        incumbent = min(self._standings.values(), key=lambda found: found.cost)
        if (
            incumbent.cost < np.inf
            and not incumbent.idle
            and key_of(incumbent.design) not in self._stale
        ):
            plan = max(report.plan_rate for report in incumbent.reports)
            proof = max(report.proof_rate for report in weakest.reports)
            if plan and _T.plan_preference * plan >= proof and weakest is not incumbent:
                return Move(incumbent.design, "improve", "a better plan gains most for its work")
        return Move(weakest.design, "advance", "the lowest bound")

    def _standing_at(self, lowest: Proposal) -> Standing | None:
        """With sizes the master never repeats itself, so a design that is close will do."""
        counted, close = self.problem.counted, lowest.bound + self._ledger.one_gap(lowest.bound) / 8
        alike = (
            found
            for found in self._fresh()
            if np.array_equal(found.design[counted], lowest.design[counted])
            and found.bound <= close
        )
        key = key_of(lowest.design)
        return (None if key in self._stale else self._standings.get(key)) or next(alike, None)

    def _is_ruled_out(self, move: Move) -> bool:
        """A scenario's months have cuts of their own, which say more than their sums did.

        So a new design gets its LPs only if those cuts leave it a fair chance.
        """
        if move.enough == np.inf or key_of(move.design) in self._tried:
            return False
        before = self.master.lowest(move.design)
        reports = self._ask(replace(move, goal="probe"), None)
        after = self.master.lowest(move.design)
        if before is None or after is None or any(report.gave_up for report in reports):
            return before is not None and after is None
        return after.bound - before.bound > max(
            _PROGRESS * (move.enough - before.bound), NOISE * abs(move.enough)
        )

    def _ask(self, move: Move, known: Standing | None) -> list[Report]:
        requests = [methodcaller("visit", v, self._on_sample) for v in self._visits(move, known)]
        reports: list[Report] = self._crew.ask(requests, self._runtime)
        self._take_cuts(reports, known)
        return reports

    def _visit(self, move: Move) -> list[Report]:
        first, journal, key = self._first, self.journal, key_of(move.design)
        known = self._standings.get(key)
        if (known.idle > 1) if known else key in self._tried:
            raise GaveUp("the scenarios' cuts were too slight to move the master")
        reports = self._ask(move, known)
        self._tried.add(key)
        effort = sum((report.effort for report in reports), Effort())
        if move.goal == "relax":
            self._lp_work += effort.work
        elif move.goal == "advance":
            self._plan_work, self._lp_work = effort.work + self._plan_work * (not self._lp_work), 0
        journal.spend(effort)
        for name, report in zip(self._crew.names, reports, strict=True):
            for note in report.notes:
                journal.note(f"In scenario '{name}': {note}")
            if report.unmet and report.cost == np.inf:
                journal.update(unmet=tuple(f"{row} of scenario '{name}'" for row in report.unmet))
        if (editions := [report.edition for report in reports]) != self._editions:
            self._editions, self._stale, self._start = editions, set(self._standings), move.design
        self._stale.discard(key)
        relaxed, bound, cost = [
            first.risk(first.costs([getattr(report, name) for report in reports]))
            for name in ("relaxed", "bound", "cost")
        ]
        self._standings.pop(key, None)
        self._refused = move.design if bound == np.inf else None
        if self._refused is None:
            is_idle = known is not None and not any(report.actions for report in reports)
            idle = known.idle + 1 if known and is_idle else 0
            self._enter(Standing(move.design, tuple(reports), relaxed, bound, cost, idle))
        for name, report in zip(self._crew.names, reports, strict=True):
            if report.gave_up:
                raise GaveUp(f"in scenario '{name}', {report.gave_up}")
        return reports

    def _visits(self, move: Move, known: Standing | None) -> list[Visit]:
        """Every scenario is asked to close the same amount of money as the whole still lacks."""
        first, ledger, count = self._first, self._ledger, len(self._crew.names)
        visit = Visit(move.design, move.goal, self._gap, work=self._work_left / count)
        visit = replace(visit, is_enlarged=self._enlargements > 0)
        if known is None or move.goal == "relax":
            slack = _SLACK * (move.enough - self.journal.findings.bound)
            return [
                replace(
                    visit,
                    design=frame.inward(move.design),
                    slack=slack / frame.money,
                    smaller=None if move.smaller is None else frame.inward(move.smaller),
                )
                for frame in first.frames
            ]
        allowed = ledger.one_gap(
            min(ledger.cost, known.cost) if ledger.cost < np.inf else known.relaxed
        )
        own = "cost" if known.cost < np.inf else "bound"
        behind = getattr(known, own) - ledger.cost
        cutoffs = first.costs([getattr(report, own) for report in known.reports]) - behind
        rivals = sum(found.bound < ledger.target for found in self._fresh() if found is not known)
        hull = self._hull(known) if any(report.strengthens for report in known.reports) else None
        return [
            replace(
                visit,
                design=frame.inward(move.design),
                allowed=allowed / frame.money / (1 + known.idle),
                cutoff=cutoff / frame.money,
                hull=hull and Box(frame.inward(hull.lower), frame.inward(hull.upper)),
                rivals=rivals,
            )
            for frame, cutoff in zip(first.frames, cutoffs, strict=True)
        ]

    def _hull(self, found: Standing) -> Box | None:
        if (target := self._ledger.target) == np.inf:
            return None
        prices = np.abs(self.problem.program.cost[:-1])
        is_expensive = self.problem.counted & (prices > _T.expensive_unit * abs(found.relaxed))
        return self.master.hull(target, found.design, np.flatnonzero(is_expensive))

    def _take_cuts(self, reports: Sequence[Report], known: Standing | None) -> None:
        """A scenario that has done nothing repeats its cuts, and those are dropped."""
        cuts = [
            frame.cut(cut, number)
            for number, (frame, report) in enumerate(zip(self._first.frames, reports, strict=True))
            if known is None or report.actions
            for cut in report.cuts
        ]
        for cut in cuts:
            self.master.add(cut)
        proof = self.journal.findings.proof
        self.journal.update(proof=replace(proof, cuts=(*proof.cuts, *cuts)))

    def _enter(self, found: Standing) -> None:
        self._standings[key := key_of(found.design)] = found
        if found.cost < np.inf:
            self._loss = min(self._loss or np.inf, max(found.cost - found.relaxed, 0))
            self.journal.offer(self._first.point(found.design, found.cost))
        self.journal.note_trial(Trial(key, found.bound, found.cost))

    def _record(self, move: Move, reports: Sequence[Report], before: Findings) -> None:
        names = dict.fromkeys(name for report in reports for name in report.actions)
        self.journal.note_action(", ".join(names) or "evaluate", move.reason, move.design, before)
