"""Vectors x_i = Σ_j Y[j, i] q_j, by taking the steps of a Lanczos process again.

No basis is stored: each q_j is added to the x_i as it passes. The α and β are computed afresh.
Running on the old ones would be unstable wherever a single bit differed.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs

from ..distributed.collectives import on_root
from ..operators.operator import Operator
from ..quantities.ritz_range import RitzRange
from ..quantities.spectral_bounds import EPSILON
from ..quantities.tridiagonal import RestartPoint, Tridiagonal
from ..runtime.heap import release_freed_memory
from .controller import Controller, Controls
from .iterate import iterate
from .lanczos import Lanczos, start_from

MOST_HELD = 16  # Lanczos vectors that wait to be added to many x_i in one matrix product


class Combinations(NamedTuple):
    vectors: np.ndarray  # (m, rows): this rank's rows of each x_i, in the kernel's order
    tridiagonal: Tridiagonal  # the one that Y was computed from


def second_pass(
    operator: Operator,
    vector: Callable[[], np.ndarray],
    tridiagonal: Tridiagonal,
    coefficients: Callable[[Tridiagonal], np.ndarray],
    controls: Controls,
) -> Combinations | None:
    """Collective. The x_i for the k × m matrix Y = coefficients(tridiagonal), or None if the
    pass is interrupted. `vector()` gives the user's start vector v, and q_1 = v/‖v‖.

    Only rank 0 calls `coefficients`. A first pass on other ranks, or in a batch, has rounded
    differently, and its basis drifts away. If that matters to Y, the pass is made once more, with
    the Y of its own tridiagonal. The kernel's vectors are overwritten, and so is any restart point
    that refers to them. Beyond them it takes the m vectors, and m/2 more, up to 16, if m > 3.
    """
    comm, limit = operator.comm, replace(controls, max_steps=tridiagonal.k)

    def replay(given: Tridiagonal, is_last: bool) -> Combinations | None:
        Y = on_root(comm, lambda: np.asarray(coefficients(given)))
        process = SecondPass(operator, start_from(operator, vector()), Y)
        release_freed_memory()  # of the start vector, before the sums are written
        if given.k:
            iterate(process, Controller(process, [RitzRange(given.k)], limit))
        if controls.interrupts.stopped:
            return None
        own = process.coefficients[0].until(given.k)
        if is_last or comm.bcast(_suits(own, given, Y)):
            return Combinations(process.sums(), given)
        del process
        return replay(own, True)

    return replay(tridiagonal, False)


def _suits(own: Tridiagonal, given: Tridiagonal, Y: np.ndarray) -> bool:
    """Whether (T_own − T_given) Y is no more than the rounding of T Y."""
    if own.k != given.k or not own.k:
        return own.k == given.k
    scale = given.scaled()[2]
    alpha, beta = abs(own.alpha - given.alpha) / scale, abs(own.beta - given.beta) / scale
    change = alpha + beta + np.append(0, beta[:-1])
    return bool(((change[:, None] * abs(Y)).max(axis=0) <= 16 * EPSILON * abs(Y).max(axis=0)).all())


class SecondPass(Lanczos):
    """A Lanczos process that adds Y[j] q_j to its m sums at step j, for the k rows of Y."""

    def __init__(self, operator: Operator, start: RestartPoint, Y: np.ndarray) -> None:
        self._Y = Y.astype(np.result_type(Y, start.dtype))
        rows, m = len(operator.kernel(start.dtype).arrays()[0]), Y.shape[1]
        self._sums = np.zeros((m, rows), self._Y.dtype)  # its pages are claimed when written
        self._held = np.empty((min(m // 2, MOST_HELD) if m > 3 else 0, rows), self._Y.dtype)
        self._factors_held: list[np.ndarray] = []
        self._axpy, self._gemm = get_blas_funcs(("axpy", "gemm"), (self._Y,))
        super().__init__(operator, [start])

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self._add()
            super().advance(1)

    def sums(self) -> np.ndarray:
        if count := len(self._factors_held):
            factors, held = np.array(self._factors_held), self._held[:count]
            self._gemm(1, held.T, factors, 1, self._sums.T, overwrite_c=True)
            self._factors_held.clear()
        return self._sums

    def _add(self) -> None:
        column, t = self._columns[0], self.kernel.arrays()[0][:, 0]
        if column.exhausted or column.k >= len(self._Y) or not t.size:
            return
        factors = self._Y[column.k] / column.tau  # t = τ q_{k+1}
        if not len(self._held):
            for factor, x in zip(factors, self._sums, strict=True):
                self._axpy(t, x, a=factor)
            return
        self._held[len(self._factors_held)] = t
        self._factors_held.append(factors)
        if len(self._factors_held) == len(self._held):
            self.sums()
