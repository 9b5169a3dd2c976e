"""What is known of the operator beforehand, which the bound and the rounding estimate need."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .block_tridiagonal import BlockTridiagonal
from .tridiagonal import Tridiagonal

EPSILON = float(np.finfo(float).eps)
MATRIX_ROUNDING = 4.0  # calibrated by scripts/calibrate_rounding.py; see docs/bound.md

# A real shift is lifted off the axis by this much of the problem's size. That is far below
# rounding, yet no denominator can vanish, and Im L / Im z becomes the derivative −‖x‖².
LIFT = 1e-50


@dataclass(frozen=True)
class SpectralBounds:
    """The size and the spectrum of A, or of B^-1 A, and how exactly the operator stands for it."""

    norm: float
    asymmetry: float = 0.0  # bounds ‖A − A^H‖, with what long sums add to the error of a product
    low: float = -np.inf  # every eigenvalue lies between low and high
    high: float = np.inf
    is_claimed: bool = False  # that interval is the user's, and may be wrong
    mass_error: float = 0.0  # the relative error with which B acts
    penalty: float = np.inf  # the smallest of the penalties that are left out

    @property
    def scale(self) -> float:
        """About the norm of the operator that the process runs on."""
        return self.norm

    @property
    def is_plain(self) -> bool:
        """Whether the process gives all of G(z), at z itself."""
        return type(self) is SpectralBounds and self.penalty == np.inf

    @property
    def slack(self) -> float:
        """How far rounding can carry a Ritz value outside the interval."""
        return (1e-13 + self.mass_error) * self.norm + self.asymmetry

    def backward_error(
        self, scale: np.ndarray | float, z: np.ndarray | float | None = None
    ) -> np.ndarray:
        """An estimate e: near z, the computed process is exact for an operator within e of its own.

        `scale` is `self.scale`, or more where the coefficients have shown more.
        """
        size = np.abs(scale if z is None else z)
        of_steps = MATRIX_ROUNDING * EPSILON * np.asarray(scale) + self.asymmetry
        return of_steps + self.mass_error * size + self._penalty_error(size)

    def reduction_error(
        self, z: np.ndarray, norms: tuple[np.ndarray, np.ndarray], offset_sizes: tuple[float, float]
    ) -> np.ndarray:
        """What a placed shift's value loses outside the process, here by leaving penalties out.

        `norms` are those of the solutions for the left and the right vector.
        """
        error = np.where(abs(z) > self.penalty / 8, np.inf, 0)
        if any(offset_sizes):
            left, right = (np.sqrt(size / self.penalty) for size in offset_sizes)  # ‖v_P/a_PP‖
            coupling = self.norm + abs(z)
            leak = 1 if self.mass_error else coupling / self.penalty  # z B couples them directly
            error += 4 * coupling * (left * right + leak * (left * norms[1] + right * norms[0]))
            error += MATRIX_ROUNDING * EPSILON * np.prod(np.sqrt(offset_sizes))
        return error

    def gap(self, x: np.ndarray) -> np.ndarray:
        """The distance from real points to the interval, which is 0 inside it."""
        return np.maximum(np.maximum(self.low - x, x - self.high) - self.slack, 0)

    def place(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shifts for the process, none of them real, and their distance from its spectrum."""
        scale = np.maximum(abs(shifts.real), self.scale)
        lift = np.maximum(LIFT * np.where(scale > 0, scale, 1), np.finfo(float).tiny)
        lifted = abs(shifts.imag) < lift
        z = shifts.real + 1j * np.where(lifted, np.copysign(lift, shifts.imag), shifts.imag)
        return z, np.hypot(self.gap(z.real), np.where(lifted, 0, z.imag))

    def check(self, tridiagonal: Tridiagonal | BlockTridiagonal) -> None:
        """Refuse an interval from the user that a Ritz value disproves."""
        for ritz in tridiagonal.extreme_ritz_values() if self.is_claimed else ():
            if self._is_outside(ritz, tridiagonal.k):
                (eigenvalue,), _, _ = self.unplace(np.array([ritz]))
                raise InputError(
                    "The interval given as the spectrum does not hold it: A has an eigenvalue at "
                    f"or {'below' if eigenvalue < self.low else 'above'} {eigenvalue:.12g}. "
                    "Widen the interval, or leave it out."
                )

    def unplace(self, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """λ, a and b, such that 1/(placed shift − pole) = a/(z − λ) + b for each pole."""
        return poles, np.ones(poles.size), np.zeros(poles.size)

    def solution_factors(self, z: np.ndarray) -> np.ndarray:
        """For each placed shift, the user's solution over that of the process."""
        return np.ones(z.size)

    def _is_outside(self, ritz: float, k: int) -> bool:
        return bool(self.gap(np.array(ritz)) > k * self.slack)

    def _penalty_error(self, size: np.ndarray | float) -> np.ndarray | float:
        """Bounds what eliminating the penalty rows would add to the other rows, for |z| = size."""
        coupling = self.norm + size
        return 2 * coupling * (coupling / self.penalty)
