"""Keeping ranks in step: bad input that one rank finds is raised on all."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import numpy as np

from ..errors import InputError
from ..runtime.startup import Comm, mpi

T = TypeVar("T")


@contextmanager
def collective_errors(comm: Comm) -> Iterator[None]:
    """Raise the lowest rank's InputError on every rank. The block must hold no collective."""
    message = None
    try:
        yield
    except InputError as error:
        message = str(error)
    first = comm.allreduce(comm.size if message is None else comm.rank, op=mpi().MIN)
    if first < comm.size:
        raise InputError(comm.bcast(message, root=first))


def on_root(comm: Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone, and give every rank its result or its InputError."""
    with collective_errors(comm):
        result = work() if comm.rank == 0 else None
    shared = comm.bcast(result) if comm.size > 1 else None
    return cast(T, result if comm.rank == 0 else shared)


def broadcast(comm: Comm, thing: T) -> T:
    """Rank 0's copy of a thing that all ranks have computed.

    NumPy's last bit varies with the CPU, and with where arrays lie in memory. Ranks that decide on
    their own copies could therefore part ways.
    """
    return on_root(comm, lambda: thing)


@contextmanager
def same_on_all_ranks(comm: Comm) -> Iterator[dict[str, object]]:
    """Check arguments in the block. The ones that it puts in the dict must agree between ranks."""
    arguments: dict[str, object] = {}
    with collective_errors(comm):
        yield arguments
    require_same(comm, **arguments)


def require_same(comm: Comm, **arguments: object) -> None:
    """Refuse arguments that differ between ranks, which would otherwise hang or mislead."""
    if comm.size == 1:
        return
    mine = {name: checksum(value) for name, value in arguments.items()}
    roots = comm.bcast(mine)
    with collective_errors(comm):
        for name, value in mine.items():
            if value != roots.get(name):
                raise InputError(
                    f"Ranks 0 and {comm.rank} differ in {name}; every rank must pass the same."
                )


def checksum(value: object, start: int = 0) -> int:
    if isinstance(value, tuple | list):
        for part in value:
            start = checksum(part, start)
        return start
    if isinstance(value, np.ndarray):
        return zlib.crc32(np.ascontiguousarray(value).ravel().view(np.uint8).data, start)
    return zlib.crc32(repr(value).encode(), start)
