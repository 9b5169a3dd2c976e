"""The matrix A itself as an operator, and the choice of its kernel."""

import warnings

import numpy as np

from ..distributed.ordering import Ordering, best_ordering
from ..errors import InputError
from ..kernels import compiled
from ..quantities.spectral_bounds import SpectralBounds
from ..runtime.startup import mpi
from .fused_kernel import FusedKernel
from .matrix import Matrix
from .operator import Operator
from .petsc_kernel import PetscKernel

KERNELS = ("auto", "fused", "petsc")
NOT_BUILT = "the C extension is not built (`python -m slq_mpi doctor` says why)"


class MatOperator(Operator):
    """Any PETSc Mat, through its `mult`."""

    kernel_name = "petsc"

    def new_kernel(self, dtype: type, width: int) -> PetscKernel:
        return PetscKernel(self.matrix, dtype)


class StoredOperator(Operator):
    """A matrix whose entries the compiled loops read, in a better order if there is one."""

    kernel_name = "fused"

    def __init__(self, matrix: Matrix, bounds: SpectralBounds, reorder: bool) -> None:
        super().__init__(matrix, bounds)
        assert matrix.rows
        self.ordering = best_ordering(matrix.rows) if reorder else Ordering(matrix.rows)

    def new_kernel(self, dtype: type, width: int) -> FusedKernel:
        return FusedKernel(self.ordering.rows, dtype, width, self.ordering.order)

    def from_user(self, x: np.ndarray) -> np.ndarray:
        return self.ordering.from_user(x)

    def to_user(self, x: np.ndarray) -> np.ndarray:
        return self.ordering.to_user(x)

    def batch_width(self, dtype: type) -> int:
        return 64 // np.dtype(dtype).itemsize


def plain_operator(matrix: Matrix, bounds: SpectralBounds, kernel: str, reorder: bool) -> Operator:
    """Collective. `kernel` is one of KERNELS. Without `reorder`, rows keep their order."""
    if kernel == "petsc":
        return MatOperator(matrix, bounds)
    is_built = matrix.comm.allreduce(compiled is not None, op=mpi().LAND)
    if is_built and matrix.compiled_operator:
        return matrix.compiled_operator(matrix, bounds)
    if is_built and matrix.rows:
        return StoredOperator(matrix, bounds, reorder)
    if kernel == "fused":
        reason = "this matrix does not store its entries" if is_built else NOT_BUILT
        raise InputError(f"The fused kernel cannot run, as {reason}. Use the petsc kernel.")
    if matrix.rows and matrix.comm.rank == 0:
        warnings.warn(f"Using the slower petsc kernel, as {NOT_BUILT}.", stacklevel=2)
    return MatOperator(matrix, bounds)
