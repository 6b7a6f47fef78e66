"""A subproblem's LP relaxation, with which every block solver begins, and its Benders cut."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box, Cut, benders_cut
from twolevel.method.record import Effort
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.program import Floats, Program

#: The most rounds of MIR cuts, and how many cuts a later round must find.
_ROUNDS, _FEW = 3, 10


class Relaxation:
    """A job's LP, solved, with the design fixed `at` the job's own or close to it.

    `program` has the MIR cuts too, and `drift` is theirs. `basis` is from before them.
    """

    def __init__(self, job: Subproblem, budget: Budget, at: Floats | None = None) -> None:
        self._job, self._at = job, job.design if at is None else at
        self.program = job.program_for(Box(self._at, self._at))
        self.lp = LinearProgram(self.program, budget, job.basis)
        self.basis = self.lp.basis if self.lp.solve() else None
        self.drift = sparse.csr_array((0, len(self._at)))
        self.cut = self._cut()
        if job.mir and self.lp.feasible:
            self._add_mir_cuts(budget)

    def _add_mir_cuts(self, budget: Budget) -> None:
        job, block, plain = self._job, self._job.block, self.program
        drifts: list[sparse.csr_array] = []
        for _ in range(_ROUNDS):
            x = self.lp.x[: len(block.columns)]
            rows = block.balances.violated(block.program, block.capacities, job.design, x)
            if len(rows.lower) <= _FEW * len(drifts):
                break
            matrix = rows.matrix @ sparse.eye_array(len(x), len(plain.cost), format="csr")
            sides = rows.lower, np.full(len(rows.lower), np.inf)
            self.lp.add_rows(matrix, *sides)
            self.program, drifts = self.program.plus_rows(matrix, *sides), [*drifts, rows.drift]
            if not self.lp.solve():  # whole numbers cannot run this design, as a MILP will find
                self.program, self.lp = plain, LinearProgram(plain, budget, self.basis)
                self.lp.solve()
                return
        if drifts:
            self.drift = sparse.vstack(drifts, format="csr")
            self.cut = self._cut()

    def within(self, box: Box) -> tuple[Program, Floats, Floats]:
        """The program for a box round the design, with the LP's solution and duals laid over it.

        It ends with how far each count is above the design and below it, for the rows' drift.
        """
        job, lp, designs = self._job, self.lp, len(self._at)
        if box.is_point:
            return self.program, lp.x, lp.row_duals
        program, (height, width) = job.program_for(box), self.program.matrix.shape
        rounded = self.program.with_rows(slice(height - self.drift.shape[0], height))
        program = program.plus_columns(
            sparse.csr_array((len(program.row_lower), 2 * designs)),
            np.zeros(2 * designs),
            np.zeros(2 * designs),
            np.append(box.upper - self._at, self._at - box.lower),
        )
        drifts = self.drift.maximum(0), (-self.drift).maximum(0)
        drifting = sparse.hstack([rounded.matrix, *drifts], format="csr")
        same = sparse.eye_array(designs)
        away = sparse.hstack([sparse.eye_array(designs, width), -same, same], format="csr")
        program = program.plus_rows(drifting, rounded.row_lower, rounded.row_upper)
        own, added = np.split(lp.row_duals, [height - self.drift.shape[0]])
        pressed = job.block.capacities.duals(lp.reduced_costs, self.program.upper, self._at)
        duals = np.concatenate([own, pressed, added, np.zeros(designs)])
        x = np.append(lp.x, np.zeros(2 * designs))
        return program.plus_rows(away, self._at, self._at), x, duals

    def outcome(self, x: Floats | None, effort: Effort) -> Outcome:
        """With this schedule, if there is one."""
        cost = np.inf if x is None else self.program.objective(x)
        return Outcome(self.cut, effort, x=x, cost=cost)

    def _cut(self) -> Cut:
        job, lp, block = self._job, self.lp, self._job.block
        cut = benders_cut(lp, self.program, self._at, block.atoms, block.capacities)
        if not lp.feasible:
            return cut
        prices, duals = job.multipliers.copy(), lp.row_duals[len(block.program.row_lower) :]
        if job.targets is not None:  # the cut has a slope on the levels too
            slopes, duals = np.split(duals, [len(job.targets.columns)])
            prices[job.targets.columns] -= slopes
            cut = replace(cut, constant=cut.constant - float(slopes @ job.targets.levels))
        up, down = (duals.clip(min=0) @ (way * self.drift).maximum(0) for way in (1, -1))
        if (kink := up + down).any():
            cut = replace(cut, constant=cut.constant - float(down @ job.design))
            cut = replace(cut, slope=cut.slope + down, kink=kink, centre=job.design)
        priced = np.flatnonzero(prices)
        cut = replace(cut, columns=block.columns[priced], multipliers=prices[priced])
        return replace(cut, disjunct=job.disjunct if len(block.choices) else None)
