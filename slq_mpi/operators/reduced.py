"""An operator on the reduced pencil of reduction.py, which takes the user's vectors."""

from collections.abc import Sequence

import numpy as np

from ..distributed.vectors import inner
from .block_kernel import BlockKernel
from .kernel import StepKernel
from .operator import Operator
from .reduction import Reduction


class ReducedOperator(Operator):
    is_euclidean = False

    def __init__(self, inner: Operator, reduction: Reduction) -> None:
        super().__init__(inner.matrix, inner.bounds)
        self.inner, self.reduction = inner, reduction
        self.kernel_name, self.dtype = inner.kernel_name, inner.dtype
        self.removed = reduction.removed

    def new_kernel(self, dtype: type, width: int) -> StepKernel:
        return self.inner.new_kernel(dtype, width)

    def block_kernel(self, dtype: type, p: int) -> BlockKernel:
        return self.inner.block_kernel(dtype, p)

    def batch_width(self, dtype: type) -> int:
        return self.inner.batch_width(dtype)

    def work(self) -> float:
        return self.inner.work()

    def start(self, v: np.ndarray) -> tuple[np.ndarray, float]:
        return self.inner.start(self.reduction.vector(v))

    def as_probe(self, noise: np.ndarray) -> np.ndarray:
        probe, scale = self.inner.as_probe(noise), self.reduction.scale
        assert scale is not None
        return np.divide(probe, scale, out=np.zeros_like(probe), where=scale != 0)

    def offsets(self, lefts: Sequence[np.ndarray], v: np.ndarray) -> tuple[np.ndarray, float]:
        reduced, pinned = self.reduction.vector, self.reduction.pinned(v)
        of_inner, size = self.inner.offsets([reduced(u) for u in lefts], reduced(v))
        if self.bounds.penalty < np.inf:
            size = self.comm.allreduce(float(np.sum(abs(v * pinned))))
        return of_inner - inner(self.comm, lefts, pinned), size

    def metric(self, x: np.ndarray) -> np.ndarray:
        return self.inner.metric(x)

    def solution(self, y: np.ndarray, v: np.ndarray | None = None) -> np.ndarray:
        return self.reduction.solution(self.inner.solution(y), v)

    def from_user(self, x: np.ndarray) -> np.ndarray:
        return self.inner.from_user(x)

    def to_user(self, x: np.ndarray) -> np.ndarray:
        return self.inner.to_user(x)
