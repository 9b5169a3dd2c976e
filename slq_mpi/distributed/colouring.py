"""Colours for the rows of a stored matrix, such that rows of one colour are far apart in its graph.

The rows are coloured in blocks that do not depend on the number of ranks, so neither do the
colours. One rank colours a block, and does not see the edges that leave it.
"""

import numpy as np

from ..kernels.colouring import compiled
from .partition import RowPartition
from .rows import LocalRows

BLOCK = 2**21  # rows


def colour_rows(rows: LocalRows, colours: int) -> np.ndarray:
    """Collective. A colour below `colours`, which is at most 255, for each of this rank's rows."""
    partition = rows.partition
    cuts = np.minimum(-(-partition.offsets // BLOCK) * BLOCK, partition.n)
    blocks = RowPartition(partition.comm, cuts)

    graph = rows.joined() if partition.comm.size > 1 else rows.as_scipy()[0].copy()
    graph.eliminate_zeros()
    graph.sort_indices()
    mine, counts = np.arange(partition.start, partition.stop), np.diff(graph.indptr)
    columns = graph.indices
    if partition.comm.size > 1:
        columns = blocks.route(mine.repeat(counts), columns.astype(np.int64))[1]
        counts = blocks.route(mine, counts.astype(np.int64))[1]
    starts = np.append(0, np.cumsum(counts, dtype=np.int64))

    result = np.empty(blocks.size, np.uint8)
    for first in range(0, blocks.size, BLOCK):
        part, ends = result[first : first + BLOCK], starts[first : first + BLOCK + 1]
        near = columns[ends[0] : ends[-1]] - (blocks.start + first)
        if (leaves := (near < 0) | (near >= part.size)).any():  # such an edge becomes a loop
            near[leaves] = np.arange(part.size).repeat(np.diff(ends))[leaves]
        scratch = np.empty(part.size, np.int32)
        compiled.colour(ends - ends[0], near.astype(np.int32, copy=False), colours, scratch, part)
    return partition.route(np.arange(blocks.start, blocks.stop), result)[1]
