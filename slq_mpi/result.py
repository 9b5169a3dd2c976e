"""What a solve returns."""

from dataclasses import dataclass

from .coefficients import Coefficients, CoefficientSet
from .recurrences.evaluation import Evaluation
from .recurrences.history import History


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """The facts that every result has."""

    kernel: str
    n: int
    ranks: int
    seconds: dict[str, float]
    """Rank 0's wall time to `load` the input, for the kernel's `setup`, and to `solve`."""
    saved: bool
    """Whether the end of the run was written to the file `save`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Evaluation, Run):
    """An Evaluation, with the run that it came from. It is the same on every rank."""

    method: str
    tol: float
    stop: str
    delay: int
    coefficients: Coefficients | CoefficientSet | None = None
    """None with left vectors, and for the methods that have no Lanczos process."""
    history: History | None = None
    seeds: tuple[complex, ...] = ()
    """The seed shifts that COCG or COCR used, in turn."""
