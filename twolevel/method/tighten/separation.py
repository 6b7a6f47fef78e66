"""Find the mixed-integer roundings of balances that a point violates, as compiled loops.

In a balance Σ a·v ≥ b, each flow is replaced by a limit on it, P⁺·n or P⁻·n, and each other
variable is measured from its nearer bound. With the terms that can only help gathered in s ≥ 0,
that is Σ c·n + s ≥ b. For a divisor d and the remainder r of b, its rounding is

    Σ (r·⌊c/d⌋ + min(r, c mod d))·n + s ≥ r·⌈b/d⌉.
"""

from typing import Any, NamedTuple

import numpy as np

from twolevel.method.solver.interior.compiled import compiled, is_cached, step
from twolevel.method.solver.program import Floats, Ints, Mask

#: A row must be violated by this share of its divisor, and its side be this far from a multiple.
_VIOLATED, _FRACTIONAL = 1e-5, 1e-3


class Table(NamedTuple):
    """Sparse rows. Row i has the entries from starts[i] to starts[i + 1]."""

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Any) -> "Table":
        return cls(matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp), matrix.data)


class Variables(NamedTuple):
    """The design comes first. Flow j lies between `least[j]` and `most[j]` times `switch[j]`."""

    value: Floats
    lower: Floats
    upper: Floats
    is_count: Mask
    switch: Ints
    least: Floats
    most: Floats
    #: The row of `slopes` that says how the upper bound moves with the design, or -1.
    capacity: Ints
    slopes: Table
    #: By design variable: where its terms are measured from, and whether they may drift instead.
    anchor: Floats
    drifts: Mask


class Found(NamedTuple):
    """Room for the rows. `tilt` is how much each one's balance gains from each design variable."""

    rows: Table
    lower: Floats
    tilt: Floats


def violated(balances: Table, sides: Floats, v: Variables) -> tuple[int, Found]:
    """How many rows there are, and the room that begins with them."""
    tries, designs = 2 * int(np.sum(v.switch[balances.columns] >= 0)) + 1, len(v.anchor)
    longest = 2 * int(np.diff(balances.starts).max(initial=0)) + designs
    base, rows = (
        Table(
            np.zeros(count + 1, np.intp),
            np.empty(count * longest, np.intp),
            np.empty(count * longest),
        )
        for count in (1, tries)
    )
    found = Found(rows, np.empty(tries), np.empty((tries, designs)))
    return _separate(balances, sides, v, base, found), found


@compiled
def _separate(balances: Table, sides: Floats, v: Variables, base: Table, found: Found) -> int:
    """Each flow whose count is fractional is tried from both its limits."""
    count = 0
    for row in range(len(sides)):
        for entry in range(balances.starts[row], balances.starts[row + 1]):
            flow = balances.columns[entry]
            running = v.value[v.switch[flow]]
            if v.switch[flow] < 0 or abs(running - np.round(running)) <= _VIOLATED:
                continue
            for way in range(2 if v.least[flow] > 0 else 1):
                base.starts[1], found.rows.starts[count + 1] = 0, found.rows.starts[count]
                _put_counts_for_flows(balances, row, flow, way == 0, v, base, found.rows, count)
                count += _round(base, sides[row], v.switch[flow], v, found, count)
    return count


@step
def _add(table: Table, row: int, column: int, value: float) -> None:
    """To the table's last row."""
    end = table.starts[row + 1]
    for entry in range(table.starts[row], end):
        if table.columns[entry] == column:
            table.values[entry] += value
            return
    table.columns[end], table.values[end], table.starts[row + 1] = column, value, end + 1


