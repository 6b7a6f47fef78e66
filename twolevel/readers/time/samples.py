"""One column's values, each with its interval."""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.readers.tables.numbers import read_numbers
from twolevel.readers.tables.table import Table
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.timeline import Timeline

LARGEST_VALUE = 1e18


@dataclass(frozen=True, eq=False)
class Samples:
    """`by_row` has NaN for a missing value. A demand cannot be negative."""

    table: Table
    column: int
    timeline: Timeline
    by_row: Floats
    is_demand: bool

    @property
    def label(self) -> str:
        return self.table.label(self.column)

    @property
    def by_interval(self) -> Floats:
        rows = self.timeline.rows
        return np.where(rows >= 0, self.by_row[rows], np.nan)


def read_samples(table: Table, column: int, timeline: Timeline, *, is_demand: bool) -> Samples:
    values = read_numbers(table, column)
    for row in np.flatnonzero((np.abs(values) > LARGEST_VALUE) | ((values < 0) & is_demand))[:1]:
        problem = "is infinite or far too large. Correct it"
        if abs(values[row]) <= LARGEST_VALUE:
            problem = (
                "is negative, and a demand cannot be. If the meter is net of generation, add that "
                "back; if this marks a missing value, empty the cell"
            )
        cell = table.rows[row][column].strip()
        raise table.error(f'"{cell}" in {table.label(column)} {problem}.', row)
    return _at_own_step(Samples(table, column, timeline, values, is_demand))


def _at_own_step(samples: Samples) -> Samples:
    """Thin out a column that has one value an hour in a table of finer steps."""
    timeline, known = samples.timeline, np.flatnonzero(~np.isnan(samples.by_interval))
    per_hour, rest = divmod(60, timeline.step)
    if rest or per_hour == 1 or len(known) < 2 or np.ptp(known % per_hour):
        return samples
    own = slice(known[0] % per_hour, None, per_hour)
    start = int(timeline.start + own.start * timeline.step) // 60 * 60
    hourly = np.full(len(samples.by_row), 60)
    timeline = replace(timeline, start=start, step=60, rows=timeline.rows[own], lengths=hourly)
    return replace(samples, timeline=timeline)
