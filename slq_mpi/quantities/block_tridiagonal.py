"""The coefficients that the block Lanczos process hands to a quantity."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, eigvals_banded

from .tridiagonal import Tridiagonal


@dataclass(frozen=True, eq=False)
class BlockTridiagonal:
    """The first k steps of A Q_j = Q_{j+1} B_j + Q_j A_j + Q_{j−1} B_{j−1}^H, for p vectors.

    The start vectors, each at unit length, are Q_1 `start`. `alpha` and `beta` have the shape
    (k, p, p). A direction that is exhausted leaves a zero column in Q_j, and zeros here.
    `weights`, `offsets` (p, p) and `offset_sizes` are those of `Tridiagonal`, for all the vectors.
    """

    weights: np.ndarray
    offsets: np.ndarray
    offset_sizes: np.ndarray
    start: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray

    @property
    def k(self) -> int:
        return len(self.alpha)

    @property
    def p(self) -> int:
        return self.weights.size

    @property
    def exhausted(self) -> bool:
        return not (self.beta[-1] if self.k else self.start).any()

    @property
    def lengths(self) -> np.ndarray:
        """For each vector, the root of `Tridiagonal.unit`."""
        return np.sqrt(np.where(self.weights > 0, self.weights, self.offset_sizes > 0))

    def until(self, k: int) -> "BlockTridiagonal":
        return self if k >= self.k else replace(self, alpha=self.alpha[:k], beta=self.beta[:k])

    def dense(self, first: int, end: int) -> np.ndarray:
        """The part of T_k from block `first` up to block `end`."""
        p, size = self.p, (end - first) * self.p
        part = np.zeros((size, size), self.alpha.dtype)
        for at, j in zip(range(0, size, p), range(first, end), strict=True):
            part[at : at + p, at : at + p] = self.alpha[j]
            if at:
                part[at : at + p, at - p : at] = self.beta[j - 1]
                part[at - p : at, at : at + p] = self.beta[j - 1].conj().T
        return part

    def extreme_ritz_values(self) -> list[float]:
        if not self.k:
            return []
        lower = sparse.tril(self._live()[0]).tocoo()
        bands = np.zeros((2 * self.p, lower.shape[0]), lower.dtype)
        bands[lower.row - lower.col, lower.col] = lower.data
        ritz = eigvals_banded(bands[: lower.shape[0]], lower=True)
        return [float(ritz[0]), float(ritz[-1])]

    def gauss_rule(self) -> tuple[np.ndarray, np.ndarray]:
        """θ_j, and rows u_j with L_k(z) = Σ u_j^H u_j/(z − θ_j). It takes (k p)² numbers."""
        if not self.k:
            return np.empty(0), np.empty((0, self.p))
        matrix, is_live = self._live()
        poles, vectors = eigh(matrix.toarray())
        first = self.start[is_live[: self.p]] * np.sqrt(self.weights)
        return poles, vectors[: len(first)].conj().T @ first

    def of_vector(self, index: int) -> Tridiagonal:
        """The first k steps of the plain process on one of the vectors, which these determine."""
        matrix, beta, steps = self._matrix(), 0.0, []
        q, old = np.zeros((2, matrix.shape[0]), matrix.dtype)
        q[: self.p], least = self.start[:, index], 1e-15 * abs(matrix).max()
        for _ in range(self.k if self.weights[index] else 0):
            s = matrix @ q - beta * old
            s -= (alpha := np.vdot(q, s).real) * q
            beta = float(np.hypot.reduce(abs(s)))
            steps.append((alpha, beta * (beta > least)))
            if not steps[-1][1]:
                break
            q, old = s / beta, q
        alphas, betas = np.reshape(steps, (-1, 2)).T.copy()
        offset, size = self.offsets[index, index].real, self.offset_sizes[index]
        return Tridiagonal(float(self.weights[index]), alphas, betas, offset, size)

    def _matrix(self) -> Any:
        """T_k, with the block row and column of B_k."""
        size, k = (self.k + 1) * self.p, self.k
        columns, starts = np.arange(k), np.arange(k + 2)
        diagonal = sparse.bsr_matrix((self.alpha, columns, starts.clip(0, k)), (size, size))
        below = sparse.bsr_matrix((self.beta, columns, (starts - 1).clip(0)), (size, size))
        return (diagonal + below + below.conj().T).tocsr()

    def _live(self) -> tuple[Any, np.ndarray]:
        """T_k without its exhausted directions, and which directions those are not."""
        is_live = np.concatenate([self.start[None], self.beta[:-1]]).any(axis=2).ravel()
        rows = np.flatnonzero(is_live)
        return self._matrix()[rows][:, rows], is_live
