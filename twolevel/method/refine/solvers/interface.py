"""What every block solver takes and gives. No subproblem needs anything from an earlier one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box, Cut
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import Block
from twolevel.method.refine.solvers.targets import Targets
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Basis
from twolevel.method.solver.interior import LANES
from twolevel.method.solver.lp import ACCURACY, Routine
from twolevel.method.solver.program import Floats, Program
from twolevel.method.solver.rolling import Resolve


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One block at one design, with Lagrange multipliers added to its columns' costs."""

    block: Block
    design: Floats
    multipliers: Floats
    #: From this block's last LP, if that went to HiGHS.
    basis: Basis | None = None
    targets: Targets | None = None
    disjunct: int = 0
    #: Whether to tighten the LP with mixed-integer rounding cuts.
    mir: bool = False
    #: If not, an LP that seems infeasible gives an empty cut, and costs HiGHS no proof.
    proves: bool = True
    accuracy: float = ACCURACY
    #: By how much a solver may miss the optimum.
    tolerance: float = 1e-6
    resolve: Resolve = Resolve.STRICT
    #: For a bound: the designs for which it must hold, and the best schedule so far.
    box: Box | None = None
    start: Floats | None = None
    #: For a schedule: one whose values must be kept in the columns that other blocks have too.
    held: Floats | None = None

    def program_for(self, box: Box) -> Program:
        """The block for a box of designs. In a wide one, capacities are rows and not bounds."""
        block, designs = self.block, np.arange(len(self.design))
        program = block.program.with_bounds(designs, box.lower, box.upper)
        program = replace(program, cost=program.cost + self.multipliers)
        if len(block.choices):
            program = program.with_fixed(block.choices, block.disjuncts[self.disjunct])
        if self.held is not None:
            program = program.with_fixed(block.shared, self.held[block.shared])
        if self.targets is not None:
            program = self.targets.added_to(program)
        if not box.is_point:
            return block.capacities.as_rows(program)
        return replace(program, upper=block.capacities.ceiling(program.upper, box.lower))

    def priced_by(self, mix: Iterable[tuple[float, Cut]]) -> "Subproblem":
        """At a weighted sum of its block's cuts' multipliers, and free of its targets."""
        multipliers, columns = np.zeros(len(self.multipliers)), self.block.columns
        for weight, cut in mix:
            if cut.blocks.start in self.block.atoms:
                within = np.isin(cut.columns, columns)
                places = np.searchsorted(columns, cut.columns[within])
                multipliers[places] += weight / self.block.weight * cut.multipliers[within]
        return replace(self, multipliers=multipliers, targets=self.targets and self.targets.free)

    def bound_by(self, cut: Cut) -> float:
        """What one of its block's cuts says of this subproblem's optimum, times the weight."""
        bound = cut.at(self.design) + cut.gain if cut.blocks else np.inf
        if self.targets is not None:
            slopes = self.multipliers.copy()
            slopes[np.searchsorted(self.block.columns, cut.columns)] -= cut.multipliers
            bound += float(slopes[self.targets.columns] @ self.targets.levels)
        return self.block.weight * bound


@dataclass(frozen=True, eq=False)
class Outcome:
    """`x` is a schedule at the subproblem's design, and its `cost` includes the multipliers."""

    cut: Cut
    effort: Effort
    basis: Basis | None = None
    x: Floats | None = None
    cost: float = np.inf
    #: The LP's values for the subproblem's targets.
    reached: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class BlockSolver(ABC):
    """`name` stands for it in the record of actions and on the dashboard."""

    #: How many blocks share a task. A solver whose time goes to MILPs spreads better with one.
    TOGETHER: ClassVar[int] = LANES
    #: Whether it takes far longer than a pass of LPs, and so waits for a design that is worth it.
    IS_SLOW: ClassVar[bool] = False

    name: str
    #: Whether it is worth trying on a block that the solvers before it could not schedule.
    repairs: bool = field(default=True, kw_only=True)

    @abstractmethod
    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        """Solve one block, on whichever worker it is sent to."""

    def suits(self, job: Subproblem) -> bool:
        """If it does not suit an evaluation's first job, the policy passes it over."""
        return True

    def solve(self, jobs: list[Subproblem], runtime: Runtime) -> list[Outcome]:
        return runtime.map_routines(self, jobs, self.TOGETHER)

    @property
    def __name__(self) -> str:
        return self.name
