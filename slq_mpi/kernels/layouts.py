"""The layout that the compiled product reads; kernels.h describes its memory.

Each chunk of rows takes the first of these forms that pays, as its entries alone decide:

    diagonals   runs of 8 entries along a diagonal
    sorted      for one vector: slices of 8 rows of like length, with 16-bit columns where they fit
    rows        for a batch: plain compressed rows
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import compiled

_FORMS = "diagonals", "sorted", "rows", "rows"
_FIELDS = "form", "start", "pattern", "fresh", "slices", "index", "needs"
_CHUNK = np.dtype([(name, np.int64) for name in _FIELDS])


@dataclass(frozen=True)
class Block:
    """Sparse rows with sorted columns. `imag` is None in a real matrix."""

    starts: np.ndarray
    columns: np.ndarray
    real: np.ndarray
    imag: np.ndarray | None

    def as_csr(self) -> tuple[Any, ...]:
        """The fields of `Csr` in kernels.h."""
        starts = self.starts.astype(np.int64, copy=False)
        return starts, self.columns.astype(np.int32, copy=False), self.real, self.imag


@dataclass(frozen=True)
class Layout:
    """The fields of `Layout` in kernels.h. The first `interior` chunks read no ghost value."""

    chunks: np.ndarray
    updates: np.ndarray
    words: np.ndarray
    patterns: np.ndarray
    interior: int

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.chunks, self.updates, self.words, self.patterns

    @property
    def name(self) -> str:
        """The form of most chunks."""
        return _FORMS[np.bincount(self.chunks["form"], minlength=1).argmax()]

    @property
    def nbytes(self) -> int:
        """What a product reads."""
        return sum(array.nbytes for array in self.arrays)


def places_in(order: np.ndarray) -> np.ndarray:
    """The inverse of a permutation."""
    places = np.empty_like(order)
    places[order] = np.arange(order.size, dtype=order.dtype)
    return places


def make_layout(
    own: Block,
    ghost: Block,
    order: np.ndarray | None,
    ghost_places: np.ndarray,
    sent: np.ndarray,
    width: int,
) -> Layout:
    """The layout of a rank's rows, taken in `order`, for vectors of `width` numbers a row.

    Ghost column j is row ghost_places[j] of a vector. The rows `sent` are updated first.
    """
    count = padded(own.starts.size - 1) // compiled.CHUNK
    reads_ghosts = np.diff(ghost.starts) > 0
    waits = _chunks_with(
        np.flatnonzero(reads_ghosts if order is None else reads_ghosts[order]), count
    )
    if waits.sum() > count / 4:  # to put off so many would cost a second pass through memory
        waits[:] = True
    chunks = np.zeros(count, _CHUNK)
    chunks["index"] = np.argsort(waits, kind="stable")
    early = np.flatnonzero(_chunks_with(sent, count))
    updates = np.resize(early, count).astype(np.int32)

    # Room for the worst case. The pages that stay untouched cost no memory.
    entries, size = own.real.size + ghost.real.size, compiled.SLICE * (1 if own.imag is None else 2)
    # A group is 8 entries. Zeros fill up the slices, by less than half where the rows are long.
    groups = 3 * entries // (2 * compiled.SLICE) + (2 * compiled.SHORT + 2) * count
    words = np.empty(10 * groups + 256, np.int32)
    patterns = aligned_empty((groups * 5 // 4 + 2049) * size, float)

    ghost_csr = ghost.as_csr() if ghost.real.size else (b"", b"", b"", None)
    rows = *own.as_csr(), *ghost_csr, order, None if order is None else places_in(order)
    used = compiled.fill_layout(
        *rows, ghost_places, chunks, updates, words, patterns, width, early.size
    )
    kept = _first(words, used[0]), _first(patterns, used[1] * size)
    return Layout(chunks, updates, *kept, count - int(waits.sum()))


def padded(rows: Any) -> Any:
    """The rows that a vector has in memory."""
    return -(-rows // compiled.CHUNK) * compiled.CHUNK


def aligned_empty(size: int, dtype: Any, line: int = 0) -> np.ndarray:
    """An array from this cache line of a page on. NumPy asks for huge pages only in `empty`."""
    room = np.empty(size + 1024, dtype)
    return room[(64 * line - room.ctypes.data) % 4096 // room.itemsize :][:size]


def _chunks_with(rows: np.ndarray, count: int) -> np.ndarray:
    has = np.zeros(count, bool)
    has[rows // compiled.CHUNK] = True
    return has


def _first(room: np.ndarray, size: int) -> np.ndarray:
    """The start of `room`, which is given back if most of it is unused."""
    if size > room.size / 4:
        return room[:size]
    kept = aligned_empty(size, room.dtype)
    kept[:] = room[:size]
    return kept
