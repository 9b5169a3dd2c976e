"""The Lanczos step in Mat and Vec operations alone, for a Mat of any type."""

import numpy as np

from ..parallel.matrix import Matrix
from ..parallel.runtime import petsc_is_complex
from ..parallel.shells import multiply, real_form


class PetscStep:
    name = "petsc"

    def __init__(self, matrix: Matrix, v: np.ndarray) -> None:
        self._made = []
        self._mat = matrix.mat
        if np.iscomplexobj(v) and not petsc_is_complex():
            v = v.view(float)
            if not matrix.is_complex:
                self._mat = real_form(matrix.mat, None)
                self._made.append(self._mat)
        self.t, self.s = self._mat.createVecs()
        self.u = self.t.duplicate()
        self._made += [self.t, self.s, self.u]
        self.t.array[:] = v
        self.u.zeroEntries()

    def multiply(self) -> tuple[float, float, float]:
        t, s, u = self.t, self.s, self.u
        multiply(self._mat, t, s)
        for other in (t, s, u):  # PETSc joins all that are begun into one reduction
            t.dotBegin(other)
        return t.dotEnd(t).real, t.dotEnd(s).real, t.dotEnd(u).real

    def update(self, a: float, b: float, c: float) -> None:
        self.u.axpby(a, c, self.s)
        self.u.axpy(b, self.t)
        self.t, self.u = self.u, self.t

    def close(self) -> None:
        for thing in self._made:
            thing.destroy()
