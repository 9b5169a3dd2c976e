"""Giving files to the product on all ranks, and getting back what it read."""

import numpy as np
from scipy import sparse

from slq_mpi import load_matrix
from slq_mpi.inputs.vectors import read_vectors

from .problems import gathered


def put(comm, path, data):
    """Collective. A file with rank 0's bytes or text."""
    comm.Barrier()
    if comm.rank == 0:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)
    comm.Barrier()
    return path


def loaded(source, comm=None):
    """Collective. The matrix that the product loads, whole."""
    matrix = load_matrix(source, comm=comm)
    try:
        return gathered(matrix)
    finally:
        matrix.destroy()


def as_vector(v, matrix, column=None):
    """Collective. This rank's rows of the one vector in v, or of the chosen one."""
    vectors = read_vectors(v, matrix).items
    (vector,) = vectors if column is None else [vectors[column]]
    return vector()


def count_columns(v, matrix):
    return len(read_vectors(v, matrix))


def whole_vector(v, matrix, column=None):
    return np.concatenate(matrix.comm.allgather(as_vector(v, matrix, column)))


def assert_same(found, expected):
    """To the last bit."""
    expected = sparse.csr_matrix(expected)
    assert found.shape == expected.shape
    assert (found != expected).nnz == 0, f"{found.toarray()}\nis not\n{expected.toarray()}"


def mtx(lines, banner="coordinate real general"):
    """A Matrix Market text from lines that are parted by |."""
    return f"%%MatrixMarket matrix {banner}\n" + "".join(f"{x}\n" for x in lines.split("|"))
