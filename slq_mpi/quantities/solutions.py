"""When Q_k y is near enough to (zI − A)^-1 v, and the short vectors y.

For a unit v, the residual of a shifted system is √|c_{k+1}|, and its error at most that over the
distance from z to the spectrum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded

from . import shifted_lanczos
from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal


@dataclass
class ShiftedSolutions:
    """The quantity whose result says which solutions are within `tol` of their own norms.

    A shift with no distance from the spectrum has no bound, and stops on its residual.
    """

    shifts: np.ndarray
    tol: float

    def evaluator(self, bounds: SpectralBounds, start: Tridiagonal) -> "_ShiftedEvaluator":
        return _ShiftedEvaluator(*bounds.place(self.shifts), self.tol)


class _ShiftedEvaluator:
    """All shifts stop at one step, since they share the second pass."""

    def __init__(self, z: np.ndarray, distance: np.ndarray, tol: float) -> None:
        self._state, self._tol = shifted_lanczos.start(z, distance), tol
        self._errors, self.steps = np.full(z.size, np.inf), 0

    @property
    def unconverged(self) -> int:
        return int(np.sum(~self.result()))

    def update(self, tridiagonal: Tridiagonal) -> None:
        s, everyone = self._state, np.arange(self._state.size)
        while self.unconverged and self.steps < tridiagonal.k:
            step = slice(self.steps, self.steps + 1)
            shifted_lanczos.advance(s, everyone, tridiagonal.alpha[step], tridiagonal.beta[step])
            norms = np.sqrt(abs(s["L"].imag)) / np.sqrt(abs(s["z"].imag))
            with np.errstate(divide="ignore", invalid="ignore"):
                self._errors = np.sqrt(abs(s["c"])) / np.where(
                    s["distance"], s["distance"] * norms, 1
                )
            self.steps += 1
        if tridiagonal.exhausted and self.steps == tridiagonal.k:
            self._errors[:] = 0

    def worst_error(self) -> float:
        return float(np.fmin(self._errors.max(), 1))

    def result(self) -> np.ndarray:
        return self._errors <= self._tol / 2  # which leaves room for rounding


def shifted_columns(z: np.ndarray, tridiagonal: Tridiagonal) -> np.ndarray:
    """(z − T_k)^-1 e_1 for each placed shift, as the columns of a k × m array."""
    k, beta = tridiagonal.k, tridiagonal.beta[:-1]
    if k < 2:
        return 1 / (z - tridiagonal.alpha[:, None])
    bands = (np.array([np.append(0, -beta), x - tridiagonal.alpha, np.append(-beta, 0)]) for x in z)
    return np.transpose([solve_banded((1, 1), each, np.eye(1, k)[0]) for each in bands])
