"""The Lanczos step in one compiled pass over the Mat's local rows and the Vecs' arrays."""

from collections.abc import Sequence

import numpy as np

from ..kernels import compiled, schedule
from ..kernels.layouts import Layout, best_layout, filled_rows, padded_zeros
from ..parallel.ghosts import GhostExchange
from ..parallel.rows import LocalRows
from ..parallel.runtime import petsc


class FusedStep:
    """A real problem uses real arithmetic, whatever PETSc's scalar type.

    On several ranks, the entries that others need are updated first, and travel while the rest is
    updated and multiplied.
    """

    name = "fused"

    def __init__(self, rows: LocalRows, dtype: type, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        self._comm, self._size = rows.split.comm, rows.split.size
        self._width = lanes * np.dtype(dtype).itemsize // 8
        self.layout = best_layout(rows.own, self._width)
        self._products = schedule.products(self._size)

        self._exchange, sent = None, np.empty(0, np.int64)
        if self._comm.size > 1:
            memory, first = padded_zeros(rows.ghosts.size, self._width)
            self._exchange = GhostExchange(rows, self._width, memory[first:])
            self.ghost_layout, sent = filled_rows(rows.ghost, self._width), self._exchange.sent
            self._ghost_products = schedule.products(self.ghost_layout.rows)
        self._early, self._tasks = schedule.wavefront(rows.own, sent)

        PETSc, self._vecs, arrays = petsc(), [], []
        for _ in range(3):
            memory, first = padded_zeros(self._size, self._width)
            scalars = memory.view(PETSc.ScalarType)
            sizes = scalars.size, None
            self._vecs.append(PETSc.Vec().createWithArray(scalars, sizes, comm=self._comm))
            arrays.append(memory[first:])  # vec.array would keep the Vec alive after `close`
        self._t, self._u, self._s = arrays
        self._factors = np.zeros((lanes, 3))
        self.watch([])

    def arrays(self) -> list[np.ndarray]:
        end = self._size * self._width
        return [x[:end].view(self.dtype).reshape(-1, self.lanes) for x in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = np.array([w.view(float) for w in vectors]) if vectors else None
        self._mine, self._sums = np.zeros((2, self.lanes, 3 + len(vectors)))
        self._dots = self._mine[:, :3]  # contiguous, since only a single lane watches

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        self._factors[:] = factors
        self._dots[:] = 0
        if self._exchange is not None:
            self._sweep(self.layout, self._early, self._u)
        self._multiply(self._tasks)
        self._t, self._u = self._u, self._t
        if self._watched is not None:
            self._mine[0, 3:] = self._watched @ self._t[: self._watched.shape[1]]
        if self._exchange is None:
            return self._mine.tolist()
        self._comm.Allreduce(self._mine, self._sums)
        return self._sums.tolist()

    def multiply(self, x: np.ndarray) -> np.ndarray:
        end = self._size * self._width
        self._u[:end] = x.view(float)
        self._multiply(self._products)
        return self._s[:end].view(self.dtype)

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
        compiled.sweep(*layout.arguments, self._width, tasks, self._factors, *vectors, self._dots)

    def close(self) -> None:
        if self._exchange is not None:
            self._exchange.close()
        for vec in self._vecs:
            vec.destroy()
