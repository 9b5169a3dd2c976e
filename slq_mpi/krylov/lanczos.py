"""The Lanczos process, with one global reduction a step.

It holds two vectors that are not normalised, t = τ q_k and u = τ' q_{k−1}. With s = A t, one
reduction gives t·t, t·s and t·u, and from them

    τ = √(t·t)      β_{k−1} = σ τ      α_k = (t·s)/(t·t) − σ (t·u)/τ'
    next t = (s/τ − α_k t/τ − β_{k−1} u/τ') / σ

The second term of α_k would be zero in exact arithmetic. It makes this form as stable as the
usual one with two reductions. σ is a power of two near ‖A‖, which keeps every product in range.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import InputError
from ..operators.operator import Operator
from ..quantities.spectral_bounds import EPSILON
from ..quantities.tridiagonal import GrowingTable, RestartPoint, Tridiagonal

_IDLE, _SWAP = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)


def first_vector_of(operator: Operator, v: np.ndarray) -> tuple[np.ndarray, Tridiagonal]:
    """Collective. q_1 for the user's vector v, and the coefficients before the first step."""
    (q, weight), ((offset,), size) = operator.start(v), operator.offsets([v], v)
    return q, Tridiagonal(weight, offset=float(offset.real), offset_size=size)


def start_from(operator: Operator, v: np.ndarray) -> RestartPoint:
    """Collective. The process for the user's vector v, before its first step."""
    q, start = first_vector_of(operator, v)
    dtype = complex if np.iscomplexobj(q) else operator.dtype
    return RestartPoint(start, 0.0, dtype, lambda: (q, np.zeros(1)))


class Column:
    """The scalar side of one process. β_k is known only after the product of step k + 1."""

    def __init__(self, start: RestartPoint, norm: float) -> None:
        self._start, self.exhausted = start.tridiagonal, start.tridiagonal.exhausted
        self.length = self.tau = start.length  # the norms of u and of t
        self._table = GrowingTable(np.array([start.tridiagonal.alpha, start.tridiagonal.beta]))
        self._sigma = 2.0 ** math.frexp(norm)[1]
        self._seen = float(abs(self._table.columns).max(initial=0))  # the largest |α| or β so far
        self._alpha: float | None = None  # of the step whose β is still to come

    @property
    def k(self) -> int:
        return self._table.rows

    @property
    def tridiagonal(self) -> Tridiagonal:
        start, (alpha, beta) = self._start, self._table.columns
        return Tridiagonal(start.weight, alpha, beta, start.offset, start.offset_size)

    def take(self, tt: float, ts: float, tu: float, *_: float) -> tuple[float, float, float]:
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
        coupling = beta / self.tau if beta else 0.0  # β_{k−1}/τ'
        alpha = self._alpha = ts / tt - coupling * tu / tau
        self.length, self.tau = self.tau, tau
        return 1 / (sigma * tau), -alpha / (sigma * tau), -coupling / sigma

    def _record(self, alpha: float, beta: float) -> None:
        self._seen = max(self._seen, abs(alpha), beta)
        self.exhausted = beta <= 4 * EPSILON * self._seen
        self._table.add((alpha, 0.0 if self.exhausted else beta))


class Lanczos:
    """Independent processes, one in each column of a kernel. Every method is collective."""

    def __init__(
        self,
        operator: Operator,
        starts: Sequence[RestartPoint],
        width: int = 1,
        watched: Sequence[np.ndarray] = (),
    ) -> None:
        self.operator, self.kernel = operator, operator.kernel(starts[0].dtype, width)
        self._columns = [Column(start, operator.bounds.scale) for start in starts]
        nexts, currents = zip(*(start.vectors() for start in starts), strict=True)
        t, u = self.kernel.arrays()
        _fill(u, nexts)  # the first step swaps them
        _fill(t, currents)
        del nexts, currents
        self.kernel.watch(watched)
        self._factors = [_SWAP] * width
        self._take(self.kernel.advance(self._factors))

    @property
    def coefficients(self) -> Sequence[Tridiagonal]:
        return [column.tridiagonal for column in self._columns]

    def steps_to(self, limit: int) -> int:
        return max([0, *(limit - column.k for column in self._columns if not column.exhausted)])

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if all(column.exhausted for column in self._columns):
                return
            self._take(self.kernel.advance(self._factors))

    def restart_points(self) -> list[RestartPoint]:
        """Where the processes stand. The vectors last until the kernel is used again."""
        return [
            RestartPoint(c.tridiagonal, c.length, self.kernel.dtype, partial(self._vectors, j))
            for j, c in enumerate(self._columns)
        ]

    def _take(self, sums: list[list[float]]) -> None:
        for j, column in enumerate(self._columns):
            self._factors[j] = column.take(*sums[j])

    def _vectors(self, j: int) -> list[np.ndarray]:
        return [array[:, j] for array in self.kernel.arrays()]


def _fill(array: np.ndarray, columns: Sequence[np.ndarray]) -> None:
    """Set the first columns, and zero the rest. Going by pieces of rows keeps them in the cache."""
    given = [(j, x) for j, x in enumerate(columns) if len(x) == len(array)]  # a lone 0 stands for 0
    for first in range(0, len(array), 4096):
        rows = slice(first, first + 4096)
        piece = np.zeros_like(array[rows])
        for j, x in given:
            piece[:, j] = x[rows]
        array[rows] = piece
