"""Algorithm 2 of the paper: make profiles by solving short windows of the full model."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.model.days import Days
from twolevel.method.model.excerpt import excerpt
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solver.highs import Limits, LinearProgram, SolverFailed, Unbounded
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.lp import LpSeries, Routine
from twolevel.method.solver.program import Floats, Ints, Program
from twolevel.method.solver.rounding import round_solution

_EXACT = Limits(relative_gap=1e-4)
_SCOUTED_DAYS = 8


@dataclass(frozen=True, eq=False)
class Window:
    """A few days as a problem of their own, and the periods to keep, as (day, period of it)."""

    problem: Problem
    places: Ints
    kept: Ints
    exact: bool
    design: Floats | None
    dives: bool = False


def pool_key(problem: Problem, settings: Settings, kind: str = "") -> str:
    """A fingerprint of everything that a pool is made from."""
    recipe = settings.model_dump(include={"windows", "window_days", "exact_windows", "seed"})
    text = f"{problem.digest} {recipe} {settings.is_local}{kind}"
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def moving_horizon(
    problem: Problem, likeness: Days, settings: Settings, runtime: Runtime, scouting: float = np.inf
) -> Pool:
    """Keep the first day of each window. The last window cannot roll on, and keeps all its days.

    In the paper each window buys its own design. Local profiles come from windows with one design
    in common, because a profile is of no use to a plant that has too few units to follow it.
    If the LP for that design needs more than `scouting` iterations, this raises `OutOfTime`.
    Such a limit also rules out dives, whose work has none.
    """
    length = min(settings.window_days, problem.days)
    days, design = problem.whole_days, None
    if settings.windows:
        days = likeness.typical(settings.windows).days
    if settings.is_local:
        sample = likeness.typical(_SCOUTED_DAYS)
        design = _scout(sample.problem(problem), runtime.budget.for_iterations(scouting))
    first_days = np.minimum(days, problem.days - length)
    kept_days = [days[first_days == first] for first in np.unique(first_days)]

    def cut(first: int, kept: Ints) -> Window:
        span = problem.span_of(first, first + length)
        part = excerpt(problem, [span], [problem.periods / len(span)]).problem
        places = problem.places(part.column_family, part.column_period)
        return Window(
            part, places, problem.periods_of(kept) - span.start, settings.exact_windows, design
        )

    for dives in (False, True):  # a dive takes far longer than rounding
        jobs = map(cut, np.unique(first_days), kept_days)
        results = runtime.map_routines(window, (replace(job, dives=dives) for job in jobs))
        if settings.exact_windows or any(results) or scouting < np.inf:
            break
    snapshots = [
        (day, result[0], values)
        for kept, result in zip(kept_days, results, strict=True)
        if result is not None
        for day, values in zip(kept, result[1], strict=True)
    ]
    count, families = len(snapshots), tuple(str(family.label) for family in problem.families)
    return Pool(
        families,
        days=np.array([day for day, _, _ in snapshots], dtype=np.intp),
        designs=np.reshape([y for _, y, _ in snapshots], (count, len(problem.design))),
        values=np.reshape(
            [v for *_, v in snapshots], (count, len(families), problem.profile_length)
        ),
    )


def window(job: Window, budget: Budget) -> Routine[tuple[Floats, Floats] | None]:
    """A window's design, and its kept days as (day, family, period); None if it has no solution."""
    program, design = job.problem.program, job.problem.design_columns
    x = None
    if job.design is not None:
        x = yield from _solve(job, program.with_fixed(design, job.design), budget)
    if x is None:
        x = yield from _solve(job, program, budget)
    budget.check()  # a window that was cut short must not end up in a stored pool
    if x is None:
        return None
    clean = program.snapped(x)
    clean[np.abs(clean) < 1e-9] = 0
    return x[design], job.problem.by_period(clean)[:, job.kept].transpose(1, 0, 2)


def _solve(job: Window, program: Program, budget: Budget) -> Routine[Floats | None]:
    try:
        if job.exact:
            return solve_milp(program, _EXACT, budget).x
        integer = program.integer.copy()
        integer[job.problem.design_columns] = False  # a profile is valid whatever the design
        series = LpSeries(job.places)
        if not (lp := (yield from series.solve(program, proves=False))).feasible:
            return None
        program = replace(program, integer=integer)
        return (yield from round_solution(series, program, lp, budget, dives=job.dives))
    except (Unbounded, SolverFailed):
        return None


def _scout(sample: Problem, budget: Budget) -> Floats | None:
    """A rough design: round the sample's LP optimum, the dearest variable first."""
    program, design = sample.program, sample.design_columns
    lp = LinearProgram(program, budget)
    try:
        if not lp.solve():
            return None
    except Unbounded:
        return None
    whole = design[program.integer[design]]
    for at in whole[np.argsort(-np.abs(program.cost[whole]), kind="stable")][:, None]:
        value = lp.x[at]
        for rounded in (np.round(value), np.ceil(value), np.floor(value)):
            lp.set_bounds(at, rounded, rounded)
            if lp.solve():
                break
        else:
            return None
    return np.where(program.integer[design], np.round(lp.x[design]), lp.x[design])
