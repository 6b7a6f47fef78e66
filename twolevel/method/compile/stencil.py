"""Read one Pyomo model into arrays whose numbers may still depend on the data series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn

from twolevel.errors import InputError
from twolevel.method.model.declaration import Role, TwoStageModel
from twolevel.method.model.naming import (
    Axis,
    Index,
    Label,
    Members,
    find_axis,
    find_members,
    members_by_name,
    wildcard,
)
from twolevel.method.solver.program import Floats, Ints, Mask

#: Stands for the number one, where a term has no variable or no series in it.
ONE = -1
#: As for every solver, a bound this large is none.
_INFINITE = 1e20
_TIMELESS = (Role.DESIGN, Role.SHARED)
_READABLE = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Block)
_INERT = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck)


@dataclass(frozen=True, eq=False)
class Placed:
    """Variables or rows. `families` are their labels without the period, if they have one."""

    items: list[Any]
    labels: list[Label]
    families: list[Label]
    periods: list[int | None]

    @classmethod
    def of(cls, components: Iterable[tuple[Members, int | None]], axis: Axis) -> Self:
        """Each component comes with the place of its period."""
        placed = cls([], [], [], [])
        for members, place in components:
            families: dict[Index, Label] = {}
            for index, item in members.items.items():
                span = slice(0, 0) if place is None else axis.span(index, place)
                if (rest := index[: span.start] + index[span.stop :]) not in families:
                    families[rest] = members.label(index, span)
                period = None if place is None else axis.period(index[span])
                inside = period is not None and 0 <= period < axis.length
                placed.items.append(item)
                placed.labels.append(Label(members.name, index) if inside else members.label(index))
                placed.families.append(families[rest])
                placed.periods.append(period)
        return placed


@dataclass(frozen=True, eq=False)
class Stencil:
    """Each term is coefficient · datum · variable. The objective is the last row."""

    variables: Placed
    roles: list[Role]
    lower: Floats
    upper: Floats
    integer: Mask
    rows: Placed
    row_lower: Floats
    row_upper: Floats
    term_row: Ints
    term_variable: Ints
    term_datum: Ints
    term_coefficient: Floats
    sign: int
    axis: Axis
    model: Any
    objective: Any
    placeholders: list[Any]


def read_stencil(declared: TwoStageModel, periods: Sequence[Any]) -> Stencil:
    """Build the model for these periods, and read it."""
    with PauseGC():  # it would search the growing model over and over
        return _read(declared, periods)


def _read(declared: TwoStageModel, periods: Sequence[Any]) -> Stencil:
    data = {name: _placeholder(periods) for name in declared.series or ()}
    arguments = () if declared.series is None else (data,)
    model = declared.build(periods, *arguments)
    objective = _objective(model)
    roles = declared.roles()
    named = list(_declared_variables(model, roles))
    axis = _axis(declared, periods, [m for m in named if roles[m.name] not in _TIMELESS])
    columns = Placed.of(((members, axis.places.get(members.name)) for members in named), axis)
    variables = columns.items
    column = {id(variable): number for number, variable in enumerate(variables)}
    for number, variable in enumerate(variables):
        if column[id(variable)] != number:
            raise InputError(f"'{variable.name}' is declared twice, under two names: keep one")
    placeholders = [item for series in data.values() for item in series.values()]
    datum = {id(item): number for number, item in enumerate(placeholders)}

    rows = Placed.of(((members, axis.place_in(members.items)) for members in _rows(model)), axis)
    constraints = rows.items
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
        variables=columns,
        roles=[roles[label.name] for label in columns.labels],
        lower=lower,
        upper=upper,
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        rows=rows,
        row_lower=row_lower,
        row_upper=row_upper,
        term_row=table[:, 0].astype(np.intp),
        term_variable=table[:, 1].astype(np.intp),
        term_datum=table[:, 2].astype(np.intp),
        term_coefficient=table[:, 3],
        sign=1 if objective.is_minimizing() else -1,
        axis=axis,
        model=model,
        objective=objective,
        placeholders=placeholders,
    )


def _placeholder(periods: Sequence[Any]) -> Any:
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


def _declared_variables(model: Any, roles: dict[str, Role]) -> Iterator[Members]:
    known = members_by_name(model, pyo.Var)
    for name, role in roles.items():
        if (members := find_members(model, name, known)) is None:
            like = [other for other in known if other.endswith(f".{name.rpartition('.')[2]}")]
            hint = f"; did you mean '{like[0]}'?" if like else ""
            raise InputError(
                f"'{name}' is declared as {role}, but the model has no such variable{hint}"
            )
        for variable in members.items.values():
            if not (variable.is_integer() or variable.is_continuous()):
                raise InputError(f"'{variable.name}' is neither continuous nor integer")
            if role is Role.ON_OFF and not variable.is_integer():
                raise InputError(f"'{variable.name}' is declared as on_off, but is not integer")
        yield members


def _axis(declared: TwoStageModel, periods: Sequence[Any], timed: list[Members]) -> Axis:
    timed = [members for members in timed if members.items]
    if declared.series is None and isinstance(declared.periods, int | np.integer):
        axis = find_axis(timed, len(periods))
    else:
        axis = Axis.of([label if isinstance(label, tuple) else (label,) for label in periods])
    places = {}
    for members in timed:
        if (place := axis.place_in(members.items)) is None:
            raise InputError(
                f"'{members.name}' is declared as {declared.roles()[members.name]}, but none of "
                "its indices is the period: declare it as shared"
            )
        places[members.name] = place
    if declared.series is None:
        used = {axis.period(i[axis.span(i, places[m.name])]) for m in timed for i in m.items}
        if -1 in used and axis.length - 1 not in used:
            last = axis.name(axis.length - 1)
            raise InputError(f"no variable has the last period, {last}: index them by `periods`")
    return replace(axis, places=places)


def _rows(model: Any) -> Iterator[Members]:
    for members in members_by_name(model, pyo.Constraint).values():
        yield replace(members, items={at: row for at, row in members.items.items() if row.active})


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
                f"'{wildcard(variable.parent_component().name)}' to one of {', '.join(Role)}"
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
