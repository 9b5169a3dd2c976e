"""The matrix A, from whatever a Python caller has."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed import random
from ..distributed.collectives import collective_errors, require_same, same_on_all_ranks
from ..distributed.hermitian import check_finite_entries, fits_single, python_entry
from ..distributed.partition import RowPartition
from ..distributed.rows import LocalRows
from ..errors import InputError, check_choice
from ..operators.matrix import Matrix, check_size
from ..operators.probing import ROUNDING_LEVEL, probed_matrix
from ..operators.shells import as_product, whole_vector_shell
from ..runtime.startup import Comm, Mat, communicator, mpi, petsc, petsc_is_complex
from .foreign import product_of, stored_form
from .matrix_files import named_matrix
from .numbers import as_numbers
from .symmetry import SYMMETRIZE, hermitian_matrix

# Mat types, after "seq" or "mpi", whose rows PETSc hands out, and those that it must first convert.
_BY_ROWS = ("aij", "aijperm", "aijsell", "aijcrl", "aijmkl", "baij", "baijmkl", "dense")
_BY_CONVERSION = ("sbaij", "sell")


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
    with same_on_all_ranks(comm) as shared:
        if symmetrize is not None:
            check_choice("symmetrize", symmetrize, SYMMETRIZE)
        shared.update(symmetrize=symmetrize)
        A = stored_form(A)
    if isinstance(A, Matrix):  # Hermitian already, as a model is
        if A.multiplier is None:
            raise InputError("The Matrix has been destroyed.")
        return A
    if isinstance(A, str | os.PathLike):
        return named_matrix(os.fspath(A), comm, symmetrize)
    if isinstance(A, petsc().Mat):
        return _from_mat(A, comm, symmetrize)
    if (apply := product_of(A)) is not None:
        _check_no_symmetrize(symmetrize)
        return _from_function(A, apply, v, comm)
    return _from_whole(A, comm, symmetrize)


def _from_whole(A: Any, comm: Comm, symmetrize: str | None) -> Matrix:
    with collective_errors(comm):
        if not sparse.issparse(A):
            A = as_numbers(A, "The matrix")
        _check_square(A.shape)
        whole = _as_csr(A)
        values = as_numbers(whole.data, "The matrix")
        check_finite_entries(whole, 0, 0, "The matrix", python_entry)
    require_same(comm, A=(whole.shape, whole.indptr, whole.indices, values))
    n, entries_before = whole.shape[0], whole.indptr
    if symmetrize:  # the transposed entries will count too
        entries_before = entries_before + np.cumsum(np.bincount(whole.indices + 1, minlength=n + 1))
    partition = RowPartition.by_work(comm, np.arange(n + 1), entries_before)
    starts = whole.indptr[partition.start : partition.stop + 1]
    mine = slice(starts[0], starts[-1])
    rows = sparse.csr_matrix(
        (values[mine], whole.indices[mine], starts - starts[0]),
        (partition.size, partition.n),
        copy=True,
    )
    return hermitian_matrix(
        LocalRows.from_csr(partition, rows), "The matrix", python_entry, symmetrize
    )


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


def _from_mat(mat: Mat, comm: Comm, symmetrize: str | None) -> Matrix:
    _check_square(mat.getSize())
    if not mat.isAssembled():
        raise InputError("The Mat is not assembled. Call its assemble() first.")
    # PETSc 3.18 gives wrong ownership ranges for a Mat that was converted to SELL in place.
    heights, widths = zip(*comm.allgather(mat.getLocalSize()), strict=True)
    partition = RowPartition(comm, np.cumsum([0, *heights]))
    if heights != widths:
        raise InputError("The Mat must split its rows and its columns over the ranks alike.")
    kind = mat.getType().removeprefix("seq").removeprefix("mpi")
    if kind not in _BY_ROWS + _BY_CONVERSION:
        _check_no_symmetrize(symmetrize)
        return probed_matrix(mat, partition, petsc_is_complex())
    with ExitStack() as cleanup:
        source = mat
        if kind in _BY_CONVERSION:
            source = mat.convert("aij", petsc().Mat())
            cleanup.callback(source.destroy)
        starts, columns, values = source.getValuesCSR()
    rows = sparse.csr_matrix((values, columns, starts), shape=(partition.size, partition.n))
    del starts, columns, values
    rows = LocalRows.from_csr(partition, rows)
    return hermitian_matrix(rows, "The matrix", python_entry, symmetrize, mat)


def _from_function(A: Any, apply: Callable[..., Any], v: Any, comm: Comm) -> Matrix:
    with collective_errors(comm):
        if hasattr(A, "shape"):
            shape = tuple(A.shape)
        elif v is None or isinstance(v, str | os.PathLike):
            raise InputError("A function has no size. Give v as an array, or use a LinearOperator.")
        else:
            shape = (v.getSize() if isinstance(v, petsc().Vec) else np.size(v),) * 2
        _check_square(shape)
    require_same(comm, **{"the size of A": shape[0]})
    partition = RowPartition.evenly(comm, shape[0])
    declared = str(getattr(A, "dtype", ""))
    x = random.uniform(0, random.CHECK, 0, partition.n) - 0.5
    y = apply(x.astype(complex) if "complex" in declared else x)
    with collective_errors(comm):
        y = as_product(y, partition.n)
    is_complex = bool(comm.allreduce(np.iscomplexobj(y)))
    rounds = bool(comm.allreduce(bool(y.any()) and fits_single(y)))
    is_single = rounds or any(name in declared for name in ("float32", "complex64"))

    mat = whole_vector_shell(apply, partition, is_complex)
    matrix = probed_matrix(mat, partition, is_complex, 1e-4 if is_single else ROUNDING_LEVEL)
    matrix.made.append(mat)
    return matrix


def _check_no_symmetrize(symmetrize: str | None) -> None:
    if symmetrize:
        raise InputError("symmetrize needs the entries of A, but this A has only a product.")


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"The matrix has shape {tuple(shape)}, but must be square.")
    check_size(shape[0], "The matrix")
