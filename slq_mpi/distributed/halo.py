"""Bringing a rank the entries of a vector that its rows need from other ranks."""

from typing import Any

import numpy as np

from ..kernels import compiled
from ..kernels.layouts import Layout, aligned_empty, make_layout, padded, places_in
from ..runtime.heap import release_freed_memory
from ..runtime.startup import mpi, petsc
from .rows import LocalRows
from .shared import shared_zeros

# Reading ghost values in place pays where there are this many for each row. Below that, copying
# them costs less than the small pages of shared memory do.
LEAST_TO_SHARE = 0.25
LEAST_GHOSTS = 2**13  # on all ranks; fewer are copied faster than the memory is set up


class Ghosts:
    """Collective. Who owns each of a rank's ghost columns, and which of its rows are `wanted`."""

    def __init__(self, rows: LocalRows) -> None:
        partition = self.partition = rows.partition
        self.owners = partition.owners(rows.ghosts)
        self._asked = np.bincount(self.owners, minlength=partition.comm.size)
        self._owed = np.empty_like(self._asked)
        partition.comm.Alltoall(self._asked, self._owed)
        self.wanted = np.empty(self._owed.sum(), np.int64)
        partition.comm.Alltoallv([rows.ghosts, self._asked], [self.wanted, self._owed])
        self.wanted -= partition.start

    def values(self, x: np.ndarray) -> np.ndarray:
        """Collective. x at the ghost columns, from each rank's x on its own rows."""
        found = np.empty(self.owners.size, x.dtype)
        self.partition.comm.Alltoallv([x[self.wanted], self._owed], [found, self._asked])
        return found


class Halo:
    """`vectors` that have ghost column j at row places[j], from `end` until `release`.

    Each begins with SLICE rows of padding. Every method is collective. This base class is for a
    matrix with no ghosts at all.
    """

    def __init__(self, size: int, width: int, dtype: Any, count: int, ghosts: int = 0) -> None:
        self.vectors = [private_vector(i % 2, size, width, dtype, ghosts) for i in range(count)]
        self.places = np.arange(padded(size), padded(size) + ghosts, dtype=np.int32)

    def begin(self, x: np.ndarray) -> None:
        """The rows of x that others want are ready. x is one of `vectors`, less the padding."""

    def end(self, x: np.ndarray) -> None:
        """Wait until the ghost values of x can be read."""

    def release(self) -> None:
        """Wait until x may be changed again. A reduction over all ranks does as well."""

    def close(self) -> None:
        self.vectors = []


class CopiedHalo(Halo):
    """A PETSc star forest, the scatter under VecScatter, which is not tied to a scalar type."""

    def __init__(
        self, ghosts: Ghosts, remote: np.ndarray, width: int, dtype: Any, count: int
    ) -> None:
        PETSc, MPI, partition = petsc(), mpi(), ghosts.partition
        super().__init__(partition.size, width, dtype, count, remote.size)
        graph = np.column_stack([ghosts.owners, remote]).astype(PETSc.IntType)
        self._forest = PETSc.SF().create(partition.comm)
        self._forest.setGraph(partition.size, None, graph.ravel())
        self._forest.setUp()
        self._row = MPI.DOUBLE.Create_contiguous(width * np.dtype(dtype).itemsize // 8).Commit()
        self._first, self._replace = padded(partition.size) * width, MPI.REPLACE

    def begin(self, x: np.ndarray) -> None:
        self._forest.bcastBegin(self._row, x, x[self._first :], self._replace)

    def end(self, x: np.ndarray) -> None:
        self._forest.bcastEnd(self._row, x, x[self._first :], self._replace)

    def close(self) -> None:
        super().close()
        self._forest.destroy()
        self._row.Free()


class SharedHalo(Halo):
    """For ranks on one machine, whose parts of a vector lie side by side in shared memory."""

    def __init__(self, ghosts: Ghosts, vectors: list[np.ndarray], places: np.ndarray) -> None:
        self._comm, self.vectors, self.places = ghosts.partition.comm, vectors, places

    def begin(self, x: np.ndarray) -> None:
        self._ready = self._comm.Ibarrier()

    def end(self, x: np.ndarray) -> None:
        self._ready.Wait()

    def release(self) -> None:
        self._comm.Ibarrier().Wait()


def laid_out(
    rows: LocalRows, order: np.ndarray | None, width: int, dtype: Any, count: int
) -> tuple[Layout, Halo]:
    """Collective. The layout of the rows in `order`, and `count` vectors that it can multiply.

    A vector has `width` numbers of `dtype` a row.
    """
    if rows.entries > 2**20:
        release_freed_memory()
    ghosts = Ghosts(rows)
    places = np.arange(rows.partition.size, dtype=np.int32) if order is None else places_in(order)
    halo, sent = (
        _best_halo(ghosts, ghosts.values(places), width, dtype, count),
        places[ghosts.wanted],
    )
    del ghosts, places
    return make_layout(rows.own, rows.ghost, order, halo.places, sent, width), halo


def _best_halo(ghosts: Ghosts, remote: np.ndarray, width: int, dtype: Any, count: int) -> Halo:
    """`remote` is each ghost's row in its owner's vectors."""
    partition, comm = ghosts.partition, ghosts.partition.comm
    total = comm.allreduce(remote.size)
    if not total:
        return Halo(partition.size, width, dtype, count)
    firsts = np.append(0, np.cumsum(padded(np.diff(partition.offsets)) + 2 * compiled.SLICE))
    if total >= max(LEAST_GHOSTS, LEAST_TO_SHARE * partition.n) and firsts[-1] < 2**31 - 2**16:
        memory = shared_zeros(comm, (count, int(firsts[-1]) * width), dtype)
        if memory is not None:
            first, end = firsts[comm.rank : comm.rank + 2]
            offsets = (firsts[ghosts.owners] - first + remote).astype(np.int32)
            return SharedHalo(ghosts, list(memory[:, first * width : end * width]), offsets)
    return CopiedHalo(ghosts, remote, width, dtype, count)


def private_vector(which: int, size: int, width: int, dtype: Any, ghosts: int = 0) -> np.ndarray:
    """Zeros for `size` rows and then the ghosts, with the padding that kernels.h wants.

    Vectors 0, 1 and 2 begin a third of a page apart, so that they do not meet in the cache's sets.
    """
    rows = padded(size) + ghosts + -ghosts % compiled.SLICE + 2 * compiled.SLICE
    memory = aligned_empty(rows * width, dtype, 21 * which)
    memory[:] = 0
    return memory
