"""The one writer of the ledger, of the master's cuts, and of the search's part of the journal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twolevel.method.design.cuts import Cut, Trial
from twolevel.method.design.disjunctive import DisjunctiveMaster
from twolevel.method.design.master import Master, Proposal, key_of
from twolevel.method.journal import Journal
from twolevel.method.record import Effort
from twolevel.method.refine.coupling.boundaries import Boundaries
from twolevel.method.refine.coupling.coupling import Coupling
from twolevel.method.refine.coupling.levels import hard_rows
from twolevel.method.refine.ledger import Evaluation, Ledger, Yield
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.solver.program import Floats

#: Setting up a subproblem counts as this many simplex iterations.
_SET_UP = 100


class Bookkeeper:
    """The journal has the incumbent, the bound and the cuts, and a search goes on from those.

    The master outlives a change of the coupling. The evaluations do not.
    """

    def __init__(
        self, coupling: Coupling, runtime: Runtime, journal: Journal, thresholds: Thresholds
    ) -> None:
        self.runtime, self.journal, self.thresholds = runtime, journal, thresholds
        self.problem, blocks = coupling.partition.problem, coupling.partition.blocks
        basics = self.problem, coupling.partition.floors, runtime.budget, [b.weight for b in blocks]
        self.master = Master(*basics)
        if any(len(block.choices) for block in blocks):
            self.master = DisjunctiveMaster(*basics, [len(block.disjuncts) for block in blocks])
        for cut in journal.findings.proof.cuts:
            self.master.add(cut)
        self._ledger = Ledger(gap=0, mir=False if thresholds.mir_share is None else None)
        self.recouple(coupling)

    @property
    def ledger(self) -> Ledger:
        return self._ledger

    def note(self, **changes: Any) -> None:
        self._ledger = replace(self._ledger, **changes)

    def recouple(self, coupling: Coupling, earlier: tuple[Evaluation, ...] = ()) -> None:
        """Begin again with other subproblems. The `earlier` evaluations give warm starts."""
        self.coupling, blocks = coupling, len(coupling.partition.blocks)
        self.boundaries = Boundaries(coupling.partition, self.journal.spend)
        self.master.move_too(coupling.levels.columns, coupling.levels.penalties)
        if blocks != self._ledger.blocks:
            self.note(blocks=blocks, yields={}, hardest=coupling.hardest_blocks)
        self.note(evaluations={}, earlier=earlier, tried=frozenset(), is_stepped_out=False)
        self.note(latest=None, enlargements=0, is_pricing=coupling.is_pricing)
        self.note(penalties_set=coupling.penalties_set)

    def solve(self, solver: BlockSolver, jobs: list[Subproblem]) -> list[Outcome]:
        outcomes = solver.solve(jobs, self.runtime)
        self.journal.spend(sum((outcome.effort for outcome in outcomes), Effort()))
        return outcomes

    def credit(
        self, solver: BlockSolver, outcomes: Sequence[Outcome], offered: float, closed: float
    ) -> None:
        work = sum(outcome.effort.work + _SET_UP for outcome in outcomes)
        batch, yields = Yield(offered, closed, work, len(outcomes)), self._ledger.yields
        self.note(yields={**yields, solver.name: yields.get(solver.name, Yield()).then(batch)})

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        for cut in cuts:
            self.master.add(cut)
        self.note(is_stepped_out=False)
        proof = self.journal.findings.proof
        self.journal.update(proof=replace(proof, cuts=(*proof.cuts, *cuts)))

    def enter(self, found: Evaluation) -> None:
        """Put an evaluation in the ledger, and its design among those that were tried."""
        design, known, losses = found.design, self._ledger.evaluations, self._ledger.losses
        self.note(evaluations={**known, key_of(found.point): found}, latest=found)
        if found.schedules:
            loss = min(max(found.joined - found.relaxed, 0), losses.get(found.plant, np.inf))
            self.note(losses={**losses, found.plant: loss})
        if isinstance(self.master, DisjunctiveMaster):
            if self._ledger.best is found and self.coupling.partition.atoms_per_block == 1:
                self.master.favour(np.array([job.disjunct for job in found.jobs]))
        elif not self.coupling.levels:
            return self.note_trial(design, found.bound, found.cost)
        # Other levels or disjuncts may undercut its own bound, and only the master knows.
        if (found.schedules or not self.coupling.levels) and (own := self.master.lowest(design)):
            self.note_trial(design, own.bound, found.cost)

    def note_trial(self, design: Floats, bound: float, cost: float = np.inf) -> None:
        self.journal.note_trial(Trial(key_of(design), bound, cost))

    def cap_prices(self, design: Floats) -> Floats:
        """For each column, what the caps and the like charge for it at this design."""
        problem, totals = self.problem, self.coupling.totals.columns
        prices, capped = np.zeros(len(problem.program.cost)), hard_rows(problem)
        if len(capped) and self.coupling.penalties_set:
            is_capped = np.isin(totals, problem.program.matrix[capped].indices)
            prices[totals] = is_capped * self.master.prices_at(design)[1][: len(totals)]
        return prices

    def evaluation_at(self, proposal: Proposal) -> Evaluation | None:
        """With sizes or levels the master never repeats itself, so one that is close will do."""
        ledger, counted = self._ledger, np.flatnonzero(self.problem.counted)
        close = proposal.bound + ledger.one_gap(proposal.bound) / 8

        def is_close(found: Evaluation) -> bool:
            if not np.array_equal(found.point[counted], proposal.design[counted]):
                return False
            own = self.master.lowest(found.point) if found.dual_level.any() else None
            return (own.bound if own else found.bound) <= close

        found = ledger.evaluations.get(key_of(proposal.design))
        if (found := found or next(filter(is_close, ledger.evaluations.values()), None)) is None:
            return None
        # Schedules at other levels serve as well to strengthen the design's cuts.
        twins = (e for e in ledger.scheduled if np.array_equal(e.design, found.design))
        return next(twins, found) if ledger.cost < np.inf else found
