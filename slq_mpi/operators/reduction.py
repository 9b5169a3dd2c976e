"""Bringing zB − A into the form that the operators want: B' = S B S and A' = S A S.

The diagonal S gives B' a unit diagonal, so that a diagonal B leaves an ordinary problem. S is zero
in the penalty rows P, which takes them out. Eliminating those rows gives, with g = v_P/a_PP,

    v^H (zB − A)^-1 v  ≈  −v^H g + v'^H (zB' − A')^-1 v'        v' = S (v − A g)

and `SpectralBounds.reduction_error` bounds what is lost. A' and B' keep a diagonal entry in those
rows, which no vector reaches, so that they can still be factorised.
"""

from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed.vectors import entries_at, norm
from ..errors import InputError
from .matrix import Matrix
from .penalties import find_penalties
from .petsc_kernel import PetscKernel
from .scaling import diagonal_of, matrix_of_rows, scaled_shell


@dataclass(frozen=True, eq=False)
class Reduction:
    """`matrix` is A'. `mass` is B', or None for the identity. `scale` is S, or None for I."""

    A: Matrix
    B: Matrix | None
    matrix: Matrix
    mass: Matrix | None
    scale: np.ndarray | None = None
    removed: np.ndarray = field(default_factory=lambda: np.empty(0))  # a_pp/b_pp of all ranks
    filler: float = 0.0  # the diagonal entry of A' in the penalty rows

    def shifted(self, sigma: float) -> Any:
        """Collective. This rank's rows of σB' − A', formed from A and B in extended precision."""
        partition = self.A.partition
        eye = sparse.eye(partition.size, partition.n, partition.start, np.longdouble, "csr")
        mass = eye if self.B is None else _extended(self.B)
        rows = mass * np.longdouble(sigma) - _extended(self.A)
        return (
            rows if self.scale is None else _scaled(self.A, rows, self.scale, sigma - self.filler)
        )

    def pinned(self, v: np.ndarray) -> np.ndarray:
        """g, which is v_p/a_pp in the penalty rows and zero elsewhere."""
        if not self.removed.size:
            return np.zeros(v.size)
        return np.divide(v, diagonal_of(self.A), out=np.zeros_like(v), where=self.scale == 0)

    def pinned_norm(self, v: np.ndarray) -> float:
        """Collective. The norm of g, with the diagonal of B as its weights."""
        if not self.removed.size:
            return 0.0
        return norm(self.A.comm, self.pinned(v) * (np.sqrt(diagonal_of(self.B)) if self.B else 1))

    def vector(self, v: np.ndarray) -> np.ndarray:
        """Collective. v'."""
        if self.removed.size:
            v = v - self._times_a(self.pinned(v))
        return v if self.scale is None else self.scale * v

    def solution(self, x: np.ndarray, v: np.ndarray | None = None) -> np.ndarray:
        """Collective. The solution for v, or with no v an eigenvector, from that of A' and B'."""
        x = x if self.scale is None else self.scale * x
        if self.removed.size:
            x = x - self.pinned(self._times_a(x) + (0 if v is None else v))
        return x

    def _times_a(self, x: np.ndarray) -> np.ndarray:
        dtype = complex if self.A.is_complex or np.iscomplexobj(x) else float
        with closing(PetscKernel(self.A, dtype)) as kernel:
            return kernel.multiply(x).copy()


def reduce_pencil(
    A: Matrix, B: Matrix | None, reach: float | None, may_remove: bool, cleanup: ExitStack
) -> Reduction:
    """Collective. `reach` is that of `find_penalties`. `cleanup` destroys the new matrices."""
    scale = _unit_scale(B) if B and B.rows else None
    removed, filler = np.empty(0), 0.0
    is_stored = A.rows and (B is None or B.rows)
    if may_remove and is_stored and (found := find_penalties(A, scale, reach)):
        is_penalty, removed, filler = found
        scale = np.where(is_penalty, 0, 1.0 if scale is None else scale)
    if scale is None:
        return Reduction(A, B, A, B)

    def reduced(given: Matrix, filler: float) -> Matrix:
        if given.rows is None:
            matrix = scaled_shell(given, scale)
        else:
            matrix = matrix_of_rows(given, _scaled(given, given.rows.joined(), scale, filler))
        cleanup.callback(matrix.destroy)
        return matrix

    mass = None if B is None or _is_diagonal(B) else reduced(B, 1.0)
    return Reduction(A, B, reduced(A, filler), mass, scale, removed, filler)


def _unit_scale(B: Matrix) -> np.ndarray:
    diagonal = diagonal_of(B)
    bad = [(B.partition.start + int(i), diagonal[i]) for i in np.flatnonzero(diagonal <= 0)[:1]]
    for row, entry in B.comm.allreduce(bad)[:1]:
        raise InputError(
            f"The mass matrix B must be positive definite, but its diagonal entry in row {row} "
            f"(from 0) is {entry:g}. Give that row a mass, or eliminate it."
        )
    return 1 / np.sqrt(diagonal)


def _is_diagonal(B: Matrix) -> bool:
    assert B.rows
    return B.comm.allreduce(int(B.rows.joined().count_nonzero())) == B.n


def _extended(matrix: Matrix) -> Any:
    assert matrix.rows
    return matrix.rows.joined().astype(np.clongdouble if matrix.is_complex else np.longdouble)


def _scaled(like: Matrix, rows: Any, scale: np.ndarray, filler: float) -> Any:
    """S M S from this rank's rows of M, with `filler` on the diagonal where S is zero."""
    partition, precision = like.partition, rows.data.real.dtype
    right = entries_at(partition, scale, rows.indices).astype(precision)
    values = rows.data * (np.repeat(scale, np.diff(rows.indptr)) * right)
    fill = sparse.diags(filler * (scale == 0), partition.start, rows.shape) if scale.size else 0
    return sparse.csr_matrix((values, rows.indices, rows.indptr), rows.shape) + fill
