"""Shift-and-invert, as the quantities see it.

The process runs on C = (σB − A)^-1 B from x = (σB − A)^-1 v, in the inner product of B. Then

    G(z) = v^H x + x^H B (w − C)^-1 x        with w = 1/(σ − z)

so the recurrences and the bound are the usual ones, at w. C has the eigenvalues 1/(σ − λ).
"""

from dataclasses import dataclass

import numpy as np

from .spectral_bounds import EPSILON, LIFT, MATRIX_ROUNDING, SpectralBounds


@dataclass(frozen=True, kw_only=True)
class InvertedBounds(SpectralBounds):
    """The inherited fields describe B^-1 A, as they would without σ."""

    sigma: float
    inverse_norm: float  # ‖C‖
    solve_error: float  # a solve is exact for a matrix this near to σB − A

    @property
    def scale(self) -> float:
        return self.inverse_norm

    def backward_error(
        self, scale: np.ndarray | float, z: np.ndarray | float | None = None
    ) -> np.ndarray:
        return (MATRIX_ROUNDING * EPSILON + self.mass_error) * np.asarray(scale)

    def reduction_error(
        self, z: np.ndarray, norms: tuple[np.ndarray, np.ndarray], offset_sizes: tuple[float, float]
    ) -> np.ndarray:
        """The solves err against the sum of two solutions, the one at σ and the one at z."""
        size = abs(self.sigma) + abs(1 / z)
        left, right = (abs(z) * norm for norm in norms)
        error = (self.solve_error + self.asymmetry) * (left + 1) * (right + 1)
        error += self._penalty_error(size) * left * right
        return error + super().reduction_error(size, (left, right), offset_sizes)

    def gap(self, x: np.ndarray) -> np.ndarray:
        """The distance from real points w to the set that holds the eigenvalues of C."""
        ends = self.sigma - np.array([self.low - self.slack, self.high + self.slack])
        with np.errstate(divide="ignore"):
            first, last = 1 / ends
        outside = np.maximum(first - x, x - last)
        if ends[0] >= 0 >= ends[1]:  # σ is inside, so the set is two half-lines
            outside = np.minimum(first - x, x - last)
        return np.maximum(outside - 1e-13 * self.scale, 0)

    def place(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        apart, least = self.sigma - shifts, LIFT / self.scale
        return super().place(1 / np.where(abs(apart) < least, -1j * least, apart))

    def unplace(self, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        poles = np.where(poles == 0, EPSILON * self.scale, poles)
        return self.sigma - 1 / poles, 1 / poles**2, -1 / poles

    def solution_factors(self, z: np.ndarray) -> np.ndarray:
        return z

    def _is_outside(self, ritz: float, k: int) -> bool:
        """Between the two half-lines, a Ritz value proves nothing."""
        slack = k * (1e-13 + self.solve_error * self.scale) * self.scale
        return not self.low <= self.sigma <= self.high and bool(self.gap(np.array(ritz)) > slack)


def sigma_of(bounds: SpectralBounds) -> float | None:
    return bounds.sigma if isinstance(bounds, InvertedBounds) else None
