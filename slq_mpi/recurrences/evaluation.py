"""Values with their errors, and the verdict on them."""

from dataclasses import dataclass
from enum import Enum

import numpy as np


class Status(str, Enum):
    """How far values can be trusted, best first. A member equals its string."""

    CONVERGED = "converged"
    ROUNDING_LIMITED = "rounding-limited"
    ESTIMATED = "estimated"
    NOT_CONVERGED = "not-converged"
    INTERRUPTED = "interrupted"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """G(z) at some shifts, with |G − values| ≤ bound + rounding.

    The arrays have one entry a shift. Errors are absolute, and infinite where not known.
    """

    shifts: np.ndarray
    values: np.ndarray
    bound: np.ndarray
    """A bound on the error, proven in exact arithmetic."""
    rounding: np.ndarray
    """An estimate of what rounding adds."""
    mu: np.ndarray
    """The paper's estimate μ of the error `delay` steps before the shift stopped."""
    nu: np.ndarray
    """The paper's estimate ν of the same."""
    steps: np.ndarray
    """The step at which each shift stopped."""
    converged: np.ndarray
    """Whether each shift met its stopping rule."""
    status: Status
    """The verdict on the worst shift."""
    warnings: tuple[str, ...]
    """Why the status is not `converged`, in sentences."""

    @property
    def iterations(self) -> int:
        """The steps that the slowest shift took."""
        return int(self.steps.max())


def assess(
    shifts: np.ndarray,
    values: np.ndarray,
    *,
    bound: np.ndarray,
    rounding: np.ndarray,
    mu: np.ndarray,
    nu: np.ndarray,
    steps: np.ndarray,
    converged: np.ndarray,
    on_estimate: np.ndarray,
    tol: float,
) -> Evaluation:
    """Give the numbers their status and warnings."""
    status, warnings = Status.CONVERGED, []

    def count(marked: np.ndarray) -> str:
        return f"{np.count_nonzero(marked):,} of {marked.size:,} shifts"

    if (limited := converged & (rounding > tol * abs(values))).any():
        status = Status.ROUNDING_LIMITED
        with np.errstate(divide="ignore", over="ignore"):
            accuracy = float(np.max(rounding[limited] / abs(values[limited])))
        trust = (
            f"trust them to a relative {accuracy:.1e}"
            if accuracy < 1
            else "some have no digit left, as where z is an eigenvalue or G(z) is zero"
        )
        warnings.append(f"Rounding may exceed the tolerance at {count(limited)}: {trust}.")
    if on_estimate.any():
        status = Status.ESTIMATED
    if (unbounded := np.isinf(bound)).any():
        warnings.append(
            f"There is no bound at {count(unbounded)}, which are real and may lie within the "
            "spectrum; their error is only estimated. For a bound, give them an imaginary part, "
            "or give an interval that holds the spectrum but not them (--spectrum LO,HI)."
        )
    if not converged.all():
        status = Status.NOT_CONVERGED
        warnings.append(
            f"{count(~converged)} had not converged after {int(steps.max()):,} steps. "
            "Allow more (--max-iterations), or loosen the tolerance (--tol)."
        )
    return Evaluation(
        shifts=shifts,
        values=values,
        bound=bound,
        rounding=rounding,
        mu=mu,
        nu=nu,
        steps=steps,
        converged=converged,
        status=status,
        warnings=tuple(warnings),
    )
