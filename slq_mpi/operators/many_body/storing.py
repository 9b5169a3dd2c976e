"""A Hamiltonian's entries, for the methods that need them."""

import numpy as np
from scipy import sparse

from ...distributed.memory import check_memory
from ...distributed.rows import LocalRows
from ...kernels.many_body import IDENTITY
from ..matrix import rows_of
from .basis import Basis
from .links import links_of
from .strings import Sum, is_real

_ENTRIES_AT_ONCE = 2**16


def stored_rows(hamiltonian: Sum, basis: Basis, title: str) -> LocalRows:
    """Collective."""
    partition, links = basis.partition, links_of(hamiltonian, basis, basis)
    # The identity of each group becomes one more piece, and all pieces one list of entries.
    pieces = [p.tocoo() for p in (*links.pieces, *(sparse.identity(x.size) for x in basis.lows))]
    identities = len(links.pieces) + basis.groups[links.targets]
    kinds = np.where(links.kinds == IDENTITY, identities, links.kinds)
    i, j, a = (
        np.concatenate([getattr(p, name) for p in pieces]) for name in ("row", "col", "data")
    )
    piece_starts = np.cumsum([0, *(piece.nnz for piece in pieces)])
    counts = np.diff(piece_starts)[kinds]
    before = np.append(0, np.cumsum(counts))
    moving = int(counts[links.targets != links.sources].sum())
    check_memory(partition.comm, f"Stored, {title}", partition.n, partition.comm.allreduce(moving))

    # Room for every link's entries, some of which will merge. Untouched pages cost no memory.
    index = np.int32 if max(before[-1], partition.n) < 2**31 else np.int64
    starts: np.ndarray = np.zeros(partition.size + 1, index)
    columns: np.ndarray = np.empty(before[-1], index)
    values: np.ndarray = np.empty(before[-1], float if is_real(hamiltonian) else complex)
    own = basis.own_blocks
    link_starts = np.searchsorted(links.targets, np.arange(own.start, own.stop + 1))
    cuts = np.flatnonzero(np.diff(before[link_starts[:-1]] // _ENTRIES_AT_ONCE, prepend=-1))
    for first, end in zip(cuts, [*cuts[1:], own.stop - own.start], strict=False):
        chosen = np.arange(link_starts[first], link_starts[end])
        link = np.repeat(chosen, counts[chosen])
        entry = piece_starts[kinds[link]] + np.arange(link.size) + before[link_starts[first]]
        entry -= before[link]
        top, bottom = basis.starts[[own.start + first, own.start + end]]
        places = (
            basis.starts[links.targets[link]] - top + i[entry],
            basis.starts[links.sources[link]] + j[entry],
        )
        data = links.factors[link] * a[entry]
        part = sparse.csr_matrix(
            (data if values.dtype == complex else data.real, places), (bottom - top, partition.n)
        )
        part.eliminate_zeros()
        rows = starts[top - partition.start : bottom - partition.start + 1]
        rows[1:] = rows[0] + part.indptr[1:].astype(index)
        columns[rows[0] : rows[-1]], values[rows[0] : rows[-1]] = part.indices, part.data
    arrays = [starts, columns, values]
    del columns, values
    return rows_of(partition, arrays)
