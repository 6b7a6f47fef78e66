"""What refinement has learnt about the full model. All of it stays true, so a run can resume."""

from dataclasses import dataclass, field

import numpy as np

from twolevel.method.highs import LinearProgram
from twolevel.method.program import Floats, Ints, Program


@dataclass(frozen=True, eq=False)
class Box:
    """The designs between two corners."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Cut:
    """The running cost of `blocks` is at least constant + slope · design - prices · x[columns].

    For designs in `box`, it is at least `gain` more; an infinite gain rules them out. A cut on no
    blocks has zero for the running cost, and so is a condition for feasibility.
    """

    blocks: range
    constant: float
    slope: Floats
    columns: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    prices: Floats = field(default_factory=lambda: np.zeros(0))
    box: Box | None = None
    gain: float = 0.0

    def at(self, design: Floats) -> float:
        return self.constant + float(self.slope @ design)


def optimality_cut(lp: LinearProgram, design: Floats, blocks: range) -> Cut:
    """The tangent, at this design, of the optimum of an LP whose first columns are fixed to it."""
    slope = lp.reduced_costs[: len(design)]
    return Cut(blocks, lp.objective - float(slope @ design), slope)


def feasibility_cut(lp: LinearProgram, program: Program, design: Floats) -> Cut:
    """From the proof that an LP is infeasible at this design, a condition that all designs meet."""
    designs = len(design)
    if (ray := lp.ray) is not None and ray.any():
        ray = np.where(np.abs(ray) > 1e-9 * np.abs(ray).max(), ray / np.abs(ray).max(), 0)
        reduced = -(ray @ program.matrix)
        rest = np.where(np.abs(reduced) > 1e-9, reduced, 0)[designs:]
        constant = least(ray, program.row_lower, program.row_upper)
        constant += least(rest, program.lower[designs:], program.upper[designs:])
        scale = np.abs(reduced[:designs]).max(initial=0) or 1.0
        cut = Cut(range(0), constant / scale, reduced[:designs] / scale)
        if cut.at(design) > 1e-5:
            return cut
    return exclusion(Box(design, design))


def exclusion(box: Box) -> Cut:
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
