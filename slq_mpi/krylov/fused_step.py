"""The Lanczos step in two compiled passes, over the Mat's local rows and the Vecs' arrays."""

import numpy as np

from ..kernels import compiled
from ..kernels.csr import CsrProduct
from ..parallel.ghosts import GhostExchange
from ..parallel.rows import LocalRows
from ..parallel.runtime import petsc


class FusedStep:
    """A real problem uses real arithmetic, whatever PETSc's scalar type."""

    name = "fused"

    def __init__(self, rows: LocalRows, v: np.ndarray) -> None:
        PETSc, width = petsc(), v.itemsize // 8
        self._comm = rows.split.comm
        self._own = CsrProduct(rows.own, width)
        self._ghost = CsrProduct(rows.ghost, width, adds=True)
        self._exchange = GhostExchange(rows, width) if self._comm.size > 1 else None

        scalars = -(-v.nbytes // np.dtype(PETSc.ScalarType).itemsize)
        self._vecs = [PETSc.Vec().createMPI((scalars, None), comm=self._comm) for _ in range(3)]
        self.t, self.u, self.s = (vec.array.view(float)[: v.size * width] for vec in self._vecs)
        self.s[:], self.t[:], self.u[:] = v.view(float), 0, 0
        self._mine, self._sums = np.zeros((2, 3))
        self.update(1, 0, 0)

    def multiply(self) -> tuple[float, float, float]:
        t, s, exchange = self.t, self.s, self._exchange
        if exchange is None:
            return self._tt, self._own(t, t, s), self._tu
        exchange.begin(t)
        ts = self._own(t, t, s)
        ts += self._ghost(exchange.end(t), t, s)
        self._mine[:] = self._tt, ts, self._tu
        self._comm.Allreduce(self._mine, self._sums)
        return tuple(self._sums.tolist())

    def update(self, a: float, b: float, c: float) -> None:
        self._tt, self._tu = compiled.update(a, b, c, self.s, self.t, self.u)
        self.t, self.u = self.u, self.t

    def close(self) -> None:
        if self._exchange is not None:
            self._exchange.close()
        for vec in self._vecs:
            vec.destroy()
