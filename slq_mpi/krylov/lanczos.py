"""The Lanczos process, with one global reduction a step.

It holds two vectors that are not normalised, t = τ q_k and u = τ' q_{k−1}. With s = A t, one
reduction gives t·t, t·s and t·u, and from them

    τ = √(t·t)      β_{k−1} = σ τ      α_k = (t·s)/(t·t) − σ (t·u)/τ'
    next t = (s/τ − α_k t/τ − β_{k−1} u/τ') / σ

The second term of α_k would be zero in exact arithmetic. It makes this form as stable as the
usual one with two reductions. σ is a power of two near ‖A‖, which keeps every product in range.
"""

import math
from typing import Protocol

import numpy as np

from ..errors import InputError
from ..recurrences.bound import EPSILON


class Step(Protocol):
    """The vector work of a step. Complex vectors count as real ones of twice the length."""

    def multiply(self) -> tuple[float, float, float]:
        """Collective. Set s = A t, and return t·t, t·s and t·u from one reduction."""

    def update(self, a: float, b: float, c: float) -> None:
        """Set (t, u) = (a s + b t + c u, t)."""


class Lanczos:
    """α and β, the same on every rank. β_k is known only after the product of step k + 1."""

    def __init__(self, step: Step, norm: float) -> None:
        self.step = step
        self.k = 0
        self.exhausted = False
        self._coefficients = np.empty((2, 256))
        self._sigma = 2.0 ** math.frexp(norm)[1]
        self._next_alpha = math.nan
        self._tau = 0.0  # τ', or 0 before the first product
        self._seen = 0.0  # the largest |α| or β so far

    @property
    def alpha(self) -> np.ndarray:
        return self._coefficients[0, : self.k]

    @property
    def beta(self) -> np.ndarray:
        return self._coefficients[1, : self.k]

    def advance_to(self, k: int) -> None:
        """Collective. Go on until α_k and β_k are known, or the space is exhausted."""
        while self.k < k and not self.exhausted:
            self._advance()

    def _advance(self) -> None:
        tt, ts, tu = self.step.multiply()
        if not math.isfinite(tt + ts):
            raise InputError(f"The operator gave NaN or infinity in step {self.k + 1}.")
        sigma, tau = self._sigma, math.sqrt(tt)
        beta = sigma * tau
        coupling = 0.0  # β_{k−1}/τ'
        if self._tau:
            self._record(self._next_alpha, beta)
            if self.exhausted:
                return
            coupling = beta / self._tau
        alpha = ts / tt - coupling * tu / tau
        self.step.update(1 / beta, -alpha / beta, -coupling / sigma)
        self._next_alpha, self._tau = alpha, tau

    def _record(self, alpha: float, beta: float) -> None:
        self._seen = max(self._seen, abs(alpha), beta)
        self.exhausted = beta <= 4 * EPSILON * self._seen
        if self.k == self._coefficients.shape[1]:
            self._coefficients = np.tile(self._coefficients, 2)
        self._coefficients[0, self.k] = alpha
        self._coefficients[1, self.k] = 0.0 if self.exhausted else beta
        self.k += 1
