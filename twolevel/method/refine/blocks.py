"""Split the full model into blocks of periods that share only the design and a few variables.

A block's rows may use a variable of its neighbour, such as the next month's opening level. It then
gets a copy of its own and pays a Lagrange multiplier for it, which the owner earns. The payments
cancel in any solution of the full model, so the blocks' optima add up to a lower bound at any
multipliers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from twolevel.method.design.cuts import least
from twolevel.method.model.capacities import Capacities
from twolevel.method.model.problem import Problem
from twolevel.method.runtime import Resident
from twolevel.method.solver.program import (
    Floats,
    Ints,
    Mask,
    Program,
    distinct,
    entry_rows,
    interval_of,
)
from twolevel.method.tighten.mir import Balances

#: A block's LP relaxes the binaries on its totals if they are more than this, or it was merged.
_MOST_CHOICES = 12
_MOST_JOINED = 3


@dataclass(frozen=True, eq=False)
class Block(Resident):
    """`program` has the design first, without its capital cost. It lacks the rows in `capacities`.

    `atoms` are the smallest blocks within this one. Periods count from its start.
    """

    atoms: range
    program: Program
    capacities: Capacities
    columns: Ints  # of the full model
    owned: Mask
    #: Each column's period, or -1 if it has none; and its place in the order of elimination.
    period: Ints
    places: Ints
    #: The periods in which its days begin.
    day_starts: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.intp))
    #: Where each of the model's declared blocks begins within it.
    declared_starts: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.intp))
    #: The binaries on its totals, such as a falling tier's.
    choices: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    #: The blocks that it has columns in common with, and those columns.
    neighbours: tuple[int, ...] = ()
    shared: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    #: The price of each design variable.
    capital: Floats = field(default_factory=lambda: np.zeros(0))
    scenario: int = 0
    #: What its running cost is multiplied by, such as its scenario's probability.
    weight: float = 1.0

    @classmethod
    def of(cls, atoms: range, program: Program, designs: int, *rest: Any, **more: Any) -> "Block":
        """From a program that has all its rows."""
        capacities = Capacities.of(program, designs)
        program = program.with_rows(np.delete(np.arange(len(program.row_lower)), capacities.rows))
        return cls(atoms, program, capacities, *rest, **more)

    @property
    def is_long(self) -> bool:
        """Too long for one MILP."""
        return len(self.declared_starts) > _MOST_JOINED

    def periods_of(self, program: Program) -> Ints:
        """For a program that has the block's columns first."""
        return np.append(self.period, np.full(len(program.cost) - len(self.period), -1))

    @cached_property
    def disjuncts(self) -> Floats:
        """Each way to set its `choices` that the rows on those alone allow."""
        ways = np.array(list(product((1.0, 0.0), repeat=len(self.choices))))
        part = self.program.with_columns(self.choices)
        is_alone = np.diff(part.matrix.indptr) == np.diff(self.program.matrix.indptr)
        part = part.with_rows(np.flatnonzero(is_alone))
        return ways[[part.accepts(way) for way in ways]] if len(self.choices) else ways

    @cached_property
    def sees(self) -> Mask:
        """Which design variables have a part in it."""
        designs = np.arange(self.capacities.slope.shape[1])
        return np.isin(
            designs, np.append(self.program.matrix.indices, self.capacities.slope.indices)
        )

    @cached_property
    def balances(self) -> Balances:
        return Balances.of(self.program, self.capacities.slope.shape[1])


