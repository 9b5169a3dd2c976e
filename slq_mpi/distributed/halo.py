"""Bringing a rank the entries of a vector that its rows need from other ranks."""

import numpy as np

from ..runtime.startup import mpi, petsc
from .rows import LocalRows


class HaloExchange:
    """Collective. A PETSc star forest, the scatter under VecScatter, for `width` doubles a row.

    Unlike a VecScatter, it is not tied to PETSc's scalar type.
    """

    def __init__(self, rows: LocalRows, width: int, values: np.ndarray) -> None:
        """They arrive in `values`."""
        PETSc, MPI, partition = petsc(), mpi(), rows.partition
        owners = partition.owners(rows.ghosts)
        remote = np.column_stack([owners, rows.ghosts - partition.offsets[owners]])
        self._forest = PETSc.SF().create(partition.comm)
        self._forest.setGraph(partition.size, None, remote.astype(PETSc.IntType).ravel())
        self._forest.setUp()
        self._row = MPI.DOUBLE.Create_contiguous(width).Commit()
        self.sent = (
            partition.route(rows.ghosts)[0] - partition.start
        )  # the rows that other ranks need
        self._replace = MPI.REPLACE
        self._values = values

    def begin(self, x: np.ndarray) -> None:
        self._forest.bcastBegin(self._row, x, self._values, self._replace)

    def end(self, x: np.ndarray) -> np.ndarray:
        self._forest.bcastEnd(self._row, x, self._values, self._replace)
        return self._values

    def close(self) -> None:
        self._forest.destroy()
        self._row.Free()
