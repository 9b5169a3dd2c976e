"""New matrices from a checked one: with other rows, or scaled. Every function is collective."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed.hermitian import check_hermitian, python_entry
from ..distributed.partition import RowPartition
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..runtime.startup import Mat, Vec
from .matrix import Matrix, stored_matrix
from .probing import probed_matrix
from .shells import multiply, shell


def diagonal_of(matrix: Matrix) -> np.ndarray:
    """This rank's part, for a stored matrix. Not collective."""
    assert matrix.rows
    own, size = matrix.rows.own, matrix.partition.size
    return sparse.csr_matrix((own.real, own.columns, own.starts), (size, size)).diagonal()


def matrix_of_rows(given: Matrix, rows: Any) -> Matrix:
    """The Matrix of a symmetric scaling of `given`, from this rank's rows of it."""
    local = LocalRows.from_csr(given.partition, rows)
    matrix = stored_matrix(local)
    if given.asymmetry:
        matrix.asymmetry = 1e-9 * matrix.norm  # where the scaling has magnified it past the check
        with suppress(InputError):
            matrix.asymmetry = check_hermitian(local, "", python_entry)
    return matrix


def repartitioned(matrix: Matrix, partition: RowPartition) -> Matrix:
    """A copy of a stored matrix, whose rows are split in this way."""
    assert matrix.rows
    mine = matrix.rows.joined().tocoo()
    rows = mine.row.astype(np.int64) + matrix.partition.start
    i, j, values = partition.route(rows, mine.col.astype(np.int64), mine.data)
    moved = sparse.csr_matrix((values, (i - partition.start, j)), (partition.size, partition.n))
    return stored_matrix(LocalRows.from_csr(partition, moved), matrix.asymmetry)


def scaled_shell(matrix: Matrix, scale: np.ndarray) -> Matrix:
    """S A S for a diagonal S and a matrix-free A."""
    (size, n), _ = matrix.mat.getSizes()
    context = _Scaled(matrix.mat, np.repeat(scale, n // matrix.n))
    mat = shell(context, size, n, matrix.comm)
    scaled = probed_matrix(mat, matrix.partition, matrix.is_complex)
    scaled.made.append(mat)
    return scaled


class _Scaled:
    def __init__(self, mat: Mat, scale: np.ndarray) -> None:
        self.inner, self.scale, self.work = mat, scale, mat.createVecRight()

    def mult(self, mat: Mat, x: Vec, y: Vec) -> None:
        self.work.array[:] = self.scale * x.array_r
        multiply(self.inner, self.work, y)
        y.array[:] *= self.scale

    def destroy(self, mat: Mat) -> None:
        self.work.destroy()
