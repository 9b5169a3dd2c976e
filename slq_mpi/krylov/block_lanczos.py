"""The block Lanczos process, with one reduction a step while its block is well conditioned.

The kernel holds T and U, which are not orthonormal: Q_k = T X and Q_{k−1} = U X'. The reduction
gives T^H T, T^H S and T^H U, from which rank 0 finds X, B_{k−1} and

    A_k = Q_k^H (A Q_k − Q_{k−1} B_{k−1}^H)        next T = (A Q_k − Q_k A_k − Q_{k−1} B_{k−1}^H)/σ

A_k is subtracted as it is computed, and only the recorded one is made Hermitian. Where T is ill
conditioned, X would magnify its rounding. T is then first orthogonalised against Q_{k−1} and within
itself, at the cost of one more product and reduction, and exhausted directions are dropped.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..operators.operator import Operator
from ..quantities.block_tridiagonal import BlockTridiagonal
from ..quantities.spectral_bounds import EPSILON
from ..quantities.tridiagonal import GrowingTable, RestartPoint

WORST_CONDITION = 6.0  # of T^H T, for T to be used as it is
MOST_REPAIRS = 8


def start_block(operator: Operator, vectors: Sequence[np.ndarray]) -> RestartPoint:
    """Collective. The process for the user's vectors, before its first step."""
    units, weights = zip(*map(operator.start, vectors), strict=True)
    dtype = complex if any(map(np.iscomplexobj, units)) else operator.dtype
    columns, sizes = zip(*(operator.offsets(vectors, v) for v in vectors), strict=True)
    offsets, p = np.transpose(columns), len(vectors)
    start: np.ndarray = np.diag(np.array(weights) > 0).astype(dtype)
    none = start[None][:0]
    steps = BlockTridiagonal(np.array(weights), offsets, np.array(sizes), start, none, none)
    return RestartPoint(steps, 0.0, dtype, lambda: [*units, *np.zeros((p, 1))])


class Basis(NamedTuple):
    """What rank 0 makes of T, where W = T F is the part of A Q_{k−1} that is new."""

    X: np.ndarray  # T X − Q_{k−1} C is orthonormal, or is nearer to it
    C: np.ndarray | None  # None if T can be used as it is
    F: np.ndarray  # for that basis, and so B_{k−1} in the end


