"""What a solve returns."""

from dataclasses import dataclass

from .coefficients import Coefficients
from .recurrences.evaluation import Evaluation


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Evaluation):
    """An Evaluation, with the run that it came from. It is the same on every rank."""

    coefficients: Coefficients
    method: str
    kernel: str
    n: int
    ranks: int
    tol: float
    stop: str
    delay: int
    seconds: dict[str, float]
    """Rank 0's wall time to `load` the input, for the kernel's `setup`, and to `solve`."""
