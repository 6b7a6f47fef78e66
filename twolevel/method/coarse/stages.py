"""The coarse level from end to end: a pool, a selection from it, and Algorithm 1."""

from collections.abc import Callable
from contextlib import suppress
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
from twolevel.method.coarse.pricing import price, with_priced
from twolevel.method.coarse.profiles import Profiles
from twolevel.method.coarse.repair import Repairs
from twolevel.method.coarse.windows import moving_horizon, pool_key
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import Example
from twolevel.method.settings import Settings
from twolevel.method.solver.highs import Unbounded
from twolevel.method.solver.program import Floats, Ints
from twolevel.method.task import Task

_START_DAYS = 36
#: The simplex iterations for a start: for the LP that foretells the windows' work, and the loop's.
_SCOUT_ITERATIONS, _START_ITERATIONS = 10_000, 40_000
#: A start need be no closer, since a pass of the months costs little more than a coarse LP.
_START_GAP = 0.05
#: On a longer horizon the dive keeps to one design, since the blocks search the others sooner.
_MOST_SEARCHED_DAYS = 400


def coarse_plan(task: Task) -> None:
    """The methods `coarse` and `semi-coarse`."""
    pool, problem, settings = window_pool(task), task.problem, task.settings
    selection, start = _select(task, problem, problem.whole_days, pool), _usual(pool)
    rows = None
    if settings.profiles == "priced":
        with task.journal.stage("pricing"):
            priced = task.runtime.pool(
                pool_key(problem, settings, "priced"),
                lambda: price(task, selection, _first_design(task, pool)),
            )
            task.journal.prove(priced.bound)
        selection, start = with_priced(selection, priced), priced.last_design(start)
        rows = priced.binding
    with task.journal.stage(settings.method):
        if _is_very_long(problem) and settings.profiles != "priced":
            start = _first_design(task, pool)
        solve_with_profiles(task, selection, start, task.journal.offer, rows=rows)


def coarse_design(task: Task) -> Floats:
    """The coarse level's design, from the typical days alone.

    Its work is bounded, unless the settings ask for more than the usual start.
    """
    settings = task.settings
    is_usual = settings.profiles == "local" and _dives(task) and 0 < settings.windows <= _START_DAYS
    pool = window_pool(task, _SCOUT_ITERATIONS * task.problem.stages if is_usual else np.inf)
    if is_usual:
        task = task.within(task.runtime.budget.for_iterations(_START_ITERATIONS))
    with task.journal.stage("coarse"):
        return _typical_design(task, pool, settings.profiles == "priced")


def _first_design(task: Task, pool: Pool) -> Floats:
    """A guess that depends on the pool alone, and leaves no trace in the record."""
    settings = Settings(**task.settings.model_dump(include={"profiles", "windows", "seed"}))
    with task.aside(settings) as aside, suppress(NoPlanError, Unbounded):
        return _typical_design(aside, pool, False)
    return _usual(pool)


def _typical_design(task: Task, pool: Pool, prices: bool) -> Floats:
    settings, journal = task.settings, task.journal
    sample = task.days.typical(settings.windows or _START_DAYS)
    rough = settings.model_copy(update={"gap": max(settings.gap, _START_GAP)})
    part = replace(task, problem=sample.problem(task.problem), settings=rough)
    selection, start = _select(task, part.problem, sample.days, pool), _usual(pool)
    rows = None
    if prices:
        with part.aside(rough.model_copy(update={"time_limit": None})) as aside:
            priced = price(aside, selection, start)  # its bound is one on the typical days alone
        selection, start = with_priced(selection, priced), priced.last_design(start)
        rows = priced.binding
    design = solve_with_profiles(part, selection, start, lambda _: None, not _dives(task), rows)
    examples = (replace(e, day=int(sample.days[e.day])) for e in journal.findings.examples)
    journal.update(examples=tuple(examples))
    return design


def _is_very_long(problem: Problem) -> bool:
    return has_long_blocks(problem) and problem.days > _MOST_SEARCHED_DAYS


