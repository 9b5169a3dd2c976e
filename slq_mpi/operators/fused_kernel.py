"""The Lanczos step in one compiled pass over the Mat's local rows and the Vecs' arrays."""

from collections.abc import Sequence

import numpy as np

from ..distributed.halo import laid_out, private_vector
from ..distributed.rows import LocalRows
from ..distributed.sums import dot
from ..distributed.vecs import vec_on
from ..kernels import compiled


class FusedKernel:
    """A real problem uses real arithmetic, whatever PETSc's scalar type.

    Row i of its vectors is the rank's row order[i]. They are stored in the precision of `storage`,
    which for a batch may be single; the arithmetic is in double. On several ranks, the entries that
    others need are updated first, and travel while the rest is updated and multiplied.
    """

    def __init__(
        self,
        rows: LocalRows,
        dtype: type,
        width: int,
        order: np.ndarray | None = None,
        storage: type = np.float64,
    ) -> None:
        self.dtype, self.width = dtype, width
        self._comm, size = rows.partition.comm, rows.partition.size
        numbers = width * np.dtype(dtype).itemsize // 8  # in a row
        self._end = size * numbers
        self._stored = np.result_type(storage, np.complex64) if dtype is complex else storage

        self.layout, self._halo = laid_out(rows, order, numbers, storage, 2)
        self._kind = *self.layout.arrays, rows.is_complex, numbers
        self._count = self.layout.chunks.size

        vectors = *self._halo.vectors, private_vector(2, size, numbers, storage)
        self._vecs = [vec_on(each, self._comm) for each in vectors]
        first = compiled.SLICE * numbers
        self._t, self._u, self._s = (vec.array.view(storage)[first:] for vec in self._vecs)
        self._factors, self._is_alone = np.zeros((width, 3)), self._comm.size == 1
        self.watch([])

    def arrays(self) -> list[np.ndarray]:
        return [self._rows(x).reshape(-1, self.width) for x in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = [w.view(float) for w in vectors]
        self._mine, self._sums = np.zeros((2, self.width, 3 + len(vectors)))
        self._dots = self._mine[:, :3]  # contiguous, since only a single column watches

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        self._factors[:] = factors
        self._dots[:] = 0
        self._step(0, self._dots)
        self._t, self._u = self._u, self._t
        if self._watched:
            self._mine[0, 3:] = [dot(w, self._t[: self._end]) for w in self._watched]
        if self._is_alone:
            return self._mine.tolist()
        self._comm.Allreduce(self._mine, self._sums)
        return self._sums.tolist()

    def multiply(self, x: np.ndarray) -> np.ndarray:
        self._rows(self._u).reshape(x.shape)[:] = x
        self._step(self._count, None)
        self._halo.release()
        return self._rows(self._s).reshape(x.shape)

    def _rows(self, x: np.ndarray) -> np.ndarray:
        return x[: self._end].view(self._stored)

    def _step(self, updated: int, dots: np.ndarray | None) -> None:
        """s = A u, amid the updates of u from number `updated` on."""
        first, rest = 0, (self._factors, self._s, self._t, self._u, dots)

        def sweep_to(end: int) -> None:
            nonlocal first, updated
            first, updated = end, compiled.sweep(*self._kind, first, end, updated, *rest)

        if not self._is_alone:
            sweep_to(0)  # only the updates that come before any product
            self._halo.begin(self._u)
            if self.layout.interior > 128:
                sweep_to(32)
                self._comm.Iprobe()  # a long message moves only once MPI has had a turn
            sweep_to(self.layout.interior)
            self._halo.end(self._u)
        sweep_to(self._count)

    def close(self) -> None:
        self._halo.close()
        del self._t, self._u, self._s  # an array keeps its Vec alive
        for vec in self._vecs:
            vec.destroy()
