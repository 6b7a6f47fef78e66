"""Recount a model in units that suit the solver, whatever units it was written in.

HiGHS's tolerances are absolute, and it drops tiny coefficients. So a size in watts, or a cost in
billions, gives wrong optima and wrong bounds. Each family of variables and of rows whose numbers
are far from one gets a unit of its own. Units are powers of two, so no digit is lost.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from twolevel.method.model.problem import Problem, Units
from twolevel.method.solver.program import (
    MOST_COUNTED,
    Floats,
    Ints,
    Mask,
    Program,
    entry_rows,
    incidence,
)

#: As powers of two: the least and the most that is left alone, and what the rest is brought to.
_VALUES, _COEFFICIENTS, _COSTS = (-4, 13, 5), (-7, 7, 0), (-7, 16, 3)
#: In a unit of this power of two, a step of one is within the solver's tolerance.
_FINE = 17
#: A count's coefficient may be a big M, and a bound may only stand for "plenty".
_TRUST_IN_COUNTS, _TRUST_IN_BOUNDS = 0.5, 0.02
#: The quantiles that stand for a family. A coefficient may be rounding dust, and a side "no limit".
_PAST_DUST, _SHORT_OF_PLENTY = 0.75, 0.1
_REWEIGHTINGS, _ENOUGH = 20, 5000


def in_solver_units(problem: Problem) -> Problem:
    program, designs = problem.program, len(problem.design)
    group, sample = _groups(problem), _sample(problem)
    some, family = program.with_rows(sample), problem.row_family[sample]
    terms = _terms(some, family, len(problem.row_families), group)
    column = _excess(_sizes(some, family, group, terms), _VALUES)
    whole = np.bincount(group, program.integer) > 0
    whole[:designs] &= (column[:designs] < _FINE) | _tied_to_whole_numbers(problem)
    column[whole] = 0
    row = _excess(_typical_coefficients(terms, column, whole), _COEFFICIENTS)
    money = _money(program, group, column, designs)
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


def _sampled(group: Ints) -> Mask:
    """All of a small group, and some of a large one."""
    return np.random.default_rng(0).random(len(group)) < _ENOUGH / np.bincount(group)[group]


def _sample(problem: Problem) -> Ints:
    """The rows to judge by: some of every family, and one of every other variable."""
    chosen, columns = _sampled(problem.row_family), problem.by_column
    singles = np.r_[problem.design_columns, problem.first_loose : columns.shape[1]]
    used = singles[np.diff(columns.indptr)[singles] > 0]
    chosen[columns.indices[columns.indptr[used]]] = True
    return np.flatnonzero(chosen)


def _quantiles(keys: Ints, values: Floats, share: float) -> tuple[Ints, Floats]:
    """The keys that have a finite value other than zero, and a quantile of its power of two."""
    kept = np.flatnonzero(np.isfinite(values) & (values != 0))
    keys, powers = keys[kept], np.log2(np.abs(values[kept]))
    order = np.lexsort((powers, keys))
    found, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
    return found, powers[order[first + np.round(share * (counts - 1)).astype(np.intp)]]


def _terms(program: Program, family: Ints, families: int, group: Ints) -> sparse.csr_array:
    """How much of each group a family's row has, as a power of two."""
    groups = group[-1] + 1
    table = abs(program.matrix) @ incidence(np.arange(len(group)), group, (len(group), groups))
    keys = family[entry_rows(table)] * groups + table.indices
    keys, powers = _quantiles(keys, table.data, _PAST_DUST)
    starts = np.searchsorted(keys, np.arange(families + 1) * groups)
    return sparse.csr_array((powers, keys % groups, starts), (families, groups))


def _magnitudes(group: Ints, groups: int, *values: Floats) -> tuple[Floats, Mask]:
    """For each group, the power of two of its values, and whether it has any."""
    some = np.flatnonzero(_sampled(group))
    sizes = np.max([np.nan_to_num(np.abs(v[some]), posinf=0) for v in values], axis=0)
    found, powers = _quantiles(group[some], sizes, _SHORT_OF_PLENTY)
    magnitudes = np.zeros(groups)
    magnitudes[found] = powers
    return magnitudes, np.isin(np.arange(groups), found)


def _tied_to_whole_numbers(problem: Problem) -> Mask:
    """The design variables in a row of integers alone, which rounding could break."""
    program = problem.program
    own = program.matrix[problem.rows_of(-1, 0)]
    return np.isin(problem.design_columns, own[abs(own) @ ~program.integer == 0].indices)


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


def _money(program: Program, group: Ints, column: Floats, designs: int) -> float:
    """Small costs vanish below the tolerance, so a penalty must not set the unit."""
    cost, priced = _magnitudes(group, len(column), program.cost)
    stages = np.split(cost + column, [designs]), np.split(priced, [designs])
    costs = [some[kept] for some, kept in zip(*stages, strict=True) if kept.any()]
    typical, least = (
        min((pick(some) for some in costs), default=0) for pick in (np.median, np.min)
    )
    return min(float(_excess(typical, _COSTS)), max(float(_excess(least, _COSTS)), 0))


def _excess(power: Floats | float, band: tuple[int, int, int]) -> Floats:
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