@dataclass(frozen=True, eq=False)
class Partition:
    problem: Problem
    atom_edges: Ints
    atoms_per_block: int = 1
    #: What has joined some of the declared blocks, if anything has.
    joined_by: str = ""

    @classmethod
    def of(cls, problem: Problem) -> "Partition":
        """The declared blocks, joined wherever a long row or a shared variable spans an edge."""
        edges, (back, ahead) = problem.block_edges, problem.row_reach
        long = np.flatnonzero(back + ahead > problem.longest_short_row)
        first, last = _loose_extent(problem)
        first = np.concatenate([first, (problem.row_period - back)[long]])
        last = np.concatenate([last, (problem.row_period + ahead)[long]])
        inner, spanned = edges[1:-1], np.zeros(len(edges), dtype=bool)
        spans = np.zeros(len(first), dtype=np.intp)
        for lap in (-problem.periods, 0, problem.periods):
            begun, ended = (np.searchsorted(np.sort(end), inner + lap) for end in (first, last))
            spanned[1:-1] |= begun > ended
            spans += interval_of(inner + lap, last) - interval_of(inner + lap, first)
        if not spanned.any():
            return cls(problem, edges)
        widest, loose = int(spans.argmax()), len(first) - len(long)
        row = long[widest - loose] if widest >= loose else None
        return cls(problem, edges[~spanned], joined_by=_tie(problem, row, widest))

    def coarser(self, factor: int) -> "Partition":
        return replace(self, atoms_per_block=factor * self.atoms_per_block)

    def side_by_side(self, schedules: Sequence[Floats], design: Floats) -> Floats:
        """A point of the full model, in which each column has its owner's value."""
        x = np.zeros(len(self.problem.program.cost))
        x[: len(design)] = design
        for block, own in zip(self.blocks, schedules, strict=True):
            x[block.columns[block.owned]] = own[: len(block.owned)][block.owned]
        return x

    def _timing(self, columns: Ints, start: int, stop: int) -> tuple[Ints, Ints, Ints, Ints]:
        """A copy counts as of the nearer end, and a loose column as of its rows, if close."""
        problem, period = self.problem, self._column_period[columns]
        offset = (period - start) % problem.periods
        offset[offset >= (problem.periods + stop - start) / 2] = 0
        days, declared = (
            edges[(start <= edges) & (edges < stop)] - start
            for edges in (problem.day_edges, problem.block_edges)
        )
        own = np.where(period < 0, -1, np.minimum(offset, stop - start - 1))
        return own, problem.places(problem.column_family[columns], own), days, declared

    @cached_property
    def _column_period(self) -> Ints:
        problem, (first, last) = self.problem, self._loose_extent
        loose = np.where(last - first < problem.profile_length, last, -1)
        return np.append(problem.column_period[: problem.first_loose], loose)

    @cached_property
    def _loose_extent(self) -> tuple[Ints, Ints]:
        return _loose_extent(self.problem)

    @cached_property
    def edges(self) -> Ints:
        return np.append(self.atom_edges[: -1 : self.atoms_per_block], self.problem.periods)

    @cached_property
    def owner(self) -> Ints:
        """Each column's block; -1 for the design, and for what only linking rows use."""
        period = self.problem.column_period.copy()
        period[self.problem.first_loose :] = self._loose_extent[0]
        period[self.problem.linked.own] = -1
        return interval_of(self.edges, period)

    @cached_property
    def blocks(self) -> list[Block]:
        problem, full, atoms = self.problem, self.problem.program, len(self.atom_edges) - 1
        order = np.argsort(self.owner, kind="stable")
        starts = np.searchsorted(self.owner[order], np.arange(len(self.edges)))
        blocks, (_, user, copied, _) = [], self._copies
        owner, capital = self.owner[copied], full.cost[problem.design_columns]
        for number, (start, stop) in enumerate(pairwise(self.edges)):
            own = order[starts[number] : starts[number + 1]]
            columns, program, capacities = self._cut_out(number, range(start, stop), own)
            owned = self.owner[columns] == number
            program = replace(program, cost=program.cost * owned, offset=0.0)
            first = number * self.atoms_per_block
            within = range(first, min(first + self.atoms_per_block, atoms))
            choices = np.flatnonzero(program.integer & (columns >= len(full.cost) - problem.added))
            if len(within) > 1 or len(choices) > _MOST_CHOICES:
                choices = choices[:0]
            others = np.append(owner[user == number], user[owner == number])
            parts = columns, owned, *self._timing(columns, start, stop), choices
            ties = tuple(np.unique(others).tolist()), np.flatnonzero(np.isin(columns, copied))
            blocks.append(Block(within, program, capacities, *parts, *ties, capital))
        return blocks

    def _cut_out(self, number: int, span: range, own: Ints) -> tuple[Ints, Program, Capacities]:
        """A block's columns, its other rows, and its limits, which are among the problem's."""
        problem, limits = self.problem, self.problem.capacities
        rows = problem.rows_round(span)
        limit = self._limit_of_row[rows]
        part, held = problem.program.with_rows(rows[limit < 0]), limit[limit >= 0]
        used = np.append(part.matrix.indices, limits.columns[held])
        others = distinct(problem.design_columns, used[self.owner[used] != number])
        # A copy is held to its capacity too, or a block could sell more than fits in a store.
        columns, held = distinct(own, others), distinct(held, limits.on(others))
        capacities = Capacities(
            np.searchsorted(distinct(rows, limits.rows[held]), limits.rows[held]),
            np.searchsorted(columns, limits.columns[held]),
            limits.constant[held],
            limits.slope[held],
        )
        return columns, part.with_columns(columns), capacities

    @cached_property
    def _limit_of_row(self) -> Ints:
        """Which of the problem's capacities each row is, or -1."""
        rows, limit = self.problem.capacities.rows, np.full(len(self.problem.row_period), -1)
        limit[rows] = np.arange(len(rows))
        return limit

    @property
    def floors(self) -> Floats:
        """For each block, the running cost that the variables' bounds alone guarantee."""
        programs = (block.program for block in self.blocks)
        return np.array([least(p.cost, p.lower, p.upper) for p in programs])

    @cached_property
    def _copies(self) -> tuple[Ints, Ints, Ints, Floats]:
        """Each use of a copy: the row, the row's block, the column and the coefficient."""
        matrix = self.problem.program.matrix
        rows = entry_rows(matrix)
        block = interval_of(self.edges, self.problem.row_period)[rows]
        owner = self.owner[matrix.indices]
        copy = (owner >= 0) & (owner != block) & (block >= 0)
        return rows[copy], block[copy], matrix.indices[copy], matrix.data[copy]

    @property
    def crossing_rows(self) -> Ints:
        return distinct(self._copies[0])

    @property
    def crossing(self) -> int:
        """How far the longest row that uses a copy reaches."""
        return int(np.add(*self.problem.row_reach)[self._copies[0]].max(initial=0))

    def multipliers(self, row_duals: Floats) -> list[Floats]:
        """What each block pays for each of its columns: a copy costs what its rows gain by it."""
        rows, user, column, coefficient = self._copies
        price, owner = row_duals[rows] * coefficient, self.owner[column]
        prices = []
        for number, block in enumerate(self.blocks):
            paid = price * (user == number) - price * (owner == number)
            at = np.searchsorted(block.columns, column[paid != 0])
            prices.append(np.bincount(at, paid[paid != 0], len(block.columns)).astype(float))
        return prices


