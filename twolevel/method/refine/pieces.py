"""Lift a long block's cut piece by piece.

The LP's duals price every row that is not within one piece, such as a yearly cap or the balance
that carries a seasonal store. At those prices the pieces' LP optima add up to the block's. So
whatever whole numbers add to a piece's optimum, they add to the block's bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import exclusion
from twolevel.method.record import Effort
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, relaxed
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits, Unbounded
from twolevel.method.solver.isolated import solve_milp
from twolevel.method.solver.program import Program, interval_of, row_extent


@dataclass(frozen=True, eq=False)
class Piece:
    """Its objective is zero at the LP's solution."""

    program: Program
    limits: Limits


def block_pieces(job: BlockJob, budget: Budget) -> tuple[BlockResult, list[Piece]]:
    """The block's LP cut, and its pieces. Each may pick any design in the box, at its own slope."""
    assert job.box is not None and job.period is not None and job.pieces is not None
    lp, cut = relaxed(job, budget)
    if not cut.blocks:
        return BlockResult(cut, lp.effort), []
    limits, x = job.block.capacities, lp.x
    duals = np.append(lp.row_duals, limits.duals(lp.reduced_costs, job.program.upper, job.design))
    program = limits.as_rows(replace(job.program, upper=job.block.program.upper))
    program = program.with_bounds(np.arange(len(job.design)), job.box.lower, job.box.upper)
    reduced = program.cost - duals @ program.matrix
    owner = interval_of(job.pieces, job.period)
    first, last = row_extent(program.matrix, owner)
    share = replace(job.limits, absolute_gap=job.limits.absolute_gap / len(job.pieces))

    def piece(number: int) -> Piece:
        rows = np.flatnonzero((first == number) & (last == number))
        part = program.with_rows(rows)
        cost = duals[rows] @ part.matrix + reduced * (owner == number)
        part = replace(part, cost=cost, offset=-float(cost @ x))
        used = np.union1d(part.matrix.indices, np.flatnonzero(owner == number))
        return Piece(part.with_columns(used), share)

    return BlockResult(cut, lp.effort), [piece(number) for number in range(len(job.pieces))]


def piece_gain(piece: Piece, budget: Budget) -> tuple[float, Effort]:
    """Infinite if no design in the box lets the piece be run with whole numbers."""
    try:
        result = solve_milp(piece.program, piece.limits, budget)
    except Unbounded:  # by the noise in a dual
        return 0.0, Effort()
    return max(result.bound, 0.0), result.effort


def bound_by_pieces(runtime: Runtime, jobs: list[BlockJob]) -> list[BlockResult]:
    """What `block_bound` would give, without a schedule."""
    split = runtime.map(block_pieces, jobs)
    gains = iter(runtime.map(piece_gain, [piece for _, pieces in split for piece in pieces]))
    results = []
    for job, (result, pieces) in zip(jobs, split, strict=True):
        assert job.box is not None
        own = [next(gains) for _ in pieces]
        gain, effort = sum(gain for gain, _ in own), sum((work for _, work in own), result.effort)
        cut = replace(result.cut, box=job.box, gain=gain) if pieces else result.cut
        results.append(BlockResult(exclusion(job.box) if gain == np.inf else cut, effort))
    return results
