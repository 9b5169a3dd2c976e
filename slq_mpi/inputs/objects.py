"""The matrix A, from whatever a Python caller has."""

import os
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed import random
from ..distributed.collectives import collective_errors, require_same
from ..distributed.hermitian import check_finite_entries, python_entry
from ..distributed.partition import RowPartition
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..operators.matrix import Matrix, check_size, checked_matrix
from ..operators.probing import probed_matrix
from ..operators.shells import as_product, whole_vector_shell
from ..runtime.startup import Comm, Mat, communicator, mpi, petsc, petsc_is_complex
from .matrices import load_matrix
from .numbers import as_numbers

# Mat types whose rows PETSc hands out, and types that it must first convert.
_BY_ROWS = {size + kind for size in ("seq", "mpi") for kind in ("aij", "baij", "dense")}
_BY_CONVERSION = {size + kind for size in ("seq", "mpi") for kind in ("sbaij", "sell")}


def communicator_of(A: Any, v: Any, comm: Comm) -> Comm:
    """The one communicator that the arguments name, or else the world."""
    PETSc, MPI = petsc(), mpi()
    named = [A.comm] if isinstance(A, Matrix) else []
    for title, thing in (("The Mat", A), ("The Vec", v)):
        if isinstance(thing, PETSc.Object):
            if not thing:
                raise InputError(f"{title} has been destroyed, or was never created.")
            named.append(thing.getComm())
    first, *others = map(communicator, named + ([] if comm is None and named else [comm]))
    if any(MPI.Comm.Compare(first, other) not in (MPI.IDENT, MPI.CONGRUENT) for other in others):
        raise InputError("A, v and comm must be on the same ranks, but their communicators differ.")
    return first


def as_matrix(A: Any, v: Any, comm: Comm, symmetrize: str | None = None) -> Matrix:
    """Collective. A function has no size of its own, and takes it from v."""
    if isinstance(A, Matrix):
        if A.mat is None:
            raise InputError("The Matrix has been destroyed.")
        return A
    if isinstance(A, str | os.PathLike):
        return load_matrix(A, comm=comm)
    if isinstance(A, petsc().Mat):
        return _from_mat(A, comm)
    if callable(A):
        return _from_function(A, v, comm)
    return _from_whole(A, comm)


def _from_whole(A: Any, comm: Comm) -> Matrix:
    with collective_errors(comm):
        if not sparse.issparse(A):
            A = as_numbers(A, "The matrix")
        _check_square(A.shape)
        whole = _as_csr(A)
        values = as_numbers(whole.data, "The matrix")
        check_finite_entries(whole, 0, 0, "The matrix", python_entry)
    require_same(comm, A=(whole.shape, whole.indptr, whole.indices, values))
    partition = RowPartition.by_work(comm, np.arange(whole.shape[0] + 1), whole.indptr)
    starts = whole.indptr[partition.start : partition.stop + 1]
    mine = slice(starts[0], starts[-1])
    rows = sparse.csr_matrix(
        (values[mine], whole.indices[mine], starts - starts[0]),
        (partition.size, partition.n),
        copy=True,
    )
    return checked_matrix(LocalRows.from_csr(partition, rows), "The matrix", python_entry)


def _as_csr(A: Any) -> Any:
    """It may share A's arrays. Duplicates must not be summed in a type that could overflow."""
    try:
        if getattr(A, "format", "") == "coo":
            return sparse.csr_matrix((as_numbers(A.data, "The matrix"), (A.row, A.col)), A.shape)
        if hasattr(A, "indptr"):  # SciPy's own loops trust these arrays
            type(A)((A.data, A.indices, A.indptr), A.shape).check_format()
        return sparse.csr_matrix(A)
    except ValueError as error:
        raise InputError(f"The matrix is not a valid sparse matrix: {error}.") from None


def _from_mat(mat: Mat, comm: Comm) -> Matrix:
    _check_square(mat.getSize())
    if not mat.isAssembled():
        raise InputError("The Mat is not assembled. Call its assemble() first.")
    # PETSc 3.18 gives wrong ownership ranges for a Mat that was converted to SELL in place.
    heights, widths = zip(*comm.allgather(mat.getLocalSize()), strict=True)
    partition = RowPartition(comm, np.cumsum([0, *heights]))
    if heights != widths:
        raise InputError("The Mat must split its rows and its columns over the ranks alike.")
    kind = mat.getType()
    if kind not in _BY_ROWS | _BY_CONVERSION:
        return probed_matrix(mat, partition, petsc_is_complex())
    with ExitStack() as cleanup:
        source = mat
        if kind in _BY_CONVERSION:
            source = mat.convert("aij", petsc().Mat())
            cleanup.callback(source.destroy)
        starts, columns, values = source.getValuesCSR()
    rows = sparse.csr_matrix((values, columns, starts), shape=(partition.size, partition.n))
    del starts, columns, values
    return checked_matrix(LocalRows.from_csr(partition, rows), "The matrix", python_entry, mat)


def _from_function(apply: Any, v: Any, comm: Comm) -> Matrix:
    with collective_errors(comm):
        if hasattr(apply, "shape"):
            shape = tuple(apply.shape)
        elif v is None or isinstance(v, str | os.PathLike):
            raise InputError("A function has no size. Give v as an array, or use a LinearOperator.")
        else:
            shape = (v.getSize() if isinstance(v, petsc().Vec) else np.size(v),) * 2
        _check_square(shape)
    require_same(comm, **{"the size of A": shape[0]})
    partition = RowPartition.evenly(comm, shape[0])
    x = random.uniform(0, random.CHECK, 0, partition.n)
    y = apply(x.astype(complex) if np.dtype(getattr(apply, "dtype", float)).kind == "c" else x)
    with collective_errors(comm):
        is_complex = np.iscomplexobj(as_product(y, partition.n))
    is_complex = bool(comm.allreduce(is_complex))
    mat = whole_vector_shell(apply, partition, is_complex)
    matrix = probed_matrix(mat, partition, is_complex)
    matrix.made.append(mat)
    return matrix


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"The matrix has shape {tuple(shape)}, but must be square.")
    check_size(shape[0], "The matrix")
