"""Which block's basis is the best warm start for each other block."""

import zlib
from collections import defaultdict

import numpy as np

from twolevel.method.model.days import cluster, nearest
from twolevel.method.refine.blocks import Block

#: With more blocks than this, one in every few goes ahead and gives its basis to those like it.
_MANY_BLOCKS, _BLOCKS_PER_DONOR = 8, 5


def donors_of(blocks: list[Block], designs: int) -> list[int]:
    """For each block, a typical one with the same matrix and the most similar demands.

    The matrix must be the same: from an ill-conditioned basis, HiGHS 1.16 overflows and crashes.
    """
    donor, alike = np.arange(len(blocks)), defaultdict(list)
    for number, block in enumerate(blocks if len(blocks) > _MANY_BLOCKS else ()):
        matrix = block.program.matrix[:, designs:]
        parts = (matrix.indptr, matrix.indices, matrix.data)
        alike[matrix.shape, *(zlib.crc32(part.data) for part in parts)].append(number)
    for members in map(np.array, alike.values()):
        programs = [blocks[number].program for number in members]
        sides = np.nan_to_num([[p.row_lower, p.row_upper] for p in programs], posinf=0, neginf=0)
        demands = sides[:, np.ptp(sides, axis=0) > 0]
        if demands.size:
            typical = cluster(demands, -(-len(members) // _BLOCKS_PER_DONOR), seed=0).medoids
            donor[members] = members[typical[nearest(demands, demands[typical], 1)[:, 0]]]
    return donor.tolist()
