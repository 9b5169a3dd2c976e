"""From a file's entries, which lie on any rank, to each rank's own rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..distributed.collectives import collective_errors
from ..distributed.partition import RowPartition
from ..distributed.rows import LocalRows
from ..runtime.startup import Comm
from .formats.contents import Contents, Entries

MIRRORS: dict[str, Any] = {
    "symmetric": np.positive,
    "hermitian": np.conjugate,
    "skew-symmetric": np.negative,
}


def assemble(contents: Contents, comm: Comm, will_grow: bool = False) -> LocalRows:
    """Collective. Sum duplicates, and fill in the triangle that the file leaves out.

    With `will_grow`, the rows are split as if the transposed entries were there already.
    """
    n, symmetry = contents.shape[0], contents.symmetry
    i, j, values = _read_share(contents, comm)
    if symmetry == "general":
        partition = RowPartition.for_entries(comm, n, i, *[j] * will_grow)
        rows = _own_rows(partition, i, j, values)
        del i, j, values
        return LocalRows.from_csr(partition, rows)

    partition = RowPartition.for_entries(comm, n, i, j)
    has_both_triangles = comm.allreduce(bool((i < j).any())) and comm.allreduce(bool((i > j).any()))
    stored = _own_rows(partition, i, j, values)
    MIRRORS[symmetry](values, out=values)
    values[i == j] = 0
    mirrored = _own_rows(partition, j, i, values)
    del i, j, values
    rows = filled_in(stored, mirrored) if has_both_triangles else stored + mirrored
    del stored, mirrored
    return LocalRows.from_csr(partition, rows)


def filled_in(stored: Any, mirrored: Any) -> Any:
    """A stored entry, even a zero, stands for itself. Mirror images go only where there is none."""
    is_stored = sparse.csr_matrix(
        (np.ones(stored.nnz), stored.indices, stored.indptr), stored.shape
    )
    return stored + (mirrored - mirrored.multiply(is_stored))


def compact_entries(contents: Contents, share: int, shares: int) -> Iterator[tuple[int, Entries]]:
    """Each piece as the number of entries read, and those of them that a sparse matrix needs."""
    index = contents.index_type
    for i, j, values in contents.entries(share, shares):
        count = values.size
        if contents.is_dense:
            i, j, values = (array[values != 0] for array in (i, j, values))
        i, j = i.astype(index, copy=False), j.astype(index, copy=False)
        yield count, (i, j, values.astype(contents.value_type, copy=False))


def _read_share(contents: Contents, comm: Comm) -> list[np.ndarray]:
    dtypes = (contents.index_type, contents.index_type, contents.value_type)
    parts: list[list[np.ndarray]] = [[np.empty(0, dtype)] for dtype in dtypes]
    found = 0
    with collective_errors(comm):
        for count, piece in compact_entries(contents, comm.rank, comm.size):
            found += count
            for part, array in zip(parts, piece, strict=True):
                part.append(array)
    contents.check_count(comm.allreduce(found))
    return [np.concatenate(parts.pop(0)) for _ in dtypes]


def _own_rows(partition: RowPartition, i: np.ndarray, j: np.ndarray, values: np.ndarray) -> Any:
    i, j, values = partition.route(i, j, values)
    if partition.start:
        i -= partition.start
    return sparse.csr_matrix((values, (i, j)), shape=(partition.size, partition.n))
