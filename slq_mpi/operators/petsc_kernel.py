"""The Lanczos step in PETSc's Mat and Vec operations, for a Mat of any type.

Only the dot products are summed here, in blocks. VecDot's one long sum in BLAS rounds more, which
costs up to 10% more steps in a long run.
"""

from collections.abc import Sequence

import numpy as np

from ..distributed.sums import dot
from ..runtime.startup import Mat, Vec, petsc, petsc_is_complex
from .matrix import Matrix
from .shells import multiply, real_form


class PetscKernel:
    width = 1

    def __init__(self, matrix: Matrix, dtype: type) -> None:
        self.dtype, self._comm = dtype, matrix.comm
        self._made = []
        self._mat = matrix.mat
        if dtype is complex and not matrix.is_complex and not petsc_is_complex():
            self._mat = real_form(matrix.mat, None)
            self._made.append(self._mat)
        self._t = _flat_vec(self._mat)
        self._s, self._u = self._t.duplicate(), self._t.duplicate()
        self._made += [self._t, self._s, self._u]
        self._s.zeroEntries()
        self.watch([])

    def _view(self, vec: Vec) -> np.ndarray:
        return vec.array.view(complex) if self.dtype is complex else vec.array.real

    def arrays(self) -> list[np.ndarray]:
        return [self._view(vec)[:, None] for vec in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = [w.view(float) for w in vectors]

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        ((a, b, c),) = factors
        self._u.axpby(a, c, self._s)
        self._u.axpy(b, self._t)
        self._t, self._u = self._u, self._t
        multiply(self._mat, self._t, self._s)
        t = self._t.array_r.view(float)
        mine = [dot(t, x.array_r.view(float)) for x in (self._t, self._s, self._u)]
        if self._watched and self.dtype is not complex:
            t = np.ascontiguousarray(self._t.array_r.real)
        mine += [dot(t, w) for w in self._watched]
        sums = np.empty(len(mine))
        self._comm.Allreduce(np.array(mine), sums)
        return [sums.tolist()]

    def multiply(self, x: np.ndarray) -> np.ndarray:
        self._view(self._u)[:] = x
        multiply(self._mat, self._u, self._s)
        return self._view(self._s)

    def close(self) -> None:
        for thing in self._made:
            thing.destroy()


def _flat_vec(mat: Mat) -> Vec:
    """A Vec for `mat` whose entries are one array, which those of a nest Vec are not."""
    vec = mat.createVecRight()
    if vec.getType() != "nest":
        return vec
    vec.destroy()
    return petsc().Vec().createMPI(mat.getSizes()[1], comm=mat.comm)
