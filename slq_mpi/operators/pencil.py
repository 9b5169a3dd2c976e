"""Operators of the form K M, which are self-adjoint in the inner product x^H M y.

                        K               M       starts from
    a pencil            A               B^-1    v
    shift-and-invert    (σB − A)^-1     B       (σB − A)^-1 v

With p = M t and s = K p, the three products of a step are t·p, s·p and u·p, so it still has one
reduction.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..distributed.sums import dot
from ..distributed.vecs import numbers_of
from ..distributed.vectors import inner
from ..errors import InputError
from ..quantities.spectral_bounds import SpectralBounds
from ..runtime.startup import petsc, petsc_is_complex
from .mass import Mass
from .operator import Operator, normalise

NOT_DEFINITE = "The mass matrix B must be positive definite, but {}."


class PencilOperator(Operator):
    """A B^-1, for `plain`, the operator of A in the user's order."""

    is_euclidean = False

    def __init__(self, plain: Operator, mass: Mass | None, bounds: SpectralBounds) -> None:
        super().__init__(plain.matrix, bounds)
        self.mass, self.kernel_name = mass, plain.kernel_name
        self.outer: Callable[[np.ndarray], np.ndarray] = plain.multiply  # K
        if mass and mass.operator.dtype is complex:
            self.dtype = complex

    def new_kernel(self, dtype: type, width: int) -> "PencilKernel":
        return PencilKernel(self, dtype)

    def block_products(self, x: np.ndarray, products: np.ndarray) -> np.ndarray:
        weighted = np.empty_like(x)
        for j in range(x.shape[1]):
            weighted[:, j] = self.metric(np.ascontiguousarray(x[:, j]))
            products[:, j] = self.outer(np.ascontiguousarray(weighted[:, j]))
        return weighted

    def work(self) -> float:
        return math.inf

    def metric(self, x: np.ndarray) -> np.ndarray:
        return self.mass.solve(x) if self.mass else x

    def start(self, v: np.ndarray) -> tuple[np.ndarray, float]:
        q, weight = normalise(self.comm, v)
        if not weight:
            return q, weight
        (square,) = inner(self.comm, [q], self.metric(q)).real
        if not square > 0:
            raise InputError(NOT_DEFINITE.format("a vector has a negative length under it"))
        return q / math.sqrt(square), weight * float(square)

    def as_probe(self, noise: np.ndarray) -> np.ndarray:
        return self.mass.root(noise) if self.mass else noise


class InvertedOperator(PencilOperator):
    """(σB − A)^-1 B, where `solve` applies that inverse."""

    def __init__(
        self,
        plain: Operator,
        mass: Mass | None,
        bounds: SpectralBounds,
        solve: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        super().__init__(plain, mass, bounds)
        self.outer = solve

    def metric(self, x: np.ndarray) -> np.ndarray:
        return self.mass.multiply(x) if self.mass else x

    def start(self, v: np.ndarray) -> tuple[np.ndarray, float]:
        return super().start(self.outer(v))

    def solution(self, y: np.ndarray, v: np.ndarray | None = None) -> np.ndarray:
        return y

    def offsets(self, lefts: Sequence[np.ndarray], v: np.ndarray) -> tuple[np.ndarray, float]:
        x = self.outer(v)
        return inner(self.comm, lefts, x), self.comm.allreduce(float(np.sum(abs(v * x))))


class PencilKernel:
    """A StepKernel whose dot products are in the operator's inner product."""

    width = 1

    def __init__(self, operator: PencilOperator, dtype: type) -> None:
        self.dtype, self._operator = dtype, operator
        scalars = 2 if dtype is complex and not petsc_is_complex() else 1
        sizes = scalars * operator.matrix.partition.size, None
        self._t, self._u, self._s = (
            petsc().Vec().createMPI(sizes, comm=operator.comm) for _ in range(3)
        )
        self._watched: Sequence[np.ndarray] = ()

    def arrays(self) -> list[np.ndarray]:
        return [numbers_of(vec, self.dtype)[:, None] for vec in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = vectors

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        ((a, b, c),) = factors
        self._u.axpby(a, c, self._s)
        self._u.axpy(b, self._t)
        self._t, self._u = self._u, self._t
        t, u, s = (numbers_of(vec, self.dtype) for vec in (self._t, self._u, self._s))
        p: np.ndarray = np.array(self._operator.metric(t), self.dtype)
        s[:] = self._operator.outer(p)
        others = (np.ascontiguousarray(x).view(float) for x in (t, s, u, *self._watched))
        mine = np.array([dot(p.view(float), x) for x in others])
        sums = np.empty_like(mine)
        self._operator.comm.Allreduce(mine, sums)
        if sums[0] < 0:
            raise InputError(NOT_DEFINITE.format("a vector has a negative length under it"))
        return [sums.tolist()]

    def multiply(self, x: np.ndarray) -> np.ndarray:
        return self._operator.outer(self._operator.metric(x.ravel())).reshape(x.shape)

    def close(self) -> None:
        for vec in (self._t, self._u, self._s):
            vec.destroy()
