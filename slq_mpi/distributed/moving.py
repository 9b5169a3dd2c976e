"""Moving the rows of a matrix, and of its vectors, to other ranks."""

import numpy as np
from scipy import sparse

from ..kernels import compiled
from ..runtime.heap import release_freed_memory
from .halo import Ghosts
from .partition import RowPartition
from .rows import LocalRows


class Move:
    """Sends row i to ranks[i], where each sender's rows arrive by `keys`. All is collective."""

    def __init__(self, partition: RowPartition, ranks: np.ndarray, keys: np.ndarray) -> None:
        comm = self._comm = partition.comm
        packed = (ranks * (int(keys.max(initial=0)) + 1) + keys).astype(np.uint64)
        narrow = packed.astype(np.min_scalar_type(packed.max(initial=0)))  # which sorts faster
        self._leaving = np.argsort(narrow, kind="stable").astype(np.int32)
        self._sent = np.bincount(ranks, minlength=comm.size)
        self._received = np.empty_like(self._sent)
        comm.Alltoall(self._sent, self._received)
        self.partition = RowPartition(comm, np.cumsum([0, *comm.allgather(self._received.sum())]))

    def forward(self, x: np.ndarray) -> np.ndarray:
        return self._exchange(x[self._leaving], self._sent, self._received)

    def back(self, x: np.ndarray) -> np.ndarray:
        arrived = self._exchange(np.ascontiguousarray(x), self._received, self._sent)
        found = np.empty_like(arrived)
        found[self._leaving] = arrived
        return found

    def matrix(self, rows: LocalRows) -> LocalRows:
        """P A P^T. It goes to one rank at a time, so that only that part is held twice."""
        comm, partition = self._comm, self.partition
        release_freed_memory()
        numbers = self.back(np.arange(partition.start, partition.stop, dtype=np.int32))
        places = numbers, Ghosts(rows).values(numbers)
        lengths = rows.lengths
        starts = np.append(0, np.cumsum(self.forward(lengths), dtype=np.int64))
        kinds = [np.int32, float, float][: 2 + rows.is_complex]
        columns, *parts = arrays = [np.empty(starts[-1], kind) for kind in kinds]

        blocks = *rows.own.as_csr(), *rows.ghost.as_csr()
        leaving = np.split(self._leaving, np.cumsum(self._sent)[:-1])
        cuts = starts[np.append(0, np.cumsum(self._received))]
        for shift in range(comm.size):
            to, source = (comm.rank + shift) % comm.size, (comm.rank - shift) % comm.size
            rooms = [array[cuts[source] : cuts[source + 1]] for array in arrays]
            count = lengths[leaving[to]].sum()
            taken = [np.empty(count, kind) for kind in kinds] if shift else rooms
            csr = np.empty(leaving[to].size + 1, np.int64), *taken, None
            compiled.take_rows(*blocks, leaving[to], *places, *csr[:4])
            for part, room in zip(taken, rooms, strict=True) if shift else ():
                comm.Sendrecv(part, to, recvbuf=room, source=source)
        del taken, csr, blocks, places, numbers
        values = parts[0] + 1j * parts[1] if rows.is_complex else parts[0]
        del arrays, parts, rooms
        release_freed_memory()
        moved = sparse.csr_matrix((values, columns, starts), (partition.size, partition.n))
        return LocalRows.from_csr(partition, moved)

    def _exchange(self, x: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        found, width = np.empty((received.sum(), *x.shape[1:]), x.dtype), int(np.prod(x.shape[1:]))
        self._comm.Alltoallv([x, sent * width], [found, received * width])
        return found
