"""A meter's running total: recognising one, and taking its differences."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.options import WARNING, setting
from twolevel.readers.tables.units import Unit
from twolevel.readers.time.daylight import is_skipped_hour
from twolevel.readers.time.days import Ints
from twolevel.readers.time.gaps import Floats, runs
from twolevel.readers.time.samples import Samples

Mask = NDArray[np.bool_]

_CUMULATIVE = re.compile(
    r"\b(a?c?cumul\w*|kumul\w*|running total|register|reading|counter|lifetime|today|index)\b"
    r"|stand\b|stallning|lectura"
)
#: No demand goes for this many hours without falling, nor stands this many rises above zero.
_LONG_HOURS, _HIGH = 47, 200
#: A fall to less than this share is a reset. A rise of this many of the largest is no real use.
_RESET, _JUMP = 0.15, 10


def is_running_total(samples: Samples, unit: Unit | None) -> bool:
    """`unit` is None if the file states none."""
    table, timeline = samples.table, samples.timeline
    table.heeded.add("readings")
    if table.source.readings:
        return table.source.readings == "cumulative"
    values = samples.by_row[_in_order(samples)[0]]
    values = values[values != 0]  # as loggers write for no answer
    moves = np.diff(values)
    rises, falls = moves[moves > 0], np.flatnonzero(moves < 0)
    if len(rises) < 6 or len(falls) > 1 + len(rises) / 10:
        return False
    if unit is None and values[0] == 1 and (moves == 1).all():  # the rows' own numbers
        return False
    rise, before, after = np.median(rises), values[falls], values[falls + 1]
    row_hours, is_high = timeline.lengths.mean() / 60, values.max() > _HIGH * rise
    hours = (np.diff(falls, prepend=0, append=len(moves)).max() + 1) * row_hours
    is_long, is_named = hours >= _LONG_HOURS, _CUMULATIVE.search(table.words[samples.column])
    if not is_named and len(rises) * _LONG_HOURS < len(moves) * row_hours:
        return False  # a demand that is flat for weeks, as when it is made from monthly bills
    resets = ((after < _RESET * before) | (before - after > _HIGH * rise)).all()
    is_plain = (is_high or is_named) and (resets or is_long)
    is_energy, is_power = unit and unit.is_energy, unit and not unit.is_energy
    if not is_power and (is_plain or (is_long and (is_energy or hours > 168))):
        return True
    if is_plain or (is_energy and resets and len(falls) and np.ptp(rises) > 0):
        raise table.error(
            f"{samples.label} hardly ever falls, as a meter's running total does. "
            f"Set {setting('readings', 'cumulative', 'interval')}."
        )
    if is_long:
        table.notes.append(
            f"{WARNING}{samples.label} hardly ever falls. If it is a meter's running total, "
            f"these figures are wrong: set {setting('readings', 'cumulative')}."
        )
    return False


def differences(samples: Samples) -> Samples:
    """What was used from each reading to the next."""
    table, timeline, (rows, times) = samples.table, samples.timeline, _in_order(samples)
    for faulty in (_dropouts, _stuck):
        if len(rows) > 1:
            kept = ~faulty(samples.by_row[rows], times)
            rows, times = rows[kept], times[kept]
    if len(rows) < 2:
        raise table.error(f"{samples.label} has too few readings for a running total.")
    used, breaks = _used(samples.by_row[rows], times)
    by_row = np.full(len(samples.by_row), np.nan)
    by_row[rows[1:] if timeline.marks_ends else rows[:-1]] = used
    resets = f", with {breaks} reset(s) or change(s) of meter" if breaks else ""
    table.notes.append(
        f"{samples.label} is taken to be a meter's running total{resets}, and its differences "
        f"are read; {setting('readings')} sets it."
    )
    samples = _trimmed(replace(samples, by_row=by_row, from_total=True))
    return samples if table.source.gaps == "refuse" else _over_gaps(samples)


def _in_order(samples: Samples) -> tuple[Ints, Ints]:
    """The rows that have a value, as time passed, and the interval in which each begins."""
    timeline, rows = samples.timeline, samples.timeline.rows
    for hour, again in sorted(timeline.repeats.items(), reverse=True):
        rows = np.insert(rows, min((hour + 60 - timeline.start) // timeline.step, len(rows)), again)
    is_new = (rows >= 0) & (np.diff(rows, prepend=-1) != 0)
    times = np.flatnonzero(is_new & ~np.isnan(samples.by_row[rows]))
    return rows[times], times


def _most(totals: Floats, times: Ints) -> float:
    """The largest rise in one interval, but for a few."""
    rates = np.diff(totals) / np.diff(times)
    return np.percentile(rates[rates > 0], 99, method="lower") if (rates > 0).any() else np.inf


def _dropouts(totals: Floats, times: Ints) -> Mask:
    """Readings that leap away and back, and noughts at either end of a total that stands high."""
    dropped, counting = np.zeros(len(totals), dtype=bool), np.flatnonzero(totals)
    for at in np.flatnonzero(np.diff(totals) < 0):
        back = at + 1 + np.argmax(totals[at + 1 :] >= totals[at])
        fall = totals[at] - totals[at + 1]
        if at and totals[at + 1] >= totals[at - 1] > 0:
            dropped[at] = True
        elif totals[back] >= totals[at] and totals[back] - totals[back - 1] >= 0.9 * fall:
            dropped[at + 1 : back] = True
    if len(counting):
        high = _JUMP * _most(totals[counting], times[counting])
        dropped[: counting[0]] |= totals[counting[0]] > high
        dropped[counting[-1] + 1 :] |= totals[counting[-1]] > 3 * high
    return dropped


def _stuck(totals: Floats, times: Ints) -> Mask:
    """Readings that stand still until the logger catches up."""
    stuck, most = np.zeros(len(totals), dtype=bool), _most(totals, times)
    for begin, end in runs(np.diff(totals, append=np.nan) == 0):
        rise = totals[end + 1] - totals[end] if end + 1 < len(totals) else 0
        if rise > _JUMP * most and rise <= most * (times[end + 1] - times[begin]):
            stuck[begin + 1 : end + 1] = True
    return stuck


def _used(totals: Floats, times: Ints) -> tuple[Floats, int]:
    """The differences, and the number of breaks among them."""
    used, spans = np.diff(totals), np.diff(times)
    room = _most(totals, times) * spans
    is_break = (used < 0) | (used > _JUMP * room)
    for at in np.flatnonzero(is_break):
        before, after = totals[at : at + 2]
        rolled = after + 10 ** np.ceil(np.log10(max(before, min(_HIGH * room[at], 1e4)))) - before
        likely = (use for use in (rolled, after) if after < before and use <= 2 * room[at])
        used[at] = next(likely, np.nan)
    known = np.flatnonzero(~np.isnan(used))  # Across a change of meter, the neighbours' use.
    rates = np.interp(np.arange(len(used)), known, (used / spans)[known]) if len(known) else 0
    return np.where(np.isnan(used), rates * spans, used), int(is_break.sum())


def _trimmed(samples: Samples) -> Samples:
    """Without the interval at one end that has only one reading."""
    timeline, known = samples.timeline, np.flatnonzero(~np.isnan(samples.by_interval))
    start, rows = timeline.start + int(known[0]) * timeline.step, timeline.rows
    return replace(
        samples, timeline=replace(timeline, start=start, rows=rows[known[0] : known[-1] + 1])
    )


def _over_gaps(samples: Samples) -> Samples:
    """What was used in a gap is known, so the reading beside it is spread evenly over it."""
    timeline = samples.timeline
    rows, lengths, step = timeline.rows.copy(), timeline.lengths.copy(), timeline.step
    for begin, end in runs(np.isnan(samples.by_interval)):
        minutes = (end - begin) * step
        if not is_skipped_hour(timeline.start + begin * step, minutes, timeline.stamps):
            rows[begin:end] = row = rows[end] if timeline.marks_ends else rows[begin - 1]
            lengths[row] += minutes
            samples.table.notes.append("The use between two readings is spread over any gap.")
    return replace(samples, timeline=replace(timeline, rows=rows, lengths=lengths))
