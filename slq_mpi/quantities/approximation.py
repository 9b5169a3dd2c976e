"""The numbers that every method gives for each shift, before they are judged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

_ERRORS = ("bound", "rounding", "mu", "nu", "allowed")
T = TypeVar("T")


class Arrays:
    """A dataclass whose fields are arrays of one shape."""

    @classmethod
    def stack(cls: type[T], parts: Sequence[T], axis: int = 0) -> T:
        return cls(
            **{name: np.stack([vars(p)[name] for p in parts], axis) for name in vars(parts[0])}
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Approximation(Arrays):
    """Arrays of one shape, with the shifts along the last axis. `Evaluation` describes them."""

    values: np.ndarray
    bound: np.ndarray
    rounding: np.ndarray
    mu: np.ndarray
    nu: np.ndarray
    residual: np.ndarray
    steps: np.ndarray
    converged: np.ndarray
    on_estimate: np.ndarray
    allowed: np.ndarray
    """The absolute error that the tolerance allows."""

    @classmethod
    def zero(cls, *shape: int) -> "Approximation":
        """The exact answer for a zero vector."""
        return cls(
            values=np.zeros(shape, complex),
            **{name: np.zeros(shape) for name in (*_ERRORS, "residual")},
            steps=np.zeros(shape, np.int64),
            converged=np.ones(shape, bool),
            on_estimate=np.zeros(shape, bool),
        )

    @classmethod
    def join(cls, parts: Sequence["Approximation"]) -> "Approximation":
        """Concatenate the parts along the shifts."""
        if len(parts) == 1:
            return parts[0]
        return cls(**{name: np.hstack([vars(p)[name] for p in parts]) for name in vars(parts[0])})

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> "Approximation":
        return Approximation(**{name: array[index] for name, array in vars(self).items()})

    def times(self, factor: complex) -> "Approximation":
        if factor == 0:
            return Approximation.zero(*self.values.shape)
        with np.errstate(over="ignore"):
            errors = {name: abs(factor) * vars(self)[name] for name in _ERRORS}
            return replace(self, values=factor * self.values, **errors)

    def __add__(self, other: "Approximation") -> "Approximation":
        """The sum of the values. Errors add up."""
        return Approximation(
            **{name: vars(self)[name] + vars(other)[name] for name in ("values", *_ERRORS)},
            residual=np.maximum(self.residual, other.residual),
            steps=np.maximum(self.steps, other.steps),
            converged=self.converged & other.converged,
            on_estimate=self.on_estimate | other.on_estimate,
        )
