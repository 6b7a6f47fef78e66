"""Make profiles by pricing: column generation, which the paper's conclusion asks for."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.coarse.coarsen import semi_coarse
from twolevel.method.coarse.cut_loop import CoarseModel
from twolevel.method.coarse.dive import relax_near
from twolevel.method.coarse.priced_windows import priced_windows, window_schedule
from twolevel.method.coarse.profiles import Profiles
from twolevel.method.coarse.repair import Repairs
from twolevel.method.design.cuts import Cut, least
from twolevel.method.design.master import Master, key_of
from twolevel.method.journal import Journal
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import Effort
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, block_cut
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.program import Floats, Ints
from twolevel.method.task import Task

Jobs = list[BlockJob]

#: How many designs the windows try in each round.
_DESIGNS_BY_ROUND = (16, 1, 1)
#: As shares of the cost: a round that gains less is the last, and a design this close will do.
_LITTLE, _CLOSE = 0.02, 0.005


def with_priced(selection: Sequence[Profiles], pool: Pool) -> list[Profiles]:
    """Each snapshot is offered on its own day."""
    return [p.plus(Profiles(p.families, pool.days, pool.values[:, p.families])) for p in selection]


def price(task: Task, selection: Sequence[Profiles], design: Floats) -> Pool:
    """The profiles that pay, and the best bound that was found on the way."""
    problem, pool = (
        task.problem,
        _snapshots(task.problem, np.zeros(0, np.intp), design, task.problem.program.lower),
    )
    with suppress(Unbounded, SolverFailed):  # it only adds to a selection that can do without
        for most in _DESIGNS_BY_ROUND:
            if (coarse := _relaxed(task, with_priced(selection, pool), design)) is None:
                break
            windows, rest = priced_windows(problem, coarse.row_duals(problem.program.size.rows))
            windows = [replace(job, design=design) for job in windows]
            windows, bound = _best_design(task, windows, rest, most)
            pool, design = replace(pool, bound=max(pool.bound, bound)), windows[0].design
            paying, gain = _schedules(task, windows, coarse.semi.expand(coarse.lp.x))
            pool = pool.plus(paying)
            if gain < _LITTLE * abs(coarse.lp.objective):
                break
    return pool


def _relaxed(task: Task, selection: list[Profiles], design: Floats) -> CoarseModel | None:
    """With its LP phase done, at the nearest design that allows a solution."""
    problem, budget = task.problem, task.runtime.budget
    repairs, journal = Repairs(problem, selection), Journal(problem)
    while True:
        semi = semi_coarse(problem, repairs.selection)
        coarse = CoarseModel(semi, True, budget, journal, lambda _: None)
        is_solved = relax_near(problem, coarse, design, budget)
        if is_solved or not repairs.can_mend:
            task.journal.spend(journal.findings.effort)
            return coarse if is_solved else None
        repairs.mend(coarse.rows_at_fault())


def _best_design(task: Task, windows: Jobs, rest: Cut, most: int) -> tuple[Jobs, float]:
    """The windows at the design for which their LPs cost least, and a bound on the full model."""
    full, programs = task.problem.program, [job.block.program for job in windows]
    floors = np.array([*(least(p.cost, p.lower, p.upper) for p in programs), -np.inf])
    master = Master(task.problem, floors, task.runtime.budget, whole=True)
    best, least_cost, bound, tried = windows, np.inf, -np.inf, set[tuple[float, ...]]()
    design: Floats | None = windows[0].design
    while design is not None and key_of(design) not in tried and len(tried) < most:
        results = _run(task, block_cut, [replace(job, design=design) for job in best])
        cuts = [*(result.cut for result in results), rest]
        cost = float(full.cost[: len(design)] @ design) + full.offset
        cost += sum(cut.at(design) if cut.blocks else np.inf for cut in cuts)
        if cost < least_cost:
            pairs = zip(best, results, strict=True)
            best, least_cost = [replace(j, design=design, basis=r.basis) for j, r in pairs], cost
        if rest.constant == -np.inf:
            break
        for cut in cuts:
            master.add(cut)
        tried.add(key_of(design))
        if (lowest := master.lowest()) is None:
            break
        bound, design = lowest.bound, None
        if least_cost == np.inf:
            design = master.nearest(best[0].design)
        elif bound < (enough := least_cost - _CLOSE * abs(least_cost)):
            design = master.step(best[0].design, bound, enough)
    return best, bound


def _schedules(task: Task, windows: Jobs, x: Floats) -> tuple[Pool, float]:
    """The windows whose schedules cost less than the coarse LP's `x`, and by how much in all.

    At another design than the LP's they are all needed, since they pay only together.
    """
    problem, design, gain = task.problem, windows[0].design, 0.0
    has_moved = not np.allclose(design, x[problem.design_columns])
    schedule, pays = x.copy(), np.zeros(problem.periods, dtype=bool)
    for job, result in zip(windows, _run(task, window_schedule, windows), strict=True):
        block, saving = job.block, job.block.program.objective(x[job.block.columns]) - result.cost
        if result.x is not None and saving > (-np.inf if has_moved else 0):
            own, gain = block.columns[block.owned], gain + saving
            schedule[own] = block.program.snapped(result.x)[block.owned]
            pays[problem.column_period[own]] = True
    days = problem.whole_days[pays[problem.day_edges[problem.whole_days]]]
    return _snapshots(problem, days, design, schedule), np.inf if has_moved else gain


def _run(
    task: Task, work: Callable[[BlockJob, Budget], BlockResult], jobs: Jobs
) -> list[BlockResult]:
    results = task.runtime.map(work, jobs)
    task.journal.spend(sum((result.effort for result in results), Effort()))
    return results


def _snapshots(problem: Problem, days: Ints, design: Floats, x: Floats) -> Pool:
    values = problem.by_period(x)[:, problem.periods_of(days)].transpose(1, 0, 2)
    families = tuple(str(family.label) for family in problem.families)
    return Pool(families, days, np.tile(design, (len(days), 1)), values * (np.abs(values) > 1e-9))
