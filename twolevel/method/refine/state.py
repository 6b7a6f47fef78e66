"""What the steps of refinement share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from twolevel.method.design.cuts import Box, Cut, Proof, Trial
from twolevel.method.design.master import Master, key_of
from twolevel.method.journal import Journal
from twolevel.method.refine.block_jobs import BlockJob, BlockResult
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.passes import Passes
from twolevel.method.refine.seams import Seams
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Basis
from twolevel.method.solver.program import Floats, Ints

#: Relative differences below this are the solver's noise.
NOISE = 1e-6


class Stuck(Exception):
    """With blocks this short, the step can neither raise the bound nor lower the cost."""


@dataclass(eq=False)
class Visit:
    """The work done at one design. Its lists have an item for each block."""

    design: Floats
    prices: list[Floats]
    bases: list[Basis | None]
    #: Whether the prices were worked out for this design, and not borrowed.
    own_prices: bool = False
    #: The LP's optimum, and the best bound on each block's running cost.
    relaxed: float = np.inf
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    #: The blocks' schedules, how often each was lifted, and the cost of the plan that they make.
    plans: list[BlockResult] = field(default_factory=list)
    rungs: list[int] = field(default_factory=list)
    cost: float = np.inf


class Search:
    """The journal holds the best plan, the bound and the cuts, and a search goes on from those.

    The master outlives a change of blocks. The visits do not.
    """

    def __init__(
        self, partition: Partition, hardest: Ints, gap: float, runtime: Runtime, journal: Journal
    ) -> None:
        self.problem, self.runtime, self.journal = partition.problem, runtime, journal
        self.gap = max(gap * (1 - 1e-4), NOISE)  # the audit's sum may differ in the last digits
        self.master = Master(self.problem, partition.floors, runtime.budget)
        for cut in journal.findings.proof.cuts:
            self.master.add(cut)
        #: What whole numbers added to the LP's optimum in the latest plan.
        self.rounding_loss = 0.0
        #: The boxes of many designs that were lifted at once.
        self.boxes: list[Box] = []
        self._hardest = hardest
        self.use(partition)

    def use(self, partition: Partition) -> None:
        self.partition, self.seams = partition, Seams(partition, self.runtime)
        self.passes = Passes(partition, self._hardest, self.runtime)
        #: By design: those whose blocks are all feasible, and all that were tried.
        self.visits: dict[tuple[float, ...], Visit] = {}
        self.tried: set[tuple[float, ...]] = set()

    @property
    def best(self) -> Visit | None:
        """The visit with the lowest LP optimum."""
        return min(self.visits.values(), key=lambda visit: visit.relaxed, default=None)

    @property
    def planned(self) -> list[Visit]:
        return [visit for visit in self.visits.values() if visit.plans]

    @property
    def target(self) -> float:
        """The bound that would prove the gap."""
        return self.within_gap_of(self.journal.findings.cost)

    def within_gap_of(self, cost: float) -> float:
        return cost - self.gap * max(abs(cost), 1e-3) if cost < np.inf else np.inf

    def capital(self, design: Floats) -> float:
        program = self.problem.program
        return float(program.cost[: len(design)] @ design) + program.offset

    def jobs(self, visit: Visit) -> list[BlockJob]:
        parts = zip(self.partition.blocks, visit.prices, visit.bases, strict=True)
        return [BlockJob(block, visit.design, prices, basis) for block, prices, basis in parts]

    def keep(self, visit: Visit, cuts: list[Cut]) -> None:
        """Every block has given its LP's cut at this design."""
        visit.lower = np.array([cut.at(visit.design) for cut in cuts])
        visit.relaxed = self.capital(visit.design) + visit.lower.sum()
        self.visits[key_of(visit.design)] = visit

    def learn(
        self, visit: Visit, results: Sequence[BlockResult] = (), cuts: Sequence[Cut] = ()
    ) -> None:
        """Hand the cuts to the master, and put them and the visit's standing in the journal."""
        for result in results:
            self.journal.spend(result.effort)
        for cut in cuts:
            self.master.add(cut)
        proof = self.journal.findings.proof
        trials = {trial.design: trial for trial in proof.trials}
        if visit.relaxed < np.inf:
            old = trials.get(key := key_of(visit.design), Trial(key, -np.inf))
            bound = max(old.bound, self.capital(visit.design) + float(visit.lower.sum()))
            trials[key] = Trial(key, bound, min(old.cost, visit.cost))
        self.journal.update(proof=Proof((*proof.cuts, *cuts), tuple(trials.values())))
