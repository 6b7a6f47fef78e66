"""The design at which refinement begins. It is only a guess, so each stage may fail."""

from contextlib import suppress

import numpy as np

from twolevel.errors import InfeasibleError, NoPlanError
from twolevel.method.budget import OutOfTime
from twolevel.method.coarse.stages import coarse_design
from twolevel.method.journal import Journal
from twolevel.method.model.days import Days
from twolevel.method.model.excerpt import excerpt
from twolevel.method.model.problem import Problem
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.search import Search
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.solver.elastic import elastic, prohibitive
from twolevel.method.solver.highs import LinearProgram, SolverFailed, Unbounded
from twolevel.method.solver.program import TOLERANCE, Floats, Ints
from twolevel.method.task import Task

#: A horizon of more than twice this many blocks first settles its design on this many.
_SAMPLE_BLOCKS = 12
#: Each stage may take this share of what is left of a time limit.
_SHARE_OF_TIME = 0.2
#: About how many columns the LP on typical blocks has.
_LP_COLUMNS = 12_000
_NO_START = (
    "The coarse start found no design ({}), so the search began from an LP on typical blocks."
)


def first_design(task: Task, edges: Ints) -> Floats:
    """`edges` are those of the blocks."""
    if trials := task.journal.findings.proof.trials:  # resumed
        return np.array(min(trials, key=lambda trial: trial.bound).design)
    if np.array_equal((own := task.problem.design_program).lower, own.upper):
        return own.lower
    start = rough_design(task)
    with suppress(SolverFailed, InfeasibleError, Unbounded, OutOfTime):
        start = _sample_design(task.for_share(_SHARE_OF_TIME), edges, start)
    task.runtime.budget.check()
    return start


def rough_design(task: Task) -> Floats:
    start = _coarse_design(task) if task.settings.coarse_start else None
    return _lp_design(task) if start is None else start


def sample_of(task: Task, edges: Ints) -> Problem | None:
    """The typical blocks that stand for a long horizon. A short one has none."""
    lengths = np.diff(edges)
    if len(lengths) <= 2 * _SAMPLE_BLOCKS or np.median(lengths) < 3 * task.problem.profile_length:
        return None
    return task.days.typical_blocks(edges, _SAMPLE_BLOCKS)


def _coarse_design(task: Task) -> Floats | None:
    try:
        return coarse_design(task.for_share(_SHARE_OF_TIME))
    except (NoPlanError, InfeasibleError, Unbounded, OutOfTime) as error:
        task.runtime.budget.check()
        task.journal.append(
            "notes", _NO_START.format(str(error) or "its share of the work ran out")
        )
        return None


def _lp_design(task: Task) -> Floats:
    """Its counts are rounded up. Blocks on their own may have no solution, so rows can give way."""
    problem = task.problem
    program, design = _typical(task).program, problem.design_columns
    with task.journal.stage("sample"), suppress(Unbounded, SolverFailed):
        for is_elastic in (False, True):
            penalties = np.full(len(program.row_lower), prohibitive(program))
            own = elastic(program, penalties) if is_elastic else program
            lp = LinearProgram(own, task.runtime.budget)
            is_solved = lp.solve()
            task.journal.spend(lp.effort)
            if is_solved:
                start = lp.x[design]
                return np.where(program.integer[design], np.ceil(start - TOLERANCE), start) + 0.0
    return program.upper[design]


def _typical(task: Task) -> Problem:
    """Where even one block is too large for a quick LP, runs of days stand in for blocks."""
    problem = task.problem
    if not len(problem.whole_days):
        return excerpt(
            problem, [range(first := problem.block_edges[1])], [problem.periods / first]
        ).problem
    edges, room = problem.block_edges, _LP_COLUMNS / max(len(problem.families), 1)
    room /= problem.stages  # each gets that many
    if np.median(np.diff(edges)) > room / 2:
        days = max(int(room / 2 / problem.profile_length), 1)
        edges = np.append(problem.day_edges[:-1:days], problem.periods)
    count = max(round(room / np.median(np.diff(edges))), 1)
    return task.days.typical_blocks(edges, count, with_hardest=False)


def _sample_design(task: Task, edges: Ints, start: Floats) -> Floats:
    if (sample := sample_of(task, edges)) is None:
        return start
    with task.journal.stage("sample"):
        scratch, gap = Journal(sample), task.settings.gap / 2  # its bounds prove nothing
        with scratch.stage("sample"):
            blocks, hardest = Partition.of(sample), Days(sample).hardest
            rules = Thresholds(width=task.settings.width).for_gap(gap)
            design = Search(blocks, hardest, start, task.runtime, scratch, rules).relaxed_design(
                gap
            )
        task.journal.spend(scratch.findings.effort)
    return design
