"""Compile a declared model into one labelled `Problem`.

Without series, Pyomo builds the whole horizon. With series it builds a single period, which is
then repeated.
"""

import traceback
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
from pyomo.common.errors import PyomoException
from pyomo.core.base.component import Component

from twolevel.errors import InfeasibleError, InputError
from twolevel.method.compile.fallback import fallback_of
from twolevel.method.compile.layout import ANY_PERIOD, Layout, laid_once, laid_repeatedly
from twolevel.method.compile.linking import with_linking, with_totals
from twolevel.method.compile.repetition import ADVICE, check_repeats
from twolevel.method.compile.stencil import Stencil, read_stencil
from twolevel.method.compile.units import in_solver_units
from twolevel.method.model.declaration import Role, TwoStageModel, horizon_of
from twolevel.method.model.linked import LinkedModel
from twolevel.method.model.naming import Label, pattern
from twolevel.method.model.original import Original
from twolevel.method.model.problem import Family, Problem, Units
from twolevel.method.solver.program import TOLERANCE, Ints

_DAYS_PER_BLOCK, _FEWEST_DAYS = 28, 7
#: A usual block is halved at this many columns, and again at twice as many.
_WIDE = 30_000
_TRIAL_PERIODS = 3


def compile_model(declared: TwoStageModel) -> Problem:
    return compile_with_sources(declared)[0]


def compile_with_sources(declared: TwoStageModel) -> tuple[Problem, Stencil, Layout, Ints]:
    """Also what it was made from, and which of the layout's rows each of its own is."""
    starts = declared.block_starts
    if starts is None:
        starts = range(0, len(horizon_of(declared)), _DAYS_PER_BLOCK * declared.profile_length)
    block_edges = np.append(starts, len(horizon_of(declared))).astype(np.intp)
    lay = _whole if declared.series is None else _repeated
    stencil, layout, original = lay(declared, block_edges)
    program, row_families = layout.program, tuple(layout.rows.families)
    if declared.block_starts is None and declared.series is None:
        block_edges = _narrowed(block_edges, declared.profile_length, len(layout.columns.families))
    problem = Problem(
        program=program,
        design=tuple(layout.columns.design),
        families=_families(declared, layout.columns.families),
        loose=tuple(layout.columns.loose),
        row_families=row_families,
        row_family=layout.rows.family,
        row_period=layout.rows.period,
        profile_length=declared.profile_length,
        day_edges=_day_edges(block_edges, declared.profile_length),
        block_edges=block_edges,
        units=Units.plain(program, len(row_families), stencil.sign),
        axis=stencil.axis
        if declared.series is None
        else replace(stencil.axis, length=int(block_edges[-1]), origin=0),
        cyclic=declared.series is not None,
        stage=layout.stage,
    )
    _check_design(problem)
    if not problem.cyclic:
        problem = with_totals(problem)
    if isinstance(declared, LinkedModel):
        problem = replace(problem, advice=declared.advice, is_study=True)
        if declared.linking is not None:
            problem = with_linking(problem, declared.linking())
    units = Units.plain(problem.program, len(problem.row_families), stencil.sign)
    problem, sources = _sort_rows(replace(problem, units=units))
    problem = in_solver_units(problem)
    if isinstance(declared, LinkedModel) and declared.screen is not None:
        declared.screen(problem)
    if original is not None:
        problem = replace(problem, original=replace(original, units=_units_by_name(problem)))
    if declared.fallback is not None:
        # A modeller can mend a fallback that fails. The author of a study cannot, and needs none.
        with suppress(InputError) if isinstance(declared, LinkedModel) else nullcontext():
            problem = replace(problem, fallback=fallback_of(problem, declared.fallback))
    return problem, stencil, layout, sources


