"""How the blocks are tied together at present, and the ways to tie them more tightly."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.coupling.levels import Levels
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.solver.program import Floats, Ints, interval_of

#: The first penalty on a total, in terms of the cost for each unit of it; and the least, which is
#: well above HiGHS's tolerance on a dual.
_FIRST_PENALTY, _LEAST_PENALTY = 3, 1e-4
#: How many blocks become one.
_A_FEW, _A_YEAR = 3, 14


@dataclass(frozen=True, eq=False)
class Coupling:
    """`totals` are the blocks' parts of the linking rows. At first they are only priced.

    With penalties, the master shares them out, as it does the `seasonal` levels: resource-directive
    decomposition. The search begins at the point nearest to `start`.
    """

    partition: Partition
    hardest_days: Ints
    start: Floats
    totals: Levels
    seasonal: Levels = field(default_factory=Levels)
    penalties_set: int = 0

    @classmethod
    def of(cls, partition: Partition, hardest_days: Ints, design: Floats) -> "Coupling":
        totals = partition.problem.linked.totals
        nothing = np.zeros(len(totals))
        return cls(partition, hardest_days, np.append(design, nothing), Levels(totals, nothing))

    @cached_property
    def levels(self) -> Levels:
        return self.totals + self.seasonal

    @property
    def hardest_blocks(self) -> frozenset[int]:
        starts = self.partition.problem.day_edges[self.hardest_days]
        return frozenset(interval_of(self.partition.edges, starts).tolist())

    @property
    def is_pricing(self) -> bool:
        return bool(self.totals) and not self.penalties_set

    def moved_to(
        self, jobs: Sequence[Subproblem], point: Floats, prices: Floats
    ) -> list[Subproblem]:
        """The same subproblems at another point, with these prices on its levels."""
        design, values = np.split(point, [len(self.partition.problem.design)])
        return [
            replace(job, design=design, targets=self.levels.targets(job.block, values, prices))
            for job in jobs
        ]

    def penalised(self, design: Floats, reached: Floats, cost: float) -> "Coupling":
        """The first penalties blame each kind of total for all of the cost. Then they rise."""
        problem, columns = self.partition.problem, self.totals.columns
        kinds = np.array([problem.loose[at - problem.first_loose].name for at in columns])
        sizes = [np.abs(reached[: len(kinds)][kinds == kind]).sum() or 1 for kind in kinds]
        first = np.maximum(_FIRST_PENALTY * (cost or 1) / np.array(sizes), _LEAST_PENALTY)
        totals = Levels(columns, 10 * self.totals.penalties if self.penalties_set else first)
        start = np.append(design, reached)
        return replace(self, start=start, totals=totals, penalties_set=self.penalties_set + 1)

    def merged(self, start: Floats, into_years: bool) -> "Coupling":
        partition = self.partition.coarser(_A_YEAR if into_years else _A_FEW)
        start = start[: len(partition.problem.design) + len(self.totals)]
        return replace(self, partition=partition, start=start, seasonal=Levels())
