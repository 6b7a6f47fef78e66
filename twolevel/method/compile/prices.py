"""The duals of a model's own rows, in the LP that has a solution's whole numbers fixed."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from twolevel.errors import InputError
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_with_sources
from twolevel.method.compile.fallback import placed
from twolevel.method.compile.stencil import ONE
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.naming import Index, Label, pattern, wildcard
from twolevel.method.solver.highs import LinearProgram, Unbounded

_FOREIGN = "the solution is not one of this model"


class Prices:
    """Making one builds the model again, and solves that LP. `values` are a solution's.

    The design's continuous sizes are free in it, unless it `holds_design`.
    """

    def __init__(self, model: TwoStageModel, values: Mapping[str, Any], holds_design: bool) -> None:
        plain = replace(model, fallback=None, check_series=False)
        problem, stencil, layout, sources = compile_with_sources(plain)
        program, units, whole = problem.program, problem.units, np.flatnonzero(problem.units.whole)
        try:
            x = placed(problem, values) / units.column
        except InputError:
            raise InputError(f"{_FOREIGN}: its variables or its horizon differ") from None
        program = program.with_fixed(whole, np.nan_to_num(x[whole]))
        # It is far quicker from the basis that it has with the design fixed too.
        design, lp = problem.design_columns, LinearProgram(program, Budget())
        try:
            for sides in ((x, x), (program.lower, program.upper))[: 2 - holds_design]:
                lp.set_bounds(design, *(np.nan_to_num(side[design]) for side in sides))
                lp.solve()
        except Unbounded:
            raise InputError(Unbounded.MESSAGE) from None
        if not lp.feasible:
            raise InputError(f"{_FOREIGN}: with its whole numbers, the rows cannot be met")
        duals = np.zeros(max(len(layout.rows.family), sources.max(initial=0) + 1))
        duals[sources] = lp.row_duals * units.money / units.row_family[problem.row_family] + 0.0
        first = layout.rows.number.first
        self._duals = np.split(duals[: len(layout.rows.family)], first[1:])
        self._is_periodic, self._axis, self._cyclic = (
            layout.rows.periodic,
            problem.axis,
            problem.cyclic,
        )
        rows = stencil.rows
        self._labels, self._families, self._periods = rows.labels, rows.families, rows.periods
        # A row's own number, as in a ConstraintList, is no period unless it has a variable of it.
        terms = zip(stencil.term_row.tolist(), stencil.term_variable.tolist(), strict=True)
        own, periods = [*rows.periods, None], stencil.variables.periods
        self._dated = {
            row for row, at in terms if at != ONE and periods[at] == own[row] is not None
        }

    def of(self, name: str, index: Index) -> Any:
        name, index = self._with_wildcards(name, index)
        rows = [at for at, label in enumerate(self._labels) if label.name == pattern(name)]
        if not rows:
            raise InputError(f"the model has no constraint '{name}'")
        found = self._repeated(rows, index) if self._cyclic else self._written(rows, index)
        if found is None:
            asked, like = Label(pattern(name), index), self._families[rows[0]]
            advice = "check the period" if index and index[:-1] == like.index else None
            advice = advice or f"give its index, as in '{like}'"
            raise InputError(f"the model has no row '{asked}': {advice}")
        return found

    def _with_wildcards(self, name: str, index: Index) -> tuple[str, Index]:
        """`unit[a].most` is `unit[*].most` with an index that begins with a."""
        depth = sum(part.count(",") + 1 for part in re.findall(r"\[([^\]*:]*)\]\.", name))
        for label in (*self._families, *self._labels) if depth else ():
            if label.name == wildcard(name) and str(label).startswith(name):
                return label.name, (*label.index[:depth], *index)
        return name, index

    def _written(self, rows: list[int], index: Index) -> Any:
        for row in rows:
            if self._labels[row].index == index:
                return float(self._duals[row][0])
        family = [row for row in rows if self._families[row].index == index]
        if not (rows := family or [row for row in rows if self._labels[row].index[:-1] == index]):
            return None
        values = np.concatenate([self._duals[row] for row in rows])
        periods = np.array([self._periods[row] for row in rows])
        is_dated = family and self._is_periodic[rows].all() and self._dated.issuperset(rows)
        if not is_dated or periods.max() >= self._axis.length:
            return values
        by_period = np.zeros(self._axis.length)
        by_period[periods] = values
        return by_period

    def _repeated(self, rows: list[int], index: Index) -> Any:
        """A row stands for one in each period, or else in each block."""
        for row in rows:
            own, values = (
                (self._families if self._is_periodic[row] else self._labels)[row],
                self._duals[row],
            )
            if own.index == index:
                return values.copy()
            if index and own.index == index[:-1] and index[-1] in range(len(values)):
                return float(values[cast(int, index[-1])])
        return None
