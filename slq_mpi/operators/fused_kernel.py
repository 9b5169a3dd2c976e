"""The Lanczos step in one compiled pass over the Mat's local rows and the Vecs' arrays."""

from collections.abc import Sequence

import numpy as np

from ..distributed.halo import HaloExchange
from ..distributed.rows import LocalRows
from ..distributed.sums import dot
from ..distributed.vecs import vec_on
from ..kernels import compiled, schedule
from ..kernels.layouts import Layout, best_layout, filled_rows, padded_zeros


class FusedKernel:
    """A real problem uses real arithmetic, whatever PETSc's scalar type.

    On several ranks, the entries that others need are updated first, and travel while the rest is
    updated and multiplied.
    """

    def __init__(self, rows: LocalRows, dtype: type, width: int) -> None:
        self.dtype, self.width = dtype, width
        self._comm, self._size = rows.partition.comm, rows.partition.size
        self._doubles = width * np.dtype(dtype).itemsize // 8
        self.layout = best_layout(rows.own, self._doubles)
        self._products = schedule.products(self._size)

        self._exchange, sent = None, np.empty(0, np.int64)
        if self._comm.size > 1:
            memory, first = padded_zeros(rows.ghosts.size, self._doubles)
            self._exchange = HaloExchange(rows, self._doubles, memory[first:])
            self.ghost_layout, sent = filled_rows(rows.ghost, self._doubles), self._exchange.sent
            self._ghost_products = schedule.products(self.ghost_layout.rows)
        self._early, self._tasks = schedule.wavefront(rows.own, sent)

        vectors = [padded_zeros(self._size, self._doubles)[0] for _ in range(3)]
        self._vecs = [vec_on(each, self._comm) for each in vectors]
        first = compiled.SLICE * self._doubles
        self._t, self._u, self._s = (vec.array.view(float)[first:] for vec in self._vecs)
        self._factors = np.zeros((width, 3))
        self.watch([])

    def arrays(self) -> list[np.ndarray]:
        end = self._size * self._doubles
        return [x[:end].view(self.dtype).reshape(-1, self.width) for x in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = [w.view(float) for w in vectors]
        self._mine, self._sums = np.zeros((2, self.width, 3 + len(vectors)))
        self._dots = self._mine[:, :3]  # contiguous, since only a single column watches

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        self._factors[:] = factors
        self._dots[:] = 0
        if self._exchange is not None:
            self._sweep(self.layout, self._early, self._u)
        self._multiply(self._tasks)
        self._t, self._u = self._u, self._t
        if self._watched:
            self._mine[0, 3:] = [dot(w, self._t[: w.size]) for w in self._watched]
        if self._exchange is None:
            return self._mine.tolist()
        self._comm.Allreduce(self._mine, self._sums)
        return self._sums.tolist()

    def multiply(self, x: np.ndarray) -> np.ndarray:
        end = self._size * self._doubles
        self._u[:end] = x.view(float).ravel()
        self._multiply(self._products)
        return self._s[:end].view(self.dtype).reshape(x.shape)

    def _multiply(self, tasks: np.ndarray) -> None:
        """s = A u, amid whatever updates of u the tasks hold."""
        exchange, u = self._exchange, self._u
        if exchange is None:
            self._sweep(self.layout, tasks, u)
            return
        exchange.begin(u)
        if tasks.size > 256:  # a long message moves only once MPI has had a turn to answer it
            self._sweep(self.layout, tasks[:64], u)
            self._comm.Iprobe()
            tasks = tasks[64:]
        self._sweep(self.layout, tasks, u)
        self._sweep(self.ghost_layout, self._ghost_products, exchange.end(u))

    def _sweep(self, layout: Layout, tasks: np.ndarray, x: np.ndarray) -> None:
        vectors = x, self._s, self._t, self._u
        compiled.sweep(*layout.arguments, self._doubles, tasks, self._factors, *vectors, self._dots)

    def close(self) -> None:
        if self._exchange is not None:
            self._exchange.close()
        del self._t, self._u, self._s  # an array keeps its Vec alive
        for vec in self._vecs:
            vec.destroy()
