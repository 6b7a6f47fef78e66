"""The full model as sparse arrays, with a label on each column and row."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from twolevel.errors import InfeasibleError
from twolevel.method.model.capacities import Capacities
from twolevel.method.model.declaration import Role
from twolevel.method.model.naming import Axis, Label
from twolevel.method.solver.interior.ordering import places_of, ranks_of
from twolevel.method.solver.program import (
    TOLERANCE,
    Floats,
    Ints,
    Mask,
    Program,
    distinct,
    interval_of,
    row_reduce,
)

if TYPE_CHECKING:
    from twolevel.method.model.original import Original

#: The order of elimination is judged from the rows of this many periods.
_ORDERED_PERIODS = 500
_FEW_DAYS, _MOST_NAMED = 3, 3


@dataclass(frozen=True)
class Family:
    """One variable through all periods. A switched family has the number of its on/off family."""

    label: Label
    role: Role
    switch: int | None = None


class Linked(NamedTuple):
    """The columns of the linking rows: those that some block has too, and the rows' own."""

    totals: Ints
    own: Ints


@dataclass(frozen=True, eq=False)
class Units:
    """What a one of the solver's is in the modeller's terms. `money` is negative to maximise.

    `whole` has the columns that the modeller needs whole. One that counts in very fine steps is
    continuous to the solver, which only relaxes the model.
    """

    column: Floats
    row_family: Floats
    money: float
    whole: Mask

    @classmethod
    def plain(cls, program: Program, row_families: int, sign: int) -> "Units":
        return cls(np.ones(len(program.cost)), np.ones(row_families), sign, program.integer)

    def values(self, x: Floats) -> Floats:
        """The modeller's values for the first columns."""
        values = x * self.column[: len(x)]
        return np.where(self.whole[: len(x)], np.round(values), values)

    def of_columns(self, columns: Ints) -> "Units":
        return replace(self, column=self.column[columns], whole=self.whole[columns])


