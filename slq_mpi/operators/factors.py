"""Sparse LU factors of zI − A: by MUMPS, in parallel, where PETSc has it, and else by SciPy's."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..distributed.collectives import collective_errors
from ..distributed.partition import RowPartition
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..runtime.startup import petsc, petsc_is_complex
from .fill import warn_if_large


class Factors(Protocol):
    """Every method is collective. Vectors are complex, and this rank's rows."""

    def factorise(self, z: complex) -> None: ...

    def solve(self, b: np.ndarray) -> np.ndarray: ...

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray: ...

    def close(self) -> None: ...


def make_factors(rows: LocalRows) -> Factors:
    """Collective. Warns first, if the factors are unlikely to fit."""
    partition, mine = rows.partition, rows.joined()
    is_parallel = has_mumps()
    warn_if_large(partition, mine, is_parallel)
    return MumpsFactors(partition, mine) if is_parallel else ScipyFactors(partition, mine)


def has_mumps() -> bool:
    return bool(petsc().Sys.hasExternalPackage("mumps"))


class MumpsFactors:
    """On a real PETSc it factorises the real form, of twice the size."""

    def __init__(self, partition: RowPartition, mine: Any) -> None:
        PETSc = petsc()
        self._partition, self._mine, self._mat = partition, mine, None
        self._pc = PETSc.PC().create(partition.comm)
        self._pc.setType("lu")
        self._pc.setFactorSolverType("mumps")
        self._pc.setOptionsPrefix("direct_")
        self._pc.setFromOptions()
        self._width = 1 if petsc_is_complex() else 2
        self._sizes = (self._width * partition.size, self._width * partition.n)
        self._b, self._x = (
            PETSc.Vec().createMPI(self._sizes, comm=partition.comm) for _ in range(2)
        )

    def factorise(self, z: complex) -> None:
        PETSc, partition = petsc(), self._partition
        shifted = (
            z * sparse.eye(partition.size, partition.n, partition.start, format="csr") - self._mine
        )
        if self._width == 2:
            turn = np.array([[0, -1], [1, 0]])
            shifted = sparse.kron(shifted.real, sparse.eye(2), "csr") + sparse.kron(
                shifted.imag, sparse.csr_matrix(turn), "csr"
            )
        shifted = sparse.csr_matrix(shifted)
        shifted.sort_indices()
        csr = *(a.astype(PETSc.IntType) for a in (shifted.indptr, shifted.indices)), shifted.data
        self._release()
        self._mat = PETSc.Mat().createAIJ((self._sizes,) * 2, csr=csr, comm=partition.comm)
        self._pc.setOperators(self._mat)
        self._pc.setFactorSetUpSolverType()
        # Percent of extra room for pivoting, of which an indefinite matrix needs much.
        self._pc.getFactorMatrix().setMumpsIcntl(14, 200)
        self._pc.setUp()
        if (code := self._pc.getFactorMatrix().getMumpsInfog(1)) < 0:
            cause = "it is singular" if code in (-6, -10) else "it needs more memory"
            raise InputError(f"MUMPS cannot factorise zI − A at z = {z:.6g}: {cause} ({code}).")

    def solve(self, b: np.ndarray) -> np.ndarray:
        return self._apply(self._pc.apply, b)

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray:
        if self._width == 2:  # the transpose of the real form is the real form of the adjoint
            return self._apply(self._pc.applyTranspose, b)
        return self._apply(self._pc.applyTranspose, b.conj()).conj()

    def _apply(self, apply: Any, b: np.ndarray) -> np.ndarray:
        self._b.array.view(complex)[:] = b
        apply(self._b, self._x)
        return self._x.array_r.view(complex).copy()

    def _release(self) -> None:
        self._pc.reset()
        if self._mat is not None:
            self._mat.destroy()

    def close(self) -> None:
        self._release()
        for thing in (self._pc, self._b, self._x):
            thing.destroy()


class ScipyFactors:
    """Rank 0 holds the whole matrix, and does all the work."""

    def __init__(self, partition: RowPartition, mine: Any) -> None:
        self._partition, parts = partition, partition.comm.gather(mine)
        self._whole = parts and sparse.vstack(parts, format="csc")
        self._lu: Any = None

    def factorise(self, z: complex) -> None:
        self._lu = None
        with collective_errors(self._partition.comm):
            if self._whole is not None:
                shifted = z * sparse.identity(self._partition.n, complex, "csc") - self._whole
                try:
                    self._lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
                except RuntimeError as error:
                    raise InputError(f"Cannot factorise zI − A at z = {z:.6g}: {error}.") from None

    def solve(self, b: np.ndarray, how: str = "N") -> np.ndarray:
        comm, parts = self._partition.comm, self._partition.comm.gather(b)
        if parts:
            parts = np.split(
                self._lu.solve(np.concatenate(parts), how), self._partition.offsets[1:-1]
            )
        return comm.scatter(parts)

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray:
        return self.solve(b, "H")

    def close(self) -> None:
        self._lu = self._whole = None
