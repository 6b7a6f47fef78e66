"""What refinement has learnt about the full model. All of it stays true, so a run can resume."""

from dataclasses import dataclass, field

import numpy as np

from twolevel.method.model.capacities import Capacities
from twolevel.method.model.problem import Problem
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.lp import LpSolution
from twolevel.method.solver.program import Floats, Ints, Mask, Program


@dataclass(frozen=True, eq=False)
class Box:
    """The designs between two corners."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, design: Floats, problem: Problem, held: Mask | None = None) -> "Box":
        """One design's counts, or those `held`. Sizes keep their range: they have no faces."""
        sides, held = (
            (problem.program.lower, problem.program.upper),
            problem.counted if held is None else held,
        )
        return cls(*(np.where(held, design, side[: len(design)]) for side in sides))

    @property
    def is_point(self) -> bool:
        return np.array_equal(self.lower, self.upper)

    def holds(self, design: Floats) -> bool:
        return bool(np.all((self.lower <= design) & (design <= self.upper)))


@dataclass(frozen=True, eq=False)
class Cut:
    """The running cost of `blocks` is ≥ constant + slope · design - multipliers · x[columns].

    For designs in `box`, it is at least `gain` more; an infinite gain rules them out. A cut on no
    blocks has zero for the running cost, and so is a condition for feasibility. A cut with a
    `disjunct` holds only while its block is in that one: see `disjunctive`. One with a `kink` falls
    by that much more for each unit by which the design exceeds its `centre`.
    """

    blocks: range
    constant: float
    slope: Floats
    columns: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    multipliers: Floats = field(default_factory=lambda: np.zeros(0))
    box: Box | None = None
    gain: float = 0.0
    disjunct: int | None = None
    kink: Floats | None = None
    centre: Floats | None = None

    def at(self, design: Floats) -> float:
        return self.constant + float(self.slope @ design) - self.fall(design)

    def fall(self, design: Floats) -> float:
        if self.kink is None or self.centre is None:
            return 0.0
        return float(self.kink @ (design - self.centre).clip(min=0))


def benders_cut(
    lp: LinearProgram | LpSolution,
    program: Program,
    design: Floats,
    blocks: range,
    capacities: Capacities | None = None,
) -> Cut:
    """The cut from an LP that was solved with its first columns fixed to this design.

    If it is feasible, that is an optimality cut. If not, the proof of infeasibility gives a
    feasibility cut, which every design must meet. `capacities` are those folded into its bounds.
    """
    designs = len(design)
    if lp.feasible:
        value, reduced = lp.objective, lp.reduced_costs
    else:
        value, reduced = _shortfall(lp, program, design)
    slope = reduced[:designs]
    if capacities is not None:
        slope = slope + capacities.duals(reduced, program.upper, design) @ capacities.slope
    if lp.feasible:
        return Cut(blocks, value - float(slope @ design), slope)
    scale = np.abs(slope).max(initial=0) or 1.0
    is_whole = program.integer[:designs].all() and np.array_equal(design, np.round(design))
    if value / scale < 1e-5 and is_whole:  # too slight for the master to notice
        return no_good_cut(Box(design, design))
    return Cut(range(0), (value - float(slope @ design)) / scale, slope / scale)


def _shortfall(
    lp: LinearProgram | LpSolution, program: Program, design: Floats
) -> tuple[float, Floats]:
    """By how much a sum of rows cannot be met, and that sum's reduced costs."""
    if (ray := lp.ray) is not None and ray.any():
        ray = np.where(np.abs(ray) > 1e-9 * np.abs(ray).max(), ray / np.abs(ray).max(), 0)
        reduced = -(ray @ program.matrix)
        reduced[np.abs(reduced) < 1e-9] = 0
        fixed = program.with_fixed(np.arange(len(design)), design)
        value = least(ray, fixed.row_lower, fixed.row_upper) + least(
            reduced, fixed.lower, fixed.upper
        )
        if value > 0:
            return value, reduced
    return 0.0, np.zeros(len(program.cost))


def no_good_cut(box: Box) -> Cut:
    return Cut(range(0), 0.0, np.zeros(len(box.lower)), box=box, gain=np.inf)


def least(weights: Floats, lower: Floats, upper: Floats) -> float:
    """The minimum of weights · x for x between its bounds."""
    used = weights != 0
    return float(weights[used] @ np.where(weights > 0, lower, upper)[used])


@dataclass(frozen=True)
class Trial:
    """A design that was tried: a proven bound on its cost, and its best plan's cost."""

    design: tuple[float, ...]
    bound: float
    cost: float = float("inf")


@dataclass(frozen=True, eq=False)
class Proof:
    cuts: tuple[Cut, ...] = ()
    trials: tuple[Trial, ...] = ()
