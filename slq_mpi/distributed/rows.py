"""One rank's rows of a stored matrix, parted as PETSc parts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..kernels.layouts import Block
from ..runtime.startup import Mat, mpi, petsc
from .memory import check_entries
from .partition import RowPartition

_PIECE = 2**16  # entries


@dataclass(frozen=True, eq=False)
class LocalRows:
    """Columns of `own` count from the rank's first row. Column j of `ghost` is ghosts[j]."""

    partition: RowPartition
    own: Block
    ghost: Block
    ghosts: np.ndarray

    @classmethod
    def from_csr(cls, partition: RowPartition, rows: Any) -> "LocalRows":
        """Collective. Takes over a SciPy matrix of this rank's rows, with global columns."""
        rows.sum_duplicates()
        values, index = rows.data, petsc().IntType
        check_entries(partition.comm.allreduce(int(rows.nnz), op=mpi().MAX))
        is_complex = partition.comm.allreduce(bool(np.iscomplexobj(values) and values.imag.any()))

        def block(starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Block:
            return Block(
                starts.astype(index, copy=False),
                columns.astype(index, copy=False),
                np.ascontiguousarray(values.real, float),
                np.array(values.imag, float) if is_complex else None,
            )

        ghost_starts, ghost_columns, ghost_values = _take_out_ghosts(rows, partition)
        ghosts = _number_in_order(ghost_columns)
        starts = rows.indptr - ghost_starts
        kept = rows.indices[: starts[-1]], values[: starts[-1]]
        if 8 * ghost_values.size > values.size:  # a view would hold on to the room of the ghosts
            kept = kept[0].copy(), kept[1].copy()
        own = block(starts, *kept)
        return cls(partition, own, block(ghost_starts, ghost_columns, ghost_values), ghosts)

    @property
    def is_complex(self) -> bool:
        return self.own.imag is not None

    @property
    def entries(self) -> int:
        """How many this rank stores."""
        return self.own.real.size + self.ghost.real.size

    @property
    def lengths(self) -> np.ndarray:
        """The entries in each row."""
        return np.diff(self.own.starts) + np.diff(self.ghost.starts)

    def joined(self) -> Any:
        """All of this rank's entries, as a new SciPy matrix with global columns."""
        own, ghost = self.as_scipy()
        placed = own.data, own.indices.astype(np.int64) + self.partition.start, own.indptr
        return sparse.csr_matrix(placed, ghost.shape) + ghost

    def as_scipy(self) -> tuple[Any, Any]:
        """`own`, and `ghost` with global columns, as SciPy matrices that must not be changed."""
        own, ghost, size = self.own, self.ghost, self.partition.size
        return (
            sparse.csr_matrix((part(own, "whole"), own.columns, own.starts), (size, size)),
            sparse.csr_matrix(
                (part(ghost, "whole"), self._global_columns(), ghost.starts),
                (size, self.partition.n),
            ),
        )

    def as_petsc(self, which: str) -> Mat:
        """Collective. An AIJ Mat of one `part`, on these very arrays where PETSc's types allow."""
        PETSc, partition = petsc(), self.partition
        own, ghost = (
            (block.starts, columns, part(block, which).astype(PETSc.ScalarType, copy=False))
            for block, columns in (
                (self.own, self.own.columns),
                (self.ghost, self._global_columns()),
            )
        )
        return PETSc.Mat().createAIJWithArrays(
            ((partition.size, partition.n),) * 2,
            own if partition.comm.size == 1 else (own, ghost),
            comm=partition.comm,
        )

    def _global_columns(self) -> np.ndarray:
        return self.ghosts.astype(self.ghost.columns.dtype)[self.ghost.columns]


def _take_out_ghosts(
    rows: Any, partition: RowPartition
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts, columns and values of the entries in other ranks' columns.

    The rest close up in place, with columns from the rank's first. Going in pieces spares a copy.
    """
    columns, values = rows.indices[: rows.nnz], rows.data[: rows.nnz]
    pieces = [slice(first, first + _PIECE) for first in range(0, rows.nnz, _PIECE)]

    def is_outside(piece: slice) -> np.ndarray:
        return (columns[piece] < partition.start) | (columns[piece] >= partition.stop)

    counts = [np.count_nonzero(is_outside(piece)) for piece in pieces]
    starts = np.zeros_like(rows.indptr)
    ghost_columns, ghost_values = (np.empty(sum(counts), x.dtype) for x in (columns, values))
    taken = 0
    for piece, count in zip(pieces, counts, strict=True):
        own_columns, own_values = columns[piece], values[piece]
        edges = np.array([piece.start, piece.start + own_columns.size], starts.dtype)
        ending = slice(*np.searchsorted(rows.indptr, edges, side="right"))  # rows that end here
        starts[ending] = taken
        if count:
            outside = is_outside(piece)
            places = np.flatnonzero(outside)
            starts[ending] += np.searchsorted(places + piece.start, rows.indptr[ending])
            ghost_columns[taken : taken + count] = own_columns[places]
            ghost_values[taken : taken + count] = own_values[places]
            own_columns, own_values = own_columns[~outside], own_values[~outside]
        kept = slice(piece.start - taken, piece.start - taken + own_columns.size)
        columns[kept] = own_columns - partition.start
        if taken or count:
            values[kept] = own_values
        taken += count
    return starts, ghost_columns, ghost_values


def _number_in_order(columns: np.ndarray) -> np.ndarray:
    """The distinct columns, ascending. Each of `columns` becomes its place among them."""
    pieces = [columns[first : first + _PIECE] for first in range(0, columns.size, _PIECE)]
    span = int(columns.max(initial=0)) + 1
    if span <= 2 * columns.size:  # then a table is no larger, and spares the sort and the searches
        is_used = np.zeros(span, bool)
        for piece in pieces:
            is_used[piece] = True
        places = np.cumsum(is_used, dtype=columns.dtype)
        for piece in pieces:
            piece[:] = places[piece] - 1
        return np.flatnonzero(is_used)
    distinct = np.unique(columns)
    for piece in pieces:
        piece[:] = np.searchsorted(distinct, piece)
    return distinct.astype(np.int64)


def part(block: Block, which: str) -> np.ndarray:
    """The `real`, the `imag` or the `whole` values of a block."""
    if which != "whole":
        return getattr(block, which)
    if block.imag is None:
        return block.real
    whole = np.empty(block.real.size, complex)
    whole.real, whole.imag = block.real, block.imag
    return whole


def row_reduce(operation: Any, starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`operation` over the moduli in each row, which is 0 for an empty row."""
    result = np.zeros(starts.size - 1)
    for first in range(0, result.size, 2**14):  # in pieces, to spare a copy of all the values
        cuts = starts[first : first + 2**14 + 1]
        filled = np.flatnonzero(np.diff(cuts))
        moduli = abs(values[cuts[0] : cuts[-1]])
        result[first + filled] = operation.reduceat(moduli, cuts[filled] - cuts[0])
    return result
