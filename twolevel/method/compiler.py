"""Compile a declared model into one labelled `Problem`.

Without series, the stencil is the whole horizon and is laid down once. With series it is a single
period and is laid down at every period, which spares Pyomo a million rows.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from twolevel.errors import InfeasibleError, InputError
from twolevel.method.model import Role, TwoStageModel
from twolevel.method.problem import Family, Label, Problem
from twolevel.method.program import TOLERANCE, Floats, Ints, Mask, Program
from twolevel.method.stencil import ONE, Stencil, read_stencil, split_period

_DAYS_PER_BLOCK = 28
#: The period of a one-period stencil: no other index is likely to be mistaken for it.
_ANY_PERIOD = 1_000_003


@dataclass(frozen=True, eq=False)
class _Copies:
    """Where the stencil is laid down: each copy's shift in time, its block and its data."""

    shift: Ints
    block: Ints
    data: Floats
    repeated: bool

    @property
    def blocks(self) -> int:
        return int(self.block[-1]) + 1


@dataclass(frozen=True, eq=False)
class _Columns:
    design: dict[Label, int]
    families: dict[Label, int]
    loose: list[Label]
    count: int
    timed: Mask  # by variable of the stencil
    period: Ints  # by variable of the stencil
    number: Ints  # by copy and variable


@dataclass(frozen=True, eq=False)
class _Rows:
    families: dict[Label, int]
    family: Ints
    period: Ints
    periodic: Mask  # by row of the stencil
    number: Ints  # by copy and row of the stencil


def compile_model(declared: TwoStageModel) -> Problem:
    starts = declared.block_starts
    if starts is None:
        starts = range(0, declared.periods, _DAYS_PER_BLOCK * declared.profile_length)
    block_edges = np.append(starts, declared.periods).astype(np.intp)
    stencil, copies = _stencil_and_copies(declared, block_edges)
    columns = _place_columns(stencil, copies, declared.periods)
    rows = _place_rows(stencil, copies, columns, block_edges)
    problem = Problem(
        program=_assemble(stencil, copies, columns, rows),
        design=tuple(columns.design),
        families=_families(declared, columns.families),
        loose=tuple(columns.loose),
        row_families=tuple(rows.families),
        row_family=rows.family,
        row_period=rows.period,
        profile_length=declared.profile_length,
        day_edges=_day_edges(block_edges, declared.profile_length),
        block_edges=block_edges,
        sign=stencil.sign,
    )
    _check_design(problem)
    return _sort_rows(problem)


def _stencil_and_copies(declared: TwoStageModel, block_edges: Ints) -> tuple[Stencil, _Copies]:
    if declared.series is None:
        once = np.zeros(1, dtype=np.intp)
        return read_stencil(declared, range(declared.periods)), _Copies(
            once, once, np.zeros((1, 0)), repeated=False
        )
    one, two = (read_stencil(declared, range(_ANY_PERIOD, _ANY_PERIOD + n)) for n in (1, 2))
    _check_repeats(one, two)
    periods = np.arange(declared.periods)
    data = np.array(list(declared.series.values()), dtype=float).reshape(-1, declared.periods)
    block = np.searchsorted(block_edges, periods, side="right") - 1
    return one, _Copies(periods - _ANY_PERIOD, block, data.T, repeated=True)


def _check_repeats(one: Stencil, two: Stencil) -> None:
    """A model that treats its first or last period specially cannot be repeated."""

    def timed_terms(stencil: Stencil) -> Counter[str]:
        timed = [role not in (Role.DESIGN, Role.SHARED) for role in stencil.roles]
        names = [*(row.name for row in stencil.rows), "the objective"]
        varies = np.append(timed, False)[stencil.term_variable] | (stencil.term_datum != ONE)
        return Counter(names[row] for row in stencil.term_row[varies])

    single, double = timed_terms(one), timed_terms(two)
    for name in single | double:
        if 2 * single[name] != double[name]:
            raise InputError(
                f"'{name}' differs from one period to the next, which a model with series may "
                "not: switch it on and off with a series, or declare no series"
            )


def _place_columns(stencil: Stencil, copies: _Copies, periods: int) -> _Columns:
    design: dict[Label, int] = {}
    families: dict[Label, int] = {}
    family, period = np.full(len(stencil.roles), -1), np.zeros(len(stencil.roles), dtype=np.intp)
    for at, (label, role) in enumerate(zip(stencil.variables, stencil.roles, strict=True)):
        if role is Role.DESIGN:
            design[label] = len(design)
        elif role is not Role.SHARED:
            head, last = split_period(label)
            if last is None:
                raise InputError(
                    f"'{label}' is declared as {role}, but its last index is not a period: "
                    "put the period last, or declare it as shared"
                )
            family[at], period[at] = families.setdefault(head, len(families)), last
    placed = copies.shift[:, None] + period
    if copies.repeated:
        placed %= periods
    number = len(design) + family * periods + placed
    first_loose, loose = len(design) + len(families) * periods, list[Label]()
    for at in np.flatnonzero((family < 0) | (placed[0] < 0) | (placed[0] >= periods)).tolist():
        label = stencil.variables[at]
        if label in design:
            number[:, at] = design[label]
            continue
        number[:, at] = first_loose + len(loose) + copies.block
        per_block = [Label(label.name, (*label.index, block)) for block in range(copies.blocks)]
        loose += per_block if copies.repeated else [label]
    return _Columns(design, families, loose, first_loose + len(loose), family >= 0, period, number)


