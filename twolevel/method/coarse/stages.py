"""The coarse level from end to end: a pool, a selection from it, and Algorithm 1."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from twolevel.errors import NoPlanError
from twolevel.method.coarse.coarsen import semi_coarse
from twolevel.method.coarse.cut_loop import CoarseModel, lp_phase, milp_phase
from twolevel.method.coarse.daily import ByBlocks, Daily, has_long_blocks
from twolevel.method.coarse.dive import dive
from twolevel.method.coarse.local_rules import NEIGHBOURS, local_profiles
from twolevel.method.coarse.paper_rules import paper_profiles
from twolevel.method.coarse.profiles import Profiles
from twolevel.method.coarse.repair import Repairs
from twolevel.method.coarse.windows import moving_horizon, pool_key
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import Example
from twolevel.method.solver.program import Floats, Ints
from twolevel.method.task import Task

_START_DAYS = 36


def coarse_plan(task: Task) -> None:
    """The methods `coarse` and `semi-coarse`."""
    pool, problem = _pool(task), task.problem
    with task.journal.stage(task.settings.method):
        selection = _select(task, problem, problem.whole_days, pool)
        solve_with_profiles(task, selection, _usual(pool), task.journal.offer)


def coarse_design(task: Task) -> Floats:
    """The coarse level's design, from the typical days alone."""
    pool, settings, journal = _pool(task), task.settings, task.journal
    with journal.stage("coarse"):
        sample = task.days.typical(settings.windows or _START_DAYS)
        part = sample.problem(task.problem)
        rough = settings.model_copy(update={"gap": max(settings.gap, 0.01)})
        design = solve_with_profiles(
            replace(task, problem=part, settings=rough),
            _select(task, part, sample.days, pool),
            _usual(pool),
            lambda _: None,
            prove=not (settings.warm_start and settings.dive),
        )
        examples = (replace(e, day=int(sample.days[e.day])) for e in journal.findings.examples)
        journal.update(examples=tuple(examples))
    return design


def _pool(task: Task) -> Pool:
    problem, settings, runtime = task.problem, task.settings, task.runtime
    if len(problem.whole_days) == 0:
        raise NoPlanError("no block of the horizon holds a whole profile: use the method 'refined'")
    with task.journal.stage("windows"):
        make = partial(moving_horizon, problem, task.days, settings, runtime)
        pool = runtime.pool(pool_key(problem, settings), make)
    if len(pool.days) == 0:
        raise NoPlanError("no window has a solution, so there are no profiles: use longer windows")
    return pool


def _select(task: Task, part: Problem, days: Ints, pool: Pool) -> list[Profiles]:
    """Profiles for `part`, whose whole days are these `days` of the full problem."""
    if (rule := task.settings.profiles) != "local":
        return paper_profiles(part, pool, rule == "paper", task.settings.seed)
    return local_profiles(part, pool, task.days.neighbours(days, pool.days, NEIGHBOURS))


def _usual(pool: Pool) -> Floats:
    return np.sort(pool.designs, axis=0)[len(pool.designs) // 2]


def solve_with_profiles(
    task: Task,
    selection: list[Profiles],
    start: Floats,
    found: Callable[[Floats], object],
    prove: bool = True,
) -> Floats:
    """Algorithm 1, on profiles that are added to for as long as they allow no solution.

    Returns the design. Unless it is to `prove` its gap, that of the LP will do for want of a plan.
    """
    problem, settings, budget, journal = (
        task.problem,
        task.settings,
        task.runtime.budget,
        task.journal,
    )
    repairs, aggregated = Repairs(problem, selection), settings.method != "semi-coarse"
    if is_long := has_long_blocks(problem):  # a loop that fails on a long horizon is dear
        journal.append("notes", *repairs.cover_peaks())
    while True:
        semi = semi_coarse(problem, repairs.selection)
        blocks = ByBlocks(task, Daily(problem, semi), start) if is_long else None
        coarse = CoarseModel(semi, aggregated, budget, journal, found, blocks)
        sizes = ("semi-coarse", semi.program.size), ("coarse", coarse.program.size)
        journal.update(
            sizes=(*journal.findings.sizes[:1], *sizes[: 1 + aggregated]),
            iterates=(),
            examples=_examples(problem, repairs.selection),
        )
        if is_long and not aggregated:
            done = False
        elif settings.warm_start and settings.dive:
            done = dive(problem, coarse, start, settings.gap, budget)
            # Branch and bound can search for hours where one more profile would do.
            done |= coarse.best is None and repairs.can_cover
        else:
            done = settings.warm_start and lp_phase(coarse) is None
        if not done and prove:
            milp_phase(coarse, settings.gap)
        if coarse.best is not None:
            return coarse.best[problem.design_columns]
        if not (prove or repairs.can_cover or coarse.promising is None):
            return coarse.promising
        journal.append("notes", repairs.mend(coarse.rows_at_fault()))


def _examples(problem: Problem, selection: list[Profiles]) -> tuple[Example, ...]:
    day = int(problem.whole_days[len(problem.whole_days) // 2])
    examples = []
    for profiles in selection:
        on_the_day = profiles.values[profiles.days == day]
        for at, family in enumerate(profiles.families):
            shapes = tuple(map(tuple, np.unique(on_the_day[:, at].round(4), axis=0).tolist()))
            examples.append(Example(str(problem.families[family].label), day, shapes))
    return tuple(examples)
