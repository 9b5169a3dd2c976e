"""The order in which a sweep updates and multiplies the chunks of a rank's rows.

A task is ~i to update chunk i, or i to multiply its rows; see `Sweep` in kernels.h.
"""

import numpy as np

from . import compiled
from .layouts import Block


def products(rows: int) -> np.ndarray:
    return np.arange(-(-rows // compiled.CHUNK), dtype=np.int32)


def wavefront(block: Block, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The updates that must come before the rows `sent` go to other ranks, and all other tasks.

    Each update comes as late as it can: just before the first product that reads its chunk, or
    that overwrites the part of s which it reads.
    """
    chunks = products(block.starts.size - 1)
    cuts = np.append(block.starts[: -1 : compiled.CHUNK], block.starts[-1])
    filled = np.flatnonzero(np.diff(cuts))
    reach = chunks.copy()
    if filled.size:
        reach[filled] = np.maximum.reduceat(block.columns, cuts[filled]) // compiled.CHUNK
    reach = np.maximum.accumulate(np.maximum(reach, chunks))

    is_early = np.zeros(chunks.size, bool)
    is_early[sent // compiled.CHUNK] = True
    late = chunks[~is_early]
    return ~chunks[is_early], np.insert(chunks, np.searchsorted(reach, late), ~late)
