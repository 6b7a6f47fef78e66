"""Mend a schedule that breaks a linking row, such as a yearly cap, and keep its counts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box
from twolevel.method.model.problem import Problem
from twolevel.method.refine.coupling.coupling import Coupling
from twolevel.method.refine.coupling.levels import EXACT, hard_rows
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import LinearProgram, branch_and_bound
from twolevel.method.solver.interior.ordering import with_more_columns
from twolevel.method.solver.lp import LpSeries, Routine
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program

#: The prices that are tried on the totals, as shares of their penalties.
_PRESSURES = (0.2, 1)
#: How far sizes may move to suit a schedule, as a share of their values.
_RESIZING = 0.1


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


def resized(problem: Problem, x: Floats, runtime: Runtime) -> Floats | None:
    """By one LP over the whole horizon, in which the design's sizes may move a little."""
    program, design = problem.program, problem.design_columns
    if not len(sizes := design[~program.integer[design]]):
        return None
    whole = np.setdiff1d(np.flatnonzero(program.integer), problem.linked.own)
    limits, room = (program.lower[sizes], program.upper[sizes]), _RESIZING * np.abs(x[sizes])
    lower, upper = (np.clip(x[sizes] + way * room, *limits) for way in (-1, 1))
    program = program.with_fixed(whole, x[whole]).with_bounds(sizes, lower, upper)
    return runtime.map(resize, [(program, sizes, x[sizes])])[0]


def resize(job: tuple[Program, Ints, Floats], budget: Budget) -> Floats | None:
    """Fixed sizes make the LP far quicker, and its basis is close to that of free ones."""
    program, sizes, start = job
    lp = LinearProgram(program.with_fixed(sizes, start), budget)
    lp.solve()
    lp.set_bounds(sizes, program.lower[sizes], program.upper[sizes])
    return lp.x if lp.solve() else None
