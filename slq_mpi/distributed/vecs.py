"""PETSc Vecs on memory that the compiled loops use, within the range of PETSc's indices."""

import numpy as np

from ..errors import InputError
from ..runtime.startup import Comm, Vec, mpi, petsc


def largest_index() -> int:
    return int(np.iinfo(petsc().IntType).max)


def vec_on(memory: np.ndarray, comm: Comm) -> Vec:
    """Collective. A Vec of each rank's `memory`, or of this rank's alone if all is too long.

    A batch has 8 numbers a row, which is past 32-bit indices from 268 million rows.
    """
    PETSc = petsc()
    scalars = memory.view(PETSc.ScalarType)
    sizes = comm.allgather(scalars.size)
    if max(sizes) > largest_index():
        raise InputError(
            f"A rank would hold vectors of {max(sizes):,} numbers, more than this PETSc can index. "
            "Use more ranks, or a PETSc built with 64-bit indices."
        )
    if sum(sizes) > largest_index():
        comm = mpi().COMM_SELF
    return PETSc.Vec().createWithArray(scalars, (scalars.size, None), comm=comm)
