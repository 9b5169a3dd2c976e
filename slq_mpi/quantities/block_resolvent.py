"""The whole of V^H (zI − A)^-1 V from the block Lanczos coefficients, for all shifts at once.

From l = R^H, r = R and t = L = 0, where V = Q_1 R:

    P = (z − A_k − t)^-1    L ← L + l P r    t ← B_k P B_k^H    l ← l P B_k^H    r ← B_k P r

With H = ±(Im z − (t − t^H)/2i), which is positive definite, row l_p of l and column r_q of r:

    |G_pq − L_pq| ≤ ‖H^(-1/2) l_p^H‖ ‖H^(-1/2) r_q‖

Where z is near a Ritz value, t is a spike, and the next P would lose its other directions to
rounding. That step is then taken together with the one before, by one solve of twice the size.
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
SPIKE = 4.0  # a t this many times ‖A‖ is one
MOST_JOINED = 4  # steps; a spike that outlasts them is counted in the rounding estimate
_CARRIED = ("l", "r", "t", "L")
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
            "term": np.zeros(shape),  # ‖l_p‖ ‖P r_q‖, the size of the last term of L
            "summed": np.zeros(shape),  # the largest such of the settled steps
            "growth": np.zeros(z.size),  # the largest t that a step has started from
            "k": np.zeros(z.size, np.int64),
            "settled": np.zeros(z.size, np.int64),  # the last step that was no spike
        }
        self._all |= {f"settled_{name}": self._all[name].copy() for name in _CARRIED}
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
                self._step(k)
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
        scale = np.maximum(scale[s["k"]], s["growth"] / SPIKE)
        sizes, converged = steps.offset_sizes / self._lengths**2, np.ones(s["k"].size, bool)
        converged[self._active] = False
        terms = np.maximum(s["summed"], s["term"])
        residuals = np.linalg.norm(s["r"], axis=1)

        def element(i: int, j: int) -> Approximation:
            sides = (norms[i], norms[j]), self._offsets[i, j], (sizes[i], sizes[j])
            rounding = rounding_between(self.bounds, scale, (s["z"], s["distance"]), s["k"], *sides)
            return Approximation(
                values=L[:, i, j],
                bound=bound[:, i, j],
                rounding=rounding + VALUE_ROUNDING * EPSILON * p**0.5 * terms[:, i, j],
                mu=s["nu"][:, i, j],  # they are equal in exact arithmetic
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

    def _step(self, k: int) -> None:
        """Take step k + 1, for each shift from the state after its last settled step."""
        s, before = self._state, self._state["L"].copy()
        for first in np.unique(s["settled"]):
            which = np.flatnonzero(s["settled"] == first)
            self._from_settled(which if which.size < self.unconverged else slice(None), first, k)
        s["k"] += 1
        sizes = abs(s["t"]).max((1, 2))
        scale = max(self.bounds.scale, abs(self.tridiagonal.beta[k]).max())
        is_settled = (sizes <= SPIKE * scale) | (s["k"] - s["settled"] >= MOST_JOINED)
        s["growth"] = np.maximum(s["growth"], sizes * is_settled)
        s["settled"][is_settled] = k + 1
        s["summed"] = np.maximum(s["summed"], s["term"] * is_settled[:, None, None])
        for name in _CARRIED:
            np.copyto(s[f"settled_{name}"], s[name], where=is_settled[:, None, None])
        self._terms.append(s["L"] - before)

    def _from_settled(self, which: np.ndarray | slice, first: int, last: int) -> None:
        s, p, beta = self._state, self.tridiagonal.p, self.tridiagonal.beta[last]
        left, right, t, L = (s[f"settled_{name}"][which] for name in _CARRIED)
        part = self.tridiagonal.dense(first, last + 1)
        shifted = s["z"][which, None, None] * np.eye(len(part)) - part
        shifted[:, :p, :p] -= t
        sides = np.zeros((len(t), len(part), 2 * p), complex)
        sides[:, :p, :p], sides[:, -p:, p:] = right, beta.conj().T
        try:
            solved = np.linalg.solve(shifted, sides)
        except np.linalg.LinAlgError:  # a real shift on a Ritz value
            lift = 1j * EPSILON * abs(shifted).max() * np.eye(len(part))
            solved = np.linalg.solve(shifted + lift, sides)
        from_left, from_beta = left @ solved[:, :p], beta @ solved[:, -p:]
        s["L"][which], s["l"][which] = L + from_left[:, :, :p], from_left[:, :, p:]
        s["r"][which], s["t"][which] = from_beta[:, :, :p], from_beta[:, :, p:]
        s["term"][which] = _norms(left, 2)[:, :, None] * _norms(solved[:, :p, :p], 1)[:, None]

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
