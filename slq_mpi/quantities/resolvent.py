"""The resolvent G(z) = v^H (zI − A)^-1 v at many shifts, from the Lanczos coefficients."""

from dataclasses import dataclass

import numpy as np

from . import estimates, shifted_lanczos
from .approximation import Approximation
from .error_bounds import error_bound, rounding_estimate
from .history import History, history_of
from .spectral_bounds import SpectralBounds
from .stopping import BoundStop, EstimateStop, StoppingCriterion
from .tridiagonal import Tridiagonal

BLOCK = 2**12  # shifts whose results are worked out together, within the cache


@dataclass(frozen=True, eq=False)
class Resolvent:
    """G at `shifts`. Each stops when it meets `criterion`, or when its error is below `atol`."""

    shifts: np.ndarray
    criterion: StoppingCriterion
    atol: np.ndarray | float = 0.0
    has_estimates: bool = True  # else its result leaves μ and ν unknown, and takes half the time

    def evaluator(self, bounds: SpectralBounds, start: Tridiagonal) -> "ResolventEvaluator":
        return ResolventEvaluator(self, bounds, start)


class ResolventEvaluator:
    """Each shift stops at its own step, so no result depends on how the steps are batched."""

    def __init__(self, resolvent: Resolvent, bounds: SpectralBounds, start: Tridiagonal) -> None:
        self.resolvent, self.bounds, self.tridiagonal = resolvent, bounds, start.until(0)
        z, distance = bounds.place(resolvent.shifts)
        unit = start.unit or 1
        self._offset, self._offset_size = start.offset.real / unit, start.offset_size / unit
        with np.errstate(over="ignore"):
            self._state = self._start(z, distance, resolvent.atol / unit)
        self._on_estimate = (distance == 0) | (resolvent.criterion.stop != "bound")
        self._stops: tuple[BoundStop, EstimateStop] = (
            BoundStop(self._state, np.flatnonzero(~self._on_estimate), resolvent.criterion),
            EstimateStop(self._state, np.flatnonzero(self._on_estimate), resolvent.criterion),
        )

    @property
    def unconverged(self) -> int:
        return sum(stop.active.size for stop in self._stops)

    @property
    def steps(self) -> int:
        return int(self._state["k"].max())

    def update(self, tridiagonal: Tridiagonal) -> None:
        k, self.tridiagonal = self.tridiagonal.k, tridiagonal
        for stop in self._stops:
            if stop.active.size and k < tridiagonal.k:
                stop.advance(tridiagonal.alpha, tridiagonal.beta, k)
            if tridiagonal.exhausted:  # every L is final
                self._state["last"][stop.active] = tridiagonal.k
                stop.active = stop.active[:0]

    def worst_error(self) -> float:
        tiny = np.finfo(float).tiny
        with np.errstate(over="ignore"):
            return max(
                (
                    float(np.max(stop.errors() / (abs(self._state["L"][stop.active]) + tiny)))
                    for stop in self._stops
                    if stop.active.size
                ),
                default=0.0,
            )

    def result(self) -> Approximation:
        blocks = [slice(j, j + BLOCK) for j in range(0, self._state.size, BLOCK)]
        return Approximation.join(
            [
                self._approximation(self._state[j], *self._estimates(self._state[j]), j)
                for j in blocks
            ]
        )

    def history(self) -> History:
        """The results after each step, found by running the recurrence again."""
        alpha, beta = self.tridiagonal.alpha, self.tridiagonal.beta
        delay = self.resolvent.criterion.delay
        steps = self._state["k"]
        state = self._start(self._state["z"], self._state["distance"])
        state["last"] = steps
        states: np.ndarray = np.empty((steps.max(), state.size), shifted_lanczos.STATE)
        active = np.flatnonzero(steps)
        for k in range(len(states)):
            active = shifted_lanczos.advance(state, active, alpha[k : k + 1], beta[k : k + 1])
            states[k] = state
        mu = np.full(states.shape, np.inf)
        if (known := states["k"] + delay <= steps).any():
            mu[known] = estimates.mu(states[known], alpha, beta, delay)
        return history_of(self._approximation(states, mu, mu, slice(None)), delay)

    def _start(
        self, z: np.ndarray, distance: np.ndarray, atol: np.ndarray | float = 0
    ) -> np.ndarray:
        state = shifted_lanczos.start(z, distance, atol)
        if not self.bounds.is_plain:
            state["L"], state["c"] = self._offset, self.tridiagonal.weight > 0
            state["before"] = self._offset
        return state

    def _approximation(
        self, state: np.ndarray, mu: np.ndarray, nu: np.ndarray, block: slice
    ) -> Approximation:
        # A matrix-free operator shows its size only in α and β.
        seen = np.append(self.bounds.scale, np.hypot(self.tridiagonal.alpha, self.tridiagonal.beta))
        scale = np.maximum.accumulate(seen)[state["k"]]
        return Approximation(
            values=np.where(self.resolvent.shifts[block].imag == 0, state["L"].real, state["L"]),
            bound=np.where(state["distance"] > 0, error_bound(state), np.inf),
            rounding=rounding_estimate(state, self.bounds, scale, self._offset, self._offset_size),
            mu=mu,
            nu=nu,
            residual=np.sqrt(abs(state["c"])),
            steps=state["k"].copy(),
            converged=state["k"] == state["last"],
            on_estimate=self._on_estimate[block],
            allowed=shifted_lanczos.allowed(state, self.resolvent.criterion.tol),
        ).times(self.tridiagonal.unit)

    def _estimates(self, lead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """μ and ν for `delay` steps before each shift's last, by running to there again."""
        delay, tridiagonal = self.resolvent.criterion.delay, self.tridiagonal
        mu, nu = np.full((2, lead.size), np.inf)
        if not self.resolvent.has_estimates:
            return mu, nu
        known = np.flatnonzero(lead["k"] > delay)
        lag = self._start(lead["z"][known], lead["distance"][known])
        lag["last"] = lead["k"][known] - delay
        shifted_lanczos.advance(lag, np.argsort(lag["last"]), tridiagonal.alpha, tridiagonal.beta)
        if known.size:
            mu[known] = estimates.mu(lag, tridiagonal.alpha, tridiagonal.beta, delay)
            nu[known] = estimates.nu(lag, lead if known.size == lead.size else lead[known])
        exhausted = (lead["k"] == tridiagonal.k) & tridiagonal.exhausted
        mu[exhausted] = nu[exhausted] = 0
        return mu, nu
