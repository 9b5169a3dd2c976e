"""What a Krylov process hands to the recurrences."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Chain:
    """The first k steps of A q_j = β_j q_{j+1} + α_j q_j + γ_j q_{j−1}, for unit vectors q_j.

    q_1 is v/‖v‖, and `weight` is v^H v. β_k = 0 if the space is exhausted. `gamma` is None for the
    Lanczos process, where γ_j = β_{j−1}. Row j of `projections` has u^H q_j for some vectors u.
    `sizes` are those of the terms that cancel in α_j, where they may be larger than A.
    """

    weight: float
    alpha: np.ndarray = field(default_factory=lambda: np.empty(0))
    beta: np.ndarray = field(default_factory=lambda: np.empty(0))
    gamma: np.ndarray | None = None
    projections: np.ndarray | None = None
    sizes: np.ndarray | None = None

    @property
    def k(self) -> int:
        return self.alpha.size

    @property
    def exhausted(self) -> bool:
        return self.weight == 0 or (self.k > 0 and self.beta[-1] == 0)

    def until(self, k: int) -> "Chain":
        if k >= self.k:
            return self
        optional = (self.gamma, self.projections, self.sizes)
        rest = (None if array is None else array[:k] for array in optional)
        return Chain(self.weight, self.alpha[:k], self.beta[:k], *rest)


class Table:
    """Rows that come one at a time. A view of it stays valid as more are added."""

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
