"""Keep a schedule's counts, and fit the design's sizes and all else to them by one long LP."""

from dataclasses import dataclass

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.problem import Problem
from twolevel.method.runtime import Runtime
from twolevel.method.solver.elastic import elastic, prohibitive
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.program import Floats, Ints, Program


@dataclass(frozen=True, eq=False)
class Resizing:
    program: Program
    sizes: Ints
    start: Floats
    yields: bool


def resized(problem: Problem, x: Floats, runtime: Runtime, yields: bool) -> Floats | None:
    """If it `yields` and no sizes fit, the point breaks its inequalities as little as it can."""
    program, design = problem.program, problem.design_columns
    sizes = design[~program.integer[design]]
    if not (len(sizes) or yields):
        return None
    whole = np.setdiff1d(np.flatnonzero(program.integer), problem.linked.own)
    job = Resizing(program.with_fixed(whole, np.round(x[whole])), sizes, x[sizes], yields)
    return runtime.map(resize, [job])[0]


def resize(job: Resizing, budget: Budget) -> Floats | None:
    program = job.program
    if (x := _solved(program, job, budget)) is not None or not job.yields:
        return x
    penalties = np.where(program.row_lower < program.row_upper, prohibitive(program), np.inf)
    x = _solved(elastic(program, penalties), job, budget)
    return None if x is None else x[: len(program.cost)]


def _solved(program: Program, job: Resizing, budget: Budget) -> Floats | None:
    """Fixed sizes make the LP far quicker, and its basis is close to that of free ones."""
    lp = LinearProgram(program.with_fixed(job.sizes, job.start), budget)
    if lp.solve():
        lp.set_bounds(job.sizes, program.lower[job.sizes], program.upper[job.sizes])
    else:  # so that presolve has its turn
        lp = LinearProgram(program, budget)
    return lp.x if lp.solve() else None
