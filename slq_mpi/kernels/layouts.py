"""The layouts that the compiled product reads; kernels.h describes their memory.

The layout is chosen from the entries alone. It is the first of these that pays:

    diagonals   runs of 8 entries along a diagonal, with repeated values stored once
    sorted      slices of 8 rows of like length, for a single vector; likewise with repeats
    rows        the Mat's own compressed rows, which suit any matrix and need no copy
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import compiled

# Runs pay if they have this many entries on average, and sorted slices if at most this share of
# their entries is padding.
ENTRIES_PER_RUN = 3
MOST_PADDING = 0.2
LEAST_TO_SHARE = 2**16  # values; fewer stay in the cache as they are


@dataclass(frozen=True)
class Block:
    """Sparse rows with sorted columns. `imag` is None in a real matrix."""

    starts: np.ndarray
    columns: np.ndarray
    real: np.ndarray
    imag: np.ndarray | None


@dataclass(frozen=True)
class Layout:
    """`arrays` are the fields of `Diagonals`, `Sorted` or `Csr`."""

    name: str
    arrays: tuple[Any, ...]
    rows: int
    is_complex: bool
    targets: np.ndarray | None = None

    @cached_property
    def arguments(self) -> tuple[Any, ...]:
        """The first arguments of `compiled.sweep`."""
        arrays = (*self.arrays, None, None)[:5]
        return *arrays, self.targets, self.name[0], self.rows, self.is_complex

    @property
    def nbytes(self) -> int:
        """What a product reads."""
        return sum(array.nbytes for array in (*self.arrays, self.targets) if array is not None)


def best_layout(block: Block, width: int) -> Layout:
    """The fastest layout for vectors with `width` doubles a row."""
    indices = block.starts.astype(np.int64, copy=False), block.columns.astype(np.int32, copy=False)
    arrays = *indices, block.real, block.imag
    csr = Layout("rows", arrays, block.starts.size - 1, block.imag is not None)
    return _diagonals(csr) or (width < 8 and _sorted(csr)) or csr


def filled_rows(block: Block, width: int) -> Layout:
    """Only the rows that have entries. A product with this layout is added to its result."""
    rows = np.flatnonzero(np.diff(block.starts)).astype(np.int32)
    filled = replace(block, starts=np.append(block.starts[rows], block.starts[-1]))
    return replace(best_layout(filled, width), targets=rows)


def padded_zeros(rows: int, width: int) -> tuple[np.ndarray, int]:
    """Memory for a vector as kernels.h wants it, and the index at which its first row begins."""
    memory = _aligned_empty((-(-rows // compiled.SLICE) + 2) * compiled.SLICE * width)
    memory[:] = 0
    return memory, compiled.SLICE * width


def _aligned_empty(size: int) -> np.ndarray:
    """Doubles that begin at a cache line. NumPy asks for huge pages in `empty`, not in `zeros`."""
    room = np.empty(size + 7)
    return room[-room.ctypes.data % 64 // 8 :][:size]


def _diagonals(csr: Layout) -> Layout | None:
    size = compiled.SLICE * (1 + csr.is_complex)
    starts = np.empty(-(-csr.rows // compiled.SLICE) + 1, np.int64)
    # Room for the most that would pay. The pages that stay untouched cost no memory.
    runs = np.empty(csr.arrays[0][-1] // ENTRIES_PER_RUN, np.int64)
    patterns = _aligned_empty(min(csr.nbytes // (8 * size), 2**31 - 1) * size)
    count = compiled.find_diagonals(*csr.arrays, starts, runs, patterns)
    if count < 0:
        return None
    used = patterns[: count * size]
    if used.size < patterns.size / 4:  # give the room back
        used = _aligned_empty(used.size)
        used[:] = patterns[: used.size]
    return replace(csr, name="diagonals", arrays=(starts, runs[: starts[-1]].copy(), used))


def _sorted(csr: Layout) -> Layout | None:
    lengths = np.zeros((-(-csr.rows // compiled.CHUNK), compiled.CHUNK), np.int64)
    lengths.ravel()[: csr.rows] = np.diff(csr.arrays[0])
    order = np.argsort(-lengths, kind="stable")
    longest = np.take_along_axis(lengths, order[:, :: compiled.SLICE], axis=1)
    starts = np.append(0, np.cumsum(longest)) * compiled.SLICE
    if lengths.sum() < (1 - MOST_PADDING) * starts[-1]:
        return None
    columns, values = np.empty(starts[-1], np.int32), _aligned_empty(starts[-1] << csr.is_complex)
    arrays = starts, order.astype(np.uint8), columns, values
    compiled.fill_sorted(*csr.arrays, *arrays)
    return replace(csr, name="sorted", arrays=(*arrays[:3], *_shared(values, csr.is_complex)))


def _shared(values: np.ndarray, is_complex: bool) -> tuple[np.ndarray, ...]:
    """The distinct pairs of real values and a code for each pair, if that is much smaller."""
    if is_complex or values.size < LEAST_TO_SHARE:
        return (values,)
    codes, room = np.empty(values.size // 2, np.int32), np.empty(min(values.size // 8, 2**31))
    count = compiled.share_pairs(values, codes, room)
    return (values,) if count < 0 else (room[: 2 * count].copy(), codes)
