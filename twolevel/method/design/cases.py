"""The master for blocks whose cost is the least of a few convex ones, as under a falling tier.

Each way to set a block's binaries is a case, with cuts of its own. A binary for each would make
the master slow, and its LP far too low. So the master keeps its rows, and branches on the design.
Within a box of designs, each cut is lowered until it lies below some cut of every other case.
"""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box, Cut
from twolevel.method.design.master import Master, Proposal
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import Floats, Ints, Program

_PROPAGATIONS = 200


class _Rivalry:
    """How far each of a block's cuts, `j`, is above each other, `k`, less that one's constant."""

    def __init__(self, problem: Problem, cuts: list[Cut], cases: int) -> None:
        self.cuts, columns = cuts, np.unique(np.concatenate([cut.columns for cut in cuts]))
        prices = np.zeros((len(cuts), len(columns)))
        for row, cut in zip(prices, cuts, strict=True):
            row[np.searchsorted(columns, cut.columns)] = cut.prices
        slopes = np.hstack([[cut.slope for cut in cuts], -prices])
        self.tilt = slopes[None] - slopes[:, None]  # by k, j and variable
        self._constants = np.array([cut.constant for cut in cuts])
        self.of_case = np.array([cut.case for cut in cuts]) == np.arange(cases)[:, None]
        self._range = problem.program.lower[columns], problem.program.upper[columns]
        limits, rows = problem.capacities, problem.capacities.on(columns)
        places = np.searchsorted(columns, limits.columns[rows])
        self._limits = places, limits.constant[rows], limits.slope[rows].toarray()

    def floors(self, box: Box) -> Floats:
        """For each cut and case, a constant with which that cut holds in that case, in the box."""
        (places, constant, slope), (lower, upper) = self._limits, map(np.copy, self._range)
        np.minimum.at(
            upper, places, constant + np.maximum(slope * box.lower, slope * box.upper).sum(axis=1)
        )
        ends = np.where(self.tilt > 0, np.append(box.lower, lower), np.append(box.upper, upper))
        gains = [
            cut.gain if cut.box and cut.box.holds(box.lower) and cut.box.holds(box.upper) else 0
            for cut in self.cuts
        ]
        falls = np.array([[cut.fall(box.lower), cut.fall(box.upper)] for cut in self.cuts])
        above = (
            falls[:, :1]
            - falls[:, 1]
            + (
                self._constants
                + gains
                + (self.tilt * np.where(self.tilt == 0, 0, ends)).sum(axis=2)
            )
        )
        return np.where(self.of_case, above[:, None], -np.inf).max(axis=2)


class CaseMaster(Master):
    """`cases` says how many each block has."""

    def __init__(
        self, problem: Problem, floors: Floats, budget: Budget, cases: Sequence[int]
    ) -> None:
        self._cases, self._rivalries = cases, dict[int, _Rivalry]()
        self._favoured = np.zeros(len(cases), dtype=np.intp)
        super().__init__(problem, floors, budget)
        self._designs, self._numbers = problem.design_program, count()
        self._leaves = [(-np.inf, -1, Box(self._designs.lower, self._designs.upper))]

    def add(self, cut: Cut) -> None:
        super().add(cut)
        self._rivalries.pop(cut.blocks.start, None)

    def favour(self, cases: Ints) -> None:
        """Steer the search as if the blocks stayed in these cases."""
        self._favoured = cases

    def _rivalry(self, block: int) -> _Rivalry | None:
        if block not in self._rivalries:
            own = [c for c in self._cuts if c.case is not None and c.blocks.start == block]
            if not own:
                return None
            self._rivalries[block] = _Rivalry(self._problem, own, self._cases[block])
        return self._rivalries[block]

    def rivals(self, cut: Cut, design: Floats) -> list[int]:
        """The cases that keep one of its cuts from holding at this design, the lowest first."""
        if cut.case is None or (rivalry := self._rivalry(cut.blocks.start)) is None:
            return []
        floors = rivalry.floors(Box(design, design))[rivalry.cuts.index(cut)]
        needed = cut.constant + cut.gain - 1e-7 * abs(cut.at(design))
        return [case for case in np.argsort(floors).tolist() if floors[case] < needed]

    def _within(self, box: Box) -> Program:
        program, row_of = self._program, {cut: row for row, cut in self._rows_of_cuts}
        sides = program.row_lower.copy()
        for rivalry in filter(None, map(self._rivalry, range(len(self._cases)))):
            rows = [row_of[cut] for cut in rivalry.cuts]
            floors = rivalry.floors(box)
            least = np.where(rivalry.of_case.T, np.inf, floors).min(axis=1)
            sides[rows] = np.minimum(sides[rows], least / self._unit)
        return replace(program, row_lower=sides).with_bounds(self._design, box.lower, box.upper)

    def _view(self, design: Floats | None = None) -> Program:
        if design is not None:
            own = design[: len(self._design)]
            return self._within(Box(own, own)).with_fixed(self._moved[: len(design)], design)
        sides = self._program.row_lower.copy()
        for row, cut in self._rows_of_cuts:
            if cut.case is not None and cut.case != self._favoured[cut.blocks.start]:
                sides[row] = -np.inf
        return replace(self._program, row_lower=sides)

    def lowest(self, design: Floats | None = None, marks: Sequence[float] = ()) -> Proposal | None:
        """Best-first branch and bound. Its leaves are kept, since cuts only raise their bounds."""
        if design is not None:
            return super().lowest(design)
        while self._leaves:
            known, _, box = self._leaves[0]
            found = self._lowest_of(partial(self._within, box))
            heapq.heappop(self._leaves)
            if found is None:
                continue
            bound = max(known, found.bound)
            if self._leaves and bound > self._leaves[0][0]:
                self._keep(bound, box)
            elif self._is_settled(Proposal(found.design, bound), marks) or not self._split(
                box, bound
            ):
                self._keep(bound, box)
                return Proposal(found.design, bound)
        return None

    def _keep(self, bound: float, box: Box) -> None:
        heapq.heappush(self._leaves, (bound, next(self._numbers), box))

    def _is_settled(self, found: Proposal, marks: Sequence[float]) -> bool:
        """Whether the design's own bound is nearer to the box's than to the next mark."""
        mark = min((mark for mark in marks if mark > found.bound), default=np.inf)
        if mark == np.inf:
            return True
        own = super().lowest(found.design[: len(self._design)])
        return own is None or own.bound - found.bound <= max(mark - own.bound, 1e-7 * abs(mark))

    def _split(self, box: Box, bound: float) -> bool:
        """Halve the box where the cuts' slopes differ most. False if it is a single design."""
        designs, width = len(self._design), (box.upper - box.lower) * self._designs.integer
        tilts = (np.abs(r.tilt[:, :, :designs]).mean(axis=(0, 1)) for r in self._rivalries.values())
        if not (weights := width * sum(tilts, np.full(designs, 1e-9))).any():
            return False
        at = np.array([weights.argmax()])
        middle, whole = (
            (box.lower + box.upper)[at] // 2,
            replace(self._designs, lower=box.lower, upper=box.upper),
        )
        for sides in ((box.lower[at], middle), (middle + 1, box.upper[at])):
            half = whole.with_bounds(at, *sides).tightened(_PROPAGATIONS)
            if np.all(half.lower <= half.upper):
                self._keep(bound, Box(half.lower, half.upper))
        return True
