"""The order in which a kernel holds the rows, so that few values cross ranks or miss the cache."""

from dataclasses import dataclass

import numpy as np

from ..kernels import compiled
from .halo import Ghosts
from .locality import Sample, hub_length
from .moving import Move
from .partitioning import better_ranks
from .rows import LocalRows

LEAST_ROWS = 2**16  # a vector of fewer stays in the cache in any order
# Rows are scattered if they read more cache lines than this, for each entry and for each row. An
# ordered mesh reads 0.05 for each entry, a refined one 0.2, and a shuffled one 0.9.
LINES_AN_ENTRY, LINES_A_ROW = 0.1, 0.7
REGULAR = 2.5  # entries in a run along a diagonal; a lattice or a spin chain has 3 to 8
MANY_GHOSTS = 0.5  # for each row


@dataclass(frozen=True, eq=False)
class Ordering:
    """The user's rows are sent by `move` to become `rows`, which are then taken in `order`.

    None stands for no change. Every method is collective, and takes x of shape (rows, ...).
    """

    rows: LocalRows
    move: Move | None = None
    order: np.ndarray | None = None

    def from_user(self, x: np.ndarray) -> np.ndarray:
        x = self.move.forward(x) if self.move else x
        return x if self.order is None else x[self.order]

    def to_user(self, x: np.ndarray) -> np.ndarray:
        if self.order is not None:
            x, ordered = np.empty(x.shape, x.dtype), x
            x[self.order] = ordered
        return self.move.back(x) if self.move else x


def best_ordering(rows: LocalRows) -> Ordering:
    """Collective. It depends on the pattern and the ranks alone, so a resumed run has the same."""
    n, comm = rows.partition.n, rows.partition.comm
    if not LEAST_ROWS <= n < 2**31:
        return Ordering(rows)
    sample = Sample(rows)
    mine = sample.rows, sample.entries, sample.lines, rows.ghosts.size
    sampled, entries, lines, ghosts = comm.allreduce(np.array(mine))
    is_scattered = lines > max(LINES_AN_ENTRY * entries, LINES_A_ROW * sampled)
    is_crossing = ghosts > MANY_GHOSTS * n
    if not (is_scattered or is_crossing) or entries > REGULAR * comm.allreduce(sample.runs):
        return Ordering(rows)
    if is_crossing and (dealt := better_ranks(rows)):
        move = Move(rows.partition, *dealt)
        del dealt
        rows = move.matrix(rows)
        return Ordering(rows, move, _by_levels(rows))
    if not is_scattered:
        return Ordering(rows)
    order = _by_levels(rows)
    is_better = order is not None and Sample(rows, order).lines < 0.7 * sample.lines
    return Ordering(rows, None, order if is_better else None)


def _by_levels(rows: LocalRows) -> np.ndarray | None:
    """Collective. Reverse Cuthill–McKee, or None if the graph has no narrow levels.

    If other ranks want only a few rows, those are the first level, so they lie together at the end.
    """
    size, csr = rows.partition.size, rows.own.as_csr()
    is_wanted = np.zeros(size, bool)
    is_wanted[Ghosts(rows).wanted] = True

    def search(sources: np.ndarray, seeds: np.ndarray) -> np.ndarray | None:
        order, limits = np.empty(size + 1, np.int32), (hub_length(rows), size // 3 + 64)
        order[: sources.size] = sources
        is_done = compiled.breadth_first(*csr, order, sources.size, seeds, *limits, bytearray(size))
        return order[:size][::-1].copy() if is_done else None

    far_first = search(np.empty(0), np.arange(size, dtype=np.int32))
    if far_first is None:
        return None
    boundary = far_first[is_wanted[far_first]]
    return search(boundary if boundary.size < size / 8 else boundary[:0], far_first)
