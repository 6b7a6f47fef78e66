"""A subproblem's LP relaxation, with which every block solver begins, and its Benders cut."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from twolevel.method.design.cuts import Box, Cut, benders_cut
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.solver.highs import Basis
from twolevel.method.solver.interior.ordering import with_more_columns
from twolevel.method.solver.lp import LpSeries, LpSolution, Routine
from twolevel.method.solver.program import Floats, Program

#: The most rounds of MIR cuts from a vertex, and how many cuts a later round must find. From the
#: kernel's point, which is fractional wherever any optimum is, one round finds nine tenths.
_ROUNDS, _FEW = 3, 10


def relax(job: Subproblem) -> Routine["Relaxation"]:
    """Solve a job's LP at its design."""
    program, block = job.program_for(Box(job.design, job.design)), job.block
    series = LpSeries(with_more_columns(block.places, len(program.cost)), job.basis, job.accuracy)
    lp = yield from series.solve(program, job.proves)
    drift = sparse.csr_array((0, len(job.design)))
    plain = found = Relaxation(job, series, program, lp, drift, lp.basis)
    for done in range((1 if lp.face else _ROUNDS) if job.mir and lp.feasible else 0):
        if (tighter := found.with_mir_cuts(fewest=_FEW * done + 1)) is None:
            break
        if not (found := (yield from tighter.solved())).lp.feasible:
            return plain  # whole numbers cannot run this design, as a MILP will find
    return found


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`program` has the MIR cuts too, and `drift` is theirs. `basis` is from before them.

    `series` has counted the work, and can solve more LPs with these columns.
    """

    job: Subproblem
    series: LpSeries
    program: Program
    lp: LpSolution
    drift: sparse.csr_array
    basis: Basis | None

    def with_mir_cuts(self, fewest: int = 1) -> "Relaxation | None":
        """With those that the LP's solution violates, if they are enough. It is not solved yet."""
        block, program = self.job.block, self.program
        x = self.lp.x[: len(block.columns)]
        rows = block.balances.violated(block.program, block.capacities, self.job.design, x)
        if len(rows.lower) < fewest:
            return None
        matrix = rows.matrix @ sparse.eye_array(len(x), len(program.cost), format="csr")
        program = program.plus_rows(matrix, rows.lower, np.full(len(rows.lower), np.inf))
        drift = sparse.vstack([self.drift, rows.drift], format="csr")
        return replace(self, program=program, drift=drift)

    def solved(self) -> Routine["Relaxation"]:
        """After a change to its program. If that is infeasible, there is no proof, and no cut."""
        return replace(self, lp=(yield from self.series.solve(self.program, proves=False)))

    def within(self, box: Box) -> tuple[Program, Floats, Floats]:
        """The program for a box round the design, with the LP's solution and duals laid over it.

        It ends with how far each count is above the design and below it, for the rows' drift.
        """
        job, lp, designs = self.job, self.lp, len(self.job.design)
        if box.is_point:
            return self.program, lp.x, lp.row_duals
        program, (height, width) = job.program_for(box), self.program.matrix.shape
        rounded = self.program.with_rows(slice(height - self.drift.shape[0], height))
        program = program.plus_columns(
            sparse.csr_array((len(program.row_lower), 2 * designs)),
            np.zeros(2 * designs),
            np.zeros(2 * designs),
            np.append(box.upper - job.design, job.design - box.lower),
        )
        drifts = self.drift.maximum(0), (-self.drift).maximum(0)
        drifting = sparse.hstack([rounded.matrix, *drifts], format="csr")
        same = sparse.eye_array(designs)
        away = sparse.hstack([sparse.eye_array(designs, width), -same, same], format="csr")
        program = program.plus_rows(drifting, rounded.row_lower, rounded.row_upper)
        own, added = np.split(lp.row_duals, [height - self.drift.shape[0]])
        pressed = job.block.capacities.duals(lp.reduced_costs, self.program.upper, job.design)
        duals = np.concatenate([own, pressed, added, np.zeros(designs)])
        x = np.append(lp.x, np.zeros(2 * designs))
        return program.plus_rows(away, job.design, job.design), x, duals

    def outcome(self, x: Floats | None = None) -> Outcome:
        """With this schedule, if there is one."""
        cost = np.inf if x is None else self.program.objective(x)
        return Outcome(self.cut, self.series.effort, x=x, cost=cost)

    @cached_property
    def cut(self) -> Cut:
        job, lp, block = self.job, self.lp, self.job.block
        if not (lp.feasible or job.proves):
            return Cut(range(0), 0.0, np.zeros(len(job.design)))
        cut = benders_cut(lp, self.program, job.design, block.atoms, block.capacities)
        if not lp.feasible:
            return cut
        prices, duals = job.multipliers.copy(), lp.row_duals[len(block.program.row_lower) :]
        if job.targets is not None:  # the cut has a slope on the levels too
            slopes, duals = np.split(duals, [len(job.targets.columns)])
            prices[job.targets.columns] -= slopes
            cut = replace(cut, constant=cut.constant - float(slopes @ job.targets.levels))
        drift = self.drift.toarray()
        up, down = (duals.clip(min=0) @ (way * drift).clip(min=0) for way in (1, -1))
        if (kink := up + down).any():
            cut = replace(cut, constant=cut.constant - float(down @ job.design))
            cut = replace(cut, slope=cut.slope + down, kink=kink, centre=job.design)
        priced = np.flatnonzero(prices)
        cut = replace(cut, columns=block.columns[priced], multipliers=prices[priced])
        return replace(cut, disjunct=job.disjunct if len(block.choices) else None)
