"""Values with their errors, and the verdict on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .approximation import Approximation
from .verdict import MORE_STEPS, Status, Verdict

_PRIVATE = ("on_estimate", "allowed")


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """G(z) at some shifts, with |G − values| ≤ bound + rounding.

    All arrays but `shifts` have the shape of `values`, with the shifts along the last axis.
    Errors are absolute, and infinite where not known.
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
    residual: np.ndarray
    """‖v − (zI − A) x‖ / ‖v‖ for the solution x behind the value, as the method knows it."""
    steps: np.ndarray
    """The step at which each shift stopped."""
    converged: np.ndarray
    """Whether each shift met its stopping rule, with at least one digit that rounding has left."""
    status: Status
    """The verdict on the worst shift."""
    warnings: tuple[str, ...]
    """Why the status is not `converged`, in sentences."""

    @property
    def iterations(self) -> int:
        """The steps that the slowest shift took."""
        return int(self.steps.max())


class Remedies(NamedTuple):
    """What the caller knows of the reasons for a shortfall."""

    for_steps: str = MORE_STEPS
    cause: str | None = None  # of the rounding error
    for_rounding: str | None = None


def assess(shifts: np.ndarray, found: Approximation, tol: float, remedies: Remedies) -> Evaluation:
    """Give the numbers their status and warnings."""
    verdict = Verdict("shifts" if found.values.ndim == 1 else "values")
    unbounded = np.isinf(found.bound)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        scale = found.allowed / tol if tol else abs(found.values)
        accuracy = (found.rounding + found.bound) / scale
    # An early value may be small by chance, but heavy rows spoil it however many steps follow.
    lost = (found.converged | bool(remedies.cause)) & (found.rounding > scale)
    cause = f", because of {remedies.cause}" if remedies.cause else ""
    remedy = f"; {remedies.for_rounding}" if remedies.for_rounding else ""
    if (limited := found.converged & ~unbounded & ~lost & (found.rounding > found.allowed)).any():
        verdict.add(
            Status.ROUNDING_LIMITED,
            f"Rounding may exceed the tolerance at {verdict.count(limited)}{cause}{remedy}. "
            f"As they are, trust them to a relative {accuracy[limited].max():.1e}.",
        )
    if found.on_estimate.any():
        verdict.add(Status.ESTIMATED)
    if unbounded.any():
        verdict.add(
            verdict.status,
            f"There is no bound at {verdict.count(unbounded)}, where z is real and may lie within "
            "the spectrum; their error is only estimated. For a bound, give z an imaginary part, "
            "or give an interval that holds the spectrum but not z (--spectrum LO,HI).",
        )
    if lost.any():
        cause = cause or ", as where z is all but an eigenvalue or G(z) is zero"
        verdict.add(
            Status.NOT_CONVERGED if (lost & ~unbounded).any() else verdict.status,
            f"Rounding may leave no correct digit at {verdict.count(lost)}{cause}{remedy}.",
        )
    verdict.add_unconverged(found.converged, found.steps, remedies.for_steps)
    numbers = {name: array for name, array in vars(found).items() if name not in _PRIVATE}
    numbers["converged"] = found.converged & ~lost
    return Evaluation(shifts=shifts, **numbers, **verdict.fields())