class BlockLanczos:
    """Every method is collective."""

    def __init__(self, operator: Operator, start: RestartPoint) -> None:
        self.operator, self._first, self._dtype = operator, start.tridiagonal, start.dtype
        first, p = self._first, self._first.p
        self._kernel = operator.block_kernel(start.dtype, p)
        self._sigma = 2.0 ** math.frexp(operator.bounds.scale)[1]
        t, u = self._kernel.columns()
        for column, vector in zip([*u, *t], start.vectors(), strict=True):  # the step swaps them
            column[:] = vector
        self._sums = np.empty(0)
        self._eye: np.ndarray = np.eye(p, dtype=start.dtype)
        self._X = self._X_before = self._eye
        # The kernel's first basis is a rotation R of the given one, so the last factor turns too.
        factors = np.concatenate([first.start[None], first.beta])
        zero, is_live = 0 * self._eye, factors[-1].any(axis=1)
        self._table = GrowingTable(np.empty((2 * p * p, 0), start.dtype))
        factors[-1] = self._step([zero, zero, self._eye], np.diag(is_live), 1.0) @ factors[-1]
        self._first, self._beta = replace(first, start=factors[0]), factors[-1] if first.k else zero
        for row in zip(first.alpha, factors[1:], strict=True):
            self._table.add(np.ravel(row))
        self._seen = float(abs(self._table.columns).max(initial=0))
        self._exhausted = not factors[-1].any()

    @property
    def coefficients(self) -> list[BlockTridiagonal]:
        p = self._first.p
        alpha, beta = self._table.columns.T.reshape(-1, 2, p, p).swapaxes(0, 1)
        return [replace(self._first, alpha=alpha, beta=beta)]

    def steps_to(self, limit: int) -> int:
        return 0 if self._exhausted else max(limit - self._table.rows, 0)

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if self._exhausted:
                return
            X, (_, ts, tu) = self._X, self._sums
            coupling = self._X_before @ self._beta.conj().T  # U times this is Q_{k−1} B_{k−1}^H
            alpha = X.conj().T @ (ts @ X - tu @ coupling)
            self._seen = max(self._seen, abs(alpha).max(), abs(self._beta).max())
            factors = np.array([X, -X @ alpha, -coupling]) / self._sigma
            self._X_before = X
            self._beta = self._step(factors, self._sigma * self._eye, self._seen)
            self._table.add(np.ravel([(alpha + alpha.conj().T) / 2, self._beta]))
            self._exhausted = not self._beta.any()

    def restart_point(self) -> RestartPoint:
        """Where the process stands. Q_{k+1} and Q_k are made only when they are asked for."""

        def vectors() -> list[np.ndarray]:
            t, u = self._kernel.columns()
            if not t[0].size:
                return [*t, *u]
            return [*(self._X.T @ np.array(t)), *(self._X_before.T @ np.array(u))]

        return RestartPoint(self.coefficients[0], 1.0, self._dtype, vectors)

    def close(self) -> None:
        self._kernel.close()

    def _step(
        self, factors: Sequence[np.ndarray] | np.ndarray, F: np.ndarray, size: float
    ) -> np.ndarray:
        """Advance, and find X. Returns B with T F = Q B, to within rounding against `size`."""
        comm = self.operator.comm
        for repairs in range(MOST_REPAIRS + 1):
            mine = self._kernel.advance(np.array(factors, self._dtype))
            sums = np.empty_like(mine)
            comm.Reduce(mine, sums)
            basis = None
            if comm.rank == 0 and np.isfinite(sums).all():
                C = self._X_before.conj().T @ sums[2].conj().T
                basis = _basis(sums[0], C, F, 4 * EPSILON * size, repairs == MOST_REPAIRS)
            basis, self._sums = comm.bcast((basis, sums)) if comm.size > 1 else (basis, sums)
            if basis is None:
                raise InputError(
                    f"The operator gave NaN or infinity in step {self._table.rows + 1}."
                )
            self._X, C, F = basis
            if C is None:
                return F
            self._kernel.swap()
            factors = [0 * self._eye, -self._X_before @ C, self._X]
        raise InputError("The block cannot be kept orthogonal. Use --pairs-by polarisation.")


def _basis(tt: np.ndarray, C: np.ndarray, F: np.ndarray, negligible: float, is_last: bool) -> Basis:
    """From T^H T and C = Q_{k−1}^H T. A column is dropped if its share of T F is negligible."""
    lengths = np.sqrt(abs(np.diagonal(tt)))
    live = np.flatnonzero(lengths * abs(F).max(axis=1) > negligible)
    X, new_F = np.zeros((2, *tt.shape), tt.dtype)
    if not live.size:
        return Basis(X, None, new_F)
    gram, overlap, lengths = tt[np.ix_(live, live)], C[:, live], lengths[live]
    squares = np.linalg.eigvalsh(gram)
    # An overlap with Q_{k−1}, times B, is what keeps A_k from being Hermitian.
    skew = abs(overlap / lengths).max() * abs(lengths[:, None] * F[live]).max()
    is_good = (
        squares[-1] < WORST_CONDITION * squares[0] and skew <= (100 if is_last else 2) * negligible
    )
    if is_good:
        R = np.linalg.cholesky(gram).conj().T
        X[live, : live.size], new_F[: live.size] = np.linalg.inv(R), R @ F[live]
        return Basis(X, None, new_F)
    squares, V = np.linalg.eigh((gram - overlap.conj().T @ overlap) / lengths / lengths[:, None])
    V = V + V @ (np.eye(live.size) - V.conj().T @ V) / 2  # unitary to the last bit, as T F needs
    roots = np.sqrt(np.maximum(squares, 1e-14))  # smaller ones are noise, until the next repair
    X[live, : live.size] = V / roots / lengths[:, None]
    new_F[: live.size] = roots[:, None] * V.conj().T * lengths @ F[live]
    return Basis(X, C @ X, new_F)
