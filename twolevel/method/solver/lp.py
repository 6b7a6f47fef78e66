"""LPs as questions that a routine asks, so that many routines' LPs can be solved together.

A routine is a generator. It yields an `Lp` and is sent its `LpSolution`, as often as it likes, and
then returns its result. `lockstep` runs routines side by side.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.highs import Basis, LinearProgram, with_basic_rows
from twolevel.method.solver.program import Floats, Ints, Program

#: The kernel's aim for the gap between an LP's bound and its optimum, as a share of its costs.
ACCURACY = 1e-7


@dataclass(frozen=True, eq=False)
class Lp:
    """`places` is the order in which to eliminate its columns, and `start` is for HiGHS."""

    program: Program
    places: Ints
    start: Basis | None = None
    #: Whether "infeasible" must be proven. A heuristic can do without that.
    proves: bool = True
    accuracy: float = ACCURACY


@dataclass(frozen=True, eq=False)
class LpSolution:
    """`objective` is the bound that the duals prove, and x costs about the same."""

    feasible: bool
    effort: Effort
    objective: float = np.inf
    x: Floats = field(default_factory=lambda: np.zeros(0))
    row_duals: Floats = field(default_factory=lambda: np.zeros(0))
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))
    #: From HiGHS: a proof of infeasibility, or the optimal basis.
    ray: Floats | None = None
    basis: Basis | None = None
    #: From the kernel, whose x is in the middle of the optimal face: the LP on that face alone.
    face: Callable[[], Program] | None = None
    #: Whether the kernel gave up, so that nothing is known. HiGHS then takes the LP.
    is_failed: bool = False


Result = TypeVar("Result")
Routine: TypeAlias = Generator[Lp, LpSolution, Result]


def by_simplex(lp: Lp, budget: Budget) -> LpSolution:
    live = LinearProgram(lp.program, budget, lp.start)
    if not live.solve():
        return LpSolution(False, live.effort, ray=live.ray if lp.proves else None)
    parts = live.objective, live.x, live.row_duals, live.reduced_costs
    return LpSolution(True, live.effort, *parts, basis=live.basis)


class LpSeries:
    """LPs with the same columns, one after another. Rows may be added from one to the next.

    It counts their work. If they go to HiGHS, each starts from the basis of the one before.
    """

    def __init__(
        self, places: Ints, basis: Basis | None = None, accuracy: float = ACCURACY
    ) -> None:
        self._accuracy = accuracy
        self._places, self._basis, self._rows, self.effort = places, basis, 0, Effort()

    def solve(
        self, program: Program, proves: bool = True, exact: bool = False
    ) -> Routine[LpSolution]:
        """An LP whose `vertex` may be wanted should be `exact`, or its face is hard to tell."""
        start, rows = self._basis, len(program.row_lower)
        if start is not None and 0 < self._rows < rows:
            start = with_basic_rows(start, rows - self._rows)
        found = yield Lp(
            program, self._places, start, proves, ACCURACY if exact else self._accuracy
        )
        self.effort += found.effort
        if found.basis is not None:
            self._basis, self._rows = found.basis, rows
        return found

    def vertex(self, program: Program, found: LpSolution, budget: Budget) -> Floats | None:
        """An optimum that is fit to be written: at a vertex, and so free of smears."""
        if found.face is None:
            return found.x if found.feasible else None
        from twolevel.method.solver.interior.crossover import crossover  # it needs Numba

        x, effort = crossover(program, found.face(), budget)
        self.effort += effort
        return x
