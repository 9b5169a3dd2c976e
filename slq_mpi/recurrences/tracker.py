"""All the shifts of one Lanczos process, from its coefficients to their values."""

import numpy as np

from . import estimates, lanczos
from .bound import error_bound, rounding_estimate
from .evaluation import Evaluation, assess
from .spectrum import Spectrum
from .stopping import BoundStop, EstimateStop, Rule

# A real shift is lifted off the axis by this much of the problem's size. That is far below
# rounding, yet no denominator can vanish, and Im L / Im z becomes the derivative −‖x‖².
LIFT = 1e-50


class Tracker:
    """Each shift stops at its own step, so no result depends on how the steps are batched."""

    def __init__(self, shifts: np.ndarray, rule: Rule, spectrum: Spectrum) -> None:
        self.shifts, self.rule, self.spectrum = shifts, rule, spectrum
        self.alpha = self.beta = np.empty(0)

        scale = np.maximum(abs(shifts.real), spectrum.norm)
        lift = np.maximum(LIFT * np.where(scale > 0, scale, 1), np.finfo(float).tiny)
        lifted = abs(shifts.imag) < lift
        z = shifts.real + 1j * np.where(lifted, np.copysign(lift, shifts.imag), shifts.imag)
        distance = np.hypot(spectrum.gap(z.real), np.where(lifted, 0, z.imag))
        self._state = lanczos.start(z, distance)

        self._on_estimate = (distance == 0) | (rule.stop != "bound")
        self._stops: tuple[BoundStop, EstimateStop] = (
            BoundStop(self._state, np.flatnonzero(~self._on_estimate), rule),
            EstimateStop(self._state, np.flatnonzero(self._on_estimate), rule),
        )

    @property
    def remaining(self) -> int:
        """How many shifts are unfinished."""
        return sum(stop.active.size for stop in self._stops)

    def advance(self, alpha: np.ndarray, beta: np.ndarray) -> None:
        """Catch up with these coefficients, which start at α_1 and β_1."""
        k = self.alpha.size
        self.alpha, self.beta = alpha, beta
        for stop in self._stops:
            if stop.active.size:
                stop.advance(alpha, beta, k)
            if beta.size and beta[-1] == 0:  # the space is exhausted, and every L is final
                self._state["last"][stop.active] = beta.size
                stop.active = stop.active[:0]

    def worst(self) -> float:
        """The largest relative error, by their stopping rule, among the unfinished shifts."""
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

    def evaluation(self, weight: float) -> Evaluation:
        """The results so far, for a vector with v^H v = weight."""
        state, m = self._state, self.shifts.size
        if weight == 0:
            zeros = {name: np.zeros(m) for name in ("bound", "rounding", "mu", "nu")}
            nothing = np.zeros(m, bool)
            return assess(
                self.shifts,
                np.zeros(m, complex),
                **zeros,
                steps=np.zeros(m, np.int64),
                converged=~nothing,
                on_estimate=nothing,
                tol=self.rule.tol,
            )
        mu, nu = self._estimates()
        rounding = rounding_estimate(state, self._norms()[state["k"]], self.spectrum.asymmetry)
        with np.errstate(over="ignore"):
            return assess(
                self.shifts,
                weight * np.where(self.shifts.imag == 0, state["L"].real, state["L"]),
                bound=weight * np.where(state["distance"] > 0, error_bound(state), np.inf),
                rounding=weight * rounding,
                mu=weight * mu,
                nu=weight * nu,
                steps=state["k"].copy(),
                converged=state["k"] == state["last"],
                on_estimate=self._on_estimate,
                tol=self.rule.tol,
            )

    def _norms(self) -> np.ndarray:
        """‖A‖ as known after each step: a matrix-free operator shows its size only in α and β."""
        seen = np.hypot(self.alpha, self.beta)
        return np.maximum.accumulate(np.append(self.spectrum.norm, seen))

    def _estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """μ and ν for `delay` steps before each shift's last, by running to there again."""
        lead, delay = self._state, self.rule.delay
        known = np.flatnonzero(lead["k"] > delay)
        lag = lanczos.start(lead["z"][known], lead["distance"][known])
        lag["last"] = lead["k"][known] - delay
        lanczos.advance(lag, np.argsort(lag["last"]), self.alpha, self.beta)

        mu, nu = np.full((2, lead.size), np.inf)
        if known.size:
            mu[known] = estimates.mu(lag, self.alpha, self.beta, delay)
            nu[known] = estimates.nu(lag, lead[known])
        exhausted = (lead["k"] == self.beta.size) & (self.beta[-1:] == 0).any()
        mu[exhausted] = nu[exhausted] = 0
        return mu, nu
