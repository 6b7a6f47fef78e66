"""The four methods, each as its sequence of stages."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twolevel.errors import InfeasibleError, InputError, NoPlanError
from twolevel.method.blocks import Partition
from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.coarsen import semi_coarse
from twolevel.method.cut_loop import CoarseModel, lp_phase, milp_phase
from twolevel.method.days import day_features, nearest, typical_blocks, typical_days
from twolevel.method.dive import dive
from twolevel.method.highs import Limits, LinearProgram, MilpResult, SolverFailed, Unbounded
from twolevel.method.journal import Journal
from twolevel.method.local_rules import NEIGHBOURS, local_profiles
from twolevel.method.milp import solve_milp
from twolevel.method.paper_rules import paper_profiles
from twolevel.method.pool import Pool
from twolevel.method.problem import Problem
from twolevel.method.profiles import Profiles
from twolevel.method.program import Floats, Ints
from twolevel.method.record import Example
from twolevel.method.refine import NO_DESIGN, Refinement
from twolevel.method.repair import Repairs
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.windows import moving_horizon, pool_key

#: A horizon of more than twice this many blocks first settles its design on this many.
_SAMPLE_BLOCKS = 12
_START_DAYS = 36


def run_method(problem: Problem, settings: Settings, runtime: Runtime, journal: Journal) -> None:
    """Solve until the gap is reached or the budget is spent. The results are in the journal."""
    journal.append("sizes", ("full", problem.program.size))
    try:
        match settings.method:
            case "full":
                _full(problem, settings, runtime, journal)
            case "refined":
                _refined(problem, settings, runtime, journal)
            case _:
                _coarse(problem, settings, runtime, journal)
    except OutOfTime:
        pass
    except SolverFailed as error:
        if journal.findings.x is None and problem.fallback is None:
            raise
        journal.append("notes", f"The search ended early. {error}.")
    except Unbounded:
        raise InputError(Unbounded.MESSAGE) from None


def _full(problem: Problem, settings: Settings, runtime: Runtime, journal: Journal) -> None:
    def report(result: MilpResult) -> None:
        if result.x is not None:
            journal.offer(result.x)
        journal.prove(result.bound)

    with journal.stage("full"):
        limits = Limits(settings.gap * (1 - 1e-4))
        result = solve_milp(problem.program, limits, runtime.budget, journal.findings.x, report)
        journal.spend(result.effort)
        if result.bound == np.inf and journal.findings.x is None:
            raise InfeasibleError(NO_DESIGN)
        journal.prove(result.bound)
        if result.x is not None and journal.offer(result.x) == np.inf:
            # A count that is a millionth from whole can put a large unit's output out of bounds.
            whole = np.flatnonzero(problem.program.integer)
            fixed = problem.program.with_fixed(whole, np.round(result.x[whole]))
            if (lp := LinearProgram(fixed, runtime.budget)).solve():
                journal.offer(lp.x)


def _pool(problem: Problem, settings: Settings, runtime: Runtime, journal: Journal) -> Pool:
    if len(problem.whole_days) == 0:
        raise NoPlanError("no block of the horizon holds a whole profile: use the method 'refined'")
    with journal.stage("windows"):
        pool = runtime.pool(
            pool_key(problem, settings), lambda: moving_horizon(problem, settings, runtime)
        )
    if len(pool.days) == 0:
        raise NoPlanError("no window has a solution, so there are no profiles: use longer windows")
    return pool


def _select(
    full: Problem, part: Problem, days: Ints, pool: Pool, settings: Settings
) -> list[Profiles]:
    """Profiles for `part`, whose whole days are these `days` of the full problem."""
    if settings.profiles != "local":
        return paper_profiles(part, pool, settings.profiles == "paper", settings.seed)
    features = day_features(full)
    own, pooled = (features[np.searchsorted(full.whole_days, d)] for d in (days, pool.days))
    return local_profiles(part, pool, nearest(own, pooled, NEIGHBOURS))


def _coarse(problem: Problem, settings: Settings, runtime: Runtime, journal: Journal) -> None:
    pool = _pool(problem, settings, runtime, journal)
    with journal.stage(settings.method):
        selection = _select(problem, problem, problem.whole_days, pool, settings)
        solve_with_profiles(
            problem, selection, _usual(pool), settings, runtime.budget, journal, journal.offer
        )


def _usual(pool: Pool) -> Floats:
    return np.sort(pool.designs, axis=0)[len(pool.designs) // 2]


def solve_with_profiles(
    problem: Problem,
    selection: list[Profiles],
    start: Floats,
    settings: Settings,
    budget: Budget,
    journal: Journal,
    found: Callable[[Floats], object],
    prove: bool = True,
) -> Floats:
    """Algorithm 1, on profiles that are added to for as long as they allow no solution."""
    repairs, aggregated = Repairs(problem, selection), settings.method != "semi-coarse"
    while True:
        semi = semi_coarse(problem, repairs.selection)
        coarse = CoarseModel(semi, aggregated, budget, journal, found)
        sizes = ("semi-coarse", semi.program.size), ("coarse", coarse.program.size)
        journal.update(
            sizes=(*journal.findings.sizes[:1], *sizes[: 1 + aggregated]),
            iterates=(),
            examples=_examples(problem, repairs.selection),
        )
        if settings.warm_start and settings.dive:
            done = dive(problem, coarse, start, settings.gap, budget)
            # Branch and bound can search for hours where one more profile would do.
            done |= coarse.best is None and repairs.can_cover
        else:
            done = settings.warm_start and lp_phase(coarse) is None
        if not done and prove:
            milp_phase(coarse, settings.gap)
        if coarse.best is not None:
            return semi.expand(coarse.best)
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


def _refined(problem: Problem, settings: Settings, runtime: Runtime, journal: Journal) -> None:
    program, design = problem.program, problem.design_columns
    start = (program.lower[design] + program.upper[design]) / 2
    if trials := journal.findings.proof.trials:  # resumed
        start = np.array(min(trials, key=lambda trial: trial.bound).design)
    else:
        # A start is only a guess, so refinement can do without one.
        with contextlib.suppress(NoPlanError, InfeasibleError, Unbounded, OutOfTime):
            if settings.coarse_start:
                start = _coarse_design(problem, settings, runtime, journal)
        runtime.budget.check()  # otherwise OutOfTime came from a crash
        with contextlib.suppress(SolverFailed, InfeasibleError, Unbounded):
            start = _sample_design(problem, start, settings, runtime, journal)
    proven = False
    with journal.stage("refine"), contextlib.suppress(SolverFailed):  # cuts of extreme slopes
        proven = Refinement(problem, settings.gap, runtime, journal).run(start)
    if not proven:
        _full(problem, settings, runtime, journal)


def _coarse_design(
    problem: Problem, settings: Settings, runtime: Runtime, journal: Journal
) -> Floats:
    """The coarse level's design, from the typical days alone."""
    pool = _pool(problem, settings, runtime, journal)
    with journal.stage("coarse"):
        sample = typical_days(problem, settings.windows or _START_DAYS, settings.seed)
        part = sample.problem(problem)
        selection = _select(problem, part, sample.days, pool, settings)
        rough = settings.model_copy(update={"gap": max(settings.gap, 0.01)})
        prove = not (settings.warm_start and settings.dive)
        x = solve_with_profiles(
            part, selection, _usual(pool), rough, runtime.budget, journal, lambda _: None, prove
        )
        examples = (replace(e, day=int(sample.days[e.day])) for e in journal.findings.examples)
        journal.update(examples=tuple(examples))
    return x[problem.design_columns]


def _sample_design(
    problem: Problem, start: Floats, settings: Settings, runtime: Runtime, journal: Journal
) -> Floats:
    edges = Partition.of(problem).edges
    if (
        len(edges) - 1 <= 2 * _SAMPLE_BLOCKS
        or np.median(np.diff(edges)) < 3 * problem.profile_length
    ):
        return start
    with journal.stage("sample"):
        sample = typical_blocks(problem, edges, _SAMPLE_BLOCKS, settings.seed)
        scratch = Journal(sample)  # its bounds say nothing about the full model
        with scratch.stage("sample"):
            design = Refinement(sample, settings.gap / 10, runtime, scratch).relaxed_design(start)
        journal.spend(scratch.findings.effort)
    return design
