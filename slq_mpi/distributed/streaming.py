"""Moving a distributed vector through rank 0, which holds one rank's rows at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from .collectives import collective_errors
from .partition import RowPartition

_TAG = 32700
_ROWS_AT_ONCE = 2**22


def pieces_on_root(partition: RowPartition, part: np.ndarray) -> Iterator[np.ndarray]:
    """Collective, once iterated to its end. Rank 0 gets the vector in pieces; others get none."""
    comm = partition.comm
    for rank, first, end in _pieces(partition):
        if comm.rank == rank:
            piece = np.ascontiguousarray(part[first - partition.start : end - partition.start])
            if rank:
                comm.Ssend(piece, 0, _TAG)
        elif comm.rank == 0:
            piece = np.empty(end - first, part.dtype)
            comm.Recv(piece, rank, _TAG)
        if comm.rank == 0:
            yield piece


def part_from_root(
    partition: RowPartition, dtype: type, pieces: Callable[[list[int]], Iterator[np.ndarray]]
) -> np.ndarray:
    """Collective. This rank's rows of a vector that rank 0 reads in `pieces` of given lengths."""
    comm, plan = partition.comm, list(_pieces(partition))
    part: np.ndarray = np.empty(partition.size, dtype)
    with collective_errors(comm):
        if comm.rank:
            for rank, first, end in plan:
                if rank == comm.rank:
                    comm.Recv(part[first - partition.start : end - partition.start], 0, _TAG)
        else:
            todo = iter(plan)
            try:
                for piece in pieces([end - first for _, first, end in plan]):
                    rank, first, end = next(todo)
                    if rank:
                        comm.Send(piece, rank, _TAG)
                    else:
                        part[first:end] = piece
            finally:  # after a failed read, release the ranks that still wait
                for rank, _, _ in todo:
                    if rank:
                        comm.Send(part[:0], rank, _TAG)
    return part


def _pieces(partition: RowPartition) -> Iterator[tuple[int, int, int]]:
    for rank in range(partition.comm.size) if partition.comm.rank == 0 else (partition.comm.rank,):
        start, stop = map(int, partition.offsets[rank : rank + 2])
        for first in range(start, stop, _ROWS_AT_ONCE):
            yield rank, first, min(first + _ROWS_AT_ONCE, stop)
