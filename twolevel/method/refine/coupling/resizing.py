"""Keep a schedule's counts, and fit the design's sizes and all else to them over the whole horizon.

If no sizes fit, the LP that breaks the rows least shows where the counts are at fault. They are
chosen again there, by a MILP in which all other counts stay fixed.
"""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.problem import Problem
from twolevel.method.runtime import Runtime
from twolevel.method.solver.elastic import elastic, prohibitive
from twolevel.method.solver.highs import Limits, LinearProgram
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Program

#: How many counts round each fault are chosen again, at each try; and the most in all.
_FREED, _MOST_FREED = (60, 200), 3000
_ANY_GOOD_ONE = Limits(relative_gap=0.01, nodes=100, quick=True)


@dataclass(frozen=True, eq=False)
class Resizing:
    """`whole` are the counts of x to keep. Faults are mended if it has all the `periods`."""

    program: Program
    x: Floats
    sizes: Ints
    whole: Ints
    periods: tuple[Ints, Ints] | None
    #: Whether the sizes change only if they must.
    holds: bool = False

    def fixing(self, whole: Ints) -> Program:
        return self.program.with_fixed(whole, np.round(self.x[whole]))


def resized(
    problem: Problem, x: Floats, runtime: Runtime, mends: bool, holds: bool = False
) -> Floats | None:
    """If it `mends` in vain, the point breaks some rows."""
    program, design = problem.program, problem.design_columns
    sizes = design[~program.integer[design]]
    if not (len(sizes) or mends):
        return None
    whole = np.setdiff1d(np.flatnonzero(program.integer), problem.linked.own)
    periods = (problem.column_period, problem.row_period) if mends else None
    return runtime.map(resize, [Resizing(program, x, sizes, whole, periods, holds)])[0]


def resize(job: Resizing, budget: Budget) -> Floats | None:
    program = job.fixing(job.whole)
    if (x := _solved(program, job, budget)) is not None or job.periods is None:
        return x
    penalties = np.full(len(program.row_lower), prohibitive(program))
    if (x := _solved(elastic(program, penalties), job, budget)) is None:
        return None
    x, (column_period, row_period) = x[: len(program.cost)], job.periods
    faults = np.unique(row_period[(program.violation(x) > TOLERANCE) & (row_period >= 0)])
    period, length = column_period[job.whole], column_period.max() + 1
    for count in _FREED if len(faults) else ():
        reach = max(count * length / max(np.sum(period >= 0), 1) / 2, 1)
        after = np.searchsorted(faults, period).clip(max=len(faults) - 1)
        distance = np.minimum(*(np.abs(faults[at] - period) for at in (after - 1, after)))
        if np.sum(is_freed := (period >= 0) & (distance <= reach)) > _MOST_FREED:
            break
        freer = job.fixing(job.whole[~is_freed])
        freer = replace(freer, integer=freer.integer & (freer.lower < freer.upper))
        if (mended := solve_milp(freer, _ANY_GOOD_ONE, budget).x) is not None:
            return mended
    return x


def _solved(program: Program, job: Resizing, budget: Budget) -> Floats | None:
    """Fixed sizes make the LP far quicker, and its basis is close to that of free ones."""
    lp = LinearProgram(program.with_fixed(job.sizes, job.x[job.sizes]), budget)
    if lp.solve():
        if job.holds:
            return lp.x
        lp.set_bounds(job.sizes, program.lower[job.sizes], program.upper[job.sizes])
    else:  # so that presolve has its turn
        lp = LinearProgram(program, budget)
    return lp.x if lp.solve() else None
