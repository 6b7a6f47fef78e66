"""Read one Pyomo model into arrays whose numbers may still depend on the data series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import PyomoException
from pyomo.repn import generate_standard_repn

from twolevel.errors import InputError
from twolevel.method.model.declaration import Role, TwoStageModel
from twolevel.method.model.problem import Label
from twolevel.method.solver.program import Floats, Ints, Mask

#: Stands for the number one, where a term has no variable or no series in it.
ONE = -1
#: As for every solver, a bound this large is none.
_INFINITE = 1e20
_READABLE = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Block)
_INERT = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck)


@dataclass(frozen=True, eq=False)
class Stencil:
    """Each term is coefficient · datum · variable. The objective is the last row."""

    variables: list[Label]
    roles: list[Role]
    lower: Floats
    upper: Floats
    integer: Mask
    rows: list[Label]
    row_lower: Floats
    row_upper: Floats
    term_row: Ints
    term_variable: Ints
    term_datum: Ints
    term_coefficient: Floats
    sign: int
    model: Any
    objective: Any
    placeholders: list[Any]


def label_of(name: str, index: object) -> Label:
    return Label(name, () if index is None else index if isinstance(index, tuple) else (index,))


def split_period(label: Label) -> tuple[Label, int | None]:
    """Split off a last index that is a whole number."""
    last = label.index[-1] if label.index else None
    if isinstance(last, int | Integral):
        return Label(label.name, label.index[:-1]), int(last)
    return label, None


def read_stencil(declared: TwoStageModel, periods: range) -> Stencil:
    """Build the model for these periods, and read it."""
    data = {name: _placeholder(periods) for name in declared.series or ()}
    arguments = () if declared.series is None else (data,)
    model = declared.build(periods, *arguments)
    objective = _objective(model)
    roles = declared.roles()
    labelled = dict(_declared_variables(model, roles))
    labels, variables = list(labelled), list(labelled.values())
    column = {id(variable): number for number, variable in enumerate(variables)}
    placeholders = [item for series in data.values() for item in series.values()]
    datum = {id(item): number for number, item in enumerate(placeholders)}

    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    sides = [_sides(constraint) for constraint in constraints]
    bodies = [*(body for _, body, _ in sides), objective.expr]
    terms = [
        (row, *term)
        for row, (item, body) in enumerate(zip([*constraints, objective], bodies, strict=True))
        for term in _terms(item, body, column, datum)
    ]
    table = np.array(terms, dtype=float).reshape(-1, 4)
    if (bad := np.flatnonzero(~np.isfinite(table[:, 3]))).size:
        item = [*constraints, objective][int(table[bad[0], 0])]
        raise InputError(f"'{item.name}' has a coefficient that is not a finite number")
    bounds = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = _bounds(variables, bounds)
    row_lower, row_upper = _bounds(constraints, [(low, high) for low, _, high in sides])
    return Stencil(
        variables=labels,
        roles=[roles[label.name] for label in labels],
        lower=lower,
        upper=upper,
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        rows=[label_of(row.parent_component().name, row.index()) for row in constraints],
        row_lower=row_lower,
        row_upper=row_upper,
        term_row=table[:, 0].astype(np.intp),
        term_variable=table[:, 1].astype(np.intp),
        term_datum=table[:, 2].astype(np.intp),
        term_coefficient=table[:, 3],
        sign=1 if objective.is_minimizing() else -1,
        model=model,
        objective=objective,
        placeholders=placeholders,
    )


def _placeholder(periods: range) -> Any:
    # Pyomo keeps a variable symbolic, and reports its products with other variables.
    series = pyo.Var(periods)
    series.construct()
    return series


def _objective(model: Any) -> Any:
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"build must return a Pyomo ConcreteModel, not {type(model).__name__}")
    for component in model.component_objects(active=True):
        if component.ctype not in (*_READABLE, *_INERT):
            raise InputError(
                f"'{component.name}' is a {component.ctype.__name__}: write it as linear rows"
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs one active objective, and has {len(objectives)}")
    return objectives[0]


def _declared_variables(model: Any, roles: dict[str, Role]) -> Iterator[tuple[Label, Any]]:
    for name, role in roles.items():
        component = model.find_component(name)
        if component is None or component.ctype is not pyo.Var:
            raise InputError(f"'{name}' is declared as {role}, but the model has no such variable")
        if component.parent_component() is not component:
            raise InputError(f"'{name}' is one member of a variable: declare the whole of it")
        for index, variable in component.items():
            if not (variable.is_integer() or variable.is_continuous()):
                raise InputError(f"'{variable.name}' is neither continuous nor integer")
            if role is Role.ON_OFF and not variable.is_integer():
                raise InputError(f"'{variable.name}' is declared as on_off, but is not integer")
            yield label_of(name, index), variable


def _sides(constraint: Any) -> tuple[Any, Any, Any]:
    try:
        return constraint.to_bounded_expression(evaluate_bounds=True)
    except (ValueError, PyomoException) as error:
        raise InputError(f"'{constraint.name}' needs numbers as its sides: {error}") from None


def _terms(
    item: Any, body: Any, column: dict[int, int], datum: dict[int, int]
) -> Iterator[tuple[int, int, float]]:
    """The (variable, datum, coefficient) terms of a row or of the objective."""

    def column_of(variable: Any) -> int:
        if id(variable) not in column:
            raise InputError(
                f"'{item.name}' uses '{variable.name}', which is not declared: add "
                f"'{variable.parent_component().name}' to one of {', '.join(Role)}"
            )
        return column[id(variable)]

    try:
        form = generate_standard_repn(body, quadratic=True)
    except ValueError as error:
        raise InputError(f"'{item.name}' cannot be evaluated: {error}") from None
    if form.nonlinear_expr is not None:
        raise InputError(f"'{item.name}' has a nonlinear term: {str(form.nonlinear_expr)[:80]}")
    if form.constant:
        yield ONE, ONE, form.constant
    for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
        if id(variable) in datum:
            yield ONE, datum[id(variable)], coefficient
        else:
            yield column_of(variable), ONE, coefficient
    for pair, coefficient in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
        series, variable = pair if id(pair[0]) in datum else pair[::-1]
        if id(variable) in datum:
            raise InputError(f"'{item.name}' multiplies two series: pass their product as one")
        if id(series) not in datum:
            raise InputError(f"'{item.name}' has a nonlinear term: {pair[0]}*{pair[1]}")
        yield column_of(variable), datum[id(series)], coefficient


def _bounds(items: Sequence[Any], pairs: Sequence[tuple[Any, Any]]) -> tuple[Floats, Floats]:
    lower = np.array([-np.inf if low is None else low for low, _ in pairs], dtype=float)
    upper = np.array([np.inf if high is None else high for _, high in pairs], dtype=float)
    lower[lower <= -_INFINITE], upper[upper >= _INFINITE] = -np.inf, np.inf
    if (bad := np.flatnonzero(~(lower <= upper))).size:
        raise InputError(f"'{items[bad[0]].name}' has the bounds {pairs[bad[0]]}")
    return lower, upper
