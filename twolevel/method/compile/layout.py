"""Lay a stencil down along the horizon, once or at every period, as one sparse program."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twolevel.method.compile.stencil import ONE, Stencil
from twolevel.method.model.declaration import Role
from twolevel.method.model.naming import Label
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Mask, Program, interval_of

#: The period of a one-period stencil: no other index is likely to be mistaken for it.
ANY_PERIOD = 1_000_003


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


@dataclass(frozen=True, eq=False)
class Layout:
    program: Program
    columns: _Columns
    rows: _Rows

    def summed_rows(self, stencil: Stencil) -> frozenset[str]:
        """The constraints that have no period."""
        return frozenset(stencil.rows.labels[at].name for at in np.flatnonzero(~self.rows.periodic))


def laid_once(stencil: Stencil, data: Floats | None = None) -> Layout:
    """A stencil that was built for all its periods. With `data`, they are a cycle."""
    first = np.zeros(1, dtype=np.intp)
    flat = np.zeros((1, 0)) if data is None else data.reshape(1, -1)
    copies = _Copies(first, first, flat, repeated=data is not None)
    return _laid(stencil, copies, np.array([0, stencil.axis.length]))


def laid_repeatedly(stencil: Stencil, block_edges: Ints, data: Floats) -> Layout:
    """A stencil of one period, at every period. `data` is (series, period)."""
    periods = np.arange(block_edges[-1])
    block = interval_of(block_edges, periods)
    return _laid(stencil, _Copies(periods, block, data.T, True), block_edges)


def _laid(stencil: Stencil, copies: _Copies, block_edges: Ints) -> Layout:
    columns = _place_columns(stencil, copies, int(block_edges[-1]))
    rows = _place_rows(stencil, copies, columns, block_edges)
    return Layout(_assemble(stencil, copies, columns, rows), columns, rows)


def _place_columns(stencil: Stencil, copies: _Copies, periods: int) -> _Columns:
    design: dict[Label, int] = {}
    families: dict[Label, int] = {}
    family, period = np.full(len(stencil.roles), -1), np.zeros(len(stencil.roles), dtype=np.intp)
    variables = stencil.variables
    for at, role in enumerate(stencil.roles):
        if role is Role.DESIGN:
            design[variables.labels[at]] = len(design)
        elif (own := variables.periods[at]) is not None:
            family[at], period[at] = families.setdefault(variables.families[at], len(families)), own
    placed = copies.shift[:, None] + period
    if copies.repeated:
        placed %= periods
    number = len(design) + family * periods + placed
    first_loose, loose = len(design) + len(families) * periods, list[Label]()
    for at in np.flatnonzero((family < 0) | (placed[0] < 0) | (placed[0] >= periods)).tolist():
        label = variables.labels[at]
        if label in design:
            number[:, at] = design[label]
            continue
        number[:, at] = first_loose + len(loose) + copies.block
        per_block = [Label(label.name, (*label.index, block)) for block in range(copies.blocks)]
        loose += per_block if copies.repeated else [label]
    return _Columns(design, families, loose, first_loose + len(loose), family >= 0, period, number)


def _place_rows(stencil: Stencil, copies: _Copies, columns: _Columns, block_edges: Ints) -> _Rows:
    """A row is periodic if its index has the period of one of its variables, or next to it.

    Any other row takes its latest period. In a repeated stencil it is summed over each block.
    """
    heads = stencil.rows.families
    stated = np.array([-1 if own is None else own for own in stencil.rows.periods], dtype=np.intp)
    timed = np.append(columns.timed, False)[stencil.term_variable] & (stencil.term_row < len(heads))
    row, period = stencil.term_row[timed], columns.period[stencil.term_variable[timed]]
    periodic, latest = np.zeros(len(heads), dtype=bool), np.zeros(len(heads), dtype=np.intp)
    periodic[row[(np.abs(period - stated[row]) <= 1) & (stated[row] >= 0)]] = True
    np.maximum.at(latest, row, period)
    periods = np.where(periodic, stated, latest)
    periods = _beside_shared(stencil, periods, np.isin(np.arange(len(heads)), row))[None]
    if copies.repeated:
        named = np.array([str(ANY_PERIOD) in head.name for head in heads], dtype=bool)
        periodic = (stated == 0) | named  # the period may be in the component's name
        heads = [replace(head, name=head.name.replace(str(ANY_PERIOD), "t")) for head in heads]
        block_ends = block_edges[copies.block + 1, None] - 1
        periods = np.where(periodic, np.arange(len(copies.shift))[:, None], block_ends)

    families: dict[Label, int] = {}
    family = [
        families.setdefault(head if is_periodic else label, len(families))
        for head, label, is_periodic in zip(heads, stencil.rows.labels, periodic, strict=True)
    ]
    counts = np.where(periodic, len(copies.shift), copies.blocks)
    within = np.where(periodic, np.arange(len(copies.shift))[:, None], copies.block[:, None])
    number = np.cumsum(counts) - counts + within
    row_period = np.zeros(counts.sum(), dtype=np.intp)
    row_period[number] = np.minimum(periods, block_edges[-1] - 1)
    return _Rows(families, np.repeat(family, counts).astype(np.intp), row_period, periodic, number)


def _beside_shared(stencil: Stencil, periods: Ints, is_timed: Mask) -> Ints:
    """A row with no period of its own, such as a cap on a month's peak, goes with that peak."""
    shared = np.array([role is Role.SHARED for role in stencil.roles] + [False])
    terms = shared[stencil.term_variable] & (stencil.term_row < len(periods))
    row, variable = stencil.term_row[terms], stencil.term_variable[terms]
    last_use, periods = np.zeros(len(shared), dtype=np.intp), periods.copy()
    np.maximum.at(last_use, variable, periods[row])
    np.maximum.at(periods, row, last_use[variable] * ~is_timed[row])
    return periods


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
    capital = (stencil.term_row == len(stencil.row_lower)) & ~shared[stencil.term_variable]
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
