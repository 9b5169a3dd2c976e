"""How well an order of the rows suits the cache and the ranks, judged from a sample of them."""

import numpy as np

from ..kernels.layouts import Block, places_in
from .rows import LocalRows

WINDOW = 1024  # consecutive rows
LINE = 8  # rows of a vector that share a cache line


def entries_of(block: Block, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of these rows, the place of its row among them, and its column."""
    first = block.starts[rows].astype(np.int64)
    lengths = block.starts[rows + 1] - first
    which = np.repeat(np.arange(rows.size), lengths)
    return which, block.columns[np.arange(which.size) + (first - lengths.cumsum() + lengths)[which]]


def hub_length(rows: LocalRows) -> int:
    """A row with more entries joins parts that are otherwise far apart, so searches avoid it."""
    return 64 + 8 * rows.entries // max(rows.partition.size, 1)


class Sample:
    """Some windows of a rank's rows, taken in `order`, which hold about 1% of its entries."""

    def __init__(self, rows: LocalRows, order: np.ndarray | None = None) -> None:
        size = rows.partition.size
        count = min(max(size // (100 * WINDOW), 2), 16)
        firsts = (2 * np.arange(count) + 1) * max(size - WINDOW, 0) // (2 * count)
        taken = (firsts[:, None] + np.arange(min(WINDOW, size))).ravel()
        taken = taken if order is None else order[taken]
        (i, j), (far_i, far_j) = (entries_of(block, taken) for block in (rows.own, rows.ghost))
        j = j if order is None else places_in(order)[j]
        self._i, self._j = np.append(i, far_i), np.append(j, far_j.astype(np.int64) + size)
        self._columns = size + rows.ghosts.size
        self.rows, self.entries = taken.size, self._i.size

    @property
    def lines(self) -> int:
        """The cache lines of a vector that each window reads, in all."""
        lines = self._columns // LINE + 1
        is_read = np.zeros(lines * (int(self._i.max(initial=0)) // WINDOW + 1), bool)
        is_read[self._i // WINDOW * lines + self._j // LINE] = True
        return np.count_nonzero(is_read)

    @property
    def runs(self) -> int:
        """The runs along diagonals, of LINE rows each, that hold the entries."""
        stride = self._columns + 2 * LINE
        return np.unique(self._i // LINE * stride + self._j - self._i % LINE).size
