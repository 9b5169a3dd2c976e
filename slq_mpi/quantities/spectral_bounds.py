"""What is known of A beforehand, which the bound and the rounding estimate need."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .error_bounds import EPSILON, MATRIX_ROUNDING
from .tridiagonal import Tridiagonal

# A real shift is lifted off the axis by this much of the problem's size. That is far below
# rounding, yet no denominator can vanish, and Im L / Im z becomes the derivative −‖x‖².
LIFT = 1e-50


@dataclass(frozen=True)
class SpectralBounds:
    """`norm` is about ‖A‖, `asymmetry` bounds ‖A − A^H‖, and [low, high] holds the eigenvalues."""

    norm: float
    asymmetry: float = 0.0
    low: float = -np.inf
    high: float = np.inf
    is_claimed: bool = False  # the interval is the user's, and may be wrong

    @property
    def slack(self) -> float:
        """How far rounding can carry a Ritz value outside the interval."""
        return 1e-13 * self.norm + self.asymmetry

    def backward_error(self, norm: np.ndarray | float, z: np.ndarray | float = 0.0) -> np.ndarray:
        """An estimate e: near z, the computed process is exact for a matrix within e of A.

        `norm` is ‖A‖, or more where the coefficients have shown more.
        """
        return MATRIX_ROUNDING * EPSILON * np.asarray(norm) + self.asymmetry

    def gap(self, x: np.ndarray) -> np.ndarray:
        """The distance from real points to the interval, which is 0 inside it."""
        return np.maximum(np.maximum(self.low - x, x - self.high) - self.slack, 0)

    def place(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shifts, none of them real any more, and their distance from the spectrum."""
        scale = np.maximum(abs(shifts.real), self.norm)
        lift = np.maximum(LIFT * np.where(scale > 0, scale, 1), np.finfo(float).tiny)
        lifted = abs(shifts.imag) < lift
        z = shifts.real + 1j * np.where(lifted, np.copysign(lift, shifts.imag), shifts.imag)
        return z, np.hypot(self.gap(z.real), np.where(lifted, 0, z.imag))

    def check(self, tridiagonal: Tridiagonal) -> None:
        """Refuse an interval from the user that a Ritz value disproves."""
        for ritz in tridiagonal.extreme_ritz_values() if self.is_claimed else ():
            if self.gap(np.array(ritz)) > tridiagonal.k * self.slack:
                raise InputError(
                    "The interval given as the spectrum does not hold it: A has an eigenvalue at "
                    f"or {'below' if ritz < self.low else 'above'} {ritz:.12g}. "
                    "Widen the interval, or leave it out."
                )
