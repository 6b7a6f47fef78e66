"""The master for blocks whose cost is the least of a few convex ones, as under a falling tier.

Each way to set a block's binaries is a disjunct, with cuts of its own. A binary for each would make
the master slow, and its LP far too low. So the master keeps its rows, and branches on the design.
Within a box of designs, each cut is lowered until it lies below some cut of every other disjunct.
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


class _Differences:
    """How far each of a block's cuts, `j`, is above each other, `k`, less that one's constant."""

    def __init__(self, problem: Problem, cuts: list[Cut], disjuncts: int) -> None:
        self.cuts, columns = cuts, np.unique(np.concatenate([cut.columns for cut in cuts]))
        prices = np.zeros((len(cuts), len(columns)))
        for row, cut in zip(prices, cuts, strict=True):
            row[np.searchsorted(columns, cut.columns)] = cut.multipliers
        slopes = np.hstack([[cut.slope for cut in cuts], -prices])
        self.tilt = slopes[None] - slopes[:, None]  # by k, j and variable
        self._constants = np.array([cut.constant for cut in cuts])
        self.of_disjunct = np.array([cut.disjunct for cut in cuts]) == np.arange(disjuncts)[:, None]
        self._range = problem.program.lower[columns], problem.program.upper[columns]
        limits, rows = problem.capacities, problem.capacities.on(columns)
        places = np.searchsorted(columns, limits.columns[rows])
        self._limits = places, limits.constant[rows], limits.slope[rows].toarray()

    def floors(self, box: Box) -> Floats:
        """For each cut and disjunct, a constant with which the cut holds there, in the box."""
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
        return np.where(self.of_disjunct, above[:, None], -np.inf).max(axis=2)


class DisjunctiveMaster(Master):
    """`disjuncts` says how many each block has."""

    def __init__(
        self,
        problem: Problem,
        floors: Floats,
        budget: Budget,
        weights: Sequence[float],
        disjuncts: Sequence[int],
    ) -> None:
        self._disjuncts, self._by_block = disjuncts, dict[int, _Differences]()
        self._favoured = np.zeros(len(disjuncts), dtype=np.intp)
        super().__init__(problem, floors, budget, weights)
        self._designs, self._numbers = problem.design_program, count()
        self._leaves = [(-np.inf, -1, Box(self._designs.lower, self._designs.upper))]

    def add(self, cut: Cut) -> None:
        super().add(cut)
        self._by_block.pop(cut.blocks.start, None)

    @property
    def is_convex(self) -> bool:
        return False

    def favour(self, disjuncts: Ints) -> None:
        """Steer the search as if the blocks stayed in these disjuncts."""
        self._favoured = disjuncts

    def _differences(self, block: int) -> _Differences | None:
        if block not in self._by_block:
            own = [c for c in self._cuts if c.disjunct is not None and c.blocks.start == block]
            if not own:
                return None
            self._by_block[block] = _Differences(self._problem, own, self._disjuncts[block])
        return self._by_block[block]

    def undercutting(self, cut: Cut, design: Floats) -> list[int]:
        """The disjuncts that keep one of its cuts from holding at this design, the lowest first."""
        if cut.disjunct is None or (differences := self._differences(cut.blocks.start)) is None:
            return []
        floors = differences.floors(Box(design, design))[differences.cuts.index(cut)]
        needed = cut.constant + cut.gain - 1e-7 * abs(cut.at(design))
        return [disjunct for disjunct in np.argsort(floors).tolist() if floors[disjunct] < needed]

    def _within(self, box: Box) -> Program:
        program, row_of = self._program, {cut: row for row, cut in self._rows_of_cuts}
        sides = program.row_lower.copy()
        for differences in filter(None, map(self._differences, range(len(self._disjuncts)))):
            rows = [row_of[cut] for cut in differences.cuts]
            floors = differences.floors(box)
            least = np.where(differences.of_disjunct.T, np.inf, floors).min(axis=1)
            sides[rows] = np.minimum(sides[rows], least / self._unit)
        return replace(program, row_lower=sides).with_bounds(self._design, box.lower, box.upper)

    def _view(self, design: Floats | None = None) -> Program:
        if design is None and self.confined is not None:
            design = self.confined[0]
        if design is not None:
            own = design[: len(self._design)]
            return self._within(Box(own, own)).with_fixed(self._moved[: len(design)], design)
        sides = self._program.row_lower.copy()
        for row, cut in self._rows_of_cuts:
            if cut.disjunct is not None and cut.disjunct != self._favoured[cut.blocks.start]:
                sides[row] = -np.inf
        return replace(self._program, row_lower=sides)

    def lowest(
        self, design: Floats | None = None, marks: Sequence[float] = (), outside: Sequence[Box] = ()
    ) -> Proposal | None:
        """Best-first branch and bound. Its leaves are kept, since cuts only raise their bounds."""
        if design is not None or self.confined is not None:
            return super().lowest(design, outside=outside)
        kept = [*self._leaves]
        found = self._branch(marks, outside)
        if outside:  # those bounds are not for every design
            self._leaves = kept
        return found

    def _branch(self, marks: Sequence[float], outside: Sequence[Box]) -> Proposal | None:
        while self._leaves:
            known, _, box = self._leaves[0]
            found = self._lowest_of(partial(self._outside, outside, partial(self._within, box)))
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
        tilts = (np.abs(r.tilt[:, :, :designs]).mean(axis=(0, 1)) for r in self._by_block.values())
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
