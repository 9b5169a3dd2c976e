"""The lowest Ritz value θ. With T_k y = θ y, the vector Q_k y has the residual β_k |y_k|."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .error_bounds import EPSILON
from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal

FLOOR = 4 * EPSILON  # of ‖A‖. Some steps past this residual, rounding starts a second copy of θ


@dataclass(frozen=True)
class RitzPair:
    """θ and y. `above` has the next two Ritz values, which are infinite where k is too small."""

    value: float = math.nan
    y: np.ndarray | None = None
    above: tuple[float, float] = (math.inf, math.inf)
    residual: float = math.inf
    norm: float = 0.0  # of T_k, roughly

    @classmethod
    def of(cls, tridiagonal: Tridiagonal) -> "RitzPair":
        if not tridiagonal.k:
            return cls()
        alpha, beta, scale = tridiagonal.scaled()
        values, vectors = alpha, np.ones((1, 1))
        if tridiagonal.k > 1:
            lowest = 0, min(2, tridiagonal.k - 1)
            values, vectors = eigh_tridiagonal(alpha, beta, select="i", select_range=lowest)
        value, second, third = np.append(scale * values, [math.inf] * 2)[:3].tolist()
        y = vectors[:, 0] * math.copysign(1, vectors[0, 0])
        return cls(value, y, (second, third), float(tridiagonal.beta[-1] * abs(y[-1])), scale)

    @property
    def gap(self) -> float:
        return self.above[0] - self.value

    @property
    def size(self) -> float:
        """What a tolerance is relative to: |θ|, or the gap if that is more, since θ may be 0."""
        return max(abs(self.value), self.gap if self.gap < math.inf else 0)

    def meets(self, tol: float) -> bool:
        return self.y is not None and self.residual <= max(tol * self.size, FLOOR * self.norm)


@dataclass
class LowestRitz:
    """Stops when the residual meets `tol`, or reaches rounding. It is its own evaluator."""

    tol: float
    _pair: RitzPair = RitzPair()
    steps: int = 0

    def evaluator(self, bounds: SpectralBounds, start: Tridiagonal) -> "LowestRitz":
        return LowestRitz(self.tol)

    @property
    def unconverged(self) -> int:
        return not self._pair.meets(self.tol)

    def update(self, tridiagonal: Tridiagonal) -> None:
        """A test costs O(k), so tests follow a schedule that thins out, whatever the batches."""
        while self.unconverged and self.steps < tridiagonal.k:
            due = self.steps + 1 + self.steps // 64
            if due > tridiagonal.k and not tridiagonal.exhausted:
                return
            self.steps = min(due, tridiagonal.k)
            self._pair = RitzPair.of(tridiagonal.until(self.steps))

    def worst_error(self) -> float:
        return self._pair.residual / (self._pair.size or 1) if self.steps else 1.0

    def result(self) -> RitzPair:
        return self._pair
