"""Compile a declared model into one labelled `Problem`.

Without series, Pyomo builds the whole horizon. With series it builds a single period, which is
then repeated: that spares it a million rows.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from twolevel.errors import InfeasibleError, InputError
from twolevel.method.layout import ANY_PERIOD, Layout, laid_once, laid_repeatedly
from twolevel.method.model import TwoStageModel
from twolevel.method.problem import Family, Label, Problem
from twolevel.method.program import TOLERANCE, Floats, Ints, Program
from twolevel.method.stencil import Stencil, read_stencil

_DAYS_PER_BLOCK = 28
_TRIAL_PERIODS = 3


def compile_model(declared: TwoStageModel) -> Problem:
    starts = declared.block_starts
    if starts is None:
        starts = range(0, declared.periods, _DAYS_PER_BLOCK * declared.profile_length)
    block_edges = np.append(starts, declared.periods).astype(np.intp)
    if declared.series is None:
        stencil = read_stencil(declared, range(declared.periods))
        layout = laid_once(stencil, declared.periods)
        _check_periods(layout, declared.periods)
    else:
        stencil = read_stencil(declared, range(ANY_PERIOD, ANY_PERIOD + 1))
        _check_repeats(declared, stencil)
        data = np.array(list(declared.series.values()), dtype=float).reshape(-1, declared.periods)
        layout = laid_repeatedly(stencil, block_edges, data)
    problem = Problem(
        program=layout.program,
        design=tuple(layout.columns.design),
        families=_families(declared, layout.columns.families),
        loose=tuple(layout.columns.loose),
        row_families=tuple(layout.rows.families),
        row_family=layout.rows.family,
        row_period=layout.rows.period,
        profile_length=declared.profile_length,
        day_edges=_day_edges(block_edges, declared.profile_length),
        block_edges=block_edges,
        sign=stencil.sign,
        cyclic=declared.series is not None,
    )
    _check_design(problem)
    return _sort_rows(problem)


def _check_periods(layout: Layout, periods: int) -> None:
    used = layout.columns.period[layout.columns.timed]
    if len(used) and not np.isin([0, periods - 1], used).all():
        raise InputError(
            f"the last index of '{next(iter(layout.columns.families)).name}' and its like runs "
            f"from {used.min()} to {used.max()}, but must be the period: 0 to {periods - 1}"
        )


def _check_repeats(declared: TwoStageModel, stencil: Stencil) -> None:
    """A few periods, as Pyomo builds them, must be the same model as the one period repeated."""
    rng = np.random.default_rng(0)
    data = rng.uniform(1, 2, (len(declared.series or ()), _TRIAL_PERIODS))
    few = read_stencil(declared, range(ANY_PERIOD, ANY_PERIOD + _TRIAL_PERIODS))
    built = laid_once(few, _TRIAL_PERIODS, data)
    repeated = laid_repeatedly(stencil, np.array([0, _TRIAL_PERIODS]), data)
    if (name := _difference(built, repeated, rng.uniform(1, 2, built.columns.count))) is not None:
        raise InputError(
            f"{name} is not the same in every period, as a model with series must be: index it "
            "by the period, put whatever varies or is summed into a series, or declare no series"
        )


def _difference(built: Layout, repeated: Layout, x: Floats) -> str | None:
    """Rows may come in another order, so they are told apart by their slack at a random point."""
    ours, theirs = built.program, repeated.program
    if built.columns.count != repeated.columns.count:
        return "the set of variables"
    if (at := np.flatnonzero((ours.lower != theirs.lower) | (ours.upper != theirs.upper))).size:
        families = [label for label in built.columns.families for _ in range(_TRIAL_PERIODS)]
        return f"a bound of '{[*built.columns.design, *families, *built.columns.loose][at[0]]}'"
    for one, another in ((built, repeated), (repeated, built)):
        own, other = _marks(one.program, x), np.sort(_marks(another.program, x))
        noise, rows = 1e-9 * (1 + np.abs(own)), one.rows
        matched = np.searchsorted(other, own + noise) > np.searchsorted(other, own - noise)
        if not matched.all():
            return f"'{list(rows.families)[rows.family[matched.argmin()]].name}'"
    if not np.allclose([*ours.cost, ours.offset], [*theirs.cost, theirs.offset], rtol=1e-9, atol=0):
        return "the objective"
    return None


def _marks(program: Program, x: Floats) -> Floats:
    """One number for each row, from its two slacks."""
    activity = program.matrix @ x
    below, above = (side - activity for side in (program.row_lower, program.row_upper))
    return np.nan_to_num(below, neginf=np.e) + np.pi * np.nan_to_num(above, posinf=np.e)


def _families(declared: TwoStageModel, numbers: dict[Label, int]) -> tuple[Family, ...]:
    roles, families = declared.roles(), []
    for label in numbers:
        switch = None
        if label.name in declared.switched:
            # The on/off variable has the same index, or the leading part of it.
            name = declared.switched[label.name]
            heads = (Label(name, label.index[:end]) for end in range(len(label.index), -1, -1))
            switch = next((numbers[head] for head in heads if head in numbers), None)
            if switch is None:
                raise InputError(f"'{label}' is switched by '{name}', which has no such index")
        families.append(Family(label, roles[label.name], switch))
    return tuple(families)


def _day_edges(block_edges: Ints, length: int) -> Ints:
    """Cut blocks into days. The first of several is cut from its end: it may start in mid-day."""
    starts = [np.arange(start, stop, length) for start, stop in pairwise(block_edges)]
    if len(starts) > 1:
        starts[0] = np.arange(block_edges[1] % length, block_edges[1], length)
    return np.unique(np.concatenate([*starts, block_edges]))


def _check_design(problem: Problem) -> None:
    program = problem.program
    for number, label in enumerate(problem.design):
        if not np.isfinite(program.upper[number] - program.lower[number]):
            raise InputError(f"the design variable '{label}' needs a lower and an upper bound")


def _sort_rows(problem: Problem) -> Problem:
    """Order the rows by period, and drop the families that the column bounds alone satisfy."""
    program, matrix = problem.program, problem.program.matrix
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    least = positive @ program.lower + negative @ program.upper
    most = positive @ program.upper + negative @ program.lower
    empty = np.diff(matrix.indptr) == 0
    broken = empty & ((program.row_lower > TOLERANCE) | (program.row_upper < -TOLERANCE))
    if broken.any():
        raise InfeasibleError(f"{problem.name_row(int(broken.argmax()))} can never hold")
    can_bind = (least < program.row_lower) | (most > program.row_upper)
    # A family stays whole, so that like blocks have the same matrix.
    needed = ~empty & np.isin(problem.row_family, problem.row_family[can_bind])
    second_stage = np.diff(matrix[:, len(problem.design) :].indptr) > 0
    period = np.where(second_stage, problem.row_period, -1)
    rows = np.flatnonzero(needed)[np.argsort(period[needed], kind="stable")]
    return replace(
        problem,
        program=program.with_rows(rows),
        row_family=problem.row_family[rows],
        row_period=period[rows],
    )
