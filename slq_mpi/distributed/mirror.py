"""A quick test that a stored matrix is exactly Hermitian, as most files' matrices are."""

from ..kernels import compiled
from .rows import LocalRows


def is_exactly_hermitian(rows: LocalRows) -> bool:
    """Collective. Whether a 64-bit hash of the upper triangle equals that of the lower one.

    It moves no entry, and is wrong with a chance of 2^-64. False too without the C extension.
    """
    mine = None
    if compiled is not None and max(rows.partition.size, rows.ghosts.size) < 2**31:
        blocks = (rows.own, None), (rows.ghost, rows.ghosts.astype("int64", copy=False))
        start = rows.partition.start
        mine = sum(compiled.mirror_sum(*block.as_csr(), start, ghosts) for block, ghosts in blocks)
    sums = rows.partition.comm.allgather(mine)
    return None not in sums and sum(sums) % 2**64 == 0
