"""The Lanczos step in Mat and Vec operations alone, for a Mat of any type."""

from collections.abc import Sequence

import numpy as np

from ..parallel.matrix import Matrix
from ..parallel.runtime import Vec, petsc_is_complex
from ..parallel.shells import multiply, real_form


class PetscStep:
    name = "petsc"
    lanes = 1

    def __init__(self, matrix: Matrix, dtype: type) -> None:
        self.dtype = dtype
        self._made = []
        self._mat = matrix.mat
        if dtype is complex and not matrix.is_complex and not petsc_is_complex():
            self._mat = real_form(matrix.mat, None)
            self._made.append(self._mat)
        self._t, self._s = self._mat.createVecs()
        self._u = self._t.duplicate()
        self._made += [self._t, self._s, self._u]
        self._s.zeroEntries()
        self._watched: list[Vec] = []

    def _view(self, vec: Vec) -> np.ndarray:
        return vec.array.view(complex) if self.dtype is complex else vec.array.real

    def arrays(self) -> list[np.ndarray]:
        return [self._view(vec)[:, None] for vec in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        while self._watched:
            self._watched.pop().destroy()
        for w in vectors:
            self._watched.append(self._t.duplicate())
            self._view(self._watched[-1])[:] = w

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        ((a, b, c),) = factors
        self._u.axpby(a, c, self._s)
        self._u.axpy(b, self._t)
        self._t, self._u = self._u, self._t
        multiply(self._mat, self._t, self._s)
        others = (self._t, self._s, self._u, *self._watched)
        for other in others:  # PETSc joins all that are begun into one reduction
            self._t.dotBegin(other)
        return [[self._t.dotEnd(other).real for other in others]]

    def multiply(self, x: np.ndarray) -> np.ndarray:
        self._view(self._u)[:] = x
        multiply(self._mat, self._u, self._s)
        return self._view(self._s)

    def close(self) -> None:
        self.watch([])
        for thing in self._made:
            thing.destroy()