def window_pool(task: Task, scouting: float = np.inf) -> Pool:
    problem, settings, runtime = task.problem, task.settings, task.runtime
    if len(problem.whole_days) == 0:
        raise NoPlanError("no block of the horizon holds a whole profile: use the method 'refined'")
    with task.journal.stage("windows"):
        make = partial(moving_horizon, problem, task.days, settings, runtime, scouting)
        pool = task.pool or runtime.pool(pool_key(problem, settings), make)
    if len(pool.days) == 0:
        raise NoPlanError("no window has a solution, so there are no profiles: use longer windows")
    return pool


def _select(task: Task, part: Problem, days: Ints, pool: Pool) -> list[Profiles]:
    """Profiles for `part`, whose whole days are these `days` of the full problem."""
    if not (settings := task.settings).is_local:
        return paper_profiles(part, pool, settings.profiles == "paper", settings.seed)
    return local_profiles(part, pool, task.days.neighbours(days, pool.days, NEIGHBOURS))


def _usual(pool: Pool) -> Floats:
    return np.sort(pool.designs, axis=0)[len(pool.designs) // 2]


def solve_with_profiles(
    task: Task,
    selection: list[Profiles],
    start: Floats,
    found: Callable[[Floats], object],
    prove: bool = True,
    rows: Ints | None = None,
) -> Floats:
    """Algorithm 1, on profiles that are added to for as long as they allow no solution.

    Returns the design. Unless it is to `prove` its gap, that of the LP will do for want of a plan.
    A warm start begins with these `rows` of the full model.
    """
    problem, journal = task.problem, task.journal
    repairs, aggregated = Repairs(problem, selection), task.settings.method != "semi-coarse"
    if is_long := has_long_blocks(problem):  # a loop that fails on a long horizon is costly
        journal.append("notes", *repairs.cover_peaks())
    while True:
        semi = semi_coarse(problem, repairs.selection)
        blocks = ByBlocks(task, Daily(problem, semi), start) if is_long else None
        coarse = CoarseModel(semi, aggregated, task.runtime.budget, journal, found, blocks)
        sizes = ("semi-coarse", semi.program.size), ("coarse", coarse.program.size)
        journal.update(
            sizes=(*journal.findings.sizes[:1], *sizes[: 1 + aggregated]),
            iterates=(),
            examples=_examples(problem, repairs.selection),
        )
        if rows is not None and task.settings.warm_start:
            coarse.add_from_full(rows)
        # The blocks start their own LPs, and the semi-coarse model has no rows to collect.
        is_done = (aggregated or not is_long) and _warm_start(task, coarse, start)
        # Branch and bound can search for hours where one more profile would do.
        is_done |= _dives(task) and not is_long and coarse.best is None and repairs.can_cover
        if prove and not is_done:
            milp_phase(coarse, task.settings.gap)
        if coarse.best is not None:
            return coarse.best[problem.design_columns]
        if not (prove or repairs.can_cover or coarse.promising is None):
            return coarse.promising
        journal.append("notes", repairs.mend(coarse.rows_at_fault()))


def _warm_start(task: Task, coarse: CoarseModel, start: Floats) -> bool:
    """True if it leaves the MILP phase nothing to do."""
    problem, settings = task.problem, task.settings
    if not _dives(task):
        return settings.warm_start and lp_phase(coarse) is None
    is_placed = _is_very_long(problem) or (
        settings.profiles == "priced" and has_long_blocks(problem)
    )
    return dive(problem, coarse, start, settings.gap, task.runtime.budget, searches=not is_placed)


def _dives(task: Task) -> bool:
    return task.settings.warm_start and task.settings.dive


def _examples(problem: Problem, selection: list[Profiles]) -> tuple[Example, ...]:
    day = int(problem.whole_days[len(problem.whole_days) // 2])
    examples = []
    for profiles in selection:
        on_the_day = profiles.values[profiles.days == day]
        for at, family in enumerate(profiles.families):
            shapes = tuple(map(tuple, np.unique(on_the_day[:, at].round(4), axis=0).tolist()))
            examples.append(Example(str(problem.families[family].label), day, shapes))
    return tuple(examples)
