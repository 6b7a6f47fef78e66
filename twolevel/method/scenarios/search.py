"""Refinement over scenarios: Benders decomposition in which each subproblem is a search itself."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller

import numpy as np

from twolevel.method.design.cuts import Box, Trial
from twolevel.method.design.master import Proposal, key_of
from twolevel.method.journal import Journal
from twolevel.method.record import Effort
from twolevel.method.refine.confined import Report, Visit
from twolevel.method.refine.ledger import NOISE, Ledger
from twolevel.method.refine.search import GaveUp
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.crew import Crew
from twolevel.method.scenarios.first_stage import FirstStage
from twolevel.method.scenarios.master import RiskMaster
from twolevel.method.scenarios.policy import Move, Policy
from twolevel.method.scenarios.standings import Standing, Standings
from twolevel.method.solver.program import Floats

_T = Thresholds()
#: A design is spared its LPs if the cuts at hand raise its bound by this share of what it lacks.
_PROGRESS = 0.5
#: A design's levels are sought to within this share of what the master's bound lacks.
_SLACK = 0.3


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
        self._first, self._crew, self._runtime, self._journal = first, crew, runtime, journal
        self._master, self._standings = RiskMaster(first, runtime.budget), Standings(first, start)
        for cut in journal.findings.proof.cuts:
            self._master.add(cut)
        self._on_sample, self._time = on_sample, runtime.budget.remaining
        self._gap, self._most_work, self._enlargements = 0.0, np.inf, 0
        #: The work that went into the last plan, and that of the LPs since.
        self._plan_work = self._lp_work = 0

    def prove(self, gap: float, work: float = np.inf) -> None:
        """Go on until the gap is proven, or for about this much more `Effort.work`."""
        journal = self._journal
        self._gap, self._most_work = (
            max(gap * (1 - 1e-4), NOISE),
            journal.findings.effort.work + work,
        )
        while self._lowest().bound < self._ledger.target and self._ledger.work_left > 0:
            move, before = self._policy().decide(), journal.findings
            if not self._is_ruled_out(move):
                names = dict.fromkeys(name for own in self._visit(move) for name in own.actions)
                self._lowest()
                journal.note_action(
                    ", ".join(names) or "evaluate", move.reason, move.design, before
                )

    def relaxed_design(self, gap: float) -> Floats:
        """The best design, to within the gap, if the counts of running units need not be whole."""
        self._gap, standings = max(gap, NOISE), self._standings
        with suppress(GaveUp):
            while move := self._policy().relaxation():
                if not self._is_ruled_out(move):
                    self._visit(move)
        return standings.best.design if standings.best else standings.start

    @property
    def _ledger(self) -> Ledger:
        findings = self._journal.findings
        return Ledger(
            self._gap,
            findings.cost,
            enlargements=self._enlargements,
            work_left=self._most_work - findings.effort.work,
            is_hurried=self._runtime.budget.remaining < self._time / 2,
        )

    def _policy(self) -> Policy:
        state = self._standings, self._ledger, self._lowest(), self._lp_work >= self._plan_work
        return Policy(self._first, self._master, *state, _T)

    def _lowest(self) -> Proposal:
        if (lowest := self._master.lowest()) is None:
            if self._journal.findings.x is None:
                raise self._first.problem.infeasible()
            raise GaveUp("the master has no solution, although there is a plan")
        self._journal.prove(lowest.bound)
        return lowest

    def _is_ruled_out(self, move: Move) -> bool:
        """A scenario's months have cuts of their own, which say more than their sums did.

        So a new design gets its LPs only if those cuts leave it a fair chance.
        """
        if move.enough == np.inf or key_of(move.design) in self._standings.tried:
            return False
        before = self._master.lowest(move.design)
        reports = self._ask(replace(move, goal="probe"), None)
        after = self._master.lowest(move.design)
        if before is None or after is None or any(report.gave_up for report in reports):
            return before is not None and after is None
        needed = max(_PROGRESS * (move.enough - before.bound), NOISE * abs(move.enough))
        return after.bound - before.bound > needed

    def _visit(self, move: Move) -> list[Report]:
        journal, key = self._journal, key_of(move.design)
        known = self._standings.known.get(key)
        if known.idle > 1 if known else key in self._standings.tried:
            raise GaveUp("the scenarios' cuts were too slight to move the master")
        self._enlargements += move.smaller is not None
        reports = self._ask(move, known)
        self._take_note(move, reports)
        if found := self._standings.enter(move.design, reports):
            if found.cost < np.inf:
                journal.offer(self._first.point(found.design, found.cost))
            journal.note_trial(Trial(key, found.bound, found.cost))
        for name, report in zip(self._crew.names, reports, strict=True):
            if report.gave_up:
                raise GaveUp(f"in scenario '{name}', {report.gave_up}")
        return reports

    def _take_note(self, move: Move, reports: Sequence[Report]) -> None:
        journal, effort = self._journal, sum((report.effort for report in reports), Effort())
        journal.spend(effort)
        if move.goal == "relax":
            self._lp_work += effort.work
        elif move.goal == "advance":  # a plan may take several visits in a row
            self._plan_work, self._lp_work = effort.work + self._plan_work * (not self._lp_work), 0
        for name, report in zip(self._crew.names, reports, strict=True):
            for note in report.notes:
                journal.note(f"In scenario '{name}': {note}")
            if report.unmet and report.cost == np.inf:
                journal.update(unmet=tuple(f"{row} of scenario '{name}'" for row in report.unmet))

    def _ask(self, move: Move, known: Standing | None) -> list[Report]:
        """The master takes the cuts of those scenarios that have news."""
        requests = [methodcaller("visit", v, self._on_sample) for v in self._visits(move, known)]
        reports: list[Report] = self._crew.ask(requests, self._runtime)
        cuts = [
            frame.cut(cut, number)
            for number, (frame, report) in enumerate(zip(self._first.frames, reports, strict=True))
            if known is None or known.is_news(number, report)
            for cut in report.cuts
        ]
        for cut in cuts:
            self._master.add(cut)
        proof = self._journal.findings.proof
        self._journal.update(proof=replace(proof, cuts=(*proof.cuts, *cuts)))
        return reports

    def _visits(self, move: Move, known: Standing | None) -> Iterator[Visit]:
        """Every scenario is asked to close the same amount of money as the whole still lacks."""
        first, ledger = self._first, self._ledger
        work, slack = (
            ledger.work_left / len(first.frames),
            move.enough - self._journal.findings.bound,
        )
        visit = Visit(move.design, move.goal, ledger.gap, work=work, slack=_SLACK * slack)
        visit = replace(visit, is_enlarged=ledger.enlargements > 0, smaller=move.smaller)
        if known is None or move.goal == "relax":
            return (frame.visit(visit) for frame in first.frames)
        level = min(ledger.cost, known.cost) if ledger.cost < np.inf else known.relaxed
        others = (found for found in self._standings.fresh if found is not known)
        visit = replace(
            visit,
            allowed=ledger.one_gap(level) / (1 + known.idle),
            hull=self._hull(known),
            rivals=sum(found.bound < ledger.target for found in others),
        )
        own = "cost" if known.cost < np.inf else "bound"
        behind = getattr(known, own) - ledger.cost
        cutoffs = first.costs([getattr(report, own) for report in known.reports]) - behind
        pairs = zip(first.frames, cutoffs.tolist(), strict=True)
        return (frame.visit(replace(visit, cutoff=cutoff)) for frame, cutoff in pairs)

    def _hull(self, found: Standing) -> Box | None:
        problem, target = self._first.problem, self._ledger.target
        if target == np.inf or not any(report.strengthens for report in found.reports):
            return None
        prices = np.abs(problem.design_program.cost)
        is_expensive = problem.counted & (prices > _T.expensive_unit * abs(found.relaxed))
        return self._master.hull(target, found.design, np.flatnonzero(is_expensive))
