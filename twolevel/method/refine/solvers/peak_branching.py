"""A stronger cut by branching on a block's peaks, which holds at every design.

The LP runs nine tenths of an engine and pays a tenth of the peak. Once the peak has an upper limit,
so has every flow under it, and the MIR cuts can tell that the whole engine must run.
"""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.cuts import Cut
from twolevel.method.refine.blocks import Block
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem
from twolevel.method.refine.solvers.relaxation import Relaxation, relax
from twolevel.method.solver.lp import Routine
from twolevel.method.solver.program import Floats, Ints

#: A branch is this share of the way from the LP's peak to its limit. With no limit, that is taken
#: to be this many times the peak.
_STEP, _ROOM = 0.4, 1.5


@dataclass(frozen=True)
class PeakBranching(BlockSolver):
    branchings: int

    def suits(self, job: Subproblem) -> bool:
        """Its cut has a kink in each design variable, which only a count can have."""
        is_counted = job.block.program.counted[: len(job.design)].all()
        return bool(is_counted and job.targets is None and len(_under_peaks(job.block)[0]))

    def __call__(self, job: Subproblem, budget: Budget) -> Routine[Outcome]:
        root = yield from relax(job)
        peaks, leaves = np.unique(_under_peaks(job.block)[1]), [root]
        for _ in range(self.branchings if root.lp.feasible and self.suits(job) else 0):
            lowest = min(leaves, key=lambda leaf: leaf.lp.objective)
            peak, point = _branch_point(lowest, peaks)
            below = _between(lowest, peak, lowest.program.lower[peak], point)
            below = yield from (below.with_mir_cuts() or below).solved()
            above = yield from _between(lowest, peak, point, lowest.program.upper[peak]).solved()
            if not (below.lp.feasible and above.lp.feasible):  # it might be at other designs
                break
            leaves = [*(leaf for leaf in leaves if leaf is not lowest), below, above]
        return Outcome(_below_all([leaf.cut for leaf in leaves], job.design), root.series.effort)


def _between(leaf: Relaxation, peak: Ints, lower: Floats, upper: Floats) -> Relaxation:
    """The LP with this peak between limits. Its block tells the MIR cuts of the flows' limits."""
    block, (flows, peaks, ratios) = leaf.job.block, _under_peaks(leaf.job.block)
    program = block.program.with_bounds(peak, lower, upper)
    np.minimum.at(program.upper, flows, ratios * program.upper[peaks])
    narrow = replace(block, program=program)
    vars(narrow)["balances"] = block.balances  # as if cached there: they are the same
    job = replace(leaf.job, block=narrow)
    return replace(leaf, job=job, program=leaf.program.with_bounds(peak, lower, upper))


def _under_peaks(block: Block) -> tuple[Ints, Ints, Floats]:
    """The rows flow ≤ ratio · peak, for a priced column that has no period."""
    program, matrix = block.program, block.program.matrix
    is_peak = (block.period < 0) & (program.cost > 0) & ~program.integer
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (program.row_upper == 0))
    at = matrix.indptr[rows, None] + np.arange(2)
    (flow, peak), (a, b) = matrix.indices[at].T, matrix.data[at].T
    kept = is_peak[peak] & (block.period[flow] >= 0) & (a > 0) & (b < 0)
    return flow[kept], peak[kept], -b[kept] / a[kept]


def _branch_point(leaf: Relaxation, peaks: Ints) -> tuple[Ints, Floats]:
    program, x = leaf.program, leaf.lp.x[peaks]
    limit = np.where(program.upper[peaks] < np.inf, program.upper[peaks], _ROOM * x + 1)
    at = np.argmax(program.cost[peaks] * (limit - x), keepdims=True)
    return peaks[at], x[at] + _STEP * (limit[at] - x[at])


def _below_all(cuts: list[Cut], design: Floats) -> Cut:
    """From the least of their values at the design, it falls as fast as any of them, either way."""
    if len(cuts) == 1:
        return cuts[0]
    down = np.max([cut.slope for cut in cuts], axis=0)
    up = np.min([cut.slope - (0 if cut.kink is None else cut.kink) for cut in cuts], axis=0)
    constant = min(cut.at(design) for cut in cuts) - float(down @ design)
    return replace(cuts[0], constant=constant, slope=down, kink=down - up, centre=design)