@dataclass(frozen=True, eq=False)
class Problem:
    """The compiled full model, always a minimisation.

    Columns are the design, then each family through all periods, then the loose ones, which have
    no period within the horizon. Rows are sorted by period. Those with period -1 come first: they
    are on the design alone, or they link the blocks by their totals. A "day" is the run of periods
    that one profile covers.

    `fallback` is a feasible point that the modeller gave, and `original` the rows as Pyomo built
    them. Neither has a part in the search. The last `added` loose columns are not the modeller's.
    `advice` says what to try if the model has no solution. One that `is_study` is no user's own.
    One that `stands_for` other problems has their fingerprints in its digest.
    `stage` numbers the periods by the design variables that they see, unless all see the same.
    """

    program: Program
    design: tuple[Label, ...]
    families: tuple[Family, ...]
    loose: tuple[Label, ...]
    row_families: tuple[Label, ...]
    row_family: Ints
    row_period: Ints
    profile_length: int
    day_edges: Ints
    block_edges: Ints
    units: Units
    axis: Axis
    cyclic: bool = False
    fallback: Floats | None = None
    original: "Original | None" = None
    added: int = 0
    advice: str = ""
    is_study: bool = False
    stands_for: str = ""
    stage: Ints | None = None

    @property
    def periods(self) -> int:
        return int(self.day_edges[-1])

    @property
    def days(self) -> int:
        return len(self.day_edges) - 1

    @property
    def period_stage(self) -> Ints:
        return np.zeros(self.periods, dtype=np.intp) if self.stage is None else self.stage

    @property
    def stages(self) -> int:
        return 1 if self.stage is None else len(np.unique(self.stage))

    @property
    def design_columns(self) -> Ints:
        return np.arange(len(self.design))

    @cached_property
    def counted(self) -> Mask:
        """Which design variables are counts, and not sizes."""
        return self.program.counted[: len(self.design)]

    @cached_property
    def switched(self) -> Mask:
        """Which counts of the design limit one of the second stage, such as the units running."""
        limits = self.capacities
        return self.counted & (abs(limits.slope).T @ self.program.integer[limits.columns] > 0)

    @property
    def first_loose(self) -> int:
        return len(self.design) + len(self.families) * self.periods

    def column(self, family: int | Ints, period: int | Ints) -> Ints:
        return np.asarray(len(self.design) + family * self.periods + period)

    def by_period(self, values: np.ndarray) -> np.ndarray:
        """A view of a vector over the columns, as (family, period)."""
        return values[len(self.design) : self.first_loose].reshape(-1, self.periods)

    def rows_of(self, start: int, stop: int) -> slice:
        return slice(*np.searchsorted(self.row_period, [start, stop]))

    @cached_property
    def design_rows(self) -> Ints:
        """The rows on the design alone."""
        timeless = self.program.matrix[self.rows_of(-1, 0)]
        return np.flatnonzero(np.diff(timeless[:, len(self.design) :].indptr) == 0)

    @cached_property
    def design_program(self) -> Program:
        """Those rows, in the design's columns."""
        return self.program.with_rows(self.design_rows).with_columns(self.design_columns)

    @cached_property
    def linked(self) -> Linked:
        rows, matrix = self.rows_of(-1, 0), self.program.matrix
        columns = np.unique(matrix[rows].indices).astype(np.intp)
        columns = columns[columns >= len(self.design)]
        in_blocks = matrix.indices[matrix.indptr[rows.stop] :] if len(columns) else ()
        is_total = np.isin(columns, in_blocks)
        return Linked(columns[is_total], columns[~is_total])

    def infeasible(self) -> InfeasibleError:
        return InfeasibleError(f"no design within its limits can meet the constraints{self.advice}")

    def rows_round(self, span: range) -> Ints:
        """The rows of a span of periods, which may run over an end of the horizon to the other."""
        laps = (-self.periods, 0, self.periods)
        parts = (self.rows_of(max(span.start - lap, 0), max(span.stop - lap, 0)) for lap in laps)
        return np.concatenate([np.arange(part.start, part.stop) for part in parts])

    def columns_round(self, span: range) -> Ints:
        """The columns of such a span, as (family, period)."""
        periods = np.arange(span.start, span.stop) % self.periods
        return self.column(np.arange(len(self.families))[:, None], periods)

    def span_of(self, first_day: int, stop_day: int) -> range:
        return range(self.day_edges[first_day], self.day_edges[stop_day])

    def day_of(self, period: Ints) -> Ints:
        return interval_of(self.day_edges, period)

    def with_role(self, *roles: Role) -> list[int]:
        return [number for number, family in enumerate(self.families) if family.role in roles]

    @cached_property
    def whole_days(self) -> Ints:
        """The days that are as long as a profile. The others are never coarsened."""
        return np.flatnonzero(np.diff(self.day_edges) == self.profile_length)

    def periods_of(self, days: Ints) -> Ints:
        """The periods of whole days, as (day, period of the day)."""
        return self.day_edges[days][:, None] + np.arange(self.profile_length)

    @cached_property
    def column_period(self) -> Ints:
        """Each column's period; -1 for design and loose columns."""
        period = np.full(len(self.program.cost), -1)
        self.by_period(period)[:] = np.arange(self.periods)
        return period

    @cached_property
    def row_reach(self) -> tuple[Ints, Ints]:
        """How many periods each row looks back and ahead, round the horizon if that is shorter."""
        matrix = self.program.matrix
        period = self.column_period[matrix.indices]
        shift = period - np.repeat(self.row_period, np.diff(matrix.indptr))
        shift[period < 0] = 0
        back, ahead = _extremes(matrix, shift)
        half = self.periods // 2
        far = np.flatnonzero(np.maximum(back, ahead) >= half)
        period = self.column_period[(rows := matrix[far]).indices]
        shift = period - np.repeat(self.row_period[far], np.diff(rows.indptr))
        wrapped = _extremes(rows, np.where(period < 0, 0, (shift + half) % self.periods - half))
        is_shorter = sum(wrapped) < back[far] + ahead[far]
        back[far[is_shorter]], ahead[far[is_shorter]] = (way[is_shorter] for way in wrapped)
        return back, ahead

    @property
    def longest_short_row(self) -> float:
        """A row that reaches no further than this may cross the edge of a block."""
        few_days = min(_FEW_DAYS * self.profile_length, self.periods / 2 - 1)
        return max(self._quarter_block, few_days)

    @property
    def parts_long_rows(self) -> bool:
        """Whether a row counts as short only because it lasts no more than a few days."""
        if self.longest_short_row == self._quarter_block:
            return False
        reach = np.add(*self.row_reach)
        return bool(np.any((self._quarter_block < reach) & (reach <= self.longest_short_row)))

    @property
    def _quarter_block(self) -> float:
        return float(np.median(np.diff(self.block_edges))) / 4

    @cached_property
    def by_column(self) -> sparse.csc_array:
        return self.program.matrix.tocsc()

    def forget_columns(self) -> None:
        """Free `by_column`, which is large and quick to make again."""
        vars(self).pop("by_column", None)

    def rows_with(self, columns: Ints) -> Ints:
        """The rows in which any of these columns stands."""
        return distinct(self.by_column[:, columns].indices)

    @cached_property
    def column_family(self) -> Ints:
        """-1 for a column that has no period."""
        place = np.arange(len(self.program.cost)) - len(self.design)
        return np.where(self.column_period < 0, -1, place // self.periods)

    @cached_property
    def _family_rank(self) -> Ints:
        rows = self.rows_of(0, min(self.periods, _ORDERED_PERIODS))
        ranks = ranks_of(self.program.matrix[rows], self.column_family, self.column_period)
        return np.append(ranks, len(ranks))

    def places(self, family: Ints, period: Ints) -> Ints:
        """The order of elimination for the columns of some part of this problem."""
        return places_of(period, self._family_rank[family])

    @cached_property
    def capacities(self) -> Capacities:
        return Capacities.of(self.program, len(self.design))

    @cached_property
    def digest(self) -> str:
        """A fingerprint of every number and label."""
        program, matrix = self.program, self.program.matrix
        sign = int(np.sign(self.units.money))
        labels = (self.design, self.families, self.profile_length, sign, program.offset)
        digest = hashlib.sha256((repr(labels) + self.stands_for).encode())
        for array in (
            *(program.cost, program.lower, program.upper, program.integer),
            *(matrix.data, matrix.indices, matrix.indptr, program.row_lower, program.row_upper),
            *(self.row_period, self.day_edges, self.block_edges),
        ):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:32]

    def name_design(self, design: Floats) -> dict[str, int | float]:
        """By variable, or by index alone if the design is a single indexed variable."""
        alone = len({label.name for label in self.design}) == 1
        return {
            str(label.index[0] if alone and len(label.index) == 1 else label): (
                round(value) if whole else value
            )
            for label, value, whole in zip(
                self.design, self.units.values(design).tolist(), self.units.whole, strict=False
            )
        }

    def name_row(self, row: int) -> str:
        name, period = self.row_families[self.row_family[row]], self.row_period[row]
        return f"'{name}'" if period < 0 else f"'{name}' in period {self.axis.name(period)}"

    def name_worst(self, rows: Ints, by: Floats) -> tuple[str, ...]:
        """Of a few constraints, the one of these rows for which `by` is highest."""
        rows = rows[np.argsort(-by, kind="stable")]
        names = np.array([label.name for label in self.row_families])[self.row_family[rows]]
        first = np.sort(np.unique(names, return_index=True)[1])
        return tuple(map(self.name_row, rows[first[:_MOST_NAMED]]))

    def unmet(self, x: Floats) -> tuple[str, ...]:
        """The names of the rows that x breaks most."""
        violation = self.program.violation(x)
        rows = np.flatnonzero(violation > 10 * TOLERANCE)
        return self.name_worst(rows, violation[rows])

    def name_column(self, column: int) -> str:
        family, period = divmod(column - len(self.design), self.periods)
        if family < 0:
            return f"'{self.design[column]}'"
        if family >= len(self.families):
            return f"'{self.loose[column - self.first_loose]}'"
        return f"'{self.families[family].label}' in period {self.axis.name(period)}"


def _extremes(matrix: sparse.csr_array, shift: Ints) -> tuple[Ints, Ints]:
    """How far each row's shifts go below zero, and above it."""
    least, most = (row_reduce(way, matrix, shift, 0) for way in (np.minimum, np.maximum))
    return (-least).clip(min=0), most.clip(min=0)