@step
def _put_counts_for_flows(
    balances: Table,
    row: int,
    flow: int,
    above: bool,
    v: Variables,
    base: Table,
    cuts: Table,
    at: int,
) -> None:
    """Every other flow takes its nearer limit. Its distance from that joins s, if it can help."""
    for entry in range(balances.starts[row], balances.starts[row + 1]):
        a, column = balances.values[entry], balances.columns[entry]
        count = v.switch[column]
        if count < 0:
            _add(base, 0, column, a)
            continue
        middle = (v.most[column] + v.least[column]) * v.value[count]
        is_high = above if column == flow else middle <= 2 * v.value[column] + 1e-9
        limit = v.most[column] if is_high else v.least[column]
        _add(base, 0, count, a * limit)
        if is_high == (a < 0):
            _add(cuts, at, column, a)
            _add(cuts, at, count, -a * limit)


@step
def _is_whole(column: int, divided: int, v: Variables) -> bool:
    """A count at its upper bound is better measured from there, like any other variable."""
    is_inside = v.value[column] < v.upper[column] - 1e-6 or v.upper[column] <= v.lower[column]
    return v.is_count[column] and (column == divided or is_inside)


@step
def _round(base: Table, side: float, divided: int, v: Variables, found: Found, at: int) -> bool:
    """Finish row `at`, with the count `divided` for its divisor. True if the point violates it."""
    divisor, floor, designs = 0.0, 0.0, len(v.anchor)
    for design in range(designs):
        found.tilt[at, design] = 0
    for entry in range(base.starts[1]):
        a, column = base.values[entry], base.columns[entry]
        if column < designs:
            found.tilt[at, column] += a
            side -= a * v.value[column]
        elif _is_whole(column, divided, v):
            divisor = abs(a) if column == divided else divisor
            side -= a * v.lower[column]
        elif a != 0:
            shift, kept = _from_bound(a, column, v, found, at)
            side, floor = side - shift, floor + kept
    for design in range(designs):
        tilt, away = found.tilt[at, design], v.anchor[design] - v.value[design]
        side -= tilt * away
        is_high = v.anchor[design] > v.lower[design]
        if tilt != 0 and not v.drifts[design] and is_high == (tilt < 0):
            _add(found.rows, at, design, tilt)
            floor += tilt * v.anchor[design]
    if not (abs(side) < np.inf and divisor > 1e-6):
        return False
    rest = side % divisor
    for entry in range(base.starts[1]):
        a, column = base.values[entry], base.columns[entry]
        if _is_whole(column, divided, v):
            rounded = rest * (a // divisor) + min(rest, a % divisor)
            _add(found.rows, at, column, rounded)
            floor += rounded * v.lower[column]
    found.lower[at] = shortfall = floor + rest * np.ceil(side / divisor)
    for entry in range(found.rows.starts[at], found.rows.starts[at + 1]):
        shortfall -= found.rows.values[entry] * v.value[found.rows.columns[entry]]
    return shortfall > _VIOLATED * divisor and min(rest, divisor - rest) > _FRACTIONAL * divisor


@step
def _from_bound(a: float, column: int, v: Variables, found: Found, at: int) -> tuple[float, float]:
    """Returns the term at its nearer bound, and what it adds to the row's side if it joins s."""
    lower, upper, value = v.lower[column], v.upper[column], v.value[column]
    is_high = upper - value < value - lower and upper > lower
    shift, helps = a * (upper if is_high else lower), is_high == (a < 0)
    kept = shift if helps else 0.0
    if helps:
        _add(found.rows, at, column, a)
    limit = v.capacity[column]
    if is_high and limit >= 0:
        for entry in range(v.slopes.starts[limit], v.slopes.starts[limit + 1]):
            design, moved = v.slopes.columns[entry], a * v.slopes.values[entry]
            found.tilt[at, design] += moved
            if helps:
                _add(found.rows, at, design, -moved)
                kept -= moved * v.value[design]
    return shift, kept


def is_compiled() -> bool:
    return is_cached(_separate)


def warm_up() -> None:
    """On no rows, with arrays of the usual types."""
    floats, ints, mask = np.zeros(0), np.zeros(0, np.intp), np.zeros(0, bool)
    none = Table(np.zeros(1, np.intp), ints, floats)
    v = Variables(floats, floats, floats, mask, ints, floats, floats, ints, none, floats, mask)
    violated(none, floats, v)
