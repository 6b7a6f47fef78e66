"""Lay a stencil down along the horizon, once or at every period, as one sparse program."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from twolevel.method.compile.stencil import ONE, Stencil
from twolevel.method.model.declaration import Role
from twolevel.method.model.naming import Index, Label
from twolevel.method.solver.program import (
    TOLERANCE,
    Floats,
    Ints,
    Mask,
    Program,
    entry_rows,
    interval_of,
)

#: The period of a one-period stencil: no other index is likely to be mistaken for it.
ANY_PERIOD = 1_000_003
#: As `LinkedModel.stages`.
Stages = Mapping[str, Mapping[int, int]]
#: An item that has no period is there once, once in each block, or once in each stage. Further
#: ways follow, one for each key of the stages.
_ONCE, _BY_BLOCK, _BY_STAGE = range(3)


@dataclass(frozen=True, eq=False)
class _Copies:
    """Where the stencil is laid down: each copy's shift in time, its block and its data."""

    shift: Ints
    block: Ints
    data: Floats
    periods: int
    repeated: bool
    stages: Stages

    @cached_property
    def runs(self) -> Ints:
        """For each of those ways, the number of the run of periods that each copy lies in."""
        own = [[*starts.values()] for starts in self.stages.values()]
        edges = np.unique([0, *(start for starts in own for start in starts)]), *map(np.array, own)
        stages = (interval_of(starts, self.shift) for starts in edges)
        return np.array([0 * self.block, self.block, *stages], dtype=np.int32)

    @property
    def blocks(self) -> int:
        return int(self.block[-1]) + 1


@dataclass(frozen=True, eq=False)
class _Numbering:
    """The column or the row that each copy gives to each variable or row of the stencil.

    An item has one number for each period, or else one for each of some runs of periods. A table
    by copy and item would not fit in memory for a stencil that looks a week back.
    """

    first: Ints
    by_period: Mask
    way: Ints
    shift: Ints

    def of(self, copies: _Copies, copy: Ints, item: Ints) -> Ints:
        """There may be millions of terms, so what few of them need is done for those alone."""
        copy, item = np.broadcast_arrays(copy, item)
        period = copies.shift[copy] + self.shift[item]
        period[(period < 0) | (period >= copies.periods)] %= copies.periods
        number = self.first[item] + period
        untimed = ~self.by_period[item]
        item = item[untimed]
        number[untimed] = self.first[item] + copies.runs[self.way[item], copy[untimed]]
        return number

    def table(self, copies: _Copies, items: Ints) -> Ints:
        return self.of(copies, np.arange(len(copies.shift))[:, None], items)

    def ending_with(self, number: int) -> "_Numbering":
        """With one more item, which has this single number."""
        ends = zip(vars(self).values(), (number, False, _ONCE, 0), strict=True)
        return _Numbering(*(np.append(values, last) for values, last in ends))


@dataclass(frozen=True, eq=False)
class _Columns:
    design: dict[Label, int]
    families: dict[Label, int]
    loose: list[Label]
    count: int
    timed: Mask  # by variable of the stencil
    period: Ints  # by variable of the stencil
    number: _Numbering


@dataclass(frozen=True, eq=False)
class _Rows:
    families: dict[Label, int]
    family: Ints
    period: Ints
    periodic: Mask  # by row of the stencil
    number: _Numbering


@dataclass(frozen=True, eq=False)
class Layout:
    program: Program
    columns: _Columns
    rows: _Rows
    stage: Ints | None

    def summed_rows(self, stencil: Stencil) -> frozenset[str]:
        """The constraints that have no period."""
        return frozenset(stencil.rows.labels[at].name for at in np.flatnonzero(~self.rows.periodic))


def laid_once(stencil: Stencil, data: Floats | None = None) -> Layout:
    """A stencil that was built for all its periods. With `data`, they are a cycle."""
    first = np.zeros(1, dtype=np.intp)
    flat = np.zeros((1, 0)) if data is None else data.reshape(1, -1)
    copies = _Copies(first, first, flat, stencil.axis.length, data is not None, {})
    return _laid(stencil, copies, np.array([0, stencil.axis.length]))


def laid_repeatedly(stencil: Stencil, block_edges: Ints, data: Floats, stages: Stages) -> Layout:
    """A stencil of one period, at every period. `data` is (series, period)."""
    periods = np.arange(block_edges[-1])
    block = interval_of(block_edges, periods)
    return _laid(stencil, _Copies(periods, block, data.T, len(periods), True, stages), block_edges)


def _laid(stencil: Stencil, copies: _Copies, block_edges: Ints) -> Layout:
    columns = _place_columns(stencil, copies)
    rows = _place_rows(stencil, copies, columns, block_edges)
    stage = copies.runs[_BY_STAGE].astype(np.intp) if copies.stages else None
    return Layout(_assemble(stencil, copies, columns, rows), columns, rows, stage)


