"""What is known of A beforehand, which the bound and the rounding estimate need."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal


@dataclass(frozen=True)
class Spectrum:
    """`norm` is about ‖A‖, `asymmetry` bounds ‖A − A^H‖, and [low, high] holds the eigenvalues."""

    norm: float
    asymmetry: float = 0.0
    low: float = -np.inf
    high: float = np.inf

    @property
    def slack(self) -> float:
        """How far rounding can carry a Ritz value outside the interval."""
        return 1e-13 * self.norm + self.asymmetry

    def gap(self, x: np.ndarray) -> np.ndarray:
        """The distance from real points to the interval, which is 0 inside it."""
        return np.maximum(np.maximum(self.low - x, x - self.high) - self.slack, 0)

    def ritz_value_outside(self, alpha: np.ndarray, beta: np.ndarray) -> float | None:
        """An eigenvalue of the Jacobi matrix that proves the interval wrong, if there is one."""
        if alpha.size == 0:
            return None
        scale = self.norm or 1.0
        for index in (0, alpha.size - 1):
            (ritz,) = scale * eigvalsh_tridiagonal(
                alpha / scale, beta[:-1] / scale, select="i", select_range=(index, index)
            )
            if self.gap(ritz) > alpha.size * self.slack:
                return float(ritz)
        return None
