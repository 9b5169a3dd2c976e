"""(σB − A)^-1 b from one factorisation, refined with residuals in extended precision.

A plain solve is exact for a matrix within about ε‖A‖ of σB − A, which for a stiff A is the very
error that limits the plain process. Each refinement shrinks it, down to the extended precision.
"""

import numpy as np
from scipy import sparse

from ..distributed import random
from ..distributed.vectors import entries_at, norm
from ..quantities.spectral_bounds import EPSILON, MATRIX_ROUNDING
from .factors import SingularError, factorise
from .reduction import Reduction

MOST_REFINEMENTS = 4
SLOWEST_RATE = 0.1  # a refinement must shrink the error by this, or the factors are of no use


class ShiftedInverse:
    """Every method is collective. `error` estimates the backward error of `solve`."""

    def __init__(self, reduction: Reduction, sigma: float, kind: str = "hermitian") -> None:
        """Raises SingularError if σ is an eigenvalue to working precision."""
        partition, rows = reduction.matrix.partition, reduction.shifted(sigma)
        columns, places = np.unique(rows.indices, return_inverse=True)
        self._partition, self._columns = partition, columns.astype(np.int64)
        self._rows = sparse.csr_matrix(
            (rows.data, places, rows.indptr), (rows.shape[0], columns.size)
        )
        doubles = rows.astype(complex if np.iscomplexobj(rows) else float)
        title = f"σB − A at σ = {sigma:.6g}"
        self.factors = factorise(partition, doubles, title, kind)

        comm, b = partition.comm, random.unit_vector(partition, 0, random.CHECK)
        with np.errstate(all="ignore"):
            x = self.factors.solve(b)
            residual, self.growth = self._residual(b, x), norm(comm, x)  # ≤ ‖(σB − A)^-1‖
            rate = MATRIX_ROUNDING * norm(comm, self.factors.solve(residual)) / self.growth
        if not rate < SLOWEST_RATE:
            self.close()
            raise SingularError(f"{title} is singular to working precision.")

        size = reduction.matrix.norm + abs(sigma) * (reduction.mass.norm if reduction.mass else 1)
        self._rate, self._refinements = max(rate, EPSILON), 0
        self._floor = MATRIX_ROUNDING * float(np.finfo(np.longdouble).eps) * size
        self.error = MATRIX_ROUNDING * max(EPSILON * size, norm(comm, residual) / self.growth)

    def refine_to(self, accuracy: float) -> None:
        """Have `solve` refine until `error` is below this, as far as it can."""
        while self.error > max(accuracy, self._floor) and self._refinements < MOST_REFINEMENTS:
            self.error = max(self.error * self._rate, self._floor)
            self._refinements += 1

    def solve(self, b: np.ndarray) -> np.ndarray:
        x = self.factors.solve(b)
        for _ in range(self._refinements):
            x += self.factors.solve(self._residual(b, x))
        return x

    def close(self) -> None:
        self.factors.close()

    def _residual(self, b: np.ndarray, x: np.ndarray) -> np.ndarray:
        needed = entries_at(self._partition, x, self._columns)
        if np.iscomplexobj(x) and not np.iscomplexobj(self._rows):  # spares a complex copy of it
            return (b - self._rows @ needed.real - 1j * (self._rows @ needed.imag)).astype(complex)
        return (b - self._rows @ needed).astype(x.dtype)
