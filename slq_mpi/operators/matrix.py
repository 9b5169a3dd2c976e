"""A Hermitian matrix whose rows are spread over the ranks."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed.hermitian import gershgorin
from ..distributed.memory import largest_index
from ..distributed.partition import RowPartition
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..runtime.startup import Comm, Mat, petsc, petsc_is_complex
from .shells import real_form


@dataclass(eq=False, repr=False)
class Matrix:
    """A checked Hermitian matrix, as `load_matrix` returns it. Use it for any number of solves.

    `mat` is its PETSc Mat. On a real PETSc, that of a complex matrix has twice the size, and
    acts on Vecs that hold the real and imaginary part of each row side by side.
    Public are `mat`, `n`, `is_complex`, `local_range`, `comm` and `destroy`.
    """

    mat: Mat
    partition: RowPartition
    is_complex: bool
    norm: float
    asymmetry: float = 0.0
    interval: tuple[float, float] = (-np.inf, np.inf)
    rows: LocalRows | None = None  # None for a matrix-free operator
    made: list[Mat] = field(default_factory=list)  # the Mats that are ours to destroy
    # Makes the Operator, from this Matrix and its bounds, where a model has its own compiled step.
    compiled_operator: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if self.comm == petsc().COMM_WORLD.tompi4py():
            _hold_world()
        if self.norm != 0 and not 1e-200 < self.norm < 1e200:
            raise InputError(
                f"The matrix has norm {self.norm:.1e}. Scale it, and the shifts with it, "
                "to between 1e-200 and 1e200."
            )

    @property
    def n(self) -> int:
        return self.partition.n

    @property
    def comm(self) -> Comm:
        return self.partition.comm

    @property
    def local_range(self) -> tuple[int, int]:
        """This rank's first row, and one past its last."""
        return self.partition.start, self.partition.stop

    @property
    def multiplier(self) -> Mat:
        """The Mat to take products with. It is `mat`, unless asking for that would store a model's
        entries. None once the matrix is destroyed."""
        return self.mat

    def stored(self) -> "Matrix":
        """Collective. This matrix with `rows`, if it has them or can work them out; else itself.

        The result belongs to this Matrix, and is destroyed with it.
        """
        return self

    def destroy(self) -> None:
        """Collective. Free the matrix. On several ranks, PETSc may else keep it to the end."""
        while self.made:
            self.made.pop().destroy()
        self.rows = self.mat = None

    def __del__(self) -> None:
        if self.made and not sys.is_finalizing() and self.partition.offsets.size == 2:
            self.destroy()  # on several ranks that would be a collective at an unknown time

    def __repr__(self) -> str:
        return (
            f"<{'complex Hermitian' if self.is_complex else 'real symmetric'} Matrix, n={self.n}>"
        )


@cache
def _hold_world() -> object:
    """Keep PETSc's private copy of the world communicator to the end.

    PETSc frees it with the last object on it. If that falls to Python's garbage collector, the
    ranks may do so at different times, and then hang on making the next object.
    """
    return petsc().COMM_WORLD.duplicate()


def stored_matrix(rows: LocalRows, asymmetry: float = 0.0, mat: Mat = None) -> Matrix:
    """Collective. The Matrix of Hermitian rows; `mat` is their Mat, if they have one already."""
    norm, low, high = gershgorin(rows)
    matrix = Matrix(mat, rows.partition, rows.is_complex, norm, asymmetry, (low, high), rows)
    if mat is None:
        if rows.is_complex and not petsc_is_complex():
            matrix.made = [rows.as_petsc("real"), rows.as_petsc("imag")]
            matrix.made.append(real_form(*matrix.made))
        else:
            matrix.made = [rows.as_petsc("whole")]
        matrix.mat = matrix.made[-1]
    return matrix


def rows_of(partition: RowPartition, arrays: list[np.ndarray]) -> LocalRows:
    """Collective. Takes over a CSR's starts, global columns and values, which may have spare room.

    It empties the list, so that each array is freed as soon as it can be.
    """
    rows = sparse.csr_matrix((partition.size, partition.n), dtype=arrays[2].dtype)
    rows.indptr, rows.indices, rows.data = arrays
    arrays.clear()
    for name in ("indices", "data"):  # in place; SciPy would copy a view of less than half
        getattr(rows, name).resize(rows.indptr[-1], refcheck=False)
    rows.has_canonical_format = rows.has_sorted_indices = False
    return LocalRows.from_csr(partition, rows)


def check_size(n: int, title: str) -> None:
    """Refuse, before anything is allocated, a size that this PETSc cannot index."""
    if n < 1:
        raise InputError(f"{title} has no rows.")
    if n > min(largest_index(), 2**46):
        raise InputError(
            f"{title} has {n:,} rows, more than this PETSc can index. "
            "Beyond 2^31 rows, use one built with 64-bit indices."
        )
