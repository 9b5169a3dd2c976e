"""What is computed from the coefficients of a Krylov process, and when it is accurate enough."""

from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from .spectral_bounds import SpectralBounds
from .tridiagonal import Tridiagonal

R = TypeVar("R", covariant=True)


class Evaluator(Protocol[R]):
    """Follows one process. Its result must not depend on how the steps are batched."""

    @property
    def unconverged(self) -> int:
        """How many of its values need more steps."""

    @property
    def steps(self) -> int:
        """How many steps its result uses."""

    def update(self, tridiagonal: Any) -> None:
        """Catch up with these coefficients, which extend the ones last seen."""

    def worst_error(self) -> float:
        """The largest relative error among the unconverged values, for the progress report."""

    def result(self) -> R: ...


class Quantity(Protocol[R]):
    def evaluator(self, bounds: SpectralBounds, start: Any) -> Evaluator[R]:
        """An evaluator at step 0, for the process whose coefficients begin as `start`."""


@dataclass(frozen=True)
class Outcome(Generic[R]):
    """A quantity's result, and the coefficients that it used."""

    tridiagonal: Tridiagonal
    result: R

    @classmethod
    def of(cls, evaluator: Evaluator[R], bounds: SpectralBounds, tridiagonal: Any) -> "Outcome[R]":
        bounds.check(tridiagonal)
        return cls(tridiagonal.until(evaluator.steps), evaluator.result())


def replay(quantity: Quantity[R], bounds: SpectralBounds, tridiagonal: Any) -> Evaluator[R]:
    """The evaluator after all the steps of a finished run."""
    evaluator = quantity.evaluator(bounds, tridiagonal)
    evaluator.update(tridiagonal)
    return evaluator
