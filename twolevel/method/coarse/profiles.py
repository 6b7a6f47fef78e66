"""The profiles on offer to the semi-coarse model, and what the model's rows say about them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from twolevel.method.model.declaration import Role
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import Floats, Ints, entry_rows


@dataclass(frozen=True, eq=False)
class Profiles:
    """Candidates for some families that share their weights.

    An on/off family comes first and has its switched families with it; any other stands alone.
    `values` is (candidate, family, period of the day), and `days` says when each is on offer.
    If `convex`, a day's weights add up to at most one.
    """

    families: tuple[int, ...]
    days: Ints
    values: Floats
    convex: bool = True

    @classmethod
    def daily(cls, families: tuple[int, ...], days: Ints, values: Floats) -> Self:
        """From values as (day, candidate, family, period), or the same for all days."""
        values = np.broadcast_to(values, (len(days), *values.shape[-3:]))
        return cls(
            families, np.repeat(days, values.shape[1]), values.reshape(-1, *values.shape[2:])
        )

    def plus(self, other: "Profiles") -> Self:
        days = np.concatenate([self.days, other.days])
        return replace(self, days=days, values=np.concatenate([self.values, other.values]))

    def distinct(self) -> Self:
        """In order of day, without repeats and without the zero profile, which needs no weight."""
        flat = self.values.reshape(len(self.values), np.prod(self.values.shape[1:]))
        first, _ = unique_rows(self.days, np.round(flat, 6))
        kept = first[np.any(np.abs(flat[first]) > 1e-6, axis=1)]
        return replace(self, days=self.days[kept], values=self.values[kept])


def unique_rows(days: Ints, rows: Floats) -> tuple[Ints, Ints]:
    """Where each distinct (day, row) first stands, in order of day; and each row's number."""
    table = np.ascontiguousarray(np.column_stack([days, rows + 0.0]).astype(">f8"))
    keys = table.view(f"V{table.itemsize * table.shape[1]}").ravel()
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return first, number


def bundles(problem: Problem) -> list[tuple[int, ...]]:
    """Each on/off family followed by those it switches."""
    return [
        (switch, *(number for number, f in enumerate(problem.families) if f.switch == switch))
        for switch in problem.with_role(Role.ON_OFF)
    ]


def shortfall(problem: Problem, family: int) -> Floats:
    """In each period, the least value with which this family alone would meet its rows."""
    program, columns = problem.program, problem.column(family, np.arange(problem.periods))
    part = program.matrix[:, columns]
    rows = entry_rows(part)
    side = np.where(part.data > 0, program.row_lower[rows], program.row_upper[rows])
    need = np.zeros(problem.periods)
    np.maximum.at(need, part.indices, side / part.data)
    return np.minimum(need, program.upper[columns])


def output_range(problem: Problem, family: int) -> tuple[Floats, Floats] | None:
    """L and U of the rows L·on ≤ v ≤ U·on in each period; None if v has no such upper row."""
    program, periods = problem.program, np.arange(problem.periods)
    switch = problem.families[family].switch
    assert switch is not None
    pairs = program.with_rows(np.flatnonzero(np.diff(program.matrix.indptr) == 2))
    own, on = (pairs.matrix[:, problem.column(f, periods)] for f in (family, switch))
    rows = np.flatnonzero((np.diff(own.indptr) == 1) & (np.diff(on.indptr) == 1))
    own, on = own[rows], on[rows]
    ratio, same_period = -on.data / own.data, own.indices == on.indices
    at_least, at_most = pairs.row_lower[rows] == 0, pairs.row_upper[rows] == 0
    floor = same_period & np.where(own.data > 0, at_least, at_most)
    ceiling = same_period & np.where(own.data > 0, at_most, at_least)
    low, high = np.zeros(problem.periods), np.full(problem.periods, np.inf)
    np.maximum.at(low, own.indices[floor], ratio[floor])
    np.minimum.at(high, own.indices[ceiling], ratio[ceiling])
    return (low, high) if np.isfinite(high).all() else None
