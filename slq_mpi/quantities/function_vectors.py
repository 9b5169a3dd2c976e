"""When Q_k y is near enough to f(A) v, and the short vectors y = f(T_k) e_1.

The error is bounded by Cauchy's integral of the bound in solutions.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..errors import InputError
from .error_bounds import VALUE_ROUNDING
from .functions import Function, Power
from .quadrature import Quadrature
from .spectral_bounds import EPSILON, SpectralBounds
from .tridiagonal import Tridiagonal


class VectorErrors(NamedTuple):
    """Of f(A) v for a unit v, with an entry for each function."""

    estimate: np.ndarray  # a bound, where `is_bound`
    is_bound: np.ndarray
    rounding: np.ndarray
    size: np.ndarray  # ‖f(A) v‖


@dataclass
class FunctionVectors:
    """The quantity whose result says which f(A) v are within `tol` of their own norms."""

    functions: Sequence[Function]
    tol: float

    def evaluator(self, bounds: SpectralBounds, start: Tridiagonal) -> "_FunctionEvaluator":
        return _FunctionEvaluator(self, bounds)


class _FunctionEvaluator:
    """It tests at steps that grow by a sixteenth, since a test takes time like k²."""

    def __init__(self, quantity: FunctionVectors, bounds: SpectralBounds) -> None:
        self._quantity, self._bounds, self._next_test, self.steps = quantity, bounds, 4, 0
        self._errors = np.full(len(quantity.functions), np.inf)
        self._refusal: InputError | None = None

    @property
    def unconverged(self) -> int:
        return 0 if self._refusal else int(np.sum(~(self._errors <= self._quantity.tol)))

    def update(self, tridiagonal: Tridiagonal) -> None:
        while self.unconverged:
            steps = tridiagonal.until(self._next_test)
            self.steps = steps.k
            if steps.k < self._next_test and not steps.exhausted:
                return
            try:
                found = function_errors(self._quantity.functions, self._bounds, steps)
            except InputError as error:  # `result` raises it where all ranks learn of it
                self._refusal = error
                return
            is_spent = (found.estimate <= found.rounding / 8) & (self._quantity.tol > 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                self._errors = np.where(is_spent | steps.exhausted, 0, found.estimate / found.size)
            self._next_test += 2 * (steps.k // 32 + 1)

    def worst_error(self) -> float:
        return float(np.fmin(self._errors.max(), 1))

    def result(self) -> np.ndarray:
        if self._refusal:
            raise self._refusal
        return self._errors <= self._quantity.tol


class _VectorQuadrature(Quadrature):
    """Its contours integrate the bound on a solution vector, in place of that on G."""

    def _remainders(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_c, t = super()._remainders(z)
        return log_c / 2, 0 * t


def function_columns(functions: Sequence[Function], tridiagonal: Tridiagonal) -> np.ndarray:
    """f(T_k) e_1 for each function, as the columns of a k × m array."""
    if not tridiagonal.k:
        return np.zeros((0, len(functions)))
    alpha, beta, scale = tridiagonal.scaled()
    ritz, vectors = eigh_tridiagonal(alpha, beta) if beta.size else (alpha, np.eye(1))
    with np.errstate(all="ignore"):
        return vectors @ np.transpose([f(scale * ritz) * vectors[0] for f in functions])


def function_errors(
    functions: Sequence[Function], bounds: SpectralBounds, tridiagonal: Tridiagonal
) -> VectorErrors:
    k, count = tridiagonal.k, len(functions)
    if not k:
        error = np.full(count, 0 if tridiagonal.exhausted else np.inf)
        return VectorErrors(error, np.ones(count, bool), np.zeros(count), np.zeros(count))
    quadrature, rows = _VectorQuadrature(tridiagonal, bounds), []
    (x, w), e = quadrature.rule, 2 * quadrature.backward_error
    with np.errstate(all="ignore"):
        for f in functions:
            f.check(quadrature)
            f.value(quadrature)  # which refuses a function of the user's that is not finite
            values, step = f(x), np.maximum(100 * e, 1e-7 * abs(x)) + np.finfo(float).tiny
            slope = np.max(
                np.append(
                    abs(f(x + step) - values) / step, abs(np.diff(values)) / (np.diff(x) + step[1:])
                )
            )
            rounding = e * slope + VALUE_ROUNDING * EPSILON * k**0.5 * abs(values).max()
            rows.append(
                (*_remainder(f, quadrature), rounding, np.hypot.reduce(np.sqrt(w) * abs(values)))
            )
    return VectorErrors(*map(np.array, zip(*rows, strict=True)))


def _remainder(f: Function, quadrature: Quadrature) -> tuple[float, bool]:
    """With no bound, twice how far the vector has moved in the last quarter of the steps."""
    steps, k = quadrature.tridiagonal, quadrature.k
    if steps.exhausted:
        return 0.0, True
    if isinstance(f, Power) and k < abs(f.p) + 4:  # its contour converges only beyond that
        return np.inf, True
    error, is_bound = f.remainder(quadrature)
    if is_bound:
        return error, True
    if k < 8:
        return np.inf, False
    now, earlier = (function_columns([f], steps.until(j))[:, 0] for j in (k, k - k // 4))
    now[: earlier.size] -= earlier
    return 2 * float(np.linalg.norm(now)), False
