"""The modeller's own Pyomo rows, kept to judge a solution that was found without them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from twolevel.method.model.naming import members_by_name
from twolevel.method.solver.program import TOLERANCE

#: Twice what the compiled model accepts; and a share of the terms in a constraint's largest row.
_ALLOWED, _SHARE_ALLOWED = 20 * TOLERANCE, 1e-6


@dataclass(frozen=True, eq=False)
class Original:
    """`units` has the largest unit of each constraint's rows, by the constraint's name.

    With series, a shared variable has no value in `model`, and `per_block` names the sums over a
    block. Those rows, and the objective, mean something else over the whole horizon.
    """

    model: Any
    objective: Any
    units: Mapping[str, float]
    per_block: frozenset[str] = frozenset()

    def faults(self, objective: float, money: float) -> Iterator[str]:
        """What the values now in the model break, if they are to cost `objective`."""
        import pyomo.core as pyo  # a client that only reads results needs no Pyomo

        for name, members in members_by_name(self.model, pyo.Constraint).items():
            if name not in self.per_block:
                # A large unit excuses next to nothing, as it may be the fault that is looked for.
                unit = self.units.get(name, 1)
                yield from _broken(
                    members.items.values(), max(_ALLOWED * min(unit, 1), 1e-9 * unit)
                )
        if self.objective is not None:
            cost = pyo.value(self.objective)
            if not np.isclose(cost, objective, rtol=1e-6, atol=_ALLOWED * min(abs(money), 1)):
                yield f"'{self.objective.name}' is {cost:.9g}, and not {objective:.9g}"


def _broken(rows: Iterable[Any], allowed: float) -> Iterator[str]:
    excesses = {row: by for row in rows if not (by := _excess(row)) <= allowed}
    if excesses:  # reading the terms is slow, and seldom needed
        allowed += _SHARE_ALLOWED * max(map(_size, rows))
    for row, by in excesses.items():
        if not by <= allowed:
            yield f"'{row.name}' is broken by {by:.3g}"


def _excess(row: Any) -> float:
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    value = body(exception=False) if callable(body) else body
    if value is None or not row.active:
        return 0
    return max(0 if low is None else low - value, 0 if high is None else value - high)


def _size(row: Any) -> float:
    from pyomo.repn import generate_standard_repn

    form = generate_standard_repn(row.body, quadratic=False)
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    return sum(abs(coefficient * (variable.value or 0)) for coefficient, variable in terms)
