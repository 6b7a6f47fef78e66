"""The modeller's own Pyomo rows, kept to judge a solution that was found without them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from twolevel.method.program import TOLERANCE

#: In the solver's units. It is twice what the compiled model accepts.
_ALLOWED = 20 * TOLERANCE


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

        for constraint in self.model.component_objects(pyo.Constraint, active=True):
            if constraint.name not in self.per_block:
                allowed = _ALLOWED * self.units.get(constraint.name, 1)
                yield from _broken(constraint, allowed)
        if self.objective is not None:
            cost = pyo.value(self.objective)
            if not np.isclose(cost, objective, rtol=1e-6, atol=_ALLOWED * abs(money)):
                yield f"'{self.objective.name}' is {cost:.9g}, and not {objective:.9g}"


def _broken(constraint: Any, allowed: float) -> Iterator[str]:
    for row in constraint.values():
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        value = body(exception=False) if callable(body) else body
        if row.active and value is not None:
            excess = max(0 if low is None else low - value, 0 if high is None else value - high)
            if not excess <= allowed + 1e-12 * abs(value):
                yield f"'{row.name}' is broken by {excess:.3g}"
