"""What the search knows, as plain values. Only the bookkeeper makes a new ledger."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np

from twolevel.method.design.cuts import Box
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.solver.program import Floats, Ints

Key = tuple[float, ...]
#: Relative differences below this are the solver's noise.
NOISE = 1e-6


class Setback(StrEnum):
    """What went wrong in the last action, in the words of the record."""

    REPEATED = "the cuts were too slight to move the master"
    UNPRICED = "prices alone do not hold the blocks to their totals"
    UNJOINED = "the blocks' schedules do not join cheaply"
    WHOLE = "the one block is no easier than the full model, which settles all designs at once"
    FAILED = "HiGHS failed on a block, or the block is unbounded"


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The work done at one point: a design, and then any levels that the master moves.

    Its arrays have an item for each block. A block's costs are times its weight.
    """

    point: Floats
    design: Floats
    #: The design's units that switch on and off. What rounding loses depends most on these.
    plant: Key
    #: The optimum of the LP relaxation; and of that, the part for the design and the linking rows.
    relaxed: float
    overhead: float
    #: The best bound on each block, and the cost of its best schedule once it has been rounded.
    lower: Floats
    upper: Floats | None = None
    schedules: tuple[Floats | None, ...] = ()
    #: How many of the primal solvers, and of the dual ones, each block is past.
    primal_level: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    dual_level: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    #: What joining the schedules last added to their cost, and the cost of the best plan so made.
    boundary_cost: float = 0.0
    cost: float = np.inf
    #: What the LPs paid for missing their totals, as a share of their optimum.
    penalty: float = 0.0
    #: The levels that the LPs reached.
    reached: Floats = field(default_factory=lambda: np.zeros(0))
    jobs: tuple[Subproblem, ...] = ()
    has_own_multipliers: bool = False
    #: Whether its LPs' schedules have been seen to join. If not, no repair is likely to help.
    lps_join: bool = False
    #: Whether its schedules are the parts of a plan that was hard to join. Better ones must then
    #: keep the values that the blocks share, as in fix-and-optimise.
    holds_boundaries: bool = False

    @property
    def bound(self) -> float:
        return self.overhead + float(self.lower.sum())

    @property
    def apart(self) -> float:
        """The cost of the blocks' schedules before they are joined."""
        return np.inf if self.upper is None else self.overhead + float(self.upper.sum())

    @property
    def joined(self) -> float:
        return self.apart + self.boundary_cost


@dataclass(frozen=True)
class Yield:
    """What a solver has closed of its blocks' gaps, and for what work. Older batches count less."""

    offered: float = 0.0
    closed: float = 0.0
    work: float = 0.0
    blocks: float = 0.0

    def then(self, batch: "Yield") -> "Yield":
        pairs = zip(vars(self).values(), vars(batch).values(), strict=True)
        return Yield(*(old / 2 + new for old, new in pairs))


@dataclass(frozen=True, eq=False)
class Ledger:
    """`cost` is the incumbent's. `bound` is the master's optimum, which is at `proposal`."""

    gap: float
    cost: float = np.inf
    bound: float = -np.inf
    proposal: Floats = field(default_factory=lambda: np.zeros(0))
    #: The evaluation at that point, if there is one; and the last that an action changed.
    lowest: Evaluation | None = None
    latest: Evaluation | None = None
    #: By point, those at which every block is feasible; and those from before the LPs changed.
    evaluations: Mapping[Key, Evaluation] = field(default_factory=dict)
    earlier: tuple[Evaluation, ...] = ()
    tried: frozenset[Key] = frozenset()
    #: The last design, if some block was infeasible at it.
    refused: Floats | None = None
    #: By the solver's name.
    yields: Mapping[str, Yield] = field(default_factory=dict)
    #: The blocks that are likeliest to be infeasible at a design that is too small.
    hardest: frozenset[int] = frozenset()
    boxes: tuple[Box, ...] = ()
    #: Whether the LPs get MIR cuts; None until they are tried.
    mir: bool | None = None
    #: By plant, the least that whole numbers have added to an LP's optimum.
    losses: Mapping[Key, float] = field(default_factory=dict)
    #: Designs whose plants have been looked at for a better plan; None once no other is left.
    passed: tuple[Floats, ...] | None = ()
    #: Whether the level method has found no new design since the last cuts.
    is_stepped_out: bool = False
    #: The level of the primal solver that is next for a block which the first cannot schedule.
    repaired_by: int = 0
    #: How often a design with no plan was made larger.
    enlargements: int = 0
    #: The last such design that was asked for.
    wanted: Floats | None = None
    #: How many other designs, which this ledger does not hold, must have their bounds raised too.
    rivals: int = 0
    setback: Setback | None = None
    #: Of the coupling: its blocks, whether totals are only priced, and how often penalised.
    blocks: int = 0
    is_pricing: bool = False
    penalties_set: int = 0
    #: The work that is left, and whether half of a time limit has passed.
    work_left: float = np.inf
    is_hurried: bool = False
    #: The most work that one batch may take: a batch that the time limit cuts short is lost whole.
    batch_work: float = np.inf
    #: Whether a first plan may wait no longer for a better design.
    is_overdue: bool = False

    @cached_property
    def best(self) -> Evaluation | None:
        """The evaluation with the lowest LP optimum."""
        return min(self.evaluations.values(), key=lambda found: found.relaxed, default=None)

    @cached_property
    def scheduled(self) -> list[Evaluation]:
        return [found for found in self.evaluations.values() if found.upper is not None]

    @property
    def expected_loss(self) -> float:
        """For the best LP."""
        usual = min(self.losses.values(), default=0)
        return self.losses.get(self.best.plant, usual) if self.best else usual

    @property
    def target(self) -> float:
        """The bound that would prove the gap."""
        return self.within_gap_of(self.cost)

    def within_gap_of(self, cost: float) -> float:
        return cost - self.one_gap(cost) if cost < np.inf else np.inf

    def one_gap(self, cost: float) -> float:
        """The gap that was asked for, in money."""
        return self.gap * max(abs(cost), 1e-3)
