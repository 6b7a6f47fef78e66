"""Mend a schedule that breaks a linking row, such as a yearly cap, and keep its counts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box
from twolevel.method.refine.coupling.coupling import Coupling
from twolevel.method.refine.coupling.levels import EXACT, hard_rows
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import branch_and_bound
from twolevel.method.solver.interior.ordering import with_more_columns
from twolevel.method.solver.lp import LpSeries, Routine
from twolevel.method.solver.program import TOLERANCE, Floats

#: The prices that are tried on the totals, as shares of their penalties.
_PRESSURES = (0.2, 1)


def rebalanced(
    coupling: Coupling, jobs: Sequence[Subproblem], x: Floats, runtime: Runtime
) -> Floats | None:
    """Each block is solved again with a high price on its totals, and its boundaries held.

    Any mix of a block's two schedules is a schedule too. A small LP finds the cheapest mixes that
    meet the linking rows, as the master of a Dantzig-Wolfe decomposition would.
    """
    problem, owner = coupling.partition.problem, coupling.partition.owner
    rows, (totals, own) = problem.program.with_rows(problem.rows_of(-1, 0)), problem.linked
    x = np.where(np.isin(np.arange(len(x)), own), 0, x)
    activity, hard = rows.matrix @ x, hard_rows(problem)
    excess = (activity > rows.row_upper + TOLERANCE) * 1 - (activity < rows.row_lower - TOLERANCE)
    direction = np.sign(excess[hard] @ rows.matrix[hard])
    left = replace(rows, row_lower=rows.row_lower - activity, row_upper=rows.row_upper - activity)
    left, prices = left.with_columns(own), np.zeros(len(x))
    for share in _PRESSURES if direction[totals].any() else ():
        prices[totals] = share * coupling.totals.penalties * direction[totals]
        pressed = [
            replace(job, multipliers=prices[job.block.columns], start=x[job.block.columns])
            for job in jobs
        ]
        others = runtime.map_routines(press_totals, pressed)
        change = coupling.partition.side_by_side(others, jobs[0].design) - x
        moves = sparse.csr_array((change[totals], (totals, owner[totals])), (len(x), len(jobs)))
        costs = np.bincount(owner[owner >= 0], (rows.cost * change)[owner >= 0]).astype(float)
        mixing = left.plus_columns(rows.matrix @ moves, costs, 0 * costs, np.ones(len(jobs)))
        if (found := branch_and_bound(mixing, EXACT, runtime.budget).x) is not None:
            return x + change * found[len(own) :][owner]
    return None


def press_totals(job: Subproblem, budget: Budget) -> Routine[Floats]:
    assert job.start is not None
    free = replace(job, targets=job.targets and job.targets.free)
    program = free.program_for(Box(job.design, job.design))
    held = np.union1d(np.flatnonzero(job.block.program.integer), job.block.shared)
    program = program.with_fixed(held, job.start[held])
    series = LpSeries(with_more_columns(job.block.places, len(program.cost)), job.basis)
    x = series.vertex(program, (yield from series.solve(program, proves=False)), budget)
    return job.start if x is None else x
