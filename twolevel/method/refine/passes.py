"""One pass over all blocks at one design, in the order that makes it cheapest."""

import zlib
from collections import defaultdict
from dataclasses import replace

import numpy as np

from twolevel.method.model.days import cluster, nearest
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, block_cut
from twolevel.method.refine.blocks import Block, Partition
from twolevel.method.runtime import Runtime
from twolevel.method.solver.program import Ints, interval_of

#: With more blocks than this, one in every few goes ahead and lends its basis to those like it.
_MANY_BLOCKS, _BLOCKS_PER_LENDER = 24, 5
#: About what a borrowed basis needs, in simplex iterations per row.
_BORROWED_WORK = 0.1


class Passes:
    """The hardest blocks go first, so that a design that is too small costs little."""

    def __init__(self, partition: Partition, hardest_days: Ints, runtime: Runtime) -> None:
        self._runtime, problem = runtime, partition.problem
        self._hardest = set(interval_of(partition.edges, problem.day_edges[hardest_days]).tolist())
        self._lender = _lenders(partition.blocks, len(problem.design))

    def run(self, jobs: list[BlockJob]) -> list[BlockResult]:
        """In the order of the blocks. It ends early if one is infeasible."""
        results: dict[int, BlockResult] = {}
        for wave in (sorted(self._hardest), sorted(set(self._lender)), range(len(jobs))):
            waiting = [at for at in wave if at not in results]
            started = [self._warm(jobs[at], results.get(self._lender[at])) for at in waiting]
            results |= dict(zip(waiting, self._runtime.map(block_cut, started), strict=True))
            if failed := [at for at in waiting if not results[at].cut.blocks]:
                self._hardest.add(failed[0])
                break
        return [results[at] for at in sorted(results)]

    @staticmethod
    def _warm(job: BlockJob, lent: BlockResult | None) -> BlockJob:
        """If the lender had far to go from its own last basis, this block would have too."""
        far = _BORROWED_WORK * len(job.block.program.row_lower)
        if lent is None or (job.basis is not None and lent.effort.simplex_iterations < far):
            return job
        return replace(job, basis=lent.basis)


def _lenders(blocks: list[Block], designs: int) -> list[int]:
    """For each block, a typical one with the same matrix and the most similar demands.

    The matrix must be the same: from an ill-conditioned basis, HiGHS 1.16 overflows and crashes.
    """
    lender, alike = np.arange(len(blocks)), defaultdict(list)
    for number, block in enumerate(blocks if len(blocks) > _MANY_BLOCKS else ()):
        matrix = block.program.matrix[:, designs:]
        parts = (matrix.indptr, matrix.indices, matrix.data)
        alike[matrix.shape, *(zlib.crc32(part.data) for part in parts)].append(number)
    for members in map(np.array, alike.values()):
        programs = [blocks[number].program for number in members]
        sides = np.nan_to_num([[p.row_lower, p.row_upper] for p in programs], posinf=0, neginf=0)
        demands = sides[:, np.ptp(sides, axis=0) > 0]
        if demands.size:
            typical = cluster(demands, -(-len(members) // _BLOCKS_PER_LENDER), seed=0).medoids
            lender[members] = members[typical[nearest(demands, demands[typical], 1)[:, 0]]]
    return lender.tolist()
