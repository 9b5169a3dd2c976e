"""Between PETSc's Vecs and the arrays that the kernels use, with no copy."""

import numpy as np

from ..errors import InputError
from ..runtime.startup import Comm, Vec, mpi, petsc
from .memory import largest_index


def numbers_of(vec: Vec, dtype: type) -> np.ndarray:
    """A view of this rank's part as real or as complex numbers, whatever PETSc's scalars are."""
    return vec.array.view(complex) if dtype is complex else vec.array.real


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
