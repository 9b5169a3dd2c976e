"""A guess at the memory that sparse factors will need, made before any of it is taken.

The factors hold at least a dense block for the largest separator of the matrix's graph. A
breadth-first search finds a separator: its widest level. The search runs across the ranks, and
costs one exchange a level.
"""

import warnings
from typing import Any

import numpy as np

from ..distributed import memory
from ..distributed.partition import RowPartition

# Entries of the factors for each entry of that block, on 3D grids with nested dissection.
FILL_PER_BLOCK = 20
MOST_LEVELS = 2000  # a graph that is deeper still is thin, or has shown its width by then


def warn_if_large(partition: RowPartition, rows: Any, uses_all_nodes: bool) -> None:
    """Collective. `rows` is a SciPy matrix of this rank's rows, with global columns."""
    comm = partition.comm
    have = memory.job_memory(comm)[0] if uses_all_nodes else memory.physical_memory()
    if 16 * partition.n**2 < comm.bcast(have):  # even dense factors would fit
        return
    need = 16 * min(FILL_PER_BLOCK * widest_level(partition, rows) ** 2, partition.n**2)
    if need > have and comm.rank == 0:
        warnings.warn(
            f"The direct method's factors may need some {need / 1e9:.2g} GB, and there are "
            f"{have / 1e9:.2g} GB. Use more nodes, or the lanczos method.",
            RuntimeWarning,
            stacklevel=1,
        )


def widest_level(partition: RowPartition, rows: Any) -> int:
    """Collective. It starts from the first row that has a neighbour."""
    seen, linked = np.zeros(partition.size, bool), np.flatnonzero(np.diff(rows.indptr) > 1)
    first = min(
        partition.comm.allgather(partition.start + linked[0] if linked.size else partition.n)
    )
    level, widest = linked[:1][linked[:1] + partition.start == first], 0
    for _ in range(MOST_LEVELS):
        width = partition.comm.allreduce(level.size)
        if not width:
            break
        seen[level], widest = True, max(widest, width)
        (reached,) = partition.route(np.unique(rows[level].indices).astype(np.int64))
        level = np.unique(reached) - partition.start
        level = level[~seen[level]]
    return widest
