"""The layouts that the compiled product reads; kernels.h describes their memory.

The layout is chosen from the entries alone:

    diagonals   runs of 8 entries along a diagonal, with repeated values stored once
    sorted      slices of 8 rows of like length, for a real matrix and a single vector
    rows        the Mat's own compressed rows, which suit any matrix and need no copy
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import compiled

# Runs pay if they have this many entries on average, and sorted slices if at most this share of
# their entries is padding.
ENTRIES_PER_RUN = 3
MOST_PADDING = 0.2


@dataclass(frozen=True)
class Block:
    """Sparse rows with sorted columns. `imag` is None in a real matrix."""

    starts: np.ndarray
    columns: np.ndarray
    real: np.ndarray
    imag: np.ndarray | None


@dataclass(frozen=True)
class Layout:
    """The fields of `Csr`, `Diagonals` and `Sorted`, for `rows` stored rows."""

    name: str
    rows: int
    csr: tuple[Any, ...]
    diagonals: tuple[Any, ...] = (None,) * 3
    sorted: tuple[Any, ...] = (None,) * 4

    @cached_property
    def arguments(self) -> tuple[Any, ...]:
        """The first arguments of `compiled.sweep`."""
        return *self.csr, *self.diagonals, *self.sorted, self.rows

    @property
    def nbytes(self) -> int:
        """What a product reads."""
        arrays = self.csr if self.name == "rows" else getattr(self, self.name)
        return sum(array.nbytes for array in arrays if array is not None)


def best_layout(block: Block, width: int) -> Layout:
    """The fastest layout for vectors with `width` doubles a row."""
    plain = _compressed(block, None, block.starts)
    may_sort = block.imag is None and width < 8
    return _diagonals(block, plain) or (may_sort and _sorted(block, plain)) or plain


def filled_rows(block: Block) -> Layout:
    """Only the rows that have entries. A product with this layout is added to its result."""
    rows = np.flatnonzero(np.diff(block.starts)).astype(np.int32)
    return _compressed(block, rows, np.append(block.starts[rows], block.starts[-1]))


def aligned_empty(size: int) -> np.ndarray:
    """Doubles that begin at a cache line. NumPy asks for huge pages in `empty`, not in `zeros`."""
    room = np.empty(size + 7)
    return room[-room.ctypes.data % 64 // 8 :][:size]


def _compressed(block: Block, rows: np.ndarray | None, starts: np.ndarray) -> Layout:
    indices = starts.astype(np.int64, copy=False), block.columns.astype(np.int32, copy=False)
    return Layout("rows", starts.size - 1, (rows, *indices, block.real, block.imag))


def _diagonals(block: Block, plain: Layout) -> Layout | None:
    size = compiled.SLICE * (1 if block.imag is None else 2)
    starts = np.empty(-(-plain.rows // compiled.SLICE) + 1, np.int64)
    # Room for the most that would pay. The pages that stay untouched cost no memory.
    runs = np.empty(block.real.size // ENTRIES_PER_RUN, np.int64)
    patterns = aligned_empty(min(plain.nbytes // (8 * size), 2**31 - 1) * size)
    count = compiled.find_diagonals(*plain.csr, starts, runs, patterns)
    if count < 0:
        return None
    used = patterns[: count * size]
    if used.size < patterns.size / 4:  # give the room back
        used = aligned_empty(used.size)
        used[:] = patterns[: used.size]
    arrays = starts, runs[: starts[-1]].copy(), used
    return Layout("diagonals", plain.rows, _unused(plain.csr), diagonals=arrays)


def _sorted(block: Block, plain: Layout) -> Layout | None:
    lengths = np.pad(np.diff(block.starts), (0, -plain.rows % compiled.CHUNK))
    lengths = lengths.reshape(-1, compiled.CHUNK)
    order = np.argsort(-lengths, kind="stable")
    longest = np.take_along_axis(lengths, order[:, :: compiled.SLICE], axis=1)
    starts = np.append(0, np.cumsum(longest, dtype=np.int64)) * compiled.SLICE
    if block.real.size < (1 - MOST_PADDING) * starts[-1]:
        return None
    arrays = (
        starts,
        order.astype(np.uint8),
        np.empty(starts[-1], np.int32),
        aligned_empty(starts[-1]),
    )
    compiled.fill_sorted(*plain.csr, *arrays)
    return Layout("sorted", plain.rows, _unused(plain.csr), sorted=arrays)


def _unused(csr: tuple[Any, ...]) -> tuple[Any, ...]:
    """No entries, but still whether the matrix is complex."""
    return tuple(None if array is None else np.zeros(1, array.dtype) for array in csr)
