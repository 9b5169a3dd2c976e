"""The whole of V^H (zI − A)^-1 V from the block Lanczos coefficients, for all shifts at once.

From l = R^H, r = R and t = L = 0, where V = Q_1 R:

    P = (z − A_k − t)^-1    L ← L + l P r    t ← B_k P B_k^H    l ← l P B_k^H    r ← B_k P r

With H = ±(Im z − (t − t^H)/2i), which is positive definite, row l_p of l and column r_q of r:

    |G_pq − L_pq| ≤ ‖H^(-1/2) l_p^H‖ ‖H^(-1/2) r_q‖
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .approximation import Approximation
from .block_tridiagonal import BlockTridiagonal
from .error_bounds import VALUE_ROUNDING, rounding_between, solution_norm
from .resolvent import Resolvent
from .spectral_bounds import EPSILON, SpectralBounds

BLOCK_ROUNDING = 2.0  # a block's sums round this much more than one vector's; see docs/bound.md
State = dict[str, np.ndarray]  # arrays with the shifts along the first axis


@dataclass(frozen=True)
class BlockResolvent:
    """Its result is [p][q][shift]. The tolerance is relative to √|G_pp G_qq|."""

    resolvent: Resolvent

    def evaluator(self, bounds: SpectralBounds, start: BlockTridiagonal) -> "BlockEvaluator":
        return BlockEvaluator(self.resolvent, bounds, start)


class BlockEvaluator:
    """It works on vectors of unit length. Each shift stops at its own step, with all elements."""

    def __init__(
        self, resolvent: Resolvent, bounds: SpectralBounds, start: BlockTridiagonal
    ) -> None:
        self.resolvent, self.bounds, self.tridiagonal = resolvent, bounds, start.until(0)
        z, distance = bounds.place(resolvent.shifts)
        self._lengths = np.where(start.lengths > 0, start.lengths, 1)
        self._offsets = start.offsets / self._lengths / self._lengths[:, None]
        first = {"l": start.start.conj().T, "r": start.start, "t": 0, "L": self._offsets}
        shape = z.size, start.p, start.p
        self._all: State = {name: np.full(shape, x, complex) for name, x in first.items()} | {
            "z": z,
            "distance": distance,
            "on_estimate": (distance == 0) | (resolvent.criterion.stop != "bound"),
            "nu": np.full(shape, np.inf),
            "spike": np.zeros((z.size, start.p, start.p)),  # the size of the largest sum of p terms
            "k": np.zeros(z.size, np.int64),
        }
        self._state, self._active = {n: x.copy() for n, x in self._all.items()}, np.arange(z.size)
        self._terms: deque[np.ndarray] = deque(maxlen=resolvent.criterion.delay)

    @property
    def unconverged(self) -> int:
        return self._active.size

    @property
    def steps(self) -> int:
        return self.tridiagonal.k if self.unconverged else int(self._all["k"].max())

    def update(self, tridiagonal: BlockTridiagonal) -> None:
        first, self.tridiagonal = self.tridiagonal.k, tridiagonal
        for k in range(first, tridiagonal.k):
            if self.unconverged:
                self._step(tridiagonal.alpha[k], tridiagonal.beta[k])
                if (finished := self._are_finished()).any():
                    self._finish(finished)
        if tridiagonal.exhausted:
            self._finish(np.ones(self.unconverged, bool))
            self._all["nu"][self._all["k"] == tridiagonal.k] = 0

    def worst_error(self) -> float:
        return float(np.max(_relative(self._state, *_weighted_norms(self._state)), initial=0))

    def result(self) -> Approximation:
        self._write_back(np.ones(self.unconverged, bool))
        s, steps, p = self._all, self.tridiagonal, self.tridiagonal.p
        left, right = _weighted_norms(s)
        bound = np.where(
            s["distance"][:, None, None] > 0, left[:, :, None] * right[:, None], np.inf
        )
        L = np.where((self.resolvent.shifts.imag == 0)[:, None, None], _hermitian(s["L"]), s["L"])
        norms = [solution_norm(L[:, i, i], bound[:, i, i], s["z"], s["distance"]) for i in range(p)]
        seen = np.linalg.norm(
            np.hstack([steps.alpha, steps.beta]) / (self.bounds.scale or 1), 2, (1, 2)
        )
        scale = (
            BLOCK_ROUNDING * (self.bounds.scale or 1) * np.maximum.accumulate(np.append(1, seen))
        )
        sizes, converged = steps.offset_sizes / self._lengths**2, np.ones(s["k"].size, bool)
        converged[self._active] = False
        residuals = np.linalg.norm(s["r"], axis=1)

        def element(i: int, j: int) -> Approximation:
            sides = (norms[i], norms[j]), self._offsets[i, j], (sizes[i], sizes[j])
            rounding = rounding_between(self.bounds, scale[s["k"]], s["z"], s["k"], *sides)
            return Approximation(
                values=L[:, i, j],
                bound=bound[:, i, j],
                rounding=rounding + VALUE_ROUNDING * EPSILON * p**0.5 * s["spike"][:, i, j],
                mu=s["nu"][:, i, j],  # ν is summed from its terms, which is how μ is defined
                nu=s["nu"][:, i, j],
                residual=residuals[:, j],
                steps=s["k"],
                converged=converged,
                on_estimate=s["on_estimate"],
                allowed=self.resolvent.criterion.tol
                * np.sqrt(abs(L[:, i, i]))
                * np.sqrt(abs(L[:, j, j])),
            ).times(steps.lengths[i] * steps.lengths[j])

        rows = [Approximation.stack([element(i, j) for j in range(p)]) for i in range(p)]
        return Approximation.stack(rows)

    def _step(self, alpha: np.ndarray, beta: np.ndarray) -> None:
        s, p = self._state, len(alpha)
        shifted, diagonal = -alpha - s["t"], np.arange(p)
        shifted[:, diagonal, diagonal] += s["z"][:, None]
        sides = np.concatenate([s["r"], np.broadcast_to(beta.conj().T, shifted.shape)], axis=2)
        try:
            solved = np.linalg.solve(shifted, sides)
        except np.linalg.LinAlgError:  # a real shift on a Ritz value
            solved = np.linalg.solve(shifted + 1j * EPSILON * abs(shifted).max() * np.eye(p), sides)
        from_l, from_beta = s["l"] @ solved, beta @ solved
        sizes = _norms(s["l"], 2)[:, :, None] * _norms(solved[:, :, :p], 1)[:, None]
        s["spike"] = np.maximum(s["spike"], sizes)
        s["L"] += from_l[:, :, :p]
        s["l"], s["r"], s["t"] = from_l[:, :, p:], from_beta[:, :, :p], from_beta[:, :, p:]
        s["k"] += 1
        self._terms.append(from_l[:, :, :p])

    def _are_finished(self) -> np.ndarray:
        s, tol = self._state, self.resolvent.criterion.tol
        # The bound is at least this, so few shifts need their H to be factorised.
        most = np.maximum(
            abs(s["z"].imag) + len(s["t"][0]) * abs(s["t"]).max((1, 2)), s["distance"]
        )
        finished = ~s["on_estimate"] & (
            _relative(s, _norms(s["l"], 2), _norms(s["r"], 1)) < tol * most
        )
        if finished.any():
            near = {name: array[finished] for name, array in s.items()}
            finished[finished] = _relative(near, *_weighted_norms(near)) < tol
        if s["on_estimate"].any():
            roots = np.sqrt(abs(np.diagonal(s["L"], axis1=1, axis2=2)))
            is_met = self._nu(slice(None)) <= tol * roots[:, :, None] * roots[:, None]
            finished |= s["on_estimate"] & is_met.all((1, 2)) & (tol > 0)
        return finished

    def _nu(self, which: np.ndarray | slice) -> np.ndarray:
        if self._state["k"].max(initial=0) <= self.resolvent.criterion.delay:
            return self._state["nu"][which]
        return abs(np.sum([term[which] for term in self._terms], axis=0))

    def _finish(self, finished: np.ndarray) -> None:
        self._write_back(finished)
        self._state = {name: array[~finished] for name, array in self._state.items()}
        self._terms = deque((term[~finished] for term in self._terms), self._terms.maxlen)
        self._active = self._active[~finished]

    def _write_back(self, which: np.ndarray) -> None:
        for name, array in self._state.items():
            self._all[name][self._active[which]] = self._nu(which) if name == "nu" else array[which]


def _weighted_norms(s: State) -> tuple[np.ndarray, np.ndarray]:
    """‖H^(-1/2) l_p^H‖ and ‖H^(-1/2) r_q‖, or the like with the distance where that is greater."""
    height = abs(s["z"].imag)[:, None]
    gains, vectors = np.linalg.eigh(_hermitian(1j * s["t"]) * np.sign(s["z"].imag)[:, None, None])
    heights = height + np.maximum(
        gains - 4 * EPSILON * abs(s["t"]).max((1, 2), initial=0)[:, None], 0
    )
    heights = np.where(s["distance"][:, None] > heights[:, -1:], s["distance"][:, None], heights)
    weighted = vectors / np.sqrt(heights)[:, None]
    return _norms(s["l"] @ weighted, 2), _norms(weighted.conj().swapaxes(1, 2) @ s["r"], 1)


def _relative(s: State, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The largest left_p right_q/√|L_pp L_qq| of each shift."""
    roots = np.sqrt(abs(np.diagonal(s["L"], axis1=1, axis2=2)) + np.finfo(float).tiny)
    with np.errstate(over="ignore"):
        return (left / roots).max(axis=1) * (right / roots).max(axis=1)


def _norms(x: np.ndarray, axis: int) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.sqrt((x.real**2 + x.imag**2).sum(axis=axis))


def _hermitian(x: np.ndarray) -> np.ndarray:
    return (x + x.conj().swapaxes(1, 2)) / 2
