"""The vector work of a Lanczos step: one update, one product and one reduction."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np


class StepKernel(Protocol):
    """Holds the vectors t, u and s = A t for each of `width` independent processes.

    In a dot product, complex vectors count as real ones of twice the length.
    """

    dtype: type
    width: int

    def arrays(self) -> list[np.ndarray]:
        """This rank's rows of t and of u, each of shape (rows, width), to read or to set."""

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        """Collective, for width 1. Have `advance` give t·w too, for each of these vectors w."""

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        """Collective. With each column's (a, b, c), set (t, u) = (a s + b t + c u, t) and s = A t.

        Returns each column's t·t, t·s and t·u, from one reduction.
        """

    def multiply(self, x: np.ndarray) -> np.ndarray:
        """Collective. A x, which is valid until the next call. x is (rows,) or (rows, width)."""

    def close(self) -> None:
        """Collective. Free the vectors."""
