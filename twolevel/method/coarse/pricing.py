"""Make profiles by pricing: column generation, which the paper's conclusion asks for."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.coarse.coarsen import semi_coarse
from twolevel.method.coarse.cut_loop import CoarseModel
from twolevel.method.coarse.dive import dive_at, relax_near
from twolevel.method.coarse.priced_windows import priced_windows, window_cut, window_schedule
from twolevel.method.coarse.profiles import Profiles
from twolevel.method.coarse.repair import Repairs
from twolevel.method.design.cuts import Cut, least
from twolevel.method.design.master import Master, key_of
from twolevel.method.journal import Journal
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import Effort
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.program import Floats, Ints
from twolevel.method.task import Task

Jobs = list[Subproblem]

#: How many designs the windows try in each round.
_DESIGNS_BY_ROUND = (16, 1, 1)
#: As shares of the cost: a round that gains less is the last, and a design this close will do.
_LITTLE, _CLOSE = 0.02, 0.005


def with_priced(selection: Sequence[Profiles], pool: Pool) -> list[Profiles]:
    """Each snapshot is offered on its own day."""
    return [p.plus(Profiles(p.families, pool.days, pool.values[:, p.families])) for p in selection]


def price(task: Task, selection: Sequence[Profiles], design: Floats) -> Pool:
    """The profiles that pay, and the best bound that was found on the way."""
    problem, last = task.problem, None
    pool = _snapshots(problem, np.zeros(0, np.intp), design, problem.program.lower)
    with suppress(Unbounded, SolverFailed):  # it only adds to a selection that can do without
        for most in _DESIGNS_BY_ROUND:
            now = _relaxed(task, selection, pool, design)
            if last and (now is None or now.cost > last.cost):  # the prices misled the windows
                now = _relaxed(task, selection, pool, last.design)
            if now is None:
                break
            windows, rest = priced_windows(problem, now.duals)
            windows = [replace(job, design=now.design) for job in windows]
            windows, bound = _best_design(task, windows, rest, most)
            task.journal.prove(bound)
            paying, gain = _schedules(task, windows, now.x)
            pool = pool.plus(replace(paying, bound=bound, binding=now.binding))
            design, last = windows[0].design, now
            if np.allclose(design, now.design) and gain < _LITTLE * abs(now.cost):
                break
    return pool


@dataclass(frozen=True, eq=False)
class _Relaxed:
    """The optimum of the semi-coarse LP at one design, in the full model's terms."""

    design: Floats
    x: Floats
    duals: Floats
    binding: Ints
    cost: float


def _relaxed(
    task: Task, selection: Sequence[Profiles], pool: Pool, design: Floats
) -> _Relaxed | None:
    """At the nearest design that allows a solution."""
    problem, budget = task.problem, task.runtime.budget
    repairs, scratch = Repairs(problem, with_priced(selection, pool)), Journal(problem)
    try:
        while True:
            semi = semi_coarse(problem, repairs.selection)
            coarse = CoarseModel(semi, True, budget, scratch, task.journal.offer)
            coarse.add_from_full(pool.binding)
            if relax_near(problem, coarse, design, budget):
                break
            if not repairs.can_mend:
                return None
            repairs.mend(coarse.rows_at_fault())
        x, duals = semi.expand(coarse.lp.x), coarse.row_duals(problem.program.size.rows)
        binding = coarse.binding_rows()
        found = _Relaxed(x[problem.design_columns], x, duals, binding, coarse.lp.objective)
        if task.settings.time_limit and task.journal.findings.x is None:
            dive_at(problem, coarse, found.design)  # to have a plan, should the time run out
        return found
    finally:
        task.journal.spend(scratch.findings.effort)


def _best_design(task: Task, windows: Jobs, rest: Cut, most: int) -> tuple[Jobs, float]:
    """The windows at the design for which their LPs cost least, and a bound on the full model."""
    full, programs = task.problem.program, [job.block.program for job in windows]
    floors = np.array([*(least(p.cost, p.lower, p.upper) for p in programs), -np.inf])
    master = Master(task.problem, floors, task.runtime.budget, whole=True)
    best, least_cost, bound, tried = windows, np.inf, -np.inf, set[tuple[float, ...]]()
    design: Floats | None = windows[0].design
    while design is not None and key_of(design) not in tried and len(tried) < most:
        tried.add(key_of(design))
        results = _run(task, window_cut, [replace(job, design=design) for job in best])
        cuts = [*(result.cut for result in results), rest]
        if any(cut.constant == -np.inf for cut in cuts):  # these prices prove nothing
            break
        cost = float(full.cost[: len(design)] @ design) + full.offset
        cost += sum(cut.at(design) if cut.blocks else np.inf for cut in cuts)
        if cost < least_cost:
            pairs = zip(best, results, strict=True)
            best, least_cost = [replace(j, design=design, basis=r.basis) for j, r in pairs], cost
        for cut in cuts:
            master.add(cut)
        if (lowest := master.lowest()) is None:
            break
        bound = lowest.bound
        design = _next_design(master, best[0].design, least_cost, bound)
    return best, bound


def _next_design(master: Master, best: Floats, cost: float, bound: float) -> Floats | None:
    if cost == np.inf:
        return master.nearest(best)
    enough = cost - _CLOSE * abs(cost)
    return master.step(best, bound, enough) if bound < enough else None


def _schedules(task: Task, windows: Jobs, x: Floats) -> tuple[Pool, float]:
    """The windows whose schedules cost less than the coarse LP's `x`, and by how much in all.

    At another design than the LP's they are all needed, since they pay only together.
    """
    problem, design, gain = task.problem, windows[0].design, 0.0
    has_moved = not np.allclose(design, x[problem.design_columns])
    schedule, pays = x.copy(), np.zeros(problem.periods, dtype=bool)
    for job, result in zip(windows, _run(task, window_schedule, windows), strict=True):
        block, saving = job.block, job.block.program.objective(x[job.block.columns]) - result.cost
        if result.x is not None and (saving > 0 or has_moved):
            own, gain = block.columns[block.owned], gain + saving
            schedule[own] = block.program.snapped(result.x)[block.owned]
            pays[problem.column_period[own]] = True
    days = problem.whole_days[pays[problem.day_edges[problem.whole_days]]]
    return _snapshots(problem, days, design, schedule), gain


def _run(
    task: Task, work: Callable[[Subproblem, Budget], Routine[Outcome]], jobs: Jobs
) -> list[Outcome]:
    results = task.runtime.map_routines(work, jobs)
    task.journal.spend(sum((result.effort for result in results), Effort()))
    return results


def _snapshots(problem: Problem, days: Ints, design: Floats, x: Floats) -> Pool:
    values = problem.by_period(x)[:, problem.periods_of(days)].transpose(1, 0, 2)
    families = tuple(str(family.label) for family in problem.families)
    return Pool(families, days, np.tile(design, (len(days), 1)), values * (np.abs(values) > 1e-9))
