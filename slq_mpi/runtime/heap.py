"""Giving freed memory back to the system."""

import ctypes
from contextlib import suppress


def release_freed_memory() -> None:
    """Debian's PETSc loads a library that tells malloc to keep all that is freed. A vector that
    does not fit into the hole of an earlier one would then take its memory a second time."""
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
