"""The coefficients that a Krylov process hands to a quantity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

BLOCK = "block"  # the key of a block process, beside those of single vectors


@dataclass(frozen=True, eq=False)
class Tridiagonal:
    """The first k steps of A q_j = β_j q_{j+1} + α_j q_j + β_{j−1} q_{j−1}, for unit vectors q_j.

    q_1 is v/‖v‖, and `weight` is v^H v. β_k = 0 if the Krylov space is exhausted.

    Some operators leave a constant out of G(z), which is `offset`. `offset_size` is the sum of the
    moduli of its terms, or of the penalty rows' terms alone where there are such.
    """

    weight: float
    alpha: np.ndarray = field(default_factory=lambda: np.empty(0))
    beta: np.ndarray = field(default_factory=lambda: np.empty(0))
    offset: complex = 0.0
    offset_size: float = 0.0

    @property
    def unit(self) -> float:
        """The factor from the process's results to G. It is 0 only for a zero vector."""
        return self.weight or float(self.offset_size > 0)

    @property
    def k(self) -> int:
        return len(self.alpha)

    @property
    def exhausted(self) -> bool:
        return self.weight == 0 or (self.k > 0 and self.beta[-1] == 0)

    def until(self, k: int) -> "Tridiagonal":
        """The first k steps."""
        return self if k >= self.k else replace(self, alpha=self.alpha[:k], beta=self.beta[:k])

    def scaled(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The two diagonals of T_k over its size, and that size. It keeps LAPACK in range."""
        scale = float(np.hypot(self.alpha, self.beta).max(initial=0)) or 1.0
        return self.alpha / scale, self.beta[:-1] / scale, scale

    def extreme_ritz_values(self) -> list[float]:
        """The least and the greatest eigenvalue of T_k, or none before the first step."""
        if self.k < 2:
            return 2 * self.alpha.tolist()
        alpha, beta, scale = self.scaled()
        return [
            scale * float(eigvalsh_tridiagonal(alpha, beta, select="i", select_range=(i, i))[0])
            for i in (0, self.k - 1)
        ]


@dataclass(frozen=True)
class RestartPoint:
    """All that a Lanczos process needs to go on after the k steps of `tridiagonal`.

    `vectors()` is collective, and gives this rank's rows of positive multiples of q_{k+1} and of
    q_k. The second has norm `length`, which is 0 where k = 0. For a block, it gives the columns
    of Q_{k+1} and then those of Q_k.
    """

    tridiagonal: Any  # a Tridiagonal or a BlockTridiagonal
    length: float
    dtype: type
    vectors: Callable[[], Sequence[np.ndarray]] = tuple

    def copied(self) -> "RestartPoint":
        """Collective. The same point, with vectors that outlast the kernel's."""
        copies = [x.copy() for x in self.vectors()]
        return replace(self, vectors=lambda: copies)


class GrowingTable:
    """Rows that come one at a time. A view of `columns` stays valid as more are added."""

    def __init__(self, columns: np.ndarray) -> None:
        self.rows = columns.shape[1]
        self._room = np.hstack([columns, np.zeros((len(columns), 256), columns.dtype)])

    def add(self, row: object) -> None:
        if self.rows == self._room.shape[1]:
            self._room = np.hstack([self._room, self._room])
        self._room[:, self.rows] = row
        self.rows += 1

    @property
    def columns(self) -> np.ndarray:
        return self._room[:, : self.rows]
