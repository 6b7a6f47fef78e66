"""Lift a block's cut piece by piece.

The LP's duals price every row that is not within one piece, such as a yearly cap or the balance
that carries a store. At those prices the pieces' LP optima add up to the block's. So whatever
whole numbers add to a piece's optimum, they add to the block's bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Box, exclusion
from twolevel.method.record import Effort
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, Relaxation
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits, Unbounded
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import TOLERANCE, Program, interval_of
from twolevel.method.solver.split import Split


@dataclass(frozen=True, eq=False)
class Piece:
    """Its objective is zero at the LP's solution."""

    program: Program
    limits: Limits


def block_pieces(job: BlockJob, budget: Budget) -> tuple[BlockResult, list[Piece]]:
    """The block's LP cut, and the pieces whose counts are not whole already.

    Each may pick any design in the box, at its own slope.
    """
    assert job.box is not None and job.period is not None and job.pieces is not None
    found = Relaxation(job, budget)
    if not (lp := found.lp).feasible:
        return BlockResult(found.cut, lp.effort), []
    program, x, duals = found.within(job.box)
    owner = interval_of(job.pieces, job.period)
    owner = np.append(owner, np.full(len(x) - len(owner), -1))
    split = Split(program, owner, duals)
    share = replace(job.limits, absolute_gap=job.limits.absolute_gap / len(job.pieces))

    def piece(number: int) -> Piece:
        part, columns = split.piece(number)
        return Piece(replace(part, offset=-part.objective(x[columns])), share)

    open_ = np.unique(owner[program.integer & (np.abs(x - np.round(x)) > TOLERANCE) & (owner >= 0)])
    return BlockResult(found.cut, lp.effort), list(map(piece, open_))


def piece_gain(piece: Piece, budget: Budget) -> tuple[float, Effort]:
    """Infinite if no design in the box lets the piece be run with whole numbers."""
    try:
        result = solve_milp(piece.program, piece.limits, budget)
    except Unbounded:  # by the noise in a dual
        return 0.0, Effort()
    return max(result.bound, 0.0), result.effort


def block_by_pieces(job: BlockJob, budget: Budget) -> BlockResult:
    """What `block_bound` would give, without a schedule."""
    result, pieces = block_pieces(job, budget)
    return _lifted(result, job.box, [piece_gain(piece, budget) for piece in pieces])


def bound_by_pieces(runtime: Runtime, jobs: list[BlockJob]) -> list[BlockResult]:
    """The same, for a few long blocks: their pieces are spread over the workers."""
    split = runtime.map(block_pieces, jobs)
    gains = iter(runtime.map(piece_gain, [piece for _, pieces in split for piece in pieces]))
    return [
        _lifted(result, job.box, [next(gains) for _ in pieces])
        for job, (result, pieces) in zip(jobs, split, strict=True)
    ]


def _lifted(result: BlockResult, box: Box | None, gains: list[tuple[float, Effort]]) -> BlockResult:
    assert box is not None
    gain, effort = sum(gain for gain, _ in gains), sum((work for _, work in gains), result.effort)
    if gain == np.inf:
        return BlockResult(exclusion(box), effort)
    return BlockResult(replace(result.cut, box=box, gain=gain) if gains else result.cut, effort)