def _narrowed(edges: Ints, day: int, families: int) -> Ints:
    """The simplex method's time grows with the square of a block, so a wide model's are short."""
    parts = min(2 ** int(families * edges[1] // _WIDE), _DAYS_PER_BLOCK // _FEWEST_DAYS)
    return np.append(np.arange(0, edges[-1], _DAYS_PER_BLOCK // parts * day), edges[-1])


def _whole(declared: TwoStageModel, _: Ints) -> tuple[Stencil, Layout, Original | None]:
    stencil = read_stencil(declared, horizon_of(declared))
    layout = laid_once(stencil)
    return stencil, layout, Original(stencil.model, stencil.objective, {})


def _repeated(
    declared: TwoStageModel, block_edges: Ints
) -> tuple[Stencil, Layout, Original | None]:
    data = np.array([*(declared.series or {}).values()], dtype=float).reshape(
        -1, len(horizon_of(declared))
    )
    one = _any_periods(declared, 1)
    made_up = np.random.default_rng(0).uniform(1, 2, (len(data), _TRIAL_PERIODS))
    check_repeats(one, _any_periods(declared, _TRIAL_PERIODS), made_up)
    stages = declared.stages if isinstance(declared, LinkedModel) else {}
    layout = laid_repeatedly(one, block_edges, data, stages)
    if not declared.check_series:
        return one, layout, None
    # Nothing short of this can tell that no rule treats some one period differently.
    whole = read_stencil(declared, horizon_of(declared))
    check_repeats(one, whole, data)
    for placeholder, value in zip(whole.placeholders, data.ravel().tolist(), strict=True):
        placeholder.fix(value)
    return one, layout, Original(whole.model, None, {}, layout.summed_rows(one))


def _any_periods(declared: TwoStageModel, count: int) -> Stencil:
    """A rule that looks its period up, or tests a series, fails here."""
    try:
        return read_stencil(declared, range(ANY_PERIOD, ANY_PERIOD + count))
    except (LookupError, ValueError, ArithmeticError, PyomoException) as error:
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        built = (f.f_locals.get("self") for f in frames if f.f_code.co_name == "construct")
        names = [f"'{item.name}'" for item in built if isinstance(item, Component)]
        raise InputError(
            f"{names[-1] if names else 'build'} fails for an arbitrary period "
            f"({type(error).__name__}: {' '.join(str(error).split()):.120}). With series, a rule "
            f"sees neither the period's number nor a series' value: {ADVICE}"
        ) from error


def _units_by_name(problem: Problem) -> dict[str, float]:
    units: dict[str, float] = {}
    for label, unit in zip(problem.row_families, problem.units.row_family.tolist(), strict=True):
        units[label.name] = max(unit, units.get(label.name, 0))
    return units


def _families(declared: TwoStageModel, numbers: dict[Label, int]) -> tuple[Family, ...]:
    roles, families = declared.roles(), []
    switches = {pattern(name): pattern(switch) for name, switch in declared.switched.items()}
    for label in numbers:
        role, switch = roles[label.name], None
        if role is Role.SWITCHED:
            switch = _switch_of(label, switches[label.name], numbers)
        families.append(
            Family(label, Role.OTHER if role is Role.SWITCHED and switch is None else role, switch)
        )
    return tuple(families)


def _switch_of(label: Label, name: str, numbers: dict[Label, int]) -> int | None:
    """The on/off family whose index is the same, or a part of it. If none is, it follows none."""
    lengths = range(len(label.index), -1, -1)
    parts = (Label(name, part) for length in lengths for part in combinations(label.index, length))
    return next((numbers[part] for part in parts if part in numbers), None)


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


def _sort_rows(problem: Problem) -> tuple[Problem, Ints]:
    """Order the rows by period, and drop the families that the column bounds alone satisfy."""
    program, matrix = problem.program, problem.program.matrix
    least, most = program.reach()
    empty = np.diff(matrix.indptr) == 0
    broken = empty & ((program.row_lower > TOLERANCE) | (program.row_upper < -TOLERANCE))
    if broken.any():
        raise InfeasibleError(f"{problem.name_row(int(broken.argmax()))} can never hold")
    # Put this way round, a NaN keeps its row.
    can_bind = ~((least >= program.row_lower) & (most <= program.row_upper))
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
    ), rows
