"""A meter's running total: recognising one, and taking its differences."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from twolevel.readers.options import WARNING, setting
from twolevel.readers.tables.units import Unit
from twolevel.readers.time.daylight import is_skipped_hour
from twolevel.readers.time.days import Ints
from twolevel.readers.time.gaps import Floats, runs
from twolevel.readers.time.samples import Samples

_CUMULATIVE = re.compile(
    r"\b(a?c?cumul\w*|kumul\w*|running total|register|reading|counter|lifetime|today|index)\b"
    r"|stand\b|stallning|lectura"
)
#: No demand goes for this many hours without falling, nor stands this many rises above zero.
_LONG_HOURS, _HIGH = 47, 200
#: A fall to less than this share is a reset. A rise of this many large ones is another meter.
_RESET, _JUMP = 0.15, 50


def is_running_total(samples: Samples, unit: Unit | None) -> bool:
    """`unit` is None if the file states none."""
    table, timeline = samples.table, samples.timeline
    table.heeded.add("readings")
    if table.source.readings:
        return table.source.readings == "cumulative"
    values = samples.by_row[_in_order(samples)]
    moves = np.diff(values)
    rises, falls = moves[moves > 0], np.flatnonzero(moves < 0)
    if len(rises) < 6 or len(falls) > 1 + len(rises) / 10:
        return False
    if unit is None and values[0] <= 1 and (moves == 1).all():  # the rows' own numbers
        return False
    rise, before, after = np.median(rises), values[falls], values[falls + 1]
    hours = np.diff(falls, prepend=0, append=len(moves)).max() * timeline.lengths.mean() / 60
    is_long, is_high = hours >= _LONG_HOURS, values.max() > _HIGH * rise
    resets = ((after < _RESET * before) | (before - after > _HIGH * rise)).all()
    is_plain = (is_high or _CUMULATIVE.search(table.words[samples.column])) and (resets or is_long)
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
    table, timeline, rows = samples.table, samples.timeline, _in_order(samples)
    if len(rows) < 2:
        raise table.error(f"{samples.label} has too few readings for a running total.")
    rows = rows[~_dropouts(samples.by_row[rows])]
    used, breaks = _used(samples.by_row[rows])
    by_row = np.full(len(samples.by_row), np.nan)
    by_row[rows[1:] if timeline.marks_ends else rows[:-1]] = used
    resets = f", with {breaks} reset(s) or change(s) of meter" if breaks else ""
    table.notes.append(
        f"{samples.label} is taken to be a meter's running total{resets}, and its differences "
        f"are read; {setting('readings')} sets it."
    )
    samples = _trimmed(replace(samples, by_row=by_row))
    return samples if table.source.gaps == "refuse" else _over_gaps(samples)


def _in_order(samples: Samples) -> Ints:
    """The rows that have a value, as time passed."""
    timeline, rows = samples.timeline, samples.timeline.rows
    for hour, again in sorted(timeline.repeats.items(), reverse=True):
        rows = np.insert(rows, min((hour + 60 - timeline.start) // timeline.step, len(rows)), again)
    rows = pd.unique(rows[rows >= 0])
    return rows[~np.isnan(samples.by_row[rows])]


def _dropouts(totals: Floats) -> np.ndarray:
    """Readings that fall and then leap back, as when a logger writes 0 for no answer."""
    dropped = np.zeros(len(totals), dtype=bool)
    for at in np.flatnonzero(np.diff(totals) < 0):
        back = at + 1 + np.argmax(totals[at + 1 :] >= totals[at])
        fall = totals[at] - totals[at + 1]
        if totals[back] >= totals[at] and totals[back] - totals[back - 1] >= 0.9 * fall:
            dropped[at + 1 : back] = True
    return dropped


def _used(totals: Floats) -> tuple[Floats, int]:
    """The differences, and the number of breaks among them."""
    used = np.diff(totals)
    large = np.percentile(used[used > 0], 90) if (used > 0).any() else np.inf
    is_break = (used < 0) | (used > _JUMP * large)
    for at in np.flatnonzero(is_break):
        before, after = totals[at : at + 2]
        to_rollover = 10 ** np.ceil(np.log10(max(before, 1))) - before
        is_reset = after < before and after <= 3 * large
        used[at] = after + to_rollover * (after + to_rollover <= 3 * large) if is_reset else np.nan
    known = np.flatnonzero(~np.isnan(used))  # Across a change of meter, the neighbours' use.
    return np.interp(np.arange(len(used)), known, used[known]), int(is_break.sum())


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
