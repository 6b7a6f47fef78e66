"""Refinement: solve blocks of the full model, and move the design until the gap is proven.

docs/method.md says why each bound is valid.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from twolevel.errors import InfeasibleError
from twolevel.method.block_jobs import BlockJob, BlockResult, block_bound, block_plan
from twolevel.method.blocks import Partition
from twolevel.method.cuts import Box, Cut, Proof, Trial
from twolevel.method.highs import Basis, Limits, SolverFailed, Unbounded
from twolevel.method.journal import Journal
from twolevel.method.master import Master, Proposal, key_of
from twolevel.method.problem import Problem
from twolevel.method.program import Floats, Ints
from twolevel.method.runtime import Runtime
from twolevel.method.seams import Seams
from twolevel.method.sweep import Sweeper

NO_DESIGN = "no design within its limits can meet the constraints"
#: How hard HiGHS works on a block's bound, the first time, the second, and so on.
_LADDER = (
    Limits(nodes=1, cut_rounds=6, heuristics=False),
    Limits(nodes=1, heuristics=False),
    Limits(nodes=100),
    Limits(nodes=2000),
)
#: Relative differences below this are the solver's noise.
NOISE = 1e-6
#: How many designs get a plan of their own as rivals, and a MILP bound of their own.
_MOST_RIVALS, _MOST_TIGHTENED = 12, 3


@dataclass(eq=False)
class _Visit:
    """The work done at one design, with the present blocks."""

    design: Floats
    prices: list[Floats]
    own_prices: bool = False
    relaxed: float = np.inf
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    bases: list[Basis | None] = field(default_factory=list)
    plans: list[BlockResult] = field(default_factory=list)
    rungs: list[int] = field(default_factory=list)
    cost: float = np.inf


class Refinement:
    """`journal` holds the best plan, the bound and the cuts; a run goes on from what it holds."""

    def __init__(self, problem: Problem, gap: float, runtime: Runtime, journal: Journal) -> None:
        self._problem, self._runtime, self._journal = problem, runtime, journal
        self._gap = max(gap * (1 - 1e-4), NOISE)  # the audit's sum may differ in the last digits
        self._use(Partition.of(problem))
        self._master = Master(problem, self._partition.floors, runtime.budget)
        for cut in journal.findings.proof.cuts:
            self._master.add(cut)
        self._rounding_loss = 0.0
        self._boxes: list[Box] = []

    def _use(self, partition: Partition) -> None:
        self._partition, self._seams = partition, Seams(partition, self._runtime)
        self._visits: dict[tuple[float, ...], _Visit] = {}
        self._swept: set[tuple[float, ...]] = set()
        self._sweeper = Sweeper(partition, self._runtime)

    def relaxed_design(self, start: Floats) -> Floats:
        """The best whole design, to within the gap, if the counts of running units need not be."""
        while (lowest := self._lowest()) is not None:
            if (design := self._next_relaxed(lowest, start)) is None or not self._sweep(design):
                break
        return self._best(start)

    def run(self, start: Floats) -> bool:
        """True once the gap is proven. False when nothing is left but to solve the full model."""
        while (lowest := self._lowest()) is not None and lowest.bound < self._target:
            best = self._visits.get(key_of(self._best(start)))
            try:
                if best is not None and not any(visit.plans for visit in self._visits.values()):
                    progress = self._plan(best)  # an early plan, and a test of the blocks' length
                elif (design := self._next_relaxed(lowest, start)) is not None:
                    progress = self._sweep(design)
                elif best is not None and not best.plans:
                    progress = self._plan(best)
                else:
                    progress = self._work_on(lowest)
            except (Unbounded, SolverFailed):  # a block's copies can earn it without limit
                progress = False
            if not progress:
                if len(self._partition.blocks) == 1:
                    return False
                x = self._journal.findings.x
                start = self._best(start) if x is None else x[: len(start)]
                self._use(self._partition.coarser())
        return lowest is not None

    def _lowest(self) -> Proposal | None:
        """None if the master is infeasible although there is a plan, which is numerical trouble."""
        if (lowest := self._master.lowest()) is not None:
            self._journal.prove(lowest.bound)
        elif self._journal.findings.x is None:
            raise InfeasibleError(NO_DESIGN)
        return lowest

    def _within_gap_of(self, cost: float) -> float:
        return cost - self._gap * max(abs(cost), 1e-3) if cost < np.inf else np.inf

    @property
    def _target(self) -> float:
        """The bound that would prove the gap."""
        return self._within_gap_of(self._journal.findings.cost)

    def _best(self, otherwise: Floats) -> Floats:
        visits = self._visits.values()
        return min(visits, key=lambda visit: visit.relaxed).design if visits else otherwise

    def _next_relaxed(self, lowest: Proposal, start: Floats) -> Floats | None:
        """The next design for an LP sweep; None if LPs have done what they can, or need to."""
        centre = self._best(start)
        if self._visits:
            best = self._visits[key_of(centre)].relaxed
            hoped = self._within_gap_of(best + self._rounding_loss)
            enough = min(self._target, hoped, best - NOISE * abs(best))
            if lowest.bound >= enough:
                return None
            design = self._master.step(centre, lowest.bound, enough)
        else:
            design = self._master.nearest(centre)
        for candidate in (design, lowest.design):
            if candidate is not None and key_of(candidate) not in self._visits:
                return candidate
        return None

    def _work_on(self, lowest: Proposal) -> bool:
        """Raise the bound where it is lowest, or find a plan there. False if neither can be."""
        visit = self._visit_at(lowest)
        if visit is not None and visit.plans:
            # A rival's plan costs far less than branch and bound, and may lower the target.
            planned = [other.design for other in self._visits.values() if other.plans]
            rival = self._master.runner_up(planned) if len(planned) < _MOST_RIVALS else None
            if rival is None or rival.bound >= self._target:
                return self._tighten(visit, lowest.bound)
            lowest, visit = rival, self._visit_at(rival)
        if visit is not None:
            return self._plan(visit)
        return self._sweep(lowest.design)

    def _visit_at(self, proposal: Proposal) -> _Visit | None:
        """With continuous design variables the master never repeats itself, so close will do."""
        integer = self._problem.counted
        close = proposal.bound + self._gap * abs(proposal.bound) / 10
        for visit in self._visits.values():
            same = np.array_equal(visit.design[integer], proposal.design[integer])
            if same and (integer.all() or self._bound_at(visit) <= close):
                return visit
        return None

    def _bound_at(self, visit: _Visit) -> float:
        proposal = self._master.lowest(visit.design)
        return np.inf if proposal is None else proposal.bound

    def _jobs(self, visit: _Visit) -> list[BlockJob]:
        parts = zip(self._partition.blocks, visit.prices, visit.bases, strict=True)
        return [BlockJob(block, visit.design, prices, basis) for block, prices, basis in parts]

    def _capital(self, design: Floats) -> float:
        program = self._problem.program
        return float(program.cost[: len(design)] @ design) + program.offset

    def _sweep(self, design: Floats) -> bool:
        """Solve every block's LP at this design, from the prices and bases of the closest one."""
        if key_of(design) in self._swept:  # its cuts were too slight to move the master
            return False
        self._swept.add(key_of(design))
        closest = min(
            self._visits.values(), key=lambda v: np.abs(v.design - design).sum(), default=None
        )
        if closest is None:
            visit = _Visit(design, self._seams.prices(design), own_prices=True)
            visit.bases = [None] * len(visit.prices)
        else:
            visit = _Visit(design, closest.prices, bases=closest.bases)
        results = self._sweeper.sweep(self._jobs(visit))
        cuts = [result.cut for result in results]
        if all(cut.blocks for cut in cuts):
            visit.bases = [result.basis for result in results]
            self._relaxed(visit, cuts)
        self._learn(visit, results, cuts)
        return True

    def _relaxed(self, visit: _Visit, cuts: list[Cut]) -> None:
        visit.lower = np.array([cut.at(visit.design) for cut in cuts])
        visit.relaxed = self._capital(visit.design) + visit.lower.sum()
        self._visits[key_of(visit.design)] = visit

    def _plan(self, visit: _Visit) -> bool:
        """Round every block at this design, and join the schedules."""
        if not visit.own_prices:
            visit.prices = self._seams.prices(visit.design)
        visit.plans = self._runtime.map(block_plan, self._jobs(visit))
        visit.rungs = [0] * len(visit.plans)
        cuts = [plan.cut for plan in visit.plans]
        feasible = all(cut.blocks for cut in cuts)
        if feasible:
            self._relaxed(visit, cuts)
        else:  # the sweep had a sliver more of some equipment
            del self._visits[key_of(visit.design)]
        self._learn(visit, visit.plans, cuts if not (feasible and visit.own_prices) else [])
        return not feasible or self._join(visit)

    def _join(self, visit: _Visit) -> bool:
        """False if the seams cost so much that only longer blocks can prove the gap."""
        apart = self._capital(visit.design) + sum(plan.cost for plan in visit.plans)
        if apart >= self._journal.findings.cost:
            return True
        x = np.zeros(len(self._problem.program.cost))
        x[: len(visit.design)] = visit.design
        for block, plan in zip(self._partition.blocks, visit.plans, strict=True):
            assert plan.x is not None
            x[block.columns[block.owned]] = plan.x[block.owned]
        joined = self._seams.join(x)
        cost = np.inf if joined is None else self._journal.offer(joined)
        if cost == np.inf:
            return False
        visit.cost = min(visit.cost, cost)
        self._rounding_loss = visit.cost - visit.relaxed
        self._learn(visit, [], [])
        return cost - apart < 0.7 * (cost - self._within_gap_of(cost))

    def _tighten(self, visit: _Visit, bound: float) -> bool:
        """Run branch and bound on the blocks with most to give, until they should suffice."""
        if (box := self._wide_box(visit)) is not None:
            if len(visit.plans) == 1:  # all designs and one block: that is the full model
                return False
            rung = 1 if any(other.holds(visit.design) for other in self._boxes) else 0
            self._boxes.append(box)
            return self._lift(visit, np.arange(len(visit.plans)), box, rung)
        room = np.array([plan.cost for plan in visit.plans]) - visit.lower
        rungs = np.where(room > NOISE * np.abs(visit.lower), visit.rungs, len(_LADDER))
        rung = int(rungs.min())
        if rung == len(_LADDER) or (len(room) == 1 and _LADDER[rung].heuristics):
            return False
        order = np.flatnonzero(rungs == rung)
        order = order[np.argsort(-room[order], kind="stable")]
        enough = np.searchsorted(np.cumsum(room[order]), 2 * (self._target - bound)) + 1
        chosen = order[: max(enough, 2)]
        for at in chosen:
            visit.rungs[at] += 1
        return self._lift(visit, chosen, Box.around(visit.design, self._problem), rung)

    def _wide_box(self, visit: _Visit) -> Box | None:
        """After a few designs have been bounded one by one, all the contenders around this one.

        A wide box gains less than a single design does, so it shrinks while it keeps failing.
        """
        tightened = sum(any(other.rungs) for other in self._visits.values())
        if tightened < _MOST_TIGHTENED or any(visit.rungs):
            return None
        y, hull = visit.design, self._master.hull(self._target, visit.design)
        integer = self._problem.counted
        failures = sum(box.holds(y) for box in self._boxes)
        reach = np.maximum(y - hull.lower, hull.upper - y) // 2 ** max(failures - 1, 0)
        reach[~integer] = np.inf
        box = Box(np.maximum(hull.lower, y - reach), np.minimum(hull.upper, y + reach))
        return box if np.prod((box.upper - box.lower + 1)[integer]) > _MOST_RIVALS else None

    def _lift(self, visit: _Visit, blocks: Ints, box: Box, rung: int) -> bool:
        slack = self._gap * abs(visit.relaxed) / len(visit.plans) / 5
        jobs, limits = self._jobs(visit), replace(_LADDER[rung], absolute_gap=slack)
        jobs = [replace(jobs[at], box=box, limits=limits, start=visit.plans[at].x) for at in blocks]
        results, improved = self._runtime.map(block_bound, jobs), False
        for at, result in zip(blocks, results, strict=True):
            visit.lower[at] = max(visit.lower[at], result.cut.at(visit.design) + result.cut.gain)
            if result.cost < visit.plans[at].cost - NOISE * abs(result.cost):
                visit.plans[at], improved = result, True
        self._learn(visit, results, [result.cut for result in results])
        return self._join(visit) if improved else True

    def _learn(self, visit: _Visit, results: list[BlockResult], cuts: list[Cut]) -> None:
        for result in results:
            self._journal.spend(result.effort)
        for cut in cuts:
            self._master.add(cut)
        proof = self._journal.findings.proof
        trials = {trial.design: trial for trial in proof.trials}
        if visit.relaxed < np.inf:
            old = trials.get(key := key_of(visit.design), Trial(key, -np.inf))
            bound = max(old.bound, self._capital(visit.design) + float(visit.lower.sum()))
            trials[key] = Trial(key, bound, min(old.cost, visit.cost))
        self._journal.update(proof=Proof((*proof.cuts, *cuts), tuple(trials.values())))
