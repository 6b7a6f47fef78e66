"""How long each row's interval is, in a file whose step may change."""

import numpy as np

from twolevel.readers.options import ONLY_BILLS
from twolevel.readers.tables.table import Table
from twolevel.readers.time.days import DAY, Ints

#: A step is the meter's own if it holds this many times in a row, and for this many minutes.
_STEADY_TIMES, _STEADY_MINUTES = 6, 360


def usual_step(table: Table, minutes: Ints) -> int:
    moves = np.diff(np.sort(minutes))
    steps, counts = np.unique(moves[moves > 0], return_counts=True)
    if not len(steps):
        raise table.error("it has only one time, so the length of an interval is unknown.")
    step = int(steps[counts.argmax()])
    if step > 60:
        apart = f"{step / DAY:g} day(s)" if step >= DAY else f"{step} minutes"
        raise table.error(
            f"its rows are {apart} apart, and hourly or finer values are needed. Export interval "
            "data, with a time such as 13:00 or a period's number in each row."
            + ONLY_BILLS
            * (step >= DAY)
        )
    return step


def lengths(table: Table, minutes: Ints, rows: Ints, are_ends: bool) -> Ints:
    """The minutes that each row stands for, where its stamp begins its interval or ends it."""
    distinct, first, place = np.unique(minutes, return_index=True, return_inverse=True)
    moves, usual = np.diff(distinct), usual_step(table, minutes)
    starts = np.flatnonzero(np.diff(moves, prepend=0))
    runs = np.diff(starts, append=len(moves))
    is_regular = np.repeat(runs >= _STEADY_TIMES, runs) & (moves <= 60)
    # Gaps can pass for a spell of longer steps, but not for one of shorter steps.
    is_steady = is_regular & ((np.repeat(runs, runs) * moves >= _STEADY_MINUTES) | (moves < usual))
    is_steady |= is_regular & np.isin(moves, moves[is_steady])
    step = np.full(len(moves), usual)
    if len(steady := np.flatnonzero(is_steady)) and np.ptp(moves[steady]):
        latest = np.searchsorted(steady, np.arange(len(moves)), side="right") - 1
        step = moves[steady[latest.clip(min=0)]]
    # A short run of longer steps may be either a change of meter or gaps.
    for at in np.flatnonzero((moves % np.gcd.reduce(step) > 0) | (is_regular & (moves > step)))[:1]:
        raise table.error(
            f"this row is {moves[at]} minutes after the one before, and the step there is "
            f"{step[at]}. Correct its time, or export the data at one step.",
            rows[first[at + 1]],
        )
    own = np.minimum(step, moves)
    return (np.append(step[0], own) if are_ends else np.append(own, step[-1]))[place]
