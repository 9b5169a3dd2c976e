"""The matrix A itself as an operator, and the choice of its kernel."""

import time
import warnings
from dataclasses import replace

import numpy as np

from ..distributed.ordering import Ordering, best_ordering
from ..errors import InputError
from ..kernels import compiled
from ..quantities.spectral_bounds import SpectralBounds
from ..runtime.startup import mpi
from .fused_block import FusedBlockKernel
from .fused_kernel import FusedKernel
from .matrix import Matrix
from .operator import Operator
from .petsc_kernel import PetscKernel

KERNELS = ("auto", "fused", "petsc")
NOT_BUILT = "the C extension is not built (`python -m slq_mpi doctor` says why)"
# Storing s = A t and the next t each rounds by at most ε‖A‖/2. As much again allows for the dot
# products, which see t before it is rounded.
SINGLE_ROUNDING = 2.0


class MatOperator(Operator):
    """Any PETSc Mat, through its `mult`."""

    kernel_name = "petsc"

    def new_kernel(self, dtype: type, width: int) -> PetscKernel:
        return PetscKernel(self.matrix, dtype)


class StoredOperator(Operator):
    """A matrix whose entries the compiled loops read, in a better order if there is one."""

    kernel_name = "fused"

    def __init__(
        self, matrix: Matrix, bounds: SpectralBounds, ordering: Ordering, storage: type = np.float64
    ) -> None:
        super().__init__(matrix, bounds)
        self.ordering, self.storage = ordering, storage

    def in_single_precision(self) -> "StoredOperator":
        """The operator whose batches store their vectors so, with that rounding in its bounds."""
        error = SINGLE_ROUNDING * float(np.finfo(np.float32).eps) * self.bounds.norm
        bounds = replace(self.bounds, asymmetry=self.bounds.asymmetry + error)
        return StoredOperator(self.matrix, bounds, self.ordering, np.float32)

    def new_kernel(self, dtype: type, width: int) -> FusedKernel:
        storage = self.storage if width > 1 else np.float64
        return FusedKernel(self.ordering.rows, dtype, width, self.ordering.order, storage)

    def block_kernel(self, dtype: type, p: int) -> FusedBlockKernel:
        began = time.perf_counter()
        kernel = FusedBlockKernel(self.ordering.rows, dtype, p, self.ordering.order)
        self.setup_seconds += time.perf_counter() - began
        return kernel

    def from_user(self, x: np.ndarray) -> np.ndarray:
        return self.ordering.from_user(x)

    def to_user(self, x: np.ndarray) -> np.ndarray:
        return self.ordering.to_user(x)

    def batch_width(self, dtype: type) -> int:
        return 64 // np.dtype(dtype).itemsize


def is_single_precision(operator: Operator) -> bool:
    return isinstance(operator, StoredOperator) and operator.storage is np.float32


def plain_operator(matrix: Matrix, bounds: SpectralBounds, kernel: str, reorder: bool) -> Operator:
    """Collective. `kernel` is one of KERNELS. Without `reorder`, rows keep their order."""
    if kernel == "petsc":
        return MatOperator(matrix, bounds)
    is_built = matrix.comm.allreduce(compiled is not None, op=mpi().LAND)
    if is_built and matrix.compiled_operator:
        return matrix.compiled_operator(matrix, bounds)
    if is_built and matrix.rows:
        ordering = best_ordering(matrix.rows) if reorder else Ordering(matrix.rows)
        return StoredOperator(matrix, bounds, ordering)
    if kernel == "fused":
        reason = "this matrix does not store its entries" if is_built else NOT_BUILT
        raise InputError(f"The fused kernel cannot run, as {reason}. Use the petsc kernel.")
    if matrix.rows and matrix.comm.rank == 0:
        warnings.warn(f"Using the slower petsc kernel, as {NOT_BUILT}.", stacklevel=2)
    return MatOperator(matrix, bounds)
