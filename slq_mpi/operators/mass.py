"""The mass matrix B of a pencil, with its inverse and its square root."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..quantities.spectral_bounds import EPSILON, MATRIX_ROUNDING
from . import polynomials
from .factors import Factors
from .operator import Operator

MOST_CONDITION = 1e7  # for a series, whose degree grows as the root of this


class Mass:
    """Every method is collective, and takes vectors in the user's order.

    The eigenvalues of B lie in [low, high].
    """

    def __init__(
        self, operator: Operator, low: float, high: float, factors: Callable[[], Factors] | None
    ) -> None:
        """With no `factors`, a polynomial stands for B^-1."""
        self.operator, self.low, self.high, self._factors = operator, low, high, factors

    @property
    def error(self) -> float:
        """An estimate of the relative error with which B and its inverse act."""
        of_products = MATRIX_ROUNDING * EPSILON * self.high + self.operator.bounds.asymmetry
        return of_products / self.low + (0 if self._factors else polynomials.INVERSE_ERROR)

    def multiply(self, x: np.ndarray) -> np.ndarray:
        """B x, valid until the next product."""
        operator = self.operator
        return operator.to_user(operator.multiply(operator.from_user(x)))

    def solve(self, x: np.ndarray) -> np.ndarray:
        """B^-1 x."""
        return self._factors().solve(x) if self._factors else self._series(self._inverse, x)

    def root(self, x: np.ndarray) -> np.ndarray:
        """B^(1/2) x."""
        if self.high > MOST_CONDITION * self.low:
            raise InputError(
                f"The mass matrix B has a condition number near {self.high / self.low:.0e}, which "
                "is too large for random probes. Count with --exact, or drop dependent functions."
            )
        return self._series(self._root, x)

    @cached_property
    def _inverse(self) -> np.ndarray:
        return polynomials.inverse_series(self.low, self.high)

    @cached_property
    def _root(self) -> np.ndarray:
        return polynomials.root_series(self.low, self.high)

    def _series(self, series: np.ndarray, x: np.ndarray) -> np.ndarray:
        operator = self.operator
        x = operator.from_user(x.astype(np.result_type(x, operator.dtype), copy=False))
        y = polynomials.apply_series(series, operator.multiply, self.low, self.high, x)
        return operator.to_user(y)
