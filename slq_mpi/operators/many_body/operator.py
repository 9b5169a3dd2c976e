"""A many-body Hamiltonian as an operator, with a Lanczos step that is one compiled pass."""

import math
from collections.abc import Sequence

import numpy as np

from ...distributed.sums import dot
from ...distributed.vecs import vec_on
from ...quantities.spectral_bounds import SpectralBounds
from ...runtime.heap import large_zeros, release_freed_memory
from ..matrix import Matrix
from ..operator import Operator
from .basis import Basis
from .neighbours import shared_vectors
from .product import Product, Update
from .strings import Sum


class ManyBodyKernel:
    """Sums are taken block by block, and the blocks' sums are added pairwise."""

    width = 1

    def __init__(self, terms: Sum, basis: Basis, dtype: type) -> None:
        self.dtype, comm, doubles = dtype, basis.partition.comm, np.dtype(dtype).itemsize // 8
        size = doubles * basis.partition.size
        even = size + size % 2  # PETSc's scalars may be complex
        release_freed_memory()
        shared = shared_vectors(comm, even, 2)
        self._comm, self._machine = comm, shared.machine if shared else None
        self._product = product = Product(terms, basis, basis, doubles, True, shared)
        t, u = shared.parts if shared else (large_zeros(even), large_zeros(even))
        vectors = t, u, large_zeros(even)
        self._vecs = [vec_on(each, comm) for each in vectors]
        self._t, self._u, self._s = (vec.array.view(float)[:size] for vec in self._vecs)
        self._is_due, self._sums = np.zeros(product.blocks, bool), np.zeros((3, product.blocks))
        self.watch([])

    def arrays(self) -> list[np.ndarray]:
        return [x.view(self.dtype)[:, None] for x in (self._t, self._u)]

    @property
    def spare(self) -> np.ndarray:
        """The memory of s, which no process needs before its first step."""
        return self._s.view(self.dtype)

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = [w.view(float) for w in vectors]

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        self._is_due[:] = True
        self._product.apply(
            self._u, self._s, Update(self._t, self._is_due, self._sums, *factors[0])
        )
        self._t, self._u = self._u, self._t
        with np.errstate(all="ignore"):  # the process reports NaN, with its step
            mine = np.append(self._sums.sum(axis=1), [dot(w, self._t) for w in self._watched])
        sums = np.empty_like(mine)
        self._comm.Allreduce(mine, sums)
        return [sums.tolist()]

    def multiply(self, x: np.ndarray) -> np.ndarray:
        self._u.view(self.dtype)[:] = x.ravel()
        self._product.apply(self._u, self._s)
        if self._machine is not None:  # others may still be reading u
            self._machine.Barrier()
        return self._s.view(self.dtype).reshape(x.shape)

    def close(self) -> None:
        del self._t, self._u, self._s  # an array keeps its Vec alive
        for vec in self._vecs:
            vec.destroy()
        if self._machine is not None:
            self._machine.Free()
        release_freed_memory()


class ManyBodyOperator(Operator):
    kernel_name = "fused"

    def __init__(self, terms: Sum, basis: Basis, matrix: Matrix, bounds: SpectralBounds) -> None:
        super().__init__(matrix, bounds)
        self._terms, self._basis = terms, basis
        self._lent: np.ndarray | None = None

    def new_kernel(self, dtype: type, width: int) -> ManyBodyKernel:
        return ManyBodyKernel(self._terms, self._basis, dtype)

    def work(self) -> float:
        return (1 + len({string.flip for string in self._terms}) / 4) * self.matrix.n

    def spare(self) -> np.ndarray:
        """Room for the next start vector, which `start` then scales in place. It saves two."""
        kernel = self.kernel(self.dtype)
        assert isinstance(kernel, ManyBodyKernel)
        self._lent = kernel.spare
        return self._lent

    def start(self, v: np.ndarray) -> tuple[np.ndarray, float]:
        is_lent, self._lent = v is self._lent, None
        if not is_lent:
            return super().start(v)
        weight = math.fsum(self.comm.allgather(dot(v.view(float), v.view(float))))
        v /= math.sqrt(weight) or 1
        return v, weight
