"""Loading a matrix from a file, a name or a model."""

import os
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..parallel.agreement import on_root, require_same, together
from ..parallel.hermitian import file_entry
from ..parallel.matrix import Matrix, check_size, checked_matrix, stored_matrix
from ..parallel.rows import LocalRows
from ..parallel.runtime import Comm, communicator
from . import matrix_market
from .assembly import assemble
from .lookup import find_matrix_file
from .models import build_model


def load_matrix(source: str | os.PathLike[str], *, comm: Comm = None) -> Matrix:
    """Load a Hermitian matrix, of which each rank holds only its rows. Collective.

    `source` is a Matrix Market file, a name to find in the folders of SLQ_MPI_PATH, or a model
    such as "heisenberg:sites=22". A matrix that is not Hermitian raises InputError.
    """
    comm, source = communicator(comm), os.fspath(source)
    require_same(comm, matrix=source)
    path = on_root(comm, lambda: find_matrix_file(source))
    if path is None:
        return stored_matrix(build_model(source, comm))
    return checked_matrix(_read_rows(path, comm), str(path), file_entry)


def _read_rows(path: Path, comm: Comm) -> LocalRows:
    header = on_root(comm, lambda: matrix_market.read_header(path))
    n, columns = header.shape
    if header.is_vector:
        raise InputError(f"{path} holds a vector, not a matrix. Give it as --vector.")
    if n != columns:
        raise InputError(f"{path} is {n:,} by {columns:,}, but the matrix must be square.")
    check_size(n, str(path))

    parts: list[list[np.ndarray]] = [[np.empty(0, dtype)] for dtype in header.dtypes]
    with together(comm):
        for piece in matrix_market.read_entries(header, comm.rank, comm.size):
            for part, array in zip(parts, piece, strict=True):
                part.append(array)
    entries = [np.concatenate(parts.pop(0)) for _ in range(3)]
    header.check_count(comm.allreduce(entries[0].size))
    return assemble(comm, n, entries, header.symmetry)
