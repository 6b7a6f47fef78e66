"""The simple plan that a modeller gives, as a point of the compiled model."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from twolevel.errors import InputError
from twolevel.method.budget import Budget
from twolevel.method.model.problem import Problem
from twolevel.method.solver.highs import Limits, Unbounded, branch_and_bound
from twolevel.method.solver.program import Floats


def fallback_of(problem: Problem, values: Mapping[str, ArrayLike]) -> Floats:
    program, x = problem.program, placed(problem, values) / problem.units.column
    open_ = np.flatnonzero(np.isnan(x))
    x[open_] = np.clip(0, program.lower[open_], program.upper[open_])
    if len(shared := open_[open_ >= problem.first_loose]):
        try:
            cheapest = branch_and_bound(program.around(x, shared), Limits(), Budget()).x
        except Unbounded:
            raise InputError(Unbounded.MESSAGE) from None
        x[shared] = x[shared] if cheapest is None else cheapest
    if not program.accepts(x):
        raise InputError(f"the fallback is not a plan: it breaks {_worst(problem, x)}")
    return program.snapped(x)


def placed(problem: Problem, values: Mapping[str, ArrayLike]) -> Floats:
    """NaN for what is left out."""
    x = np.full(len(problem.program.cost), np.nan)
    singles = (*x[: len(problem.design), None], *x[problem.first_loose :, None])
    labels = (*problem.design, *problem.loose, *(family.label for family in problem.families))
    places = dict(zip(map(str, labels), (*singles, *problem.by_period(x)), strict=True))
    for name, given in values.items():
        if name not in places:
            like = [f"; '{other}' is" for other in places if other.startswith(f"{name}[")]
            raise InputError(f"the fallback has '{name}', which is no variable{''.join(like[:1])}")
        try:
            places[name][:] = np.asarray_chkfinite(given, dtype=float)
        except (ValueError, TypeError):
            count = len(places[name])
            wanted = "a finite number" + f", or {count} of them" * (count > 1)
            raise InputError(f"the fallback's '{name}' needs {wanted}") from None
    return x


def _worst(problem: Problem, x: Floats) -> str:
    program = problem.program
    columns, rows = np.abs(x - program.snapped(x)), program.violation(x)
    if columns.max() >= rows.max(initial=0):
        return f"the bounds or the domain of {problem.name_column(int(columns.argmax()))}"
    return problem.name_row(int(rows.argmax()))
