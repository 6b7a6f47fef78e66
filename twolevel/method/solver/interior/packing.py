"""Lay up to four LPs over each other, so that one set of indices serves them all.

They may differ in size and in pattern. A row or a column that a lane lacks is zero there, and so
adds exact zeros to that lane's sums. Each lane's own rows and columns keep their order. So an LP
gives the same result, to the last bit, whichever LPs share its vector.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twolevel.method.solver.interior.compiled import compiled
from twolevel.method.solver.interior.lanes import room_for
from twolevel.method.solver.interior.standard_form import Indices, Rows, StandardForm, precedes
from twolevel.method.solver.program import Floats, Ints, distinct


class Packed(NamedTuple):
    """Each array of numbers has a column for each lane. `has_slack` is 1 for an inequality."""

    starts: Indices
    columns: Indices
    values: Floats
    side: Floats
    has_slack: Floats
    cost: Floats


def pack(forms: Sequence[StandardForm]) -> tuple[Packed, list[Ints], list[Ints]]:
    """The packed LPs; and for each, where its columns went and where its rows did."""
    places = distinct(*(form.places for form in forms))
    columns_at = [np.searchsorted(places, form.places) for form in forms]
    rows = [form.rows for form in forms]
    heights = np.cumsum([0, *(len(own.side) for own in rows)])
    starts = np.cumsum(np.concatenate([[0], *(np.diff(own.starts) for own in rows)]))
    columns = np.concatenate([at[own.columns] for at, own in zip(columns_at, rows, strict=True)])
    order = np.concatenate(
        [form.order + first for form, first in zip(forms, heights, strict=False)]
    )
    most_rows, most_entries = len(order), len(columns)
    shared = np.zeros(most_rows + 1, np.uint32), np.empty(most_entries, np.uint32)
    rows_at = np.empty(most_rows, np.intp)
    height = _merge(
        starts.astype(np.uint32), columns.astype(np.uint32), order, heights, *shared, rows_at
    )
    entries = shared[0][height]
    numbers = map(room_for, (int(entries), height, height, len(places)))
    packed = Packed(shared[0][: height + 1], shared[1][:entries], *numbers)
    own_rows = np.split(rows_at, heights[1:-1])
    for lane, form in enumerate(forms):
        _fill(packed, lane, form.rows, own_rows[lane])
        packed.cost[columns_at[lane], lane] = form.cost
    return packed, columns_at, own_rows


@compiled
def _merge(
    starts: Indices,
    columns: Indices,
    order: Ints,
    heights: Ints,
    shared_starts: Indices,
    shared_columns: Indices,
    rows_at: Ints,
) -> int:
    """Merge the lanes' sorted rows. Those with the same columns become one. Returns how many."""
    heads, height, end = heights[:-1].copy(), 0, 0
    while True:
        first, sharing = -1, 0
        for lane in range(len(heads)):
            if heads[lane] < heights[lane + 1]:
                row, way = order[heads[lane]], 1
                if first >= 0:
                    way = precedes(starts, columns, row, first)
                if way > 0:
                    first, sharing = row, 0
                if way >= 0:
                    sharing |= 1 << lane
        if first < 0:
            return height
        for lane in range(len(heads)):
            if sharing >> lane & 1:
                rows_at[order[heads[lane]]] = height
                heads[lane] += 1
        for entry in range(starts[first], starts[first + 1]):
            shared_columns[end] = columns[entry]
            end += 1
        height += 1
        shared_starts[height] = end


@compiled
def _fill(packed: Packed, lane: int, rows: Rows, rows_at: Ints) -> None:
    for row in range(len(rows_at)):
        at = rows_at[row]
        packed.side[at, lane], packed.has_slack[at, lane] = (
            rows.side[row],
            not rows.is_equality[row],
        )
        for entry in range(rows.starts[row + 1] - rows.starts[row]):
            packed.values[packed.starts[at] + entry, lane] = rows.values[rows.starts[row] + entry]
