"""One column's values, each with its interval."""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.readers.options import WARNING, setting
from twolevel.readers.tables.numbers import read_numbers
from twolevel.readers.tables.table import Table
from twolevel.readers.time.days import Ints
from twolevel.readers.time.gaps import Floats
from twolevel.readers.time.timeline import Timeline

LARGEST_VALUE = 1e18
#: Negative readings that add up to more than this share of the others are no meter's noise.
_NOISE = 0.02


@dataclass(frozen=True, eq=False)
class Samples:
    """`by_row` has NaN for a missing value. A demand cannot be negative."""

    table: Table
    column: int
    timeline: Timeline
    by_row: Floats
    is_demand: bool
    is_price: bool = False
    is_electricity: bool = False
    #: Whether the values are the differences of a meter's running total.
    from_total: bool = False

    @property
    def label(self) -> str:
        return self.table.label(self.column)

    @property
    def rows_used(self) -> Ints:
        rows = self.timeline.rows
        return np.concatenate([rows[rows >= 0], *self.timeline.repeats.values()])

    def cell(self, row: int) -> str:
        return self.table.rows[row][self.column].strip()

    @property
    def by_interval(self) -> Floats:
        rows = self.timeline.rows
        return np.where(rows >= 0, self.by_row[rows], np.nan)


def read_samples(table: Table, column: int, timeline: Timeline, *, is_demand: bool) -> Samples:
    samples = Samples(table, column, timeline, read_numbers(table, column), is_demand)
    is_huge = np.abs(samples.by_row) > LARGEST_VALUE
    if is_huge.any():
        if table.source.outliers != "gap":
            raise table.error(
                f'"{samples.cell(row := int(is_huge.argmax()))}" in {samples.label} is infinite or '
                f"far too large. Correct it, or set {setting('outliers', 'gap')}.",
                row,
            )
        table.heeded.add("outliers")
        samples = replace(samples, by_row=np.where(is_huge, np.nan, samples.by_row))
    return _at_own_step(_not_negative(samples) if is_demand else samples)


def _not_negative(samples: Samples) -> Samples:
    table, values, how = samples.table, samples.by_row, samples.table.source.negatives
    if not (below := values < 0).any():
        return samples
    if how in (None, "refuse"):
        raise table.error(
            f'"{samples.cell(row := int(below.argmax()))}" in {samples.label} is negative, and a '
            "demand cannot be. If the meter is net of generation, add that back. If this is the "
            f"meter's noise, set {setting('negatives', 'zero')}; if it marks a missing value, set "
            "that key to gap.",
            row,
        )
    table.heeded.add("negatives")
    is_much = how == "zero" and -values[below].sum() > _NOISE * values[values > 0].sum()
    table.notes.append(
        f"{WARNING * bool(is_much)}{below.sum():,} negative value(s) of {samples.label}, down to "
        f"{values[below].min():g}, are {'set to zero' if how == 'zero' else 'treated as gaps'}."
        + " That is more than noise: the meter may be net of generation."
        * bool(is_much)
    )
    return replace(samples, by_row=np.where(below, 0 if how == "zero" else np.nan, values))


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
