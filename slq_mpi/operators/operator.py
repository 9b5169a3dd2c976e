"""What a Krylov process needs of the operator that it runs on."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..distributed import random
from ..errors import InputError
from ..quantities.spectral_bounds import SpectralBounds
from ..runtime.startup import Comm, mpi
from .block_kernel import ArrayBlockKernel, BlockKernel
from .kernel import StepKernel
from .matrix import Matrix


class Operator(ABC):
    """An operator that is self-adjoint in its own inner product. Every method is collective.

    The user's vectors are split as `matrix.partition` says. A kernel may keep its own in another
    order, to which `from_user` and `to_user` translate.
    """

    kernel_name: str
    is_euclidean = True  # it is A itself, with the inner product x^H y

    def __init__(self, matrix: Matrix, bounds: SpectralBounds) -> None:
        self.matrix, self.bounds, self.comm = matrix, bounds, matrix.comm
        self.dtype: type = complex if matrix.is_complex else float
        self.removed = np.empty(0)  # eigenvalues of A that the operator leaves out
        self.setup_seconds = 0.0
        self._kernel: StepKernel | None = None

    @abstractmethod
    def new_kernel(self, dtype: type, width: int) -> StepKernel:
        """A kernel that the caller must close."""

    def kernel(self, dtype: type, width: int = 1) -> StepKernel:
        """The operator's own kernel. It keeps the last one, whose layout took time to prepare."""
        if self._kernel is None or (self._kernel.dtype, self._kernel.width) != (dtype, width):
            self.release_kernel()
            began = time.perf_counter()
            self._kernel = self.new_kernel(dtype, width)
            self.setup_seconds += time.perf_counter() - began
        return self._kernel

    def block_kernel(self, dtype: type, p: int) -> BlockKernel:
        """A kernel for a block of p vectors, which the caller must close."""
        rows = self.from_user(np.zeros(self.matrix.partition.size)).size
        return ArrayBlockKernel(self.block_products, rows, dtype, p)

    def block_products(self, x: np.ndarray, products: np.ndarray) -> np.ndarray:
        """Set `products` to its product with each column of x, and return their `metric`."""
        dtype = complex if np.iscomplexobj(x) else float
        kernel = self.kernel(dtype, width := self.batch_width(dtype))
        for first in range(0, x.shape[1], width):
            columns, used = slice(first, first + width), min(width, x.shape[1] - first)
            batch = (
                x[:, columns]
                if used == width
                else np.pad(x[:, columns], ((0, 0), (0, width - used)))
            )
            batch = np.ascontiguousarray(batch if width > 1 else batch[:, 0])
            products[:, columns] = kernel.multiply(batch).reshape(-1, width)[:, :used]
        return x

    def batch_width(self, dtype: type) -> int:
        """How many vectors its widest kernel takes at once."""
        return 1

    def work(self) -> float:
        """The entries and rows that a step reads on all ranks, or infinity if that is unknown."""
        rows = self.matrix.rows
        return self.comm.allreduce(rows.entries) + self.matrix.n if rows else math.inf

    def start(self, v: np.ndarray) -> tuple[np.ndarray, float]:
        """The first Lanczos vector q_1, in the kernel's order, and the weight v^H v."""
        return normalise(self.comm, self.from_user(v))

    def probe(self, seed: int, index: int) -> np.ndarray:
        """A random vector v, in the user's order, for which the mean of v^H f(A) v is tr f(A)."""
        return self.as_probe(random.probe(self.matrix.partition, seed, index, self.dtype))

    def as_probe(self, noise: np.ndarray) -> np.ndarray:
        """The start vector that stands for `noise` in a basis that is orthonormal for it."""
        return noise

    def offsets(self, lefts: Sequence[np.ndarray], v: np.ndarray) -> tuple[np.ndarray, float]:
        """For each u of `lefts`, the constant part of u^H (zB − A)^-1 v that the process omits.

        Also returns `Tridiagonal.offset_size` for v.
        """
        return np.zeros(len(lefts)), 0.0

    def multiply(self, x: np.ndarray) -> np.ndarray:
        """Its product with one vector in the kernel's order, valid until the kernel's next use."""
        dtype = complex if np.iscomplexobj(x) else self.dtype
        return self.kernel(dtype).multiply(np.ascontiguousarray(x, dtype))

    def metric(self, x: np.ndarray) -> np.ndarray:
        """M x, for its inner product x^H M y. It may return x itself."""
        return x

    def solution(self, y: np.ndarray, v: np.ndarray | None = None) -> np.ndarray:
        """The user's vector for a combination y of Lanczos vectors: an eigenvector, or f(A) v.

        Where y solves a shifted system, its right-hand side v sets the penalty rows.
        """
        return self.to_user(self.metric(y))

    def from_user(self, x: np.ndarray) -> np.ndarray:
        return x

    def to_user(self, x: np.ndarray) -> np.ndarray:
        return x

    def release_kernel(self) -> None:
        if self._kernel is not None:
            self._kernel.close()
        self._kernel = None

    def close(self) -> None:
        self.release_kernel()


def normalise(comm: Comm, v: np.ndarray) -> tuple[np.ndarray, float]:
    """Collective. v/‖v‖ and v^H v, summed in extended precision and with no overflow on the way."""
    largest = comm.allreduce(float(abs(v).max(initial=0)), op=mpi().MAX)
    if largest == 0:
        return v, 0.0
    if not 1e-140 < largest < 1e140:
        raise InputError(
            f"The vector's largest entry is {largest:.1e}, so v^H v is out of range. Scale it."
        )
    weight = math.fsum(comm.allgather(float(np.sum(np.square(v.view(float)), dtype=np.longdouble))))
    return v / math.sqrt(weight), weight
