"""Taking memory from the system for long vectors, and giving it back."""

import ctypes
import mmap
from contextlib import suppress

import numpy as np

HUGE_PAGE = 2**21


def release_freed_memory() -> None:
    """Debian's PETSc loads a library that tells malloc to keep all that is freed. A vector that
    does not fit into the hole of an earlier one would then take its memory a second time."""
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def large_zeros(size: int) -> np.ndarray:
    """Doubles outside malloc's heap, on huge pages where Linux has them. `np.zeros` gets none."""
    if 8 * size < HUGE_PAGE // 32:
        return np.zeros(size)
    memory = mmap.mmap(-1, 8 * size + 2 * HUGE_PAGE, mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    doubles = np.frombuffer(memory)
    return doubles[-doubles.ctypes.data % HUGE_PAGE // 8 :][:size]
