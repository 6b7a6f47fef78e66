"""What the steps of refinement share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from twolevel.method.design.cases import CaseMaster
from twolevel.method.design.cuts import Box, Cut, Trial
from twolevel.method.design.master import Master, key_of
from twolevel.method.journal import Journal
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, optimum_of
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.levels import Levels, linking_cost
from twolevel.method.refine.passes import Passes
from twolevel.method.refine.seams import Seams
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Basis
from twolevel.method.solver.program import Floats, Ints

#: Relative differences below this are the solver's noise.
NOISE = 1e-6


class Stuck(Exception):
    """With blocks this short, the step can neither raise the bound nor lower the cost."""


class Seasonal(Exception):
    """Even the blocks' LPs do not join: some states take months to fill and to empty."""

    def __init__(self, levels: Levels, start: Floats) -> None:
        self.levels, self.start = levels, start


@dataclass(eq=False)
class Visit:
    """The work done at one design. Its lists have an item for each block."""

    design: Floats
    #: The values of the search's `levels`.
    levels: Floats
    #: What the linking rows make each unit of those cost, while there are no fines.
    level_prices: Floats
    prices: list[Floats]
    bases: list[Basis | None]
    cases: Ints
    #: Whether the prices were worked out for this design, and not borrowed.
    own_prices: bool = False
    #: The LP's optimum, and the best bound on each block's running cost.
    relaxed: float = np.inf
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    #: What the design and the linking rows cost, and the levels that the blocks' LPs reached.
    overhead: float = 0.0
    reached: Floats = field(default_factory=lambda: np.zeros(0))
    #: The blocks' schedules, how often each was lifted, and the cost of the plan that they make.
    plans: list[BlockResult] = field(default_factory=list)
    rungs: list[int] = field(default_factory=list)
    cost: float = np.inf
    #: 1 after the quick moving horizon, and 2 after the thorough one.
    rolled: int = 0

    @property
    def point(self) -> Floats:
        """As the master proposes it."""
        return np.concatenate([self.design, self.levels])

    @property
    def losses(self) -> Floats:
        """What each block's schedule costs more than its bound."""
        return np.array([result.cost for result in self.plans]) - self.lower


