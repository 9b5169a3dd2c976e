"""Choosing a kernel, and giving it a unit vector to start from."""

import math

import numpy as np

from ..errors import InputError
from ..kernels import compiled
from ..parallel.matrix import Matrix
from ..parallel.runtime import Comm, mpi
from .fused_step import FusedStep
from .petsc_step import PetscStep

KERNELS = ("auto", "fused", "petsc")

NOT_BUILT = "the C extension is not built (install a C compiler, then install slq_mpi again)"


def make_step(matrix: Matrix, v: np.ndarray, kernel: str) -> FusedStep | PetscStep:
    """Collective. `v` is this rank's part, and complex on every rank or on none."""
    if matrix.is_complex:
        v = v.astype(complex, copy=False)
    built = kernel != "petsc" and matrix.comm.allreduce(compiled is not None, op=mpi().LAND)
    if built and matrix.rows is not None:
        return FusedStep(matrix.rows, v)
    if kernel == "fused":
        reason = "this matrix does not store its entries" if built else NOT_BUILT
        raise InputError(f"The fused kernel cannot run, as {reason}. Use the petsc kernel.")
    return PetscStep(matrix, v)


def normalise(comm: Comm, v: np.ndarray) -> tuple[np.ndarray, float]:
    """Collective. v/‖v‖ and v^H v, summed pairwise and with no overflow on the way."""
    largest = comm.allreduce(float(abs(v).max(initial=0)), op=mpi().MAX)
    if largest == 0:
        return v, 0.0
    if not 1e-140 < largest < 1e140:
        raise InputError(
            f"The vector's largest entry is {largest:.1e}, so v^H v is out of range. Scale it."
        )
    weight = math.fsum(comm.allgather(float(np.sum(np.square(v.view(float))))))
    return v / math.sqrt(weight), weight
