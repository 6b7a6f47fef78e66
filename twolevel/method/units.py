"""Recount a model in units that suit the solver, whatever units it was written in.

HiGHS's tolerances are absolute, and it drops tiny coefficients. So a size in watts, or a cost in
billions, gives wrong optima and wrong bounds. Each family of variables and of rows whose numbers
are far from one gets a unit of its own. Units are powers of two, so no digit is lost.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from twolevel.method.problem import Problem, Units
from twolevel.method.program import MOST_COUNTED, Floats, Ints, Mask, Program, entry_rows, incidence

#: As powers of two: the least and the most that is left alone, and what the rest is brought to.
_VALUES, _COEFFICIENTS, _COSTS = (-4, 13, 5), (-7, 7, 0), (-7, 16, 3)
#: In a unit of this power of two, a step of one is within the solver's tolerance.
_FINE = 17
#: A count's coefficient may be a big M, and a bound may only stand for "plenty".
_TRUST_IN_COUNTS, _TRUST_IN_BOUNDS = 0.5, 0.02
_REWEIGHTINGS, _ROWS_OF_A_FAMILY = 20, 5000


def in_solver_units(problem: Problem) -> Problem:
    program, designs = problem.program, len(problem.design)
    group, sample = _groups(problem), _sample(problem)
    some, family = program.with_rows(sample), problem.row_family[sample]
    rows = _members(family, len(problem.row_families))
    terms = _means(abs(some.matrix) @ _members(group, group[-1] + 1), rows)
    column = _excess(_sizes(some, family, group, terms), _VALUES)
    whole = np.bincount(group, program.integer) > 0
    whole[:designs] &= column[:designs] < _FINE
    column[whole] = 0
    row = _excess(_typical_coefficients(terms, column, whole), _COEFFICIENTS)
    money = float(_excess(_typical_cost(program, group, column, designs), _COSTS))
    if not (column.any() or row.any() or money):
        return problem
    units = Units(2.0 ** column[group], 2.0**row, problem.units.money * 2.0**money, program.integer)
    program = replace(program, integer=program.integer & whole[group])
    recounted = _recounted(program, units.column, units.row_family[problem.row_family], 2.0**money)
    return replace(problem, program=recounted, units=units)


def _groups(problem: Problem) -> Ints:
    """Columns that share a unit: those of a family. Every other column stands alone."""
    counts = [1] * len(problem.design) + [problem.periods] * len(problem.families)
    counts += [1] * len(problem.loose)
    return np.repeat(np.arange(len(counts)), counts)


def _sample(problem: Problem) -> Ints:
    """The rows to judge by: all of a small family, and some of every variable's."""
    family, columns = problem.row_family, problem.by_column
    share = _ROWS_OF_A_FAMILY / np.bincount(family)[family]
    chosen = np.random.default_rng(0).random(len(family)) < share
    singles = np.r_[problem.design_columns, problem.first_loose : columns.shape[1]]
    used = singles[np.diff(columns.indptr)[singles] > 0]
    chosen[columns.indices[columns.indptr[used]]] = True
    return np.flatnonzero(chosen)


def _members(group: Ints, groups: int) -> sparse.csr_array:
    return incidence(np.arange(len(group)), group, (len(group), groups))


def _means(table: sparse.csr_array, members: sparse.csr_array) -> sparse.csr_array:
    """For each group of rows and each column, the power of two of the mean entry."""
    summing = sparse.csr_array(members.T)
    totals, counts = summing @ table, summing @ table.sign()
    totals.sort_indices()
    counts.sort_indices()
    totals.data = np.log2(totals.data / counts.data)
    return totals


def _magnitudes(group: Ints, groups: int, *values: Floats) -> tuple[Floats, Mask]:
    """For each group, the power of two of its mean finite value, and whether it has any."""
    sizes = np.max([np.abs(np.where(np.isfinite(some), some, 0)) for some in values], axis=0)
    totals, counts = np.bincount(group, sizes, groups), np.bincount(group, sizes > 0, groups)
    return np.log2(np.where(counts > 0, totals, 1) / np.maximum(counts, 1)), counts > 0


def _sizes(program: Program, family: Ints, group: Ints, terms: sparse.csr_array) -> Floats:
    """How large each group's values are, as powers of two.

    The terms of a row are taken to be about as large as each other and as its side. The fit has
    the least absolute errors, so that one big M or one penalty does not lead it astray.
    """
    row, column = entry_rows(terms), terms.indices
    side, has_side = _magnitudes(family, terms.shape[0], program.row_lower, program.row_upper)
    bound, has_bound = _magnitudes(group, terms.shape[1], program.lower, program.upper)
    is_count = (np.bincount(group, program.integer) > 0) & (2**bound <= MOST_COUNTED)
    trust = np.where(is_count[column], _TRUST_IN_COUNTS, 1)
    prior = np.where(is_count, 0, bound)
    on_prior = np.where(is_count, 1e6, _TRUST_IN_BOUNDS * np.where(has_bound, 1, 1e-3))
    size, errors = prior, (np.ones(len(row)), np.ones(len(side)), np.ones(len(bound)))
    for _ in range(_REWEIGHTINGS):
        on_term, on_side, on_own = (
            weight / np.maximum(np.abs(error), 1)
            for weight, error in zip((trust, has_side, on_prior), errors, strict=True)
        )
        # Each row's size is the weighted mean of its terms and its side, and is eliminated.
        links = sparse.csr_array((on_term, column, terms.indptr), terms.shape)
        on_row = np.maximum(links.sum(axis=1) + on_side, 1e-12)
        base = (np.bincount(row, on_term * terms.data, len(side)) + on_side * side) / on_row
        spread = sparse.diags_array(1 / on_row) @ links
        system = sparse.diags_array(links.sum(axis=0) + on_own) - links.T @ spread
        pull = np.bincount(column, on_term * (base[row] - terms.data), len(bound))
        size = np.atleast_1d(spsolve(sparse.csc_array(system), pull + on_own * prior))
        rows = base + spread @ size
        errors = terms.data + size[column] - rows[row], side - rows, size - prior
    return size


def _typical_coefficients(terms: sparse.csr_array, column: Floats, whole: Mask) -> Floats:
    """For each family of rows; those of continuous variables, if it has any."""
    row, count = entry_rows(terms), terms.shape[0]
    weight = np.where(whole[terms.indices], 1e-6, 1)
    total = np.bincount(row, weight * (terms.data + column[terms.indices]), count)
    return total / np.maximum(np.bincount(row, weight, count), 1e-12)


def _typical_cost(program: Program, group: Ints, column: Floats, designs: int) -> Floats:
    """Of the second stage, if that has a cost."""
    cost, priced = _magnitudes(group, len(column), program.cost)
    if priced[designs:].any():
        priced[:designs] = False
    return np.array(np.median((cost + column)[priced]) if priced.any() else 0.0)


def _excess(power: Floats, band: tuple[int, int, int]) -> Floats:
    least, most, target = band
    return np.where((least <= power) & (power <= most), 0, np.round(power) - target)


def _recounted(program: Program, column: Floats, row: Floats, money: float) -> Program:
    matrix = program.matrix.copy()
    matrix.data *= column[matrix.indices] / row[entry_rows(matrix)]
    return Program(
        program.cost * column / money,
        program.lower / column,
        program.upper / column,
        program.integer,
        matrix,
        program.row_lower / row,
        program.row_upper / row,
        program.offset / money,
    )
