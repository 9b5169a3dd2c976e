"""The Lanczos step in PETSc's Mat and Vec operations, for a Mat of any type.

Only the dot products are summed here, in blocks. VecDot's one long sum in BLAS rounds more, which
costs up to 10% more steps in a long run.
"""

from collections.abc import Sequence

import numpy as np

from ..runtime.startup import Vec, petsc_is_complex
from .matrix import Matrix
from .shells import multiply, real_form

_BLOCK = 256


class PetscKernel:
    width = 1

    def __init__(self, matrix: Matrix, dtype: type) -> None:
        self.dtype, self._comm = dtype, matrix.comm
        self._made = []
        self._mat = matrix.mat
        if dtype is complex and not matrix.is_complex and not petsc_is_complex():
            self._mat = real_form(matrix.mat, None)
            self._made.append(self._mat)
        self._t, self._s = self._mat.createVecs()
        self._u = self._t.duplicate()
        self._made += [self._t, self._s, self._u]
        self._s.zeroEntries()
        self.watch([])

    def _view(self, vec: Vec) -> np.ndarray:
        return vec.array.view(complex) if self.dtype is complex else vec.array.real

    def arrays(self) -> list[np.ndarray]:
        return [self._view(vec)[:, None] for vec in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = np.array([w.view(float) for w in vectors]) if vectors else None

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        ((a, b, c),) = factors
        self._u.axpby(a, c, self._s)
        self._u.axpy(b, self._t)
        self._t, self._u = self._u, self._t
        multiply(self._mat, self._t, self._s)
        t = self._t.array_r.view(float)
        mine = np.array([_dot(t, x.array_r.view(float)) for x in (self._t, self._s, self._u)])
        if self._watched is not None:
            mine = np.append(
                mine, self._watched @ (t if self.dtype is complex else self._t.array_r.real)
            )
        sums = np.empty_like(mine)
        self._comm.Allreduce(mine, sums)
        return [sums.tolist()]

    def multiply(self, x: np.ndarray) -> np.ndarray:
        self._view(self._u)[:] = x
        multiply(self._mat, self._u, self._s)
        return self._view(self._s)

    def close(self) -> None:
        for thing in self._made:
            thing.destroy()


def _dot(x: np.ndarray, y: np.ndarray) -> float:
    end = x.size - x.size % _BLOCK
    with np.errstate(all="ignore"):  # the process reports NaN, with its step
        blocks = x[:end].reshape(-1, 1, _BLOCK) @ y[:end].reshape(-1, _BLOCK, 1)
        return blocks.sum() + x[end:] @ y[end:]
