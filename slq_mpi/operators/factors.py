"""Sparse factors: by MUMPS, in parallel, where PETSc has it, and else by SciPy's SuperLU."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..distributed.collectives import on_root
from ..distributed.partition import RowPartition
from ..errors import InputError
from ..runtime.startup import petsc, petsc_is_complex
from .shells import aij_mat, real_form_of


class SingularError(InputError):
    """A factorisation has met a zero pivot."""


class Factors(ABC):
    """The factors of a matrix M. Every method is collective, and vectors are this rank's rows."""

    dtype: type
    negatives: int | None = None  # how many eigenvalues of a Hermitian M are below zero, if known

    def solve(self, b: np.ndarray, adjoint: bool = False) -> np.ndarray:
        """M^-1 b, or M^-H b."""
        if self.dtype is float and np.iscomplexobj(b):
            return self._solve(b.real, adjoint) + 1j * self._solve(b.imag, adjoint)
        return self._solve(b, adjoint)

    @abstractmethod
    def _solve(self, b: np.ndarray, adjoint: bool) -> np.ndarray: ...

    @abstractmethod
    def close(self) -> None: ...


def factorise(partition: RowPartition, rows: Any, title: str, kind: str = "general") -> Factors:
    """Collective. `rows` is a SciPy matrix of this rank's rows, with global columns.

    `kind` is "general", "hermitian", or "inertia" for Hermitian factors that know `negatives`.
    """
    if has_mumps() and not (kind == "inertia" and petsc_is_complex()):
        return MumpsFactors(partition, rows, title, kind != "general")
    return ScipyFactors(partition, rows, title, kind == "inertia")


def has_mumps() -> bool:
    return bool(petsc().Sys.hasExternalPackage("mumps"))


class MumpsFactors(Factors):
    """On a real PETSc it factorises a complex matrix in its real form, of twice the size."""

    def __init__(self, partition: RowPartition, rows: Any, title: str, is_hermitian: bool) -> None:
        PETSc, self.dtype = petsc(), complex if np.iscomplexobj(rows) else float
        self._is_real_form = self.dtype is complex and not petsc_is_complex()
        is_symmetric = is_hermitian and (self.dtype is float or self._is_real_form)
        self._mat = _as_mat(partition, rows, self._is_real_form)
        self._mat.setOption(PETSc.Mat.Option.SYMMETRIC, is_symmetric)
        self._b, self._x = self._mat.createVecs()
        self._pc = PETSc.PC().create(partition.comm)
        self._pc.setType("cholesky" if is_symmetric else "lu")
        self._pc.setFactorSolverType("mumps")
        self._pc.setOptionsPrefix("direct_")
        self._pc.setFromOptions()
        self._pc.setOperators(self._mat)
        self._pc.setFactorSetUpSolverType()
        factors = self._pc.getFactorMatrix()
        factors.setMumpsIcntl(14, 200)  # percent of extra room, as an indefinite M pivots much
        factors.setMumpsIcntl(13, int(is_symmetric))  # ScaLAPACK would not count its pivots
        self._pc.setUp()
        code, negatives = factors.getMumpsInfog(1), factors.getMumpsInfog(12)
        factors.destroy()
        if code < 0:
            self.close()
            if code in (-6, -10):
                raise SingularError(f"MUMPS cannot factorise {title}: it is singular ({code}).")
            raise InputError(f"MUMPS cannot factorise {title}: it needs more memory ({code}).")
        if is_symmetric and not petsc_is_complex():
            self.negatives = negatives // (1 + self._is_real_form)

    def _solve(self, b: np.ndarray, adjoint: bool) -> np.ndarray:
        # The transpose of the real form is the real form of the adjoint.
        turn = np.conj if adjoint and not self._is_real_form else np.asarray
        (self._b.array.view(complex) if self._is_real_form else self._b.array)[:] = turn(b)
        (self._pc.applyTranspose if adjoint else self._pc.apply)(self._b, self._x)
        x = self._x.array_r
        return turn(x.view(complex) if self.dtype is complex else x.real).copy()

    def close(self) -> None:
        for thing in (self._pc, self._mat, self._b, self._x):
            thing.destroy()


def _as_mat(partition: RowPartition, rows: Any, in_real_form: bool) -> Any:
    """An AIJ Mat that stores its whole diagonal, as PETSc's Cholesky interface expects."""
    width = 1 + in_real_form
    rows = real_form_of(rows) if in_real_form else rows
    given, own = rows.tocoo(), np.arange(width * partition.size)
    places = np.append(given.row, own), np.append(given.col, own + width * partition.start)
    rows = sparse.csr_matrix((np.append(given.data, np.zeros(own.size)), places), rows.shape)
    return aij_mat(rows, partition.comm)


class ScipyFactors(Factors):
    """Rank 0 holds the whole matrix, and does all the work.

    For the inertia it pivots on the diagonal only, so the caller must test the factors' accuracy.
    """

    def __init__(self, partition: RowPartition, rows: Any, title: str, counts: bool) -> None:
        self._partition, self.dtype = partition, complex if np.iscomplexobj(rows) else float
        self._lu: Any = None
        parts = partition.comm.gather(rows)

        def negatives() -> int | None:
            whole, options = sparse.vstack(parts, format="csc"), {"SymmetricMode": counts}
            try:
                self._lu = splu(whole, "MMD_AT_PLUS_A", 0 if counts else 0.1, options=options)
            except RuntimeError:
                return None
            if counts and (self._lu.perm_r != self._lu.perm_c).any():
                return None
            return int(np.sum(self._lu.U.diagonal().real < 0)) if counts else 0

        if (found := on_root(partition.comm, negatives)) is None:
            raise SingularError(f"Cannot factorise {title}: it is singular.")
        self.negatives = found if counts else None

    def _solve(self, b: np.ndarray, adjoint: bool) -> np.ndarray:
        comm, parts = self._partition.comm, self._partition.comm.gather(b)
        if parts:
            x = self._lu.solve(np.concatenate(parts).astype(self.dtype), "H" if adjoint else "N")
            parts = np.split(x, self._partition.offsets[1:-1])
        return comm.scatter(parts)

    def close(self) -> None:
        self._lu = None