def spaced(day_starts: Ints, days: int) -> Ints:
    """Where pieces of about this many days begin."""
    count = max(round(len(day_starts) / days), 1)
    return day_starts[np.arange(count) * len(day_starts) // count]


def _tie(problem: Problem, row: int | None, loose: int) -> str:
    """A long row, or else the rows of this loose column."""
    if row is not None:
        length = int(np.add(*problem.row_reach)[row]) + 1
        return f"the row '{problem.row_families[problem.row_family[row]]}' spans {length} periods"
    rows = problem.rows_with(np.array([problem.first_loose + loose]))
    name = problem.row_families[problem.row_family[rows[-1]]]
    return f"the rows '{name}' share the variable '{problem.loose[loose]}'"


def _loose_extent(problem: Problem) -> tuple[Ints, Ints]:
    """The first and the last period in whose rows each loose column stands."""
    rows = problem.rows_of(0, problem.periods)
    part = problem.program.matrix[:, problem.first_loose :][rows]
    period = problem.row_period[rows][entry_rows(part)]
    first, last = np.full(part.shape[1], problem.periods - 1), np.zeros(part.shape[1], np.intp)
    np.minimum.at(first, part.indices, period)
    np.maximum.at(last, part.indices, period)
    return np.minimum(first, last), last
