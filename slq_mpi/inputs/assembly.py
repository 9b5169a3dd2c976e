"""From entries that lie on any rank to each rank's own rows."""

from typing import Any

import numpy as np
from scipy import sparse

from ..parallel.rows import LocalRows
from ..parallel.runtime import Comm
from ..parallel.split import RowSplit

MIRRORS: dict[str, Any] = {
    "symmetric": np.positive,
    "hermitian": np.conjugate,
    "skew-symmetric": np.negative,
}


def assemble(comm: Comm, n: int, entries: list[np.ndarray], symmetry: str) -> LocalRows:
    """Collective. Sum duplicates, and fill in what `symmetry` implies.

    `entries` is [rows, columns, values], and is emptied to free the memory early.
    """
    i, j, values = entries
    entries.clear()
    if symmetry == "general":
        split = RowSplit.for_entries(comm, n, i)
        rows = _own_rows(split, i, j, values)
        del i, j, values
        return LocalRows.from_csr(split, rows)

    split = RowSplit.for_entries(comm, n, i, j)
    has_both_triangles = comm.allreduce(bool((i < j).any())) and comm.allreduce(bool((i > j).any()))
    stored = _own_rows(split, i, j, values)
    MIRRORS[symmetry](values, out=values)
    values[i == j] = 0
    mirrored = _own_rows(split, j, i, values)
    del i, j, values
    if has_both_triangles:  # a stored entry stands for itself; its mirror image is not added to it
        mirrored = mirrored - mirrored.multiply(stored != 0)
    rows = stored + mirrored
    del stored, mirrored
    return LocalRows.from_csr(split, rows)


def _own_rows(split: RowSplit, i: np.ndarray, j: np.ndarray, values: np.ndarray) -> Any:
    i, j, values = split.route(i, j, values)
    if split.start:
        i -= split.start
    return sparse.csr_matrix((values, (i, j)), shape=(split.size, split.n))
