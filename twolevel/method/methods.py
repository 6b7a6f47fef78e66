"""The four methods, each as its sequence of stages."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from twolevel.errors import InfeasibleError, InputError, NoPlanError
from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.coarse.stages import coarse_plan
from twolevel.method.diagnosis import rows_at_fault
from twolevel.method.journal import Findings, Journal
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import Size
from twolevel.method.refine.alternatives import bound_alternatives
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.search import GaveUp, Search
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.rival import with_rival
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solver.highs import Limits, LinearProgram, MilpResult, SolverFailed, Unbounded
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import relative_gap
from twolevel.method.start import first_design
from twolevel.method.task import Task
from twolevel.method.tighten.big_m import strengthened

#: HiGHS solves a model of no more rows than this sooner than it can be taken apart.
SMALL_ROWS = 2000
#: A tighter gap than this is sought only once this one is proven, so as not to delay a good plan.
FIRST_GAP = 0.01
#: The nodes that a small model may take on the way to `aim`.
_POLISHING_NODES = 200
#: On the way to `aim`, the work so far may double, or else grow by this many simplex iterations.
_ITERATIONS_PER_ROW, _PLENTY_OF_ITERATIONS = 3, 400_000
_JOINED = "Some blocks are solved as one, which is slower, since {}."
_GAVE_UP = "Refinement gave up, and left the rest to the coarse and the full model. The reason: {}."


def run_method(
    problem: Problem,
    settings: Settings,
    runtime: Runtime,
    journal: Journal,
    thresholds: Thresholds = Thresholds(),
    pool: Pool | None = None,
) -> None:
    """Solve until the gap is reached or the budget is spent. The results are in the journal."""
    journal.append("sizes", ("full", problem.program.size))
    methods: dict[str, Callable[[Task], None]] = {
        "refined": partial(_refined, thresholds=thresholds),
        "full": _full,
    }
    try:
        methods.get(settings.method, coarse_plan)(Task(problem, settings, runtime, journal, pool))
    except OutOfTime:
        pass
    except SolverFailed as error:
        if journal.findings.x is None and problem.fallback is None:
            raise
        journal.append("notes", f"The search ended early. {error}.")
    except InfeasibleError as error:
        raise _located(error, problem, runtime.budget) from None
    except Unbounded:
        raise InputError(Unbounded.MESSAGE) from None


def _located(error: InfeasibleError, problem: Problem, budget: Budget) -> InfeasibleError:
    """A study has advice in its own words."""
    if not problem.is_study and (rows := rows_at_fault(problem, budget)):
        error = InfeasibleError(f"{error}. The nearest to a plan breaks {', and '.join(rows)}")
        error.rows = rows
    return error


def _refined(task: Task, thresholds: Thresholds) -> None:
    if task.problem.program.size.rows <= SMALL_ROWS:
        return _full(task, task.settings.aim)
    with with_rival(task) as accompanied:
        return _taken_apart(accompanied, thresholds)


def _taken_apart(task: Task, thresholds: Thresholds) -> None:
    problem, settings, journal = task.problem, task.settings, task.journal
    partition = Partition.of(strengthened(problem))
    if partition.joined_by:
        journal.note(_JOINED.format(partition.joined_by))
    start = first_design(task, partition.edges)
    try:
        with journal.stage("refine"):
            thresholds = thresholds.for_gap(min(settings.gap, settings.aim or np.inf))
            thresholds = replace(thresholds, width=settings.width)
            search = Search(partition, task.days.hardest, start, task.runtime, journal, thresholds)
            for gap in (max(settings.gap, FIRST_GAP), settings.gap):
                search.prove(gap)
            if settings.aim is not None:
                _polish(search, min(settings.aim, settings.gap))
    except (GaveUp, SolverFailed) as reason:
        journal.append("notes", _GAVE_UP.format(reason))
        _offer_coarse_plan(task)
        _take_over(task)


def _take_over(task: Task) -> None:
    """HiGHS knows nothing of refinement's bound, so it is stopped once its plan meets that."""

    def is_over() -> bool:
        found = task.journal.findings
        is_proven = relative_gap(found.cost, found.bound) <= task.settings.gap * (1 - 1e-4)
        return is_proven or task.runtime.budget.spent

    if not is_over():
        _full(replace(task, runtime=Runtime(Budget(task.runtime.budget.remaining, is_over))))


def _polish(search: Search, gap: float) -> None:
    """Go on towards a tighter gap. Counted work, unlike time, keeps a seed's plan fixed."""
    books = search.books
    with suppress(GaveUp, SolverFailed):
        search.prove(gap, work_towards_aim(books.journal.findings, books.problem.program.size))
    with suppress(SolverFailed):
        bound_alternatives(books)


def work_towards_aim(findings: Findings, size: Size) -> int:
    return max(findings.effort.work, min(_ITERATIONS_PER_ROW * size.rows, _PLENTY_OF_ITERATIONS))


def _offer_coarse_plan(task: Task) -> None:
    """Branch and bound is slow to find plans, so it should begin with the best that is cheap."""
    findings = task.journal.findings
    if relative_gap(findings.cost, findings.bound) <= FIRST_GAP:
        return
    settings = Settings.model_validate({"method": "coarse", "seed": task.settings.seed})
    with task.journal.stage("profiles"), task.aside(settings) as aside:
        try:
            with suppress(NoPlanError, InfeasibleError, Unbounded):
                coarse_plan(aside)
        finally:
            if (x := aside.journal.findings.x) is not None:
                task.journal.offer(x)


def _full(task: Task, aim: float | None = None) -> None:
    problem, budget, journal = task.problem, task.runtime.budget, task.journal

    def report(result: MilpResult) -> None:
        if result.x is not None:
            journal.offer(result.x)
        journal.prove(result.bound)

    def solve(limits: Limits) -> None:
        result = solve_milp(problem.program, limits, budget, journal.findings.x, report)
        journal.spend(result.effort)
        if result.bound == np.inf and journal.findings.x is None:
            raise problem.infeasible()
        journal.prove(result.bound)
        if result.x is not None and journal.offer(result.x) == np.inf:
            # A count that is a millionth from whole can put a large unit's output out of bounds.
            whole = np.flatnonzero(problem.program.integer)
            fixed = problem.program.with_fixed(whole, np.round(result.x[whole]))
            if (lp := LinearProgram(fixed, budget)).solve():
                journal.offer(lp.x)

    with journal.stage("full"):
        solve(Limits(task.settings.gap * (1 - 1e-4)))
        if aim is not None and relative_gap(journal.findings.cost, journal.findings.bound) > aim:
            solve(Limits(aim, nodes=_POLISHING_NODES))