def _place_rows(stencil: Stencil, copies: _Copies, columns: _Columns, block_edges: Ints) -> _Rows:
    """A row is periodic if its last index is the period of one of its variables, or next to it.

    Any other row takes its latest period. In a repeated stencil it is summed over each block.
    """
    heads = [split_period(label) for label in stencil.rows]
    stated = np.array([-1 if last is None else last for _, last in heads], dtype=np.intp)
    timed = np.append(columns.timed, False)[stencil.term_variable] & (stencil.term_row < len(heads))
    row, period = stencil.term_row[timed], columns.period[stencil.term_variable[timed]]
    periodic, latest = np.zeros(len(heads), dtype=bool), np.zeros(len(heads), dtype=np.intp)
    periodic[row[(np.abs(period - stated[row]) <= 1) & (stated[row] >= 0)]] = True
    np.maximum.at(latest, row, period)
    periods = np.where(periodic, stated, latest) + copies.shift[:, None]
    if copies.repeated:
        periodic = stated == _ANY_PERIOD
        block_ends = block_edges[copies.block + 1, None] - 1
        periods = np.where(periodic, np.arange(len(periods))[:, None], block_ends)

    families: dict[Label, int] = {}
    family = [
        families.setdefault(head if is_periodic else label, len(families))
        for (head, _), label, is_periodic in zip(heads, stencil.rows, periodic, strict=True)
    ]
    counts = np.where(periodic, len(copies.shift), copies.blocks)
    within = np.where(periodic, np.arange(len(copies.shift))[:, None], copies.block[:, None])
    number = np.cumsum(counts) - counts + within
    row_period = np.zeros(counts.sum(), dtype=np.intp)
    row_period[number] = np.minimum(periods, block_edges[-1] - 1)
    return _Rows(families, np.repeat(family, counts).astype(np.intp), row_period, periodic, number)


def _assemble(stencil: Stencil, copies: _Copies, columns: _Columns, rows: _Rows) -> Program:
    """Build one matrix, with the objective as its last row and constants as its last column."""
    height, width, count = len(rows.family), columns.count, len(copies.shift)

    def extended(table: np.ndarray, last: float, dtype: type) -> np.ndarray:
        # ONE is -1, so it picks the appended column.
        return np.column_stack([table, np.full(count, last)]).astype(dtype)

    value = stencil.term_coefficient * extended(copies.data, 1, float)[:, stencil.term_datum]
    # In a sum over periods, a term with no period in it counts once: once in all if it prices the
    # design or is a constant, and otherwise once per block.
    summed = np.append(~rows.periodic, True)[stencil.term_row]
    timeless = ~np.append(columns.timed, False)[stencil.term_variable] & (stencil.term_datum == ONE)
    shared = np.array([role is Role.SHARED for role in stencil.roles] + [False])
    capital = (stencil.term_row == len(stencil.rows)) & ~shared[stencil.term_variable]
    value[np.ix_(np.diff(copies.block, prepend=-1) == 0, summed & timeless)] = 0
    value[1:, timeless & capital] = 0
    row = extended(rows.number, height, np.int32)[:, stencil.term_row]
    column = extended(columns.number, width, np.int32)[:, stencil.term_variable]
    whole = sparse.csr_array(
        (value.ravel(), (row.ravel(), column.ravel())), (height + 1, width + 1)
    )
    whole.eliminate_zeros()
    objective = stencil.sign * whole[[height]].toarray()[0]
    constants = whole[:height, [width]].toarray()[:, 0]

    row_lower, row_upper = np.zeros(height), np.zeros(height)
    row_lower[rows.number], row_upper[rows.number] = stencil.row_lower, stencil.row_upper
    return Program(
        objective[:width],
        *_column_bounds(stencil, columns),
        whole[:height, :width],
        row_lower - constants,
        row_upper - constants,
        float(objective[width]),
    )


def _column_bounds(stencil: Stencil, columns: _Columns) -> tuple[Floats, Floats, Mask]:
    number = columns.number.ravel()
    lower, upper = np.full(columns.count, -np.inf), np.full(columns.count, np.inf)
    np.maximum.at(lower, number, np.tile(stencil.lower, len(columns.number)))
    np.minimum.at(upper, number, np.tile(stencil.upper, len(columns.number)))
    skipped = np.bincount(number, minlength=columns.count) == 0  # periods that a family leaves out
    lower[skipped] = upper[skipped] = 0
    integer = np.zeros(columns.count, dtype=bool)
    integer[columns.number] = stencil.integer
    lower[integer] = np.ceil(lower[integer] - TOLERANCE)
    upper[integer] = np.floor(upper[integer] + TOLERANCE)
    return lower, upper, integer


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
