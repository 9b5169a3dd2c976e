"""The Lanczos process for MINRES and for left vectors, which need u^H q_k at every step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..operators.operator import Operator
from ..quantities.residual import ProjectedTridiagonal
from ..quantities.tridiagonal import GrowingTable
from .lanczos import Lanczos, first_vector_of, start_from


class ProjectingLanczos(Lanczos):
    """Projects each q_k on q_1 and on the user's vectors `lefts`, within the step's reduction."""

    def __init__(self, operator: Operator, v: np.ndarray, lefts: Sequence[np.ndarray] = ()) -> None:
        start = start_from(operator, v)
        vectors, self._lefts = [start.vectors()[0]], []
        for u, offset in zip(lefts, operator.offsets(lefts, v)[0] if lefts else (), strict=True):
            unit, own = first_vector_of(operator, u)
            vectors.append(unit)
            self._lefts.append(replace(own, offset=offset))
        self._projections = GrowingTable(np.empty((len(vectors), 0), complex))
        # Re(u^H t) = u·t and Im(u^H t) = (iu)·t.
        parts = [phase * u for u in vectors for phase in (1, 1j)]
        watched = [w.astype(complex) if start.dtype is complex else w.real.copy() for w in parts]
        super().__init__(operator, [start], watched=watched)

    @property
    def coefficients(self) -> list[ProjectedTridiagonal]:
        tridiagonal = self._columns[0].tridiagonal
        gamma, sizes = np.append(0, tridiagonal.beta), np.zeros(tridiagonal.k)
        extras = {"projections": self._projections.columns.T, "lefts": tuple(self._lefts)}
        return [ProjectedTridiagonal(**vars(tridiagonal), gamma=gamma, sizes=sizes, **extras)]  # type: ignore[arg-type]

    def _take(self, sums: list[list[float]]) -> None:
        super()._take(sums)
        if not (column := self._columns[0]).exhausted:
            self._projections.add(np.array(sums[0][3:]).view(complex) / column.tau)
