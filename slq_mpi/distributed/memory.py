"""Refusing, before anything is allocated, a matrix that the job cannot hold or index."""

import os
import socket

import numpy as np

from ..errors import InputError
from ..runtime.startup import Comm, petsc, petsc_is_complex

# The least that a solve needs: an index and a value, and for a row its start and three vectors.
BYTES_PER_ENTRY = 12
BYTES_PER_ROW = 28


def check_memory(comm: Comm, title: str, n: int, entries: int) -> None:
    """Collective. `entries` is the least that the whole matrix can have."""
    needed, (present, machines) = BYTES_PER_ROW * n + BYTES_PER_ENTRY * entries, job_memory(comm)
    if needed > present:
        raise InputError(
            f"{title} has {n:,} rows and needs about {needed / 1e9:,.1f} GB or more, but this "
            f"job's {machines} machine(s) have {present / 1e9:,.1f} GB. Use more nodes."
        )
    check_entries(entries // comm.size)


def check_entries(on_one_rank: int) -> None:
    if on_one_rank > largest_index():
        raise InputError(
            f"The matrix puts {on_one_rank:,} entries on one rank, but this PETSc can index only "
            f"{largest_index():,}. Use more ranks, or a PETSc built with 64-bit indices."
        )


def check_complex_rows(n: int) -> None:
    """A real PETSc holds a complex vector of length n as 2n numbers."""
    if not petsc_is_complex() and 2 * n > largest_index():
        raise InputError(
            f"{n:,} complex rows are more than this real PETSc can index. "
            "Use one built with complex scalars or with 64-bit indices."
        )


def largest_index() -> int:
    return int(np.iinfo(petsc().IntType).max)


def job_memory(comm: Comm) -> tuple[int, int]:
    """Collective. The bytes that the job's machines have together, and how many machines it has."""
    machines = dict(comm.allgather((socket.gethostname(), physical_memory())))
    return sum(machines.values()), len(machines)


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
