"""The vector work of a step: its interface, and the choice of a kernel for it."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..errors import InputError
from ..kernels import compiled
from ..parallel.matrix import Matrix
from ..parallel.runtime import Comm, mpi
from .fused_step import FusedStep
from .petsc_step import PetscStep

KERNELS = ("auto", "fused", "petsc")

NOT_BUILT = "the C extension is not built (install a C compiler, then install slq_mpi again)"

Source = Callable[[], np.ndarray]  # collective; gives this rank's rows of a vector


class Step(Protocol):
    """Vectors t, u and s = A t, for each of `lanes` independent processes.

    In a dot product, complex vectors count as real ones of twice the length.
    """

    name: str
    dtype: type
    lanes: int

    def arrays(self) -> list[np.ndarray]:
        """This rank's rows of t and of u, with a column for each lane, to read or to set."""

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        """Collective, for a single lane. Have `advance` give t·w too, for each of these w."""

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        """Collective. With each lane's (a, b, c), set (t, u) = (a s + b t + c u, t) and s = A t.

        Returns each lane's t·t, t·s and t·u, from one reduction.
        """

    def multiply(self, x: np.ndarray) -> np.ndarray:
        """Collective, for a single lane. A x, which is valid until the next call."""

    def close(self) -> None:
        """Collective."""


class Steps:
    """Makes the steps of one kernel, and keeps the last, whose layout took time to prepare."""

    def __init__(self, matrix: Matrix, kernel: str) -> None:
        """Collective."""
        built = kernel != "petsc" and matrix.comm.allreduce(compiled is not None, op=mpi().LAND)
        self.matrix, self.kernel = matrix, "fused" if built and matrix.rows else "petsc"
        if kernel == "fused" and self.kernel != kernel:
            reason = "this matrix does not store its entries" if built else NOT_BUILT
            raise InputError(f"The fused kernel cannot run, as {reason}. Use the petsc kernel.")
        self._last: Step | None = None
        self.seconds = 0.0

    def most_lanes(self, dtype: type) -> int:
        return 64 // np.dtype(dtype).itemsize if self.kernel == "fused" else 1

    def get(self, dtype: type, lanes: int = 1) -> Step:
        """Collective."""
        if self._last is None or (self._last.dtype, self._last.lanes) != (dtype, lanes):
            self.close()
            start, rows = mpi().Wtime(), self.matrix.rows
            if self.kernel == "fused" and rows:
                self._last = FusedStep(rows, dtype, lanes)
            else:
                self._last = PetscStep(self.matrix, dtype)
            self.seconds += mpi().Wtime() - start
        return self._last

    def close(self) -> None:
        if self._last is not None:
            self._last.close()
        self._last = None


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