def _place_columns(stencil: Stencil, copies: _Copies) -> _Columns:
    design: dict[Label, int] = {}
    families: dict[Label, int] = {}
    family, period = np.full(len(stencil.roles), -1), np.zeros(len(stencil.roles), dtype=np.intp)
    variables, periods = stencil.variables, copies.periods
    starts, way = {}, np.full(len(family), _ONCE)
    ways: dict[Index, int] = {
        (key,): number for number, key in enumerate(copies.stages, start=_BY_STAGE + 1)
    }
    for at, role in enumerate(stencil.roles):
        if role is Role.DESIGN:
            labels, starts[at] = [label := variables.labels[at]], len(design)
            if label.index[:1] in ways:
                way[at], stages = ways[label.index[:1]], copies.stages[str(label.index[0])]
                labels = [Label(label.name, (*label.index, stage)) for stage in stages]
            design |= {own: starts[at] + number for number, own in enumerate(labels)}
        elif (own := variables.periods[at]) is not None:
            family[at], period[at] = families.setdefault(variables.families[at], len(families)), own
    inside = (family >= 0) & (copies.repeated | (period >= 0) & (period < periods))
    first = len(design) + family * periods
    first_loose, loose = len(design) + len(families) * periods, list[Label]()
    for at in np.flatnonzero(~inside).tolist():
        label = variables.labels[at]
        if at in starts:
            first[at] = starts[at]
            continue
        first[at], way[at] = first_loose + len(loose), _BY_BLOCK
        per_block = [Label(label.name, (*label.index, block)) for block in range(copies.blocks)]
        loose += per_block if copies.repeated else [label]
    number = _Numbering(first, inside, way, period)
    return _Columns(design, families, loose, first_loose + len(loose), family >= 0, period, number)


def _place_rows(stencil: Stencil, copies: _Copies, columns: _Columns, block_edges: Ints) -> _Rows:
    """A row is periodic if its index has the period of one of its variables, or next to it.

    Any other row takes its latest period. In a repeated stencil it is summed over each block,
    unless there are stages and it is on the design alone: then each stage has it.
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
    is_design = np.array([role is Role.DESIGN for role in stencil.roles] + [True])
    others = stencil.term_row[~is_design[stencil.term_variable] | (stencil.term_datum != ONE)]
    on_design = ~np.isin(np.arange(len(heads)), others) & bool(copies.stages)
    way = np.where(on_design, _BY_STAGE, _BY_BLOCK)
    counts = np.where(periodic, len(copies.shift), copies.runs[way, -1] + 1)
    number = _Numbering(np.cumsum(counts) - counts, periodic, way, 0 * counts)
    row_period = np.zeros(counts.sum(), dtype=np.intp)
    row_period[number.table(copies, np.arange(len(heads)))] = np.minimum(
        periods, block_edges[-1] - 1
    )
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
    height, width = len(rows.family), columns.count
    terms = _terms(stencil, copies, columns, rows)
    copy, term = entry_rows(terms), terms.indices
    # ONE is -1, so it picks the appended column.
    row = rows.number.ending_with(height).of(copies, copy, stencil.term_row[term]).astype(np.int32)
    column = columns.number.ending_with(width).of(copies, copy, stencil.term_variable[term])
    whole = sparse.csr_array((terms.data, (row, column.astype(np.int32))), (height + 1, width + 1))
    whole.eliminate_zeros()
    objective = stencil.sign * whole[[height]].toarray()[0]
    constants = whole[:height, [width]].toarray()[:, 0]

    counts = np.diff(rows.number.first, append=height)
    return Program(
        objective[:width],
        *_column_bounds(stencil, copies, columns),
        whole[:height, :width],
        np.repeat(stencil.row_lower, counts) - constants,
        np.repeat(stencil.row_upper, counts) - constants,
        float(objective[width]),
    )


def _terms(stencil: Stencil, copies: _Copies, columns: _Columns, rows: _Rows) -> sparse.csr_array:
    """The value of each term in each copy. Where its series is zero, it takes no room."""
    # In a sum over periods, a term with no period in it counts once: once in all if it prices the
    # design or is a constant, and otherwise once in each of its row's runs.
    summed = np.append(~rows.periodic, True)[stencil.term_row]
    timeless = ~np.append(columns.timed, False)[stencil.term_variable] & (stencil.term_datum == ONE)
    shared = np.array([role is Role.SHARED for role in stencil.roles] + [False])
    capital = (stencil.term_row == len(stencil.row_lower)) & ~shared[stencil.term_variable]
    begins = np.diff(copies.runs[: _BY_STAGE + 1], prepend=-1) > 0
    data = np.column_stack([copies.data, *begins, np.ones(len(copies.shift))])
    way = np.where(capital, _ONCE, np.append(rows.number.way, _BY_BLOCK)[stencil.term_row])
    datum = np.where(timeless & summed, copies.data.shape[1] + way, stencil.term_datum)
    terms = sparse.csr_array(data)[:, datum % data.shape[1]]
    terms.sort_indices()
    terms.data *= stencil.term_coefficient[terms.indices]
    return terms


def _column_bounds(
    stencil: Stencil, copies: _Copies, columns: _Columns
) -> tuple[Floats, Floats, Mask]:
    # Repeated, the members of a family cover the same columns. So one of each kind will do.
    variables = np.arange(len(stencil.lower))
    if len(copies.shift) > 1:
        kinds = np.column_stack(
            [columns.number.first, stencil.lower, stencil.upper, stencil.integer]
        )
        variables = np.unique(kinds, axis=0, return_index=True)[1]
    number = columns.number.table(copies, variables)
    lower, upper = np.full(columns.count, -np.inf), np.full(columns.count, np.inf)
    np.maximum.at(lower, number.ravel(), np.tile(stencil.lower[variables], len(number)))
    np.minimum.at(upper, number.ravel(), np.tile(stencil.upper[variables], len(number)))
    # These are the periods that a family leaves out.
    skipped = np.bincount(number.ravel(), minlength=columns.count) == 0
    lower[skipped] = upper[skipped] = 0
    integer = np.zeros(columns.count, dtype=bool)
    integer[number] = stencil.integer[variables]
    lower[integer] = np.ceil(lower[integer] - TOLERANCE)
    upper[integer] = np.floor(upper[integer] + TOLERANCE)
    return lower, upper, integer
