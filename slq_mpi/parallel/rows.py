"""One rank's rows of a stored matrix, parted as PETSc parts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..kernels.layouts import Block
from .runtime import Mat, petsc
from .split import RowSplit


@dataclass(frozen=True, eq=False)
class LocalRows:
    """Columns of `own` count from the rank's first row. Column j of `ghost` is ghosts[j]."""

    split: RowSplit
    own: Block
    ghost: Block
    ghosts: np.ndarray

    @classmethod
    def from_csr(cls, split: RowSplit, rows: Any) -> "LocalRows":
        """Collective. Takes over a SciPy matrix of this rank's rows, with global columns."""
        rows.sum_duplicates()
        values, index = rows.data, petsc().IntType
        is_complex = split.comm.allreduce(bool(np.iscomplexobj(values) and values.imag.any()))

        def block(starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Block:
            return Block(
                starts.astype(index, copy=False),
                columns.astype(index, copy=False),
                np.ascontiguousarray(values.real, float),
                np.array(values.imag, float) if is_complex else None,
            )

        outside = np.flatnonzero((rows.indices < split.start) | (rows.indices >= split.stop))
        ghosts, ghost_columns = np.unique(rows.indices[outside], return_inverse=True)
        ghost_starts = np.searchsorted(outside, rows.indptr)
        ghost = block(ghost_starts, ghost_columns, values[outside])
        columns = rows.indices
        if outside.size:
            columns, values = np.delete(columns, outside), np.delete(values, outside)
        columns -= split.start
        own = block(rows.indptr - ghost_starts, columns, values)
        return cls(split, own, ghost, ghosts.astype(np.int64))

    @property
    def is_complex(self) -> bool:
        return self.own.imag is not None

    def as_scipy(self) -> tuple[Any, Any]:
        """`own`, and `ghost` with global columns, as SciPy matrices that must not be changed."""
        own, ghost, size = self.own, self.ghost, self.split.size
        return (
            sparse.csr_matrix((part(own, "whole"), own.columns, own.starts), (size, size)),
            sparse.csr_matrix(
                (part(ghost, "whole"), self.ghosts[ghost.columns], ghost.starts),
                (size, self.split.n),
            ),
        )

    def as_petsc(self, which: str) -> Mat:
        """Collective. An AIJ Mat of one `part`, on these very arrays where PETSc's types allow."""
        PETSc, split = petsc(), self.split
        own, ghost = (
            (block.starts, columns, part(block, which).astype(PETSc.ScalarType, copy=False))
            for block, columns in (
                (self.own, self.own.columns),
                (self.ghost, self.ghosts[self.ghost.columns].astype(PETSc.IntType)),
            )
        )
        return PETSc.Mat().createAIJWithArrays(
            ((split.size, split.n),) * 2,
            own if split.comm.size == 1 else (own, ghost),
            comm=split.comm,
        )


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
