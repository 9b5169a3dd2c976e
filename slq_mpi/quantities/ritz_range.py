"""The ends of the spectrum, estimated from a fixed number of steps."""

from dataclasses import dataclass

from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal


@dataclass
class RitzRange:
    """The extreme Ritz values, which lie inside the spectrum's ends. It is its own evaluator."""

    steps: int = 60  # enough to come within about 1% of the ends
    _seen: Tridiagonal = Tridiagonal(1.0)  # noqa: RUF009

    def evaluator(self, bounds: SpectralBounds, start: Tridiagonal) -> "RitzRange":
        return RitzRange(self.steps)

    @property
    def unconverged(self) -> int:
        return self._seen.k < self.steps and not self._seen.exhausted

    def update(self, tridiagonal: Tridiagonal) -> None:
        self._seen = tridiagonal.until(self.steps)

    def worst_error(self) -> float:
        return 1.0

    def result(self) -> list[float]:
        return self._seen.extreme_ritz_values()
