"""Lead LPs through the interior-point method, four at a time, and check what comes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from twolevel.method.solver.interior import LANES
from twolevel.method.solver.interior.certificate import certify
from twolevel.method.solver.interior.compiled import is_cached
from twolevel.method.solver.interior.mehrotra import FEASIBLE, Iterate, iterate
from twolevel.method.solver.interior.packing import pack
from twolevel.method.solver.interior.presolve import Arrays, postsolve, presolved
from twolevel.method.solver.interior.standard_form import StandardForm, standard_form
from twolevel.method.solver.interior.symbolic import factor_columns, pattern_of, updates_in
from twolevel.method.solver.program import Floats, Ints, Mask, Program

MOST_ITERATIONS = 50
#: The most entries of the factor for each column that are worth counting.
_MOST_FILL = 60
#: The passes over a row take as long as this many of the factorisation's products.
_PRODUCTS_PER_ROW = 20
#: By this factor a lane may miss its marks, for what the repair of its duals adds.
_ALLOWANCE = 20
#: A slack that is this much smaller than its row's dual is on its way to zero.
_VANISHING = 1e-4


@dataclass(frozen=True, eq=False)
class Prepared:
    """An LP that is ready for a lane. `products` measures the work of one iteration."""

    program: Program
    whole: Arrays
    presolved: Arrays
    trail: Ints
    form: StandardForm
    accuracy: float
    products: float


@dataclass(frozen=True, eq=False)
class Point:
    """Where a lane stopped. `bound` is proven by these duals, however far from optimal they are."""

    x: Floats
    duals: Floats
    reduced_costs: Floats
    bound: float
    #: Whether x meets the rows, and its cost is as close to the bound as was asked.
    is_solved: bool
    iterations: int
    #: The LP with the rows and bounds that seem to bind as equalities.
    face: Callable[[], Program]
    #: Whether the bound has run far above x's cost, as it does if there is no solution.
    is_hopeless: bool


def prepare(program: Program, places: Ints, accuracy: float) -> Prepared | None:
    """None if presolve finds the LP infeasible."""
    if (found := presolved(whole := Arrays.of(program))) is None:
        return None
    form = standard_form(found[0], places)
    rows, width = form.rows, len(form.kept)
    begins, _ = factor_columns(rows.starts, rows.columns, form.order, width, _MOST_FILL * width)
    products = updates_in(begins) + _PRODUCTS_PER_ROW * len(form.order) if len(begins) else np.inf
    return Prepared(program, whole, *found, form, accuracy, products)


def solve_vector(lps: Sequence[Prepared], most_iterations: int = MOST_ITERATIONS) -> list[Point]:
    """Up to `LANES` of them."""
    packed, columns_at, rows_at = pack([lp.form for lp in lps])
    pattern = pattern_of(packed.starts, packed.columns, len(packed.cost))
    at, accuracy = Iterate.for_(packed, pattern), np.ones((1, LANES))
    accuracy[0, : len(lps)] = [lp.accuracy for lp in lps]
    iterate(packed, pattern, at, accuracy, most_iterations)
    with np.errstate(all="ignore"):  # a lane that fails may hold anything
        return [
            _point(lp, at.x[columns, lane], at.s[rows, lane], at.z[rows, lane], *at.report[:, lane])
            for lane, (lp, columns, rows) in enumerate(zip(lps, columns_at, rows_at, strict=True))
        ]


def _point(
    lp: Prepared, scaled: Floats, s: Floats, z: Floats, iterations: float, residual: float
) -> Point:
    form, program, x = lp.form, lp.program, lp.presolved.lower.copy()
    x[form.kept] = scaled * form.unit
    x, beyond = np.clip(x, lp.presolved.lower, lp.presolved.upper), x
    residual = np.max(np.abs(x - beyond)[form.kept] / form.unit, initial=residual)
    kept = (form.rows.origin >= 0) & np.isfinite(z)
    weights = z[kept] * form.rows.factor[kept] * form.money
    duals = np.bincount(form.rows.origin[kept], weights, len(program.row_lower)).astype(float)
    reduced = program.cost - duals @ program.matrix
    postsolve(lp.whole, lp.trail, duals, reduced)
    bound = certify(lp.whole, duals, reduced) + program.offset
    size = np.abs(program.cost) @ np.abs(x) + 1e-9
    gap = (program.objective(x) - bound) / size
    is_solved = bool(residual <= _ALLOWANCE * FEASIBLE and abs(gap) <= _ALLOWANCE * lp.accuracy)
    face = partial(_face, lp, s < _VANISHING * z)
    return Point(x, duals, reduced, bound, is_solved, int(iterations), face, bool(gap < -1))


def _face(lp: Prepared, binds: Mask) -> Program:
    small, origin, factor = lp.presolved, lp.form.rows.origin[binds], lp.form.rows.factor[binds]
    lower = np.append(small.row_lower, small.lower[::-1])  # so that ~column is a column's place
    upper = np.append(small.row_upper, small.upper[::-1])
    lower[origin] = upper[origin] = np.where(factor > 0, lower[origin], upper[origin])
    (row_lower, lower), (row_upper, upper) = (
        np.split(sides, [len(small.row_lower)]) for sides in (lower, upper)
    )
    return replace(
        lp.program, lower=lower[::-1], upper=upper[::-1], row_lower=row_lower, row_upper=row_upper
    )


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    return is_cached(iterate)


def warm_up() -> None:
    """Load the machine code from Numba's cache, or else compile it, by solving one tiny LP."""
    ones = np.ones(2)
    matrix = sparse.csr_array(ones[None])
    program = Program(ones, 0 * ones, ones, ones < 0, matrix, ones[:1], np.full(1, np.inf))
    if lp := prepare(program, np.arange(2), 1e-6):
        solve_vector([lp])
