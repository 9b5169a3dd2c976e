"""The resolvent by a method whose error is bounded by its residual.

These are MINRES, COCG, COCR, and the Lanczos method with left vectors.
"""

from collections import deque
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from .approximation import Approximation
from .error_bounds import residual_bound, rounding_between, solution_norm
from .history import History, history_of
from .resolvent import Resolvent
from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal

# Step j errs by about ε times its largest term, and that counts as much as q_j does in x, which
# can be far more than ‖x‖ where the q_j are nearly parallel. The recurrences sum these errors,
# under a few sets of scrambled phases, as if they were the projections of further left vectors.
_SCRAMBLES = 2j * np.pi * np.sqrt([2.0, 3.0, 5.0, 7.0])


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectedTridiagonal(Tridiagonal):
    """A q_j = β_j q_{j+1} + α_j q_j + γ_j q_{j−1}, where the q_j need not be orthogonal.

    Row j of `projections` holds v^H q_j/‖v‖, and then u^H q_j for each left vector u. `sizes` are
    those of the terms that cancel in α_j, where they may be larger than A. `lefts` has the weight
    of each u, and the offset of u^H (zI − A)^-1 v.
    """

    gamma: np.ndarray
    projections: np.ndarray
    sizes: np.ndarray
    lefts: tuple[Tridiagonal, ...] = ()

    def extreme_ritz_values(self) -> list[float]:
        return [] if np.iscomplexobj(self.alpha) else super().extreme_ritz_values()


@dataclass(frozen=True)
class ResidualResolvent:
    """v^H x for the solution x of `method`, which is the module galerkin or minres.

    With left vectors u, the result has a row u^H x for each. Since u^H x may be zero, the
    tolerance is always relative to v^H x.
    """

    resolvent: Resolvent
    method: ModuleType

    def evaluator(self, bounds: SpectralBounds, start: Any) -> "ResidualEvaluator":
        return ResidualEvaluator(self.resolvent, bounds, self.method, start)


class ResidualEvaluator:
    def __init__(
        self,
        resolvent: Resolvent,
        bounds: SpectralBounds,
        method: ModuleType,
        start: ProjectedTridiagonal,
    ) -> None:
        self.resolvent, self.bounds, self.method = resolvent, bounds, method
        self.tridiagonal: Any = start.until(0)
        self.lefts = lefts = len(start.lefts)
        z, distance = bounds.place(resolvent.shifts)
        self._on_estimate = (distance == 0) | (resolvent.criterion.stop != "bound")
        self._state = method.start(z, 1 + lefts + _SCRAMBLES.size) | {
            "index": np.arange(z.size),
            "distance": distance,
            "nu": np.full((1 + lefts, z.size), np.inf),
            "error": np.full(z.size, np.inf),
            "k": np.zeros(z.size, np.int64),
        }
        self._starts = (self.tridiagonal, *start.lefts)  # one for each row of y
        self._units = [np.sqrt(each.unit) * np.sqrt(start.unit) for each in self._starts]
        for row, (each, unit) in enumerate(zip(self._starts, self._units, strict=True)):
            self._state["y"][row] = each.offset / (unit or 1)
        self._state["g"][:] = start.weight > 0
        kept = ("z", "y", "g", "distance", "nu", "k")
        self._all = {name: self._state[name].copy() for name in kept}
        self._earlier: deque[np.ndarray] = deque(maxlen=resolvent.criterion.delay)

    @property
    def unconverged(self) -> int:
        return self._state["index"].size

    @property
    def steps(self) -> int:
        self._write_back()
        return int(self._all["k"].max())

    def update(self, tridiagonal: ProjectedTridiagonal) -> None:
        first, self.tridiagonal = self.tridiagonal.k, tridiagonal
        for k in range(first, tridiagonal.k):
            if self.unconverged:
                self._step(tridiagonal, k)
        if tridiagonal.exhausted:
            self._finish(np.ones(self.unconverged, bool))

    def _step(self, tridiagonal: ProjectedTridiagonal, k: int) -> None:
        s, criterion = self._state, self.resolvent.criterion
        alpha, beta, gamma = tridiagonal.alpha[k], tridiagonal.beta[k], tridiagonal.gamma[k]
        size = max(abs(alpha), abs(beta), abs(gamma), tridiagonal.sizes[k])
        projections = np.concatenate(
            [tridiagonal.projections[k], size * np.exp(_SCRAMBLES * k * k)]
        )
        self.method.step(s, alpha, beta, gamma, projections[:, None])
        s["k"] += 1

        values = s["y"][: 1 + self.lefts]
        if len(self._earlier) == criterion.delay:
            s["nu"] = abs(values - self._earlier[0])
        self._earlier.append(values)
        on_estimate = self._on_estimate[s["index"]]
        s["error"] = np.where(on_estimate, s["nu"].max(axis=0), self._bound(s))
        if (finished := s["error"] < criterion.tol * abs(s["y"][0])).any():
            self._finish(finished)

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

    def worst_error(self) -> float:
        with np.errstate(over="ignore"):
            sizes = abs(self._state["y"][0]) + np.finfo(float).tiny
            return float(np.max(self._state["error"] / sizes, initial=0))

    def slowest(self) -> int:
        """The unfinished shift with the largest residual."""
        return int(self._state["index"][np.argmax(abs(self._state["g"]))])

    def is_finished(self, shift: int) -> bool:
        return shift not in self._state["index"]

    def result(self) -> Approximation:
        self._write_back()
        return (
            Approximation.stack([self._row(p + 1) for p in range(self.lefts)])
            if self.lefts
            else self._row(0)
        )

    def _row(self, row: int) -> Approximation:
        s, start, unit = self._all, self._starts[row], self._units[row]
        values, bound = s["y"][row], self._bound(s)
        left = right = solution_norm(s["y"][0], bound, s["z"], s["distance"])
        if row:
            left = np.divide(1, s["distance"], out=right.copy(), where=s["distance"] > 0)
        else:
            values = np.where(self.resolvent.shifts.imag == 0, values.real, values)
        summed = np.hypot.reduce(abs(s["y"][1 + self.lefts :])) / np.sqrt(_SCRAMBLES.size)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.fmax(self.bounds.scale, np.where(right > 0, summed / right, 0))
        offset, v = start.offset / (unit or 1), self.tridiagonal
        sizes = start.offset_size / (start.unit or 1), v.offset_size / (v.unit or 1)
        converged = np.ones(bound.size, bool)
        converged[self._state["index"]] = False
        return Approximation(
            values=values,
            bound=bound,
            rounding=rounding_between(
                self.bounds, scale, (s["z"], s["distance"]), s["k"], (left, right), offset, sizes
            ),
            mu=np.full(bound.size, np.inf),
            nu=s["nu"][row],
            residual=abs(s["g"]),
            steps=s["k"].copy(),
            converged=converged,
            on_estimate=self._on_estimate,
            allowed=self.resolvent.criterion.tol * abs(s["y"][0]),
        ).times(unit)

    def history(self) -> History:
        """The results after each step, found by running the recurrence again."""
        again = ResidualEvaluator(self.resolvent, self.bounds, self.method, self.tridiagonal)
        rows = []
        for k in range(self.steps):
            again.update(self.tridiagonal.until(k + 1))
            rows.append(again.result())
        none = Approximation.zero(0, self.resolvent.shifts.size)
        return history_of(
            Approximation.stack(rows) if rows else none, self.resolvent.criterion.delay
        )
