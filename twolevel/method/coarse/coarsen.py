"""The semi-coarse model A·P and the coarse model R·A·P, from the full model's matrix A.

P maps profile weights to the full model's variables. R sums each family of rows over a day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from twolevel.method.coarse.profiles import Profiles, unique_rows
from twolevel.method.model.declaration import Role
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import (
    Floats,
    Ints,
    Mask,
    Program,
    incidence,
    row_extent,
    row_reduce,
)


@dataclass(frozen=True, eq=False)
class SemiCoarse:
    """Columns are those left as they were (the design first), the weights, and the choices.

    A choice is the binary that picks one on/off pattern for a day. The last rows, with group -1,
    tie weights to choices. Every other row has its (family, day) as its group.
    """

    program: Program
    expansion: sparse.csr_array  # P
    row_group: Ints
    row_source: Ints  # the full model's row; -1 for a column's bound or the weights' own rows
    #: -1 for what has no period.
    row_day: Ints
    column_day: Ints
    choices: Ints
    choice_set: Ints  # at most one choice of a set is taken
    choice_columns: Ints  # the full model's columns, as (choice, period of the day)
    choice_patterns: Floats

    def expand(self, weights: Floats) -> Floats:
        return self.expansion @ weights

    @cached_property
    def summing(self) -> sparse.csr_array:
        """R: one row for each group, and the weights' own rows as they are."""
        group = self.row_group.copy()
        own = group < 0
        group[own] = group.max(initial=-1) + 1 + np.arange(own.sum())
        groups, group = np.unique(group, return_inverse=True)
        return incidence(group, np.arange(len(group)), (len(groups), len(group)))

    @property
    def coarse_row_day(self) -> Ints:
        return self.row_day[self.summing.indices[self.summing.indptr[:-1]]]

    def coarse(self) -> Program:
        return replace(
            self.program,
            matrix=_without_dust(self.summing @ self.program.matrix),
            row_lower=self.summing @ self.program.row_lower,
            row_upper=self.summing @ self.program.row_upper,
        )


def semi_coarse(problem: Problem, selection: Sequence[Profiles]) -> SemiCoarse:
    selection = [profiles.distinct() for profiles in selection]
    full, width = problem.program, len(problem.program.cost)
    replaced = _replaced_columns(problem, selection)
    kept = np.flatnonzero(~replaced)
    weights = _Weights(problem, selection, first=len(kept))
    expansion = sparse.hstack(
        [
            incidence(kept, np.arange(len(kept)), (width, len(kept))),
            *(_expansion(problem, profiles, replaced) for profiles in selection),
            sparse.csr_array((width, len(weights.choices))),
        ],
        format="csr",
    )

    # The bounds of a replaced column become a row.
    bounded = np.flatnonzero(replaced)
    identity = incidence(np.arange(len(bounded)), bounded, (len(bounded), width))
    rows = full.plus_rows(identity, full.lower[bounded], full.upper[bounded])
    family, period = np.divmod(bounded - len(problem.design), problem.periods)
    family = np.concatenate([problem.row_family, len(problem.row_families) + family])
    day = problem.day_of(np.concatenate([problem.row_period, period]))
    group = family * (problem.days + 1) + day + 1
    source = np.concatenate([np.arange(len(full.row_lower)), np.full(len(bounded), -1)])

    extra = expansion.shape[1] - len(kept)
    program = Program(
        cost=full.cost @ expansion,
        lower=np.concatenate([full.lower[kept], np.zeros(extra)]),
        upper=np.concatenate(
            [full.upper[kept], np.where(weights.simplex[len(kept) :] < 0, np.inf, 1)]
        ),
        integer=np.concatenate(
            [full.integer[kept], np.arange(extra) >= extra - len(weights.choices)]
        ),
        matrix=_without_dust(rows.matrix @ expansion),
        row_lower=rows.row_lower,
        row_upper=rows.row_upper,
        offset=full.offset,
    )
    needed = np.flatnonzero(~_holds_by_construction(program, weights.simplex))
    own, choice_set = np.full(len(weights.row_lower), -1), weights.simplex[weights.choices]
    column_day = np.concatenate(
        [
            problem.day_of(problem.column_period[kept]),
            *(profiles.days for profiles in selection),
            choice_set % problem.days,
        ]
    )
    return SemiCoarse(
        program.with_rows(needed).plus_rows(weights.matrix, weights.row_lower, weights.row_upper),
        expansion,
        row_group=np.concatenate([group[needed], own]),
        row_source=np.concatenate([source[needed], own]),
        row_day=np.concatenate([day[needed], row_extent(weights.matrix, column_day)[1]]),
        column_day=column_day,
        choices=weights.choices,
        choice_set=choice_set,
        choice_columns=weights.choice_columns,
        choice_patterns=weights.choice_patterns,
    )


