"""Refusing, before anything is allocated, a matrix that the job's machines cannot hold."""

import os
import socket

from ..errors import InputError
from ..runtime.startup import Comm

# The least that a solve needs: an index and a value, and for a row its start and three vectors.
BYTES_PER_ENTRY = 12
BYTES_PER_ROW = 28


def check_memory(comm: Comm, title: str, n: int, entries: int) -> None:
    """Collective."""
    needed, (present, machines) = BYTES_PER_ROW * n + BYTES_PER_ENTRY * entries, job_memory(comm)
    if needed > present:
        raise InputError(
            f"{title} has {n:,} rows and needs about {needed / 1e9:,.1f} GB or more, but this "
            f"job's {machines} machine(s) have {present / 1e9:,.1f} GB. Use more nodes."
        )


def job_memory(comm: Comm) -> tuple[int, int]:
    """Collective. The bytes that the job's machines have together, and how many machines it has."""
    machines = dict(comm.allgather((socket.gethostname(), physical_memory())))
    return sum(machines.values()), len(machines)


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
