"""All the shifts of one Lanczos process, from its coefficients to their values."""

from typing import Protocol

import numpy as np

from . import estimates, lanczos
from .bound import error_bound, rounding_estimate
from .chain import Chain
from .history import History, history_of
from .spectrum import Spectrum
from .stopping import BoundStop, EstimateStop, Goal
from .tally import Tally

BLOCK = 2**12  # shifts whose results are worked out together, within the cache


class Tracker(Protocol):
    """Each shift stops at its own step, so no result depends on how the steps are batched."""

    @property
    def remaining(self) -> int:
        """How many shifts are unfinished."""

    def advance(self, chain: Chain) -> None:
        """Catch up with the chain, which goes on from the one last seen."""

    def worst(self) -> float:
        """The largest relative error, by their stopping rule, among the unfinished shifts."""

    def tally(self) -> Tally:
        """The results so far."""

    def history(self) -> History:
        """The results after each step."""


class LanczosTracker:
    def __init__(self, goal: Goal, spectrum: Spectrum, weight: float) -> None:
        self.goal, self.spectrum, self.chain = goal, spectrum, Chain(weight)
        z, distance = spectrum.place(goal.shifts)
        with np.errstate(over="ignore"):
            self._state = lanczos.start(z, distance, goal.atol / (weight or 1))
        self._on_estimate = (distance == 0) | (goal.rule.stop != "bound")
        self._stops: tuple[BoundStop, EstimateStop] = (
            BoundStop(self._state, np.flatnonzero(~self._on_estimate), goal.rule),
            EstimateStop(self._state, np.flatnonzero(self._on_estimate), goal.rule),
        )

    @property
    def remaining(self) -> int:
        return sum(stop.active.size for stop in self._stops)

    def advance(self, chain: Chain) -> None:
        k, self.chain = self.chain.k, chain
        for stop in self._stops:
            if stop.active.size and k < chain.k:
                stop.advance(chain.alpha, chain.beta, k)
            if chain.exhausted:  # every L is final
                self._state["last"][stop.active] = chain.k
                stop.active = stop.active[:0]

    def worst(self) -> float:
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

    def tally(self) -> Tally:
        blocks = [slice(j, j + BLOCK) for j in range(0, self._state.size, BLOCK)]
        return Tally.join(
            [self._tally(self._state[j], *self._estimates(self._state[j]), j) for j in blocks]
        )

    def history(self) -> History:
        """By running the recurrence again, a step at a time."""
        alpha, beta, delay = self.chain.alpha, self.chain.beta, self.goal.rule.delay
        steps = self._state["k"]
        state = lanczos.start(self._state["z"], self._state["distance"])
        state["last"] = steps
        states: np.ndarray = np.empty((steps.max(), state.size), lanczos.STATE)
        active = np.flatnonzero(steps)
        for k in range(len(states)):
            active = lanczos.advance(state, active, alpha[k : k + 1], beta[k : k + 1])
            states[k] = state
        mu = np.full(states.shape, np.inf)
        if (known := states["k"] + delay <= steps).any():
            mu[known] = estimates.mu(states[known], alpha, beta, delay)
        return history_of(self._tally(states, mu, mu, slice(None)), delay)

    def _tally(self, state: np.ndarray, mu: np.ndarray, nu: np.ndarray, block: slice) -> Tally:
        # A matrix-free operator shows its size only in α and β.
        seen = np.append(self.spectrum.norm, np.hypot(self.chain.alpha, self.chain.beta))
        norm = np.maximum.accumulate(seen)[state["k"]]
        return Tally(
            values=np.where(self.goal.shifts[block].imag == 0, state["L"].real, state["L"]),
            bound=np.where(state["distance"] > 0, error_bound(state), np.inf),
            rounding=rounding_estimate(state, norm, self.spectrum.asymmetry),
            mu=mu,
            nu=nu,
            residual=np.sqrt(abs(state["c"])),
            steps=state["k"].copy(),
            converged=state["k"] == state["last"],
            on_estimate=self._on_estimate[block],
            allowed=lanczos.allowed(state, self.goal.rule.tol),
        ).times(self.chain.weight)

    def _estimates(self, lead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """μ and ν for `delay` steps before each shift's last, by running to there again."""
        delay, chain = self.goal.rule.delay, self.chain
        known = np.flatnonzero(lead["k"] > delay)
        lag = lanczos.start(lead["z"][known], lead["distance"][known])
        lag["last"] = lead["k"][known] - delay
        lanczos.advance(lag, np.argsort(lag["last"]), chain.alpha, chain.beta)

        mu, nu = np.full((2, lead.size), np.inf)
        if known.size:
            mu[known] = estimates.mu(lag, chain.alpha, chain.beta, delay)
            nu[known] = estimates.nu(lag, lead if known.size == lead.size else lead[known])
        exhausted = (lead["k"] == chain.k) & chain.exhausted
        mu[exhausted] = nu[exhausted] = 0
        return mu, nu


def replay(chain: Chain, goal: Goal, spectrum: Spectrum) -> LanczosTracker:
    tracker = LanczosTracker(goal, spectrum, chain.weight)
    tracker.advance(chain)
    return tracker
