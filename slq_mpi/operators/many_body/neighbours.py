"""Vectors whose parts the ranks of one machine can all read, with no copy and no message."""

from dataclasses import dataclass

import numpy as np

from ...distributed.shared import shared_zeros
from ...runtime.startup import Comm, mpi

_LINE = 8  # doubles


@dataclass(frozen=True, eq=False)
class SharedVectors:
    """`parts` are this rank's. Rank r's part of each begins offsets[r] doubles after it."""

    parts: list[np.ndarray]
    offsets: dict[int, int]
    machine: Comm  # those ranks. Whoever made the vectors frees it


def shared_vectors(comm: Comm, size: int, count: int) -> SharedVectors | None:
    """Collective. `count` vectors of zeros, with `size` doubles on this rank. None for a rank that
    is alone on its machine, or whose machine has too little shared memory."""
    machine = comm.Split_type(mpi().COMM_TYPE_SHARED)
    ranks, sizes = zip(*machine.allgather((comm.rank, (size // _LINE + 1) * _LINE)), strict=True)
    starts = np.cumsum([0, *sizes]).tolist()
    memory = shared_zeros(machine, (count, starts[-1]), float) if machine.size > 1 else None
    if memory is None:
        machine.Free()
        return None
    mine = starts[machine.rank]
    offsets = {rank: start - mine for rank, start in zip(ranks, starts, strict=False)}
    return SharedVectors(list(memory[:, mine : mine + size]), offsets, machine)
