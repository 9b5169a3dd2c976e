"""The whole of V^H (zI − A)^-1 V from quadratic forms Q, by polarisation.

For unit vectors u and w, with a = Q(u + w) − Q(u) − Q(w) and b = Q(u + iw) − Q(u) − Q(w):

    G_uw = (a − ib)/2        G_wu = (a + ib)/2

b is zero where A, u and w are real. An element may be zero, so its tolerance is relative to
√|G_uu G_ww|, of which a short first run finds the size.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from .approximation import Approximation
from .resolvent import Resolvent
from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal

FIRST_TOL = 0.1
# Of an element's tolerance, for each of its runs. Their errors count 1/2, 1/2, 1/√2 and 1/√2 times.
SHARE = 1 / 3


@dataclass(frozen=True)
class Start:
    """Vector p itself; or, with q given, v_p/‖v_p‖ + phase v_q/‖v_q‖."""

    p: int
    q: int | None = None
    phase: complex = 1

    @property
    def key(self) -> str:
        return f"{self.p}" if self.q is None else f"{self.p}+{'i' * (self.phase != 1)}{self.q}"


Solve = Callable[[dict[Start, Resolvent]], Sequence[Approximation]]


def length_squared(bounds: SpectralBounds, start: Tridiagonal) -> float:
    """What a vector is scaled by: its weight, with the part that lies in penalty rows."""
    return start.weight + start.offset_size * bounds.scale


def every_start(weights: Sequence[float], is_real: Sequence[bool]) -> list[Start]:
    starts = [Start(p) for p in range(len(weights))]
    for p, q in combinations(range(len(weights)), 2):
        if weights[p] and weights[q]:
            phases = (1,) if is_real[p] and is_real[q] else (1, 1j)
            starts += [Start(p, q, phase) for phase in phases]
    return starts


def pair_weights(weights: Sequence[float], is_real: Sequence[bool]) -> dict[Start, np.ndarray]:
    """The matrices M with G = Σ M Q(start)."""
    count = len(weights)
    matrices = {start: np.zeros((count, count), complex) for start in every_start(weights, is_real)}
    for start, matrix in matrices.items():
        if start.q is None:
            matrix[start.p, start.p] = 1
            continue
        pair = np.zeros((count, count), complex)
        pair[start.p, start.q] = (
            np.sqrt(weights[start.p]) * np.sqrt(weights[start.q]) / 2 / start.phase
        )
        matrix += (pair := pair + pair.conj().T)
        for end in (start.p, start.q):
            matrices[Start(end)] -= pair / weights[end]
    return {start: matrix.real if all(is_real) else matrix for start, matrix in matrices.items()}


def all_pairs(
    solve: Solve, resolvent: Resolvent, weights: Sequence[float], is_real: Sequence[bool]
) -> Approximation:
    """[p][q][shift]. `solve` gives quadratic forms; `is_real` is about A and each vector."""
    live, tol = [p for p, weight in enumerate(weights) if weight], resolvent.criterion.tol
    first = replace(resolvent, criterion=replace(resolvent.criterion, tol=FIRST_TOL if tol else 0))
    sizes = {
        p: np.sqrt((1 - FIRST_TOL) * abs(found.values) / weights[p])
        for p, found in zip(live, solve({Start(p): first for p in live}), strict=True)
    }

    def within(scale: np.ndarray) -> Resolvent:
        return Resolvent(resolvent.shifts, replace(resolvent.criterion, tol=0), SHARE * tol * scale)

    least = np.min(list(sizes.values()), axis=0) if live else None
    wanted = {Start(p): within(weights[p] * sizes[p] * least) for p in live}
    for start in every_start(weights, is_real):
        if start.q is not None:
            wanted[start] = within(sizes[start.p] * sizes[start.q])
    Q = dict(zip(wanted, solve(wanted), strict=True))

    def element(p: int, q: int) -> Approximation:
        if not (weights[p] and weights[q]):
            return Approximation.zero(resolvent.shifts.size)
        found = Q[Start(p)]
        if p != q:
            (u, w), i = sorted((p, q)), -1j if p < q else 1j
            found, ends = Q[Start(u, w)], 1 + 0j
            if Start(u, w, 1j) in Q:
                found, ends = found + Q[Start(u, w, 1j)].times(i), 1 + i
            found += Q[Start(p)].times(-ends / weights[p]) + Q[Start(q)].times(-ends / weights[q])
            found = found.times(np.sqrt(weights[p]) * np.sqrt(weights[q]) / 2)
        size = np.sqrt(abs(Q[Start(p)].values)) * np.sqrt(abs(Q[Start(q)].values))
        return replace(found, allowed=tol * size)

    everyone = range(len(weights))
    return Approximation.stack(
        [Approximation.stack([element(p, q) for q in everyone]) for p in everyone]
    )