class Search:
    """The journal holds the best plan, the bound and the cuts, and a search goes on from those.

    The master outlives a change of blocks. The visits do not.
    """

    def __init__(
        self,
        partition: Partition,
        hardest: Ints,
        start: Floats,
        gap: float,
        runtime: Runtime,
        journal: Journal,
    ) -> None:
        self.problem, self.runtime, self.journal = partition.problem, runtime, journal
        self.aim_at(gap)
        cases, basics = [len(b.cases) for b in partition.blocks], (partition.floors, runtime.budget)
        self.has_cases = any(len(block.choices) for block in partition.blocks)
        self.master = (
            CaseMaster(self.problem, *basics, cases)
            if self.has_cases
            else Master(self.problem, *basics)
        )
        for cut in journal.findings.proof.cuts:
            self.master.add(cut)
        #: What whole numbers are expected to add to the best LP, going by the best plan.
        self.rounding_loss = 0.0
        #: The share of that which the quick moving horizon wins back; None until it is tried.
        self.rolling_wins: float | None = None
        #: The seconds that the search began with, and the most that a plan has taken.
        self.seconds, self.plan_seconds = runtime.budget.remaining, 0.0
        self.is_polishing = False
        #: Whether the LPs get rounding rows; None until they are tried.
        self.tightens: bool | None = None
        #: The boxes of many designs that were lifted at once.
        self.boxes: list[Box] = []
        #: The blocks' totals. They are only priced, until prices prove too weak to steer them.
        totals = self.problem.linked.totals
        self.totals, self.fines_set = Levels(totals, np.zeros(len(totals))), 0
        self.needs_fines = False
        #: Visits from before the LPs changed, to lend their prices and bases.
        self.earlier: list[Visit] = []
        self._hardest = hardest
        self.use(partition, np.append(start, self.totals.fines))

    def aim_at(self, gap: float) -> None:
        self.gap = max(gap * (1 - 1e-4), NOISE)  # the audit's sum may differ in the last digits

    def use(self, partition: Partition, start: Floats, seasonal: Levels = Levels()) -> None:
        """Go on with these blocks, from the point nearest to `start`."""
        self.start, self.seasonal, self.levels = start, seasonal, self.totals + seasonal
        self.master.move_too(self.levels.columns, self.levels.fines)
        self.partition, self.seams = partition, Seams(partition, self.runtime)
        self.passes = Passes(partition, self._hardest, self.runtime)
        #: The last design, if some block was infeasible at it.
        self.refused: Floats | None = None
        #: By point: those whose blocks are all feasible, and all that were tried.
        self.visits: dict[tuple[float, ...], Visit] = {}
        self.tried: set[tuple[float, ...]] = set()

    @property
    def best(self) -> Visit | None:
        """The visit with the lowest LP optimum."""
        return min(self.visits.values(), key=lambda visit: visit.relaxed, default=None)

    @property
    def is_pricing(self) -> bool:
        return bool(self.totals) and not self.fines_set

    @property
    def planned(self) -> list[Visit]:
        return [visit for visit in self.visits.values() if visit.plans]

    @property
    def target(self) -> float:
        """The bound that would prove the gap."""
        return self.within_gap_of(self.journal.findings.cost)

    def plant_of(self, visit: Visit) -> tuple[float, ...]:
        """The units that switch. What rounding loses depends most on these."""
        return key_of(visit.design[self.problem.switched])

    def is_like_best(self, visit: Visit) -> bool:
        return self.plant_of(visit) == self.plant_of(self.best or visit)

    def within_gap_of(self, cost: float) -> float:
        return cost - self.gap * max(abs(cost), 1e-3) if cost < np.inf else np.inf

    def overhead(self, point: Floats) -> float:
        program, designs = self.problem.program, len(self.problem.design)
        design, totals = point[:designs], point[designs:][: len(self.totals)]
        capital = float(program.cost[:designs] @ design) + program.offset
        return capital + linking_cost(self.problem, design, totals, self.runtime.budget)

    def fined(self, visit: Visit) -> float:
        """What the blocks' LPs paid for missing their totals, as a share of the optimum."""
        missed = np.abs(visit.reached - visit.levels)[: len(self.totals)]
        return float(self.totals.fines @ missed) / max(abs(visit.relaxed), 1e-3)

    def jobs(self, visit: Visit) -> list[BlockJob]:
        job = partial(BlockJob, design=visit.design, tightens=bool(self.tightens))
        targets = partial(self.levels.targets, values=visit.levels, prices=visit.level_prices)
        parts = zip(self.partition.blocks, visit.cases, visit.prices, visit.bases, strict=True)
        return [
            job(block, prices=prices, basis=basis, targets=targets(block), case=case)
            for block, case, prices, basis in parts
        ]

    def cut_up(self, visit: Visit, blocks: Iterable[int], **changes: Any) -> list[BlockJob]:
        """Jobs for some of the blocks, that know their periods."""
        jobs = self.jobs(visit)
        return [replace(jobs[at], period=self.partition.periods_in(at), **changes) for at in blocks]

    def keep(self, visit: Visit, cuts: list[Cut]) -> None:
        """Every block has given its LP's cut at this design."""
        visit.lower = np.array(list(map(optimum_of, self.jobs(visit), cuts)))
        visit.relaxed = visit.overhead + visit.lower.sum()
        self.visits[key_of(visit.point)] = visit
        if (
            isinstance(self.master, CaseMaster)
            and self.best is visit
            and self.partition.atoms_per_block == 1
        ):
            self.master.favour(visit.cases)

    def learn(
        self, visit: Visit, results: Sequence[BlockResult] = (), cuts: Sequence[Cut] = ()
    ) -> None:
        """Hand the cuts to the master, and put them and the visit's standing in the journal."""
        for result in results:
            self.journal.spend(result.effort)
        for cut in cuts:
            self.master.add(cut)
        if cuts:
            proof = self.journal.findings.proof
            self.journal.update(proof=replace(proof, cuts=(*proof.cuts, *cuts)))
        if visit.relaxed < np.inf and (visit.plans or not len(visit.levels)):
            self.note_trial(visit.design, self._floor(visit), visit.cost)

    def note_trial(self, design: Floats, floor: float, cost: float = np.inf) -> None:
        proof = self.journal.findings.proof
        trials = {trial.design: trial for trial in proof.trials}
        old = trials.get(key := key_of(design), Trial(key, -np.inf))
        trials[key] = Trial(key, max(old.bound, floor), min(old.cost, cost))
        self.journal.update(proof=replace(proof, trials=tuple(trials.values())))

    def _floor(self, visit: Visit) -> float:
        """A proven bound on the design's cost, which other levels cannot undercut."""
        if not (len(visit.levels) or self.has_cases):
            return visit.overhead + float(visit.lower.sum())
        lowest = self.master.lowest(visit.design)
        return -np.inf if lowest is None else lowest.bound
