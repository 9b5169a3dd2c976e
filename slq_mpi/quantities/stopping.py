"""When a shift is finished: on its bound, or on one of the paper's estimates."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ..errors import InputError, check_choice
from . import estimates, shifted_lanczos
from .error_bounds import error_bound

STOPS = ("bound", "mu", "nu")


@dataclass(frozen=True)
class StoppingCriterion:
    """Stop when `stop` is below `tol` times the value. μ and ν look `delay` steps ahead."""

    tol: float = 1e-10
    stop: str = "bound"
    delay: int = 5

    def __post_init__(self) -> None:
        if not (isinstance(self.tol, Real) and 0 <= self.tol < 1):
            raise InputError(f"tol is relative: at least 0 and below 1; got {self.tol!r}.")
        check_choice("stop", self.stop, STOPS)
        if not (isinstance(self.delay, Integral) and self.delay >= 1):
            raise InputError(f"delay must be a whole number, at least 1; got {self.delay!r}.")
        vars(self).update(tol=float(self.tol), delay=int(self.delay))  # not NumPy's scalars


class BoundStop:
    """Advances the shifts `active` of `state`, each until its bound meets the tolerance."""

    def __init__(self, state: np.ndarray, active: np.ndarray, criterion: StoppingCriterion) -> None:
        self.state, self.active, self.criterion = state, active, criterion

    def advance(self, alpha: np.ndarray, beta: np.ndarray, k: int) -> None:
        """Go from step k to the end of the coefficients."""
        self.active = shifted_lanczos.advance(
            self.state, self.active, alpha[k:], beta[k:], self.criterion.tol
        )

    def errors(self) -> np.ndarray:
        return error_bound(self.state[self.active])


class EstimateStop:
    """The same on μ or ν, for which a second state runs `delay` steps behind."""

    def __init__(self, state: np.ndarray, active: np.ndarray, criterion: StoppingCriterion) -> None:
        self.state, self.active, self.criterion = state, active, criterion
        self._lag = state[active]
        self._errors = np.full(active.size, np.inf)

    def advance(self, alpha: np.ndarray, beta: np.ndarray, k: int) -> None:
        while k < alpha.size and self.active.size:
            shifted_lanczos.advance(self.state, self.active, alpha[k : k + 1], beta[k : k + 1])
            k += 1
            if (behind := k - self.criterion.delay) > 0:
                everyone, step = np.arange(self.active.size), slice(behind - 1, behind)
                shifted_lanczos.advance(self._lag, everyone, alpha[step], beta[step])
                self._drop_finished(alpha, beta, k)

    def _drop_finished(self, alpha: np.ndarray, beta: np.ndarray, k: int) -> None:
        lead = self.state[self.active]
        if self.criterion.stop == "mu":
            self._errors = estimates.mu(self._lag, alpha, beta, self.criterion.delay)
        else:
            self._errors = estimates.nu(self._lag, lead)
        finished = self._errors < shifted_lanczos.allowed(lead, self.criterion.tol)
        if finished.any():
            self.state["last"][self.active[finished]] = k
            self.active, self._lag = self.active[~finished], self._lag[~finished]
            self._errors = self._errors[~finished]

    def errors(self) -> np.ndarray:
        return self._errors
