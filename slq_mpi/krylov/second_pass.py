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
from ..distributed.memory import job_memory
from ..errors import InputError
from ..operators.operator import Operator
from ..quantities.quantity import Quantity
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
    quantity: Quantity,
) -> Combinations | None:
    """Collective. The x_i for the k × m matrix Y = coefficients(tridiagonal), or None if the
    pass is interrupted. `vector()` gives the user's start vector v, and q_1 = v/‖v‖.

    Only rank 0 calls `coefficients`. A first pass on other ranks, or in a batch, has rounded
    differently, and its basis drifts away. If that matters to Y, the pass is made once more, with
    the Y of its own tridiagonal. If that drifts too, the operator does not repeat its last bits,
    and a final pass keeps the basis. It converges in its own way, so it stops on `quantity`.

    The kernel's vectors are overwritten, and so is any restart point that refers to them. Beyond
    them it takes the m vectors, and m/2 more, up to 16, if m > 3.
    """
    comm = operator.comm

    def of(steps: Tridiagonal) -> np.ndarray:
        return on_root(comm, lambda: np.asarray(coefficients(steps)))

    def replay(given: Tridiagonal, tries: int) -> Combinations | None:
        Y, steps, stop = of(given), given.k, RitzRange(given.k) if tries else quantity
        if not tries:
            steps = min(steps + steps // 4 + 4, controls.max_steps)
            _check_room(operator, steps, Y.dtype)
            Y = np.zeros((steps, Y.shape[1]), Y.dtype)
        process = SecondPass(operator, start_from(operator, vector()), Y, keeps_basis=not tries)
        release_freed_memory()  # of the start vector, before the sums are written
        own = given
        if steps:
            controller = Controller(process, [stop], replace(controls, max_steps=steps))
            own = iterate(process, controller)[0].tridiagonal
        if controls.interrupts.stopped:
            return None
        if not tries:
            return Combinations(process.sums(of(own)), own)
        if comm.bcast(_suits(own, given, Y)):
            return Combinations(process.sums(Y), given)
        del process
        return replay(own, tries - 1)

    return replay(tridiagonal, 2)


def _check_room(operator: Operator, k: int, dtype: np.dtype) -> None:
    needed = k * operator.matrix.n * np.result_type(dtype, operator.dtype).itemsize
    if needed > (present := job_memory(operator.comm)[0]):
        raise InputError(
            "The operator rounds differently each time, as threads and parallel factorisations "
            f"may, so its {k:,} Lanczos vectors must be kept. They need {needed / 1e9:,.1f} GB, "
            f"and the job has {present / 1e9:,.1f} GB. Use more nodes, or a repeatable operator."
        )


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

    def __init__(
        self, operator: Operator, start: RestartPoint, Y: np.ndarray, keeps_basis: bool
    ) -> None:
        """With `keeps_basis` it adds nothing until `sums`, which may then be given another Y."""
        dtype, (k, m) = np.result_type(Y, start.dtype), Y.shape
        rows = len(operator.kernel(start.dtype).arrays()[0])
        held = k + 1 if keeps_basis else min(m // 2, MOST_HELD) * (m > 3)
        self._Y, self._sums = Y, np.zeros((m, rows), dtype)  # its pages are claimed when written
        self._held = np.empty((held, rows), dtype)
        self._lengths: dict[int, float] = {}  # of the vectors that are held, by their step
        self._axpy, self._gemm = get_blas_funcs(("axpy", "gemm"), dtype=dtype)
        super().__init__(operator, [start])

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self._add()
            super().advance(1)

    def sums(self, Y: np.ndarray) -> np.ndarray:
        """Add the vectors that are held, and return the sums."""
        if self._lengths:
            factors = np.array([Y[j] / size for j, size in self._lengths.items() if j < len(Y)])
            self._gemm(1, self._held[: len(factors)].T, factors, 1, self._sums.T, overwrite_c=True)
            self._lengths.clear()
        return self._sums

    def _add(self) -> None:
        column, t = self._columns[0], self.kernel.arrays()[0][:, 0]  # t = τ q_{k+1}
        if column.exhausted or column.k >= len(self._Y) or not t.size:
            return
        if not len(self._held):
            for factor, x in zip(self._Y[column.k] / column.tau, self._sums, strict=True):
                self._axpy(t, x, a=factor)
            return
        self._held[len(self._lengths)], self._lengths[column.k] = t, column.tau
        if len(self._lengths) == len(self._held):
            self.sums(self._Y)
