"""The functions f for v^H f(A) v. Each knows its Gauss rule's value, rounding and error."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..errors import InputError
from .error_bounds import EPSILON, VALUE_ROUNDING
from .quadrature import Quadrature

# With no lower end known, the estimate supposes one this far down from the least Ritz value.
GUESSED_END = 1 / 30


class Value(NamedTuple):
    value: complex
    rounding: float
    size: float  # Σ w |f(θ)|


class Remainder(NamedTuple):
    error: float
    is_bound: bool  # else it is an estimate


@dataclass(frozen=True)
class Function(ABC):
    """Its methods are for a unit vector, and may overflow: call them with warnings off."""

    name: str

    @abstractmethod
    def __call__(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def sensitivity(self, x: np.ndarray, w: np.ndarray, e: float) -> float:
        """How far Σ w f(x) can move, over e, if the matrix with these eigenvalues moves by e."""

    def check(self, quadrature: Quadrature) -> None:  # noqa: B027
        """Raise InputError if the Ritz values show that f(A) does not exist."""

    def value(self, quadrature: Quadrature) -> Value:
        (x, w), k = quadrature.rule, quadrature.k
        f, e = self(x), quadrature.rule_error
        rounding = e * self.sensitivity(x, w, e) + VALUE_ROUNDING * EPSILON * k**0.5 * _rms(f, w)
        return Value(w @ f, rounding, w @ abs(f))

    def remainder(self, quadrature: Quadrature) -> Remainder:
        """Twice how far the value has moved in the last quarter of the steps: an estimate."""
        k, now = quadrature.k, self.value(quadrature)
        if k < (8 if now.size else 200):  # a narrow f may have met no Ritz value yet
            return Remainder(np.inf, False)
        lags = {2, 2 * (k // 16 + 1), 2 * (k // 8 + 1)}
        moves = [now.value - self.value(quadrature.earlier(k - lag)).value for lag in lags]
        return Remainder(2 * np.max(np.abs(moves)), False)


@dataclass(frozen=True)
class Power(Function):
    """x^p. A whole p needs no definite matrix."""

    p: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return (x if self._is_whole else np.maximum(x, 0)) ** self.p

    def sensitivity(self, x: np.ndarray, w: np.ndarray, e: float) -> float:
        slopes = max(abs(self.p), 1) * np.maximum(abs(x), e) ** (self.p - 1)
        return w @ slopes if abs(self.p) <= 1 else _rms(slopes, w)

    def check(self, quadrature: Quadrature) -> None:
        least, slack = quadrature.least, quadrature.slack
        if not self._is_whole and least < -quadrature.k * slack:
            raise InputError(
                f"{self.name} needs a positive definite matrix, and A has an eigenvalue at or "
                f"below the Ritz value {least:.12g}."
            )
        is_telling = quadrature.k > 1 or quadrature.tridiagonal.exhausted
        is_zero = abs(least) <= slack and is_telling if self._is_whole else least <= slack
        if is_zero and not (self.p > 0 or self._is_polynomial):
            raise InputError(
                f"{self.name} needs a {'regular' if self._is_whole else 'positive definite'} "
                f"matrix, and the Ritz value {least:.3g} shows that A is singular to rounding."
            )

    def value(self, quadrature: Quadrature) -> Value:
        if self.p != -1:
            return super().value(quadrature)
        value, square = quadrature.inverse()
        from_sum = VALUE_ROUNDING * EPSILON * quadrature.k**0.5 * abs(value)
        return Value(value, quadrature.backward_error * square + from_sum, abs(value))

    def remainder(self, quadrature: Quadrature) -> Remainder:
        if self._is_polynomial:
            return Remainder(0.0 if 2 * quadrature.k > self.p else np.inf, True)
        bounds, slack = quadrature.bounds, quadrature.slack
        sign, least, low = 1.0, quadrature.least, bounds.low
        if self._is_whole and quadrature.greatest < 0:
            sign, least, low = -1.0, -quadrature.greatest, -bounds.high
        elif self._is_whole and least <= 0:
            return super().remainder(quadrature)
        # A root exists at 0 too. Moving the spectrum off it changes no more than rounding does.
        shift = 4 * max(slack, -least) if self.p > 0 else 0.0
        end = 0.99 * (min(low, least) + shift) - slack
        if is_bound := end > 0:
            return Remainder(quadrature.cut_bound(self.p, end, sign, shift), is_bound)
        end = GUESSED_END * (least + shift)
        return Remainder(quadrature.cut_bound(self.p, end, sign, shift), is_bound)

    @property
    def _is_whole(self) -> bool:
        return self.p == round(self.p)

    @property
    def _is_polynomial(self) -> bool:
        return self._is_whole and self.p >= 0


@dataclass(frozen=True)
class Log(Power):
    """The limit of (x^p − 1)/p as p → 0, which shares the cut of the roots."""

    p: float = 0.0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.log(x)

    @property
    def _is_whole(self) -> bool:
        return False


@dataclass(frozen=True)
class Exp(Function):
    """exp(rate x). A rate with a real part needs the end of the spectrum where |f| is greatest."""

    rate: complex

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.exp((self.rate if self.rate.imag else self.rate.real) * x)

    def sensitivity(self, x: np.ndarray, w: np.ndarray, e: float) -> float:
        return abs(self.rate) * (_rms(np.exp(self.rate.real * x), w) if self.rate.real else 1)

    def check(self, quadrature: Quadrature) -> None:
        for ritz in (quadrature.least, quadrature.greatest):
            if self.rate.real * ritz > 709:
                raise InputError(
                    f"{self.name} overflows: at the Ritz value {ritz:.12g} it is "
                    f"e^{self.rate.real * ritz:.4g}. Subtract that value from the diagonal of A."
                )

    def remainder(self, quadrature: Quadrature) -> Remainder:
        if not self.rate:
            return Remainder(0.0, True)
        low, high = quadrature.bounds.low, quadrature.bounds.high
        is_bound = not self.rate.real or np.isfinite(high if self.rate.real > 0 else low)
        if not is_bound:
            margin = quadrature.tridiagonal.beta.max()
            low, high = quadrature.least - margin, quadrature.greatest + margin
        return Remainder(quadrature.line_bound(self.rate, low, high), bool(is_bound))


@dataclass(frozen=True)
class Fermi(Function):
    """1/(1 + exp(β(x − μ)))."""

    mu: float
    beta: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return expit(self.beta * (self.mu - x))

    def sensitivity(self, x: np.ndarray, w: np.ndarray, e: float) -> float:
        if x[0] > self.mu:  # only its tail is met, which is an exponential
            return self.beta * _rms(self(x), w)
        return w @ (1 / np.maximum(2 * abs(x - self.mu), 4 / self.beta))

    def remainder(self, quadrature: Quadrature) -> Remainder:
        return Remainder(quadrature.pole_bound(self.mu, self.beta), True)


@dataclass(frozen=True)
class Own(Function):
    """The user's function of an array. Nothing is known of it, so its error is an estimate."""

    f: Callable[[np.ndarray], np.ndarray]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        try:
            values = np.asarray(self.f(x.copy()))
            return np.broadcast_to(values, x.shape).astype(np.result_type(values, float)) + 0
        except Exception as error:  # it is called on one rank, and all must learn of this
            raise InputError(
                f"The function {self.name} must take an array of eigenvalues, and give a number "
                f"for each. It failed with {type(error).__name__}: {error}"
            ) from error

    def sensitivity(self, x: np.ndarray, w: np.ndarray, e: float) -> float:
        slopes = np.append(0, np.nan_to_num(abs(np.diff(self(x))) / (np.diff(x) + e)))
        return _rms(np.maximum(slopes, np.roll(slopes, -1)), w)

    def value(self, quadrature: Quadrature) -> Value:
        x = quadrature.rule[0]
        if (wrong := x[~np.isfinite(self(x))]).size:
            raise InputError(
                f"The function {self.name} is not finite at the Ritz value {wrong[0]:.12g}, "
                "which lies between the least and the greatest eigenvalue."
            )
        return super().value(quadrature)


def _rms(f: np.ndarray, w: np.ndarray) -> float:
    """√(Σ w |f|²), with no overflow on the way."""
    return float(np.hypot.reduce(np.sqrt(w) * abs(f)))
