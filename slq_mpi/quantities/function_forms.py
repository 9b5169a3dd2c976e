"""The quantity v^H f(A) v for several functions f, and the verdict on its values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from .approximation import Arrays
from .functions import Exp, Function, Own
from .quadrature import Quadrature
from .quantity import replay
from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal
from .verdict import MORE_STEPS, Status, Verdict

MOST_OWN_STEPS = 4000  # each test of the user's own function takes time like k²


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionEvaluation:
    """v^H f(A) v for some functions, with |error| ≤ bound + rounding.

    The arrays are [function], or [vector][function]. Errors are absolute.
    """

    functions: tuple[str, ...]
    values: np.ndarray
    """Real, unless one of the functions is complex."""
    bound: np.ndarray
    """A bound on the error, proven in exact arithmetic, or infinity where there is none."""
    estimate: np.ndarray
    """An estimate of the error where there is no bound, and else the bound."""
    rounding: np.ndarray
    """An estimate of what rounding adds."""
    steps: np.ndarray
    converged: np.ndarray
    status: Status
    warnings: tuple[str, ...]

    @property
    def iterations(self) -> int:
        return int(self.steps.max())


@dataclass(frozen=True, eq=False)
class Forms(Arrays):
    """The numbers of a `FunctionEvaluation`, before they are judged."""

    values: np.ndarray
    estimate: np.ndarray
    is_bound: np.ndarray
    rounding: np.ndarray
    allowed: np.ndarray  # the absolute error that the tolerance allows
    converged: np.ndarray
    steps: np.ndarray


@dataclass(frozen=True, eq=False)
class FunctionForms:
    """All functions stop together, when each error is below `tol` of its value, or its `atol`."""

    functions: Sequence[Function]
    tol: float
    atol: np.ndarray | float = 0.0
    least_steps: int = 0  # spares tests that are known to fail

    def evaluator(self, bounds: SpectralBounds, start: Tridiagonal) -> "FunctionEvaluator":
        return FunctionEvaluator(self, bounds, start.weight)


class FunctionEvaluator:
    """Tests at steps that the coefficients alone decide, so batching changes no result.

    Most tests look only at the function that was last furthest from its tolerance.
    """

    def __init__(self, quantity: FunctionForms, bounds: SpectralBounds, weight: float) -> None:
        self._functions, self._tol, self._bounds = quantity.functions, quantity.tol, bounds
        self._atol = np.broadcast_to(quantity.atol, len(self._functions)) / (weight or 1)
        self._tridiagonal = Tridiagonal(weight)
        self._next_test = max(quantity.least_steps // 2, 1) * 2
        self._limit = MOST_OWN_STEPS if _are_own(self._functions).any() else np.inf
        self._is_done = False
        self._forms: Forms | None = None  # of the test that ended the run
        self._refusal: InputError | None = None
        self._slowest = len(self._functions) - 1
        self._allowed, self._allowed_at = 0.0, 0  # for the slowest, and the step it is from
        self._excess, self._tested_at = np.inf, 0  # its error over that

    @property
    def unconverged(self) -> int:
        return 0 if self._is_done else len(self._functions)

    @property
    def steps(self) -> int:
        return self._tridiagonal.k

    def update(self, tridiagonal: Tridiagonal) -> None:
        while not self._is_done:
            self._tridiagonal = tridiagonal.until(self._next_test)
            self._is_done = self._tridiagonal.exhausted or self.steps >= self._limit
            if self._is_done or self.steps < self._next_test:
                return
            try:
                with np.errstate(all="ignore"):
                    self._test(Quadrature(self._tridiagonal, self._bounds))
            except InputError as error:  # `result` raises it where all ranks learn of it
                self._is_done, self._refusal = True, error

    def worst_error(self) -> float:
        return 0.0 if self._is_done else float(np.fmin(self._excess * (self._tol or 1), 1))

    def result(self) -> Forms:
        if self._refusal:
            raise self._refusal
        if not self.steps:
            zeros, is_zero = np.zeros(len(self._functions)), self._tridiagonal.exhausted
            error = zeros if is_zero else zeros + np.inf
            return Forms(zeros, error, zeros == 0, zeros, zeros, error == 0, zeros.astype(int))
        with np.errstate(all="ignore"):
            forms = self._forms or self._evaluate(Quadrature(self._tridiagonal, self._bounds))
        for f, value, is_final in zip(self._functions, forms.values, forms.converged, strict=True):
            if is_final and not np.isfinite(value):
                raise InputError(f"{f.name} overflows, or A is singular. Scale or shift A.")
        return forms

    def _test(self, quadrature: Quadrature) -> None:
        k, f = quadrature.k, self._functions[self._slowest]
        f.check(quadrature)
        error = f.remainder(quadrature).error
        if error <= self._allowed or k >= 2 * self._allowed_at:
            self._allowed, self._allowed_at = self._goal(self._slowest, quadrature), k
        if error <= self._allowed:
            forms = self._evaluate(quadrature)
            if forms.converged.all():
                self._is_done, self._forms = True, forms
                return
            excesses = np.where(forms.converged, 0, forms.estimate / forms.allowed)
            self._slowest = int(np.argmax(excesses))
            self._allowed, self._excess = self._goal(self._slowest, quadrature), np.inf
            error = self._functions[self._slowest].remainder(quadrature).error

        # Go most of the way to where the error is heading, since it may fall ever faster. An even
        # step avoids the Ritz value at the centre of a symmetric spectrum.
        excess = np.float64(error) / self._allowed
        rate = np.log(self._excess / excess) / (k - self._tested_at)
        ahead = 0.6 * np.log(excess) / rate if 0 < rate < np.inf else k
        ahead = np.clip(np.nan_to_num(ahead), k / 50, k / 8 + 2)
        self._next_test = int(min(k + 2 * max(ahead // 2, 1), self._limit))
        self._excess, self._tested_at = float(excess), k

    def _goal(self, index: int, quadrature: Quadrature) -> float:
        return self._goals(index, *self._functions[index].value(quadrature))

    def _goals(self, index: int | slice, value: Any, rounding: Any, size: Any) -> Any:
        """The error at which to stop. Far below the rounding, more steps gain nothing."""
        useless = np.fmin(rounding / 8, 1e-6 * size) if self._tol else 0
        return np.fmax(np.fmax(self._tol * abs(value), self._atol[index]), useless)

    def _evaluate(self, quadrature: Quadrature) -> Forms:
        for f in self._functions:
            f.check(quadrature)
        found = (f.value(quadrature) for f in self._functions)
        values, rounding, sizes = map(np.array, zip(*found, strict=True))
        if self._tridiagonal.exhausted:
            errors, is_bound = np.zeros(values.size), ~_are_own(self._functions)
            rounding += self._left_out(quadrature)
        else:
            remainders = (f.remainder(quadrature) for f in self._functions)
            errors, is_bound = map(np.array, zip(*remainders, strict=True))
        converged = errors <= self._goals(slice(None), values, rounding, sizes)
        allowed, weight = np.fmax(self._tol * abs(values), self._atol), self._tridiagonal.weight
        # What underflows is lost too.
        rounding = np.where(
            np.isnan(rounding), np.inf, rounding + np.finfo(float).tiny * (not sizes.all())
        )
        errors = np.where(np.isnan(errors), np.inf, errors)
        steps = np.full(values.size, quadrature.k)
        values, errors, rounding, allowed = (
            weight * x for x in (values, errors, rounding, allowed)
        )
        return Forms(values, errors, is_bound, rounding, allowed, converged, steps)

    def _left_out(self, quadrature: Quadrature) -> np.ndarray:
        """What a last β that was rounded to 0 can add, if f is huge at other eigenvalues."""
        beta = np.append(self._tridiagonal.beta[:-1], quadrature.backward_error)
        unfinished = Quadrature(replace(self._tridiagonal, beta=beta), self._bounds)
        return np.array(
            [f.remainder(unfinished).error if isinstance(f, Exp) else 0 for f in self._functions]
        )


def _are_own(functions: Sequence[Function]) -> np.ndarray:
    return np.array([isinstance(f, Own) for f in functions])


def replay_forms(
    quantity: FunctionForms, bounds: SpectralBounds, tridiagonal: Tridiagonal
) -> Forms:
    """The values that the coefficients of a finished run give."""
    if not bounds.is_plain:
        raise InputError(
            "A run with shift-and-invert, or with penalty rows taken out, serves resolvents only."
        )
    return replay(quantity, bounds, tridiagonal).result()


def assess_forms(
    functions: Sequence[Function], found: Forms, shortfall: str = MORE_STEPS
) -> FunctionEvaluation:
    """Give the numbers their status and warnings. `shortfall` is the remedy for too few steps."""
    verdict, is_own = Verdict(), _are_own(functions)
    if (limited := found.converged & (found.rounding > found.allowed)).any():
        verdict.add(
            Status.ROUNDING_LIMITED,
            f"Rounding may exceed the tolerance at {verdict.count(limited)}: trust them to an "
            f"absolute {(found.rounding + found.estimate)[limited].max():.1e}.",
        )
    if not found.is_bound.all():
        verdict.add(Status.ESTIMATED)
    if (unbounded := ~found.is_bound & ~is_own).any():
        verdict.add(
            Status.ESTIMATED,
            f"There is no bound at {verdict.count(unbounded)}; their error is only estimated. For "
            "a bound, give an interval that holds the spectrum (--spectrum LO,HI). For log and "
            "powers it must leave out 0.",
        )
    if is_own.any() and (found.steps[~found.converged] >= MOST_OWN_STEPS).any():
        shortfall = "A function of your own gets no more. Smooth it, or loosen the tolerance."
    verdict.add_unconverged(found.converged, found.steps, shortfall)
    return FunctionEvaluation(
        functions=tuple(f.name for f in functions),
        **{name: x for name, x in vars(found).items() if name not in ("is_bound", "allowed")},
        bound=np.where(found.is_bound, found.estimate, np.inf),
        **verdict.fields(),
    )
