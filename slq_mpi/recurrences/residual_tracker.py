"""All the shifts of a method whose error is bounded by its residual: MINRES, COCG, COCR, and the
Lanczos method with left vectors."""

from collections import deque
from types import ModuleType

import numpy as np

from .bound import residual_bound, rounding_between, solution_norm
from .chain import Chain
from .history import History, history_of
from .spectrum import Spectrum
from .stopping import Goal
from .tally import Tally

# Step j errs by about ε times its largest term, and that counts as much as q_j does in x, which
# can be far more than ‖x‖ where the q_j are nearly parallel. The recurrences sum these errors,
# under a few sets of scrambled phases, as if they were the projections of further left vectors.
_SCRAMBLES = 2j * np.pi * np.sqrt([2.0, 3.0, 5.0, 7.0])


class ResidualTracker:
    """`method` is galerkin or minres. The chain projects on q_1, then on `lefts` unit vectors.

    The tally has a row for each left vector, or with none of them is that of v^H x. Since u^H x
    may be zero, the tolerance is always relative to v^H x.
    """

    def __init__(
        self, goal: Goal, spectrum: Spectrum, method: ModuleType, lefts: int, records: bool
    ) -> None:
        self.goal, self.spectrum, self.method, self.lefts = goal, spectrum, method, lefts
        self.chain = Chain(1.0)
        z, distance = spectrum.place(goal.shifts)
        self._on_estimate = (distance == 0) | (goal.rule.stop != "bound")
        self._state = method.start(z, 1 + lefts + _SCRAMBLES.size) | {
            "index": np.arange(z.size),
            "distance": distance,
            "nu": np.full((1 + lefts, z.size), np.inf),
            "error": np.full(z.size, np.inf),
            "k": np.zeros(z.size, np.int64),
        }
        kept = ("z", "y", "g", "distance", "nu", "k")
        self._all = {name: self._state[name].copy() for name in kept}
        self._earlier: deque[np.ndarray] = deque(maxlen=goal.rule.delay)
        self._steps: list[Tally] | None = [] if records else None

    @property
    def remaining(self) -> int:
        return self._state["index"].size

    def advance(self, chain: Chain) -> None:
        first, self.chain = self.chain.k, chain
        for k in range(first, chain.k):
            if self.remaining:
                self._step(chain, k)
        if chain.exhausted:
            self._finish(np.ones(self.remaining, bool))

    def _step(self, chain: Chain, k: int) -> None:
        s, rule = self._state, self.goal.rule
        alpha, beta = chain.alpha[k], chain.beta[k]
        gamma = chain.gamma[k] if chain.gamma is not None else chain.beta[k - 1] if k else 0.0
        size = max(abs(alpha), abs(beta), abs(gamma), 0 if chain.sizes is None else chain.sizes[k])
        assert chain.projections is not None
        projections = np.concatenate([chain.projections[k], size * np.exp(_SCRAMBLES * k * k)])
        self.method.step(s, alpha, beta, gamma, projections[:, None])
        s["k"] += 1

        values = s["y"][: 1 + self.lefts]
        if len(self._earlier) == rule.delay:
            s["nu"] = abs(values - self._earlier[0])
        self._earlier.append(values)
        on_estimate = self._on_estimate[s["index"]]
        s["error"] = np.where(on_estimate, s["nu"].max(axis=0), self._bound(s))
        if (finished := s["error"] < rule.tol * abs(s["y"][0])).any():
            self._finish(finished)
        if self._steps is not None:
            self._steps.append(self.tally())

    def _bound(self, s: dict[str, np.ndarray]) -> np.ndarray:
        if not self.lefts:
            return residual_bound(abs(s["g"]), s["y"][0], s["z"], s["distance"])
        unknown = np.full(s["g"].size, np.inf)
        return np.divide(abs(s["g"]), s["distance"], out=unknown, where=s["distance"] > 0)

    def _finish(self, finished: np.ndarray) -> None:
        self._write_back()
        self._state = {name: array[..., ~finished] for name, array in self._state.items()}
        for _ in range(len(self._earlier)):
            self._earlier.append(self._earlier.popleft()[:, ~finished])

    def _write_back(self) -> None:
        for name, array in self._all.items():
            array[..., self._state["index"]] = self._state[name]

    def worst(self) -> float:
        with np.errstate(over="ignore"):
            sizes = abs(self._state["y"][0]) + np.finfo(float).tiny
            return float(np.max(self._state["error"] / sizes, initial=0))

    def slowest(self) -> int:
        """The unfinished shift with the largest residual."""
        return int(self._state["index"][np.argmax(abs(self._state["g"]))])

    def is_finished(self, shift: int) -> bool:
        return shift not in self._state["index"]

    def tally(self) -> Tally:
        self._write_back()
        s, rows = self._all, slice(1, 1 + self.lefts) if self.lefts else 0
        values, bound = s["y"][rows], self._bound(s)
        left = right = solution_norm(s["y"][0], bound, s["z"], s["distance"])
        if self.lefts:
            left = np.divide(1, s["distance"], out=right.copy(), where=s["distance"] > 0)
        else:
            values = np.where(self.goal.shifts.imag == 0, values.real, values)
        summed = np.hypot.reduce(abs(s["y"][1 + self.lefts :])) / np.sqrt(_SCRAMBLES.size)
        with np.errstate(divide="ignore", invalid="ignore"):
            norm = np.fmax(self.spectrum.norm, np.where(right > 0, summed / right, 0))
        converged = np.ones(bound.size, bool)
        converged[self._state["index"]] = False
        per_shift = {
            "bound": bound,
            "rounding": rounding_between(left, right, norm, self.spectrum.asymmetry, s["k"]),
            "mu": np.inf,
            "residual": abs(s["g"]),
            "steps": s["k"],
            "converged": converged,
            "on_estimate": self._on_estimate,
            "allowed": self.goal.rule.tol * abs(s["y"][0]),
        }
        spread = {name: np.broadcast_to(a, values.shape).copy() for name, a in per_shift.items()}
        weight = self.chain.weight
        tally = Tally(values=values, nu=s["nu"][rows], **spread)
        return tally.times(np.sqrt(weight) if self.lefts else weight)

    def history(self) -> History:
        steps = Tally.stack(self._steps) if self._steps else Tally.zero(0, self.goal.shifts.size)
        return history_of(steps, self.goal.rule.delay)
