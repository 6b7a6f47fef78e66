"""Minimum up and down times: units that have just entered a state may not leave it.

The rows of Rajan and Takriti sum the entries of each of the last so many steps. For a week of
15-minute steps that is 672 terms in every row. So a long time is written on a running count of the
units that are free to leave, which has the same LP relaxation and six terms in a row on average.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from twolevel.cogen.horizon import anniversaries, months_of
from twolevel.cogen.terms import Data, pyo
from twolevel.loads import Loads, PerStep

#: Up to this many steps, the plain sum solves faster.
_MOST_SUMMED = 24
#: A number of an entry's units, by its name and the step.
Units = Callable[[str, int], Any]


def steps_in(hours: float, step_hours: float) -> int:
    return math.ceil(hours / step_hours - 1e-9)


def is_long(hours: float, step_hours: float) -> bool:
    return steps_in(hours, step_hours) > _MOST_SUMMED


def reach(hours: float, m: Any) -> int:
    """How many steps back the rows look, at most."""
    return steps_in(hours, m.step_hours) + 1


def series(up_hours: float, down_hours: float, loads: Loads) -> dict[str, PerStep]:
    """The steps in which a running count is taken afresh, from the plain sum.

    Round a cycle, its changes alone would leave it free by a constant. Each month begins with a
    recount, so that it is no looser when it is solved alone. So does each year, since the number
    of units can change then.
    """
    recounts = {}
    for row, hours in (("min_up", up_hours), ("min_down", down_hours)):
        if is_long(hours, loads.step_hours):
            recount = recounts[f"{row}_recount"] = 0.0 * loads.heat_kw
            for month in months_of(loads):
                recount[month.start : month.stop : steps_in(hours, loads.step_hours)] = 1
            recount[anniversaries(loads) * loads.steps_per_hour] = 1
    return recounts


def add(
    m: Any,
    data: Data,
    row: str,
    count: str,
    hours: Mapping[str, float],
    inside: Units,
    entering: Units,
    leaving: Units,
    changing: Collection[str] = (),
) -> None:
    """Add the constraint named `row`, and for long times the variable named `count`."""
    steps = {name: steps_in(own, m.step_hours) for name, own in hours.items()}
    long = [name for name, own in hours.items() if is_long(own, m.step_hours)]
    free = pyo.Var(long, range(m.steps.first() - 1, m.steps.last() + 1), bounds=(0, None))
    m.add_component(count, free)

    def rule(m: Any, name: str, t: int) -> Any:
        summed = inside(name, t) - sum(entering(name, s) for s in range(t - steps[name], t))
        if name not in long:
            return summed >= 0
        carried = free[name, t - 1] + entering(name, t - 1 - steps[name]) - leaving(name, t - 1)
        recount = data[f"{row}_recount[{name}]"][t]
        return free[name, t] == recount * summed + (1 - recount) * carried

    # A time of one step holds by itself, unless the number of units is `changing`.
    names = [name for name in steps if steps[name] > (name not in changing)]
    m.add_component(row, pyo.Constraint(names, m.steps, rule=rule))
