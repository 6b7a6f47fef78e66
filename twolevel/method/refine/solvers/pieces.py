"""A strengthened Benders cut by Lagrangian decomposition in time.

The LP's duals price every row that is not within one piece, such as a yearly cap or the balance
that carries a store. At those multipliers the pieces' LP optima add up to the block's. So whatever
whole numbers add to a piece's optimum, they add to the block's bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import no_good_cut
from twolevel.method.record import Effort
from twolevel.method.refine.blocks import spaced
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import relax
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits, Unbounded
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.program import Program, interval_of
from twolevel.method.solver.split import Split

#: An interior point's counts are never quite whole.
_FRACTIONAL = 1e-3
#: Its objective counts from the bound that the LP's duals prove for it.
Piece = tuple[Program, Limits]


@dataclass(frozen=True)
class Pieces(BlockSolver):
    """A piece has about this many `days`; with None, it is one declared block."""

    TOGETHER = 1

    limits: Limits
    days: int | None

    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        outcome, pieces = yield from self.split(job, budget)
        return _strengthened(job, outcome, [piece_gain(piece, budget) for piece in pieces])

    def solve(self, jobs: list[Subproblem], runtime: Runtime) -> list[Outcome]:
        """Long blocks are few, so it is their pieces that are spread over the workers."""
        if not any(job.block.is_long for job in jobs):
            return super().solve(jobs, runtime)
        split = runtime.map_routines(self.split, jobs, self.TOGETHER)
        gains = iter(runtime.map(piece_gain, [piece for _, pieces in split for piece in pieces]))
        return [
            _strengthened(job, outcome, [next(gains) for _ in pieces])
            for job, (outcome, pieces) in zip(jobs, split, strict=True)
        ]

    def split(self, job: Subproblem, budget: Budget) -> Routine[tuple[Outcome, list[Piece]]]:
        """The LP's cut, and the pieces whose counts are not whole. Each may pick any design."""
        assert job.box is not None
        found, block = (yield from relax(job)), job.block
        if not found.lp.feasible:
            return found.outcome(), []
        program, x, duals = found.within(job.box)
        starts = spaced(block.day_starts, self.days) if self.days else block.declared_starts
        owner = interval_of(starts, block.periods_of(program))
        split = Split(program, owner, duals)
        limits = replace(self.limits, absolute_gap=job.tolerance / len(starts))

        def piece(number: int) -> Piece:
            return replace(split.piece(number)[0], offset=-split.floor(number)), limits

        fractional = program.integer & (np.abs(x - np.round(x)) > _FRACTIONAL) & (owner >= 0)
        return found.outcome(), list(map(piece, np.unique(owner[fractional])))


def piece_gain(piece: Piece, budget: Budget) -> tuple[float, Effort]:
    """Infinite if no design in the box lets the piece be run with whole numbers."""
    try:
        result = solve_milp(*piece, budget)
    except Unbounded:  # by the noise in a dual
        return 0.0, Effort()
    return max(result.bound, 0.0), result.effort


def _strengthened(job: Subproblem, lp: Outcome, gains: list[tuple[float, Effort]]) -> Outcome:
    assert job.box is not None
    gain, effort = sum(gain for gain, _ in gains), sum((work for _, work in gains), lp.effort)
    if gain == np.inf:
        return Outcome(no_good_cut(job.box), effort)
    return Outcome(replace(lp.cut, box=job.box, gain=gain) if gains else lp.cut, effort)