class _Weights:
    """The weights' own rows: a pattern's weights add up to its choice, and a day's to at most 1."""

    def __init__(self, problem: Problem, selection: Sequence[Profiles], first: int) -> None:
        length, none = problem.profile_length, np.zeros(0, dtype=np.intp)
        simplex, tied, tied_to, choice_sets = [np.full(first, -1)], [none], [none], [none]
        columns, patterns = [none.reshape(0, length)], [np.zeros((0, length))]
        for number, profiles in enumerate(selection):
            sets = number * problem.days + profiles.days
            if problem.families[profiles.families[0]].role is Role.ON_OFF:
                examples, pattern = unique_rows(profiles.days, profiles.values[:, 0])
                tied.append(sum(map(len, simplex)) + np.arange(len(sets)))
                tied_to.append(sum(map(len, choice_sets)) + pattern)
                choice_sets.append(sets[examples])
                periods = problem.periods_of(profiles.days[examples])
                columns.append(problem.column(profiles.families[0], periods))
                patterns.append(profiles.values[examples, 0])
            simplex.append(sets if profiles.convex else np.full(len(sets), -1))
        #: For each column, the set whose members add up to at most one; -1 if there is none.
        self.simplex = np.concatenate([*simplex, *choice_sets])
        self.choices = np.arange(sum(map(len, simplex)), len(self.simplex))
        self.choice_columns, self.choice_patterns = np.vstack(columns), np.vstack(patterns)

        count, width = len(self.choices), len(self.simplex)
        ties = incidence(np.concatenate(tied_to), np.concatenate(tied), (count, width))
        ties -= incidence(np.arange(count), self.choices, (count, width))
        summed = np.setdiff1d(np.flatnonzero(self.simplex >= 0), np.concatenate(tied))
        sets, row = np.unique(self.simplex[summed], return_inverse=True)
        self.matrix = sparse.vstack(
            [ties, incidence(row, summed, (len(sets), width))], format="csr"
        )
        self.row_lower = np.concatenate([np.zeros(count), np.full(len(sets), -np.inf)])
        self.row_upper = np.concatenate([np.zeros(count), np.ones(len(sets))])


def _replaced_columns(problem: Problem, selection: Sequence[Profiles]) -> Mask:
    """Which columns give way to profiles.

    A switched variable in a row that crosses midnight stays: no day's profile can know it. That is
    how a switch at midnight gets paid.
    """
    matrix = problem.program.matrix
    back, ahead = problem.row_reach
    first, last = problem.row_period - back, problem.row_period + ahead
    crosses = problem.day_of(first) != problem.day_of(last)
    at_midnight = np.zeros(matrix.shape[1], dtype=bool)
    at_midnight[matrix[crosses & (back + ahead <= problem.profile_length)].indices] = True
    replaced = np.zeros(matrix.shape[1], dtype=bool)
    periods = problem.periods_of(problem.whole_days).ravel()
    for family in (family for profiles in selection for family in profiles.families):
        columns, role = problem.column(family, periods), problem.families[family].role
        if role is not Role.ON_OFF:
            columns = columns[~problem.program.integer[columns]]  # a mix would not be whole
        replaced[columns] = ~at_midnight[columns] if role is Role.SWITCHED else True
    return replaced


def _expansion(problem: Problem, profiles: Profiles, replaced: Mask) -> sparse.csr_array:
    periods = problem.periods_of(profiles.days)
    columns = problem.column(np.array(profiles.families)[:, None], periods[:, None])
    at = np.nonzero((profiles.values != 0) & replaced[columns])
    shape = len(replaced), len(profiles.days)
    return sparse.csr_array((profiles.values[at], (columns[at], at[0])), shape=shape)


def _holds_by_construction(program: Program, simplex: Ints) -> Mask:
    """The rows that every mix of profiles satisfies, because each profile alone does."""
    matrix = program.matrix
    sets = simplex[matrix.indices]
    lowest_set, highest_set = (row_reduce(f, matrix, sets, 0) for f in (np.minimum, np.maximum))
    convex = (lowest_set == highest_set) & (lowest_set >= 0)
    reach = [
        np.where(convex, pick(row_reduce(pick, matrix, matrix.data, 0), 0), apart)
        for pick, apart in zip((np.minimum, np.maximum), program.reach(), strict=True)
    ]
    return (reach[0] >= program.row_lower - 1e-7) & (reach[1] <= program.row_upper + 1e-7)


def _without_dust(matrix: sparse.csr_array) -> sparse.csr_array:
    """Drop what is left of terms that cancel."""
    matrix.data[np.abs(matrix.data) < 1e-9] = 0
    matrix.eliminate_zeros()
    return matrix
