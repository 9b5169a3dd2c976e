"""The Lanczos process, with one global reduction a step.

It holds two vectors that are not normalised, t = τ q_k and u = τ' q_{k−1}. With s = A t, one
reduction gives t·t, t·s and t·u, and from them

    τ = √(t·t)      β_{k−1} = σ τ      α_k = (t·s)/(t·t) − σ (t·u)/τ'
    next t = (s/τ − α_k t/τ − β_{k−1} u/τ') / σ

The second term of α_k would be zero in exact arithmetic. It makes this form as stable as the
usual one with two reductions. σ is a power of two near ‖A‖, which keeps every product in range.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..parallel.matrix import Matrix
from ..recurrences.bound import EPSILON
from ..recurrences.chain import Chain, Table
from .steps import Step, normalise

_IDLE, _SWAP = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Position:
    """All that is needed to go on after the k steps of `chain`.

    `vectors()` is collective, and gives this rank's rows of multiples of q_{k+1} and of q_k.
    The second has norm `length`, which is 0 where k = 0.
    """

    chain: Chain
    length: float
    dtype: type
    vectors: Callable[[], Sequence[np.ndarray]]

    @classmethod
    def at_start(cls, matrix: Matrix, v: np.ndarray) -> "Position":
        """Collective."""
        q, weight = normalise(matrix.comm, v)
        dtype = complex if matrix.is_complex or np.iscomplexobj(q) else float
        return cls(Chain(weight), 0.0, dtype, lambda: (q, np.zeros(1)))

    def copied(self) -> "Position":
        """Collective. The same, with vectors of its own."""
        copies = [x.copy() for x in self.vectors()]
        return replace(self, vectors=lambda: copies)


class Lane:
    """The scalar side of one process. β_k is known only after the product of step k + 1."""

    def __init__(self, start: Position, norm: float, lefts: int) -> None:
        chain = start.chain
        self.weight, self.exhausted = chain.weight, chain.exhausted
        self.length = self._tau = start.length
        self._table = Table(np.array([chain.alpha, chain.beta]))
        self._projections = Table(np.empty((lefts, 0), complex)) if lefts else None
        self._sigma = 2.0 ** math.frexp(norm)[1]
        self._seen = float(abs(self._table.columns).max(initial=0))  # the largest |α| or β so far
        self._alpha: float | None = None  # of the step whose β is still to come

    @property
    def k(self) -> int:
        return self._table.rows

    @property
    def chain(self) -> Chain:
        projections = None if self._projections is None else self._projections.columns.T
        alpha, beta = self._table.columns
        return Chain(self.weight, alpha, beta, None, projections)

    def take(self, tt: float, ts: float, tu: float, *watched: float) -> tuple[float, float, float]:
        """From a step's dot products, the factors of s, t and u in the next t."""
        if self.exhausted:
            return _IDLE
        if not math.isfinite(tt + ts):
            raise InputError(f"The operator gave NaN or infinity in step {self.k + 1}.")
        sigma, tau = self._sigma, math.sqrt(tt)
        if self._alpha is None:
            beta = float(self._table.columns[1, -1]) if self.k else 0.0
        else:
            beta = sigma * tau
            self._record(self._alpha, beta)
            if self.exhausted:
                return _IDLE
        coupling = beta / self._tau if beta else 0.0  # β_{k−1}/τ'
        alpha = self._alpha = ts / tt - coupling * tu / tau
        if self._projections is not None:
            self._projections.add(np.array(watched).view(complex) / tau)
        self.length, self._tau = self._tau, tau
        return 1 / (sigma * tau), -alpha / (sigma * tau), -coupling / sigma

    def _record(self, alpha: float, beta: float) -> None:
        self._seen = max(self._seen, abs(alpha), beta)
        self.exhausted = beta <= 4 * EPSILON * self._seen
        self._table.add((alpha, 0.0 if self.exhausted else beta))


class Lanczos:
    """Independent processes on the lanes of one step. Their chains are the same on every rank."""

    def __init__(
        self, step: Step, norm: float, starts: Sequence[Position], lefts: Sequence[np.ndarray] = ()
    ) -> None:
        """Collective. With a single start, its chain holds u^H q_k for each of the `lefts`."""
        self.step = step
        self._lanes = [Lane(start, norm, len(lefts)) for start in starts]
        t, u = step.arrays()
        t[:] = u[:] = 0
        for lane, start in enumerate(starts):
            u[:, lane], t[:, lane] = start.vectors()  # the first advance swaps them
        # Re(w^H t) = w·t and Im(w^H t) = (iw)·t.
        parts = [phase * w for w in lefts for phase in (1, 1j)]
        step.watch([w.astype(complex) if step.dtype is complex else w.real.copy() for w in parts])
        self._factors = [_SWAP] * step.lanes
        self._advance()

    @property
    def chains(self) -> list[Chain]:
        return [lane.chain for lane in self._lanes]

    def steps_to(self, limit: int) -> int:
        """How many more steps would take every process to `limit`, or to its end."""
        return max([0, *(limit - lane.k for lane in self._lanes if not lane.exhausted)])

    def advance(self, steps: int) -> None:
        """Collective."""
        for _ in range(steps):
            if all(lane.exhausted for lane in self._lanes):
                return
            self._advance()

    def _advance(self) -> None:
        sums = self.step.advance(self._factors)
        for index, lane in enumerate(self._lanes):
            self._factors[index] = lane.take(*sums[index])

    def positions(self) -> list[Position]:
        """Where the processes stand. The vectors last until the step is used again."""
        return [
            Position(lane.chain, lane.length, self.step.dtype, partial(self._vectors, i))
            for i, lane in enumerate(self._lanes)
        ]

    def _vectors(self, lane: int) -> list[np.ndarray]:
        return [array[:, lane] for array in self.step.arrays()]
