"""PETSc Mats for what it has no type for: a complex matrix on a real PETSc, and a function."""

import atexit
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed.memory import check_complex_rows
from ..distributed.partition import RowPartition
from ..errors import InputError
from ..runtime.startup import Mat, Vec, petsc, petsc_is_complex

_shells: list[Mat] = []


@atexit.register
def _destroy_shells() -> None:
    """PETSc frees what is left over only after Python has ended, and would crash on a shell."""
    while _shells and not petsc().Sys.isFinalized():
        _shells.pop().destroy()


def real_form(real: Mat, imag: Mat | None) -> Mat:
    """B + iC as [[B, −C], [C, B]], for Vecs that hold (re, im) of each row side by side."""
    (size, n), _ = real.getSizes()
    check_complex_rows(n)
    return shell(_RealForm(real, imag), 2 * size, 2 * n, real.getComm())


def real_form_of(rows: Any) -> Any:
    """The same for a SciPy matrix, as CSR with no zero stored."""
    turn = sparse.csr_matrix([[0, -1], [1, 0]])
    real = sparse.kron(rows.real, sparse.eye(2), "csr") + sparse.kron(rows.imag, turn, "csr")
    real.eliminate_zeros()
    return real


def aij_mat(rows: Any, comm: Any) -> Mat:
    """Collective. A Mat with a copy of each rank's rows, which are CSR with global columns."""
    PETSc = petsc()
    csr = *(a.astype(PETSc.IntType) for a in (rows.indptr, rows.indices)), rows.data
    return PETSc.Mat().createAIJ((rows.shape,) * 2, csr=csr, comm=comm)


def whole_vector_shell(apply: Callable[..., Any], partition: RowPartition, is_complex: bool) -> Mat:
    """A function from whole vectors to whole vectors, which every rank calls.

    A real function is only ever given real vectors, and a complex one complex vectors.
    """
    if is_complex:
        check_complex_rows(partition.n)
    width = 2 if is_complex and not petsc_is_complex() else 1
    context = _WholeVector(apply, partition, is_complex)
    return shell(context, width * partition.size, width * partition.n, partition.comm)


def as_product(result: Any, n: int) -> np.ndarray:
    """What an operator returned, as a flat array in double precision."""
    y = np.asarray(result)
    if y.size != n or y.dtype.kind not in "fc" or y.dtype == np.float16:
        raise InputError(
            f"The operator must return {n:,} numbers in single or double precision; "
            f"it gave shape {y.shape} of {y.dtype}."
        )
    return y.astype(complex if y.dtype.kind == "c" else float, copy=False).ravel()


def shell(context: object, size: int, n: int, comm: Any) -> Mat:
    mat = petsc().Mat().createPython(((size, n),) * 2, context, comm=comm)
    mat.setUp()
    _shells[:] = [*filter(None, _shells), mat]  # one that has been destroyed is false
    return mat


class _RealForm:
    def __init__(self, real: Mat, imag: Mat | None) -> None:
        self.real, self.imag = real, imag
        self.x_re, self.y_re = real.createVecs()
        self.x_im, self.y_im = real.createVecs()

    def mult(self, mat: Mat, x: Vec, y: Vec) -> None:
        self.x_re.array[:], self.x_im.array[:] = x.array_r[0::2], x.array_r[1::2]
        self.real.mult(self.x_re, self.y_re)
        self.real.mult(self.x_im, self.y_im)
        if self.imag is not None:
            self.imag.multAdd(self.x_re, self.y_im, self.y_im)
            self.x_im.scale(-1)
            self.imag.multAdd(self.x_im, self.y_re, self.y_re)
        y.array[0::2], y.array[1::2] = self.y_re.array_r, self.y_im.array_r

    def destroy(self, mat: Mat) -> None:
        for vec in (self.x_re, self.x_im, self.y_re, self.y_im):
            vec.destroy()


class _WholeVector:
    def __init__(
        self, apply: Callable[..., Any], partition: RowPartition, is_complex: bool
    ) -> None:
        self.apply, self.partition, self.is_complex = apply, partition, is_complex

    def mult(self, mat: Mat, x: Vec, y: Vec) -> None:
        mine = x.array_r.view(complex) if self.is_complex else x.array_r
        whole = np.empty(self.partition.n, mine.dtype)
        self.partition.comm.Allgatherv(mine, [whole, np.diff(self.partition.offsets)])
        if self.is_complex:
            y.array.view(complex)[:] = self._my_rows(whole)
        elif np.iscomplexobj(whole) and whole.imag.any():
            y.array[:] = self._my_rows(whole.real) + 1j * self._my_rows(whole.imag)
        else:
            y.array[:] = self._my_rows(whole.real)

    def _my_rows(self, x: np.ndarray) -> np.ndarray:
        y = as_product(self.apply(np.ascontiguousarray(x)), self.partition.n)
        return y[self.partition.start : self.partition.stop]


def multiply(mat: Mat, x: Vec, y: Vec) -> None:
    """y = A x. An exception from a Python shell comes out as itself, not as a PETSc error code."""
    try:
        mat.mult(x, y)
    except petsc().Error as error:
        raise (error.__cause__ or error.__context__ or error) from None
