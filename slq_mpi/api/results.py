"""What the public functions return."""

import warnings
from dataclasses import dataclass
from typing import Any, TypeVar

from ..errors import AccuracyWarning
from ..operators.penalties import heavy_rows
from ..quantities.approximation import Approximation
from ..quantities.evaluation import INTERRUPTED, MORE_STEPS, Evaluation, Remedies, Status, assess
from ..quantities.history import History
from ..quantities.inverted_bounds import sigma_of
from ..quantities.resolvent import Resolvent
from ..quantities.spectral_bounds import EPSILON, SpectralBounds
from ..solvers.problem import Problem
from ..solvers.shift_invert import Target, may_pay
from .coefficients import Coefficients, CoefficientSet

SLOW_RUN = 1000  # steps
FEWER_STEPS = "A is stiff for these shifts, so --shift-invert auto may need far fewer steps."


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """The facts that every result has."""

    status: Status
    warnings: tuple[str, ...]
    kernel: str
    n: int
    ranks: int
    seconds: dict[str, float]
    """Rank 0's wall time to `load` the input, for the kernel's `setup`, and to `solve`."""
    sigma: float | None = None
    """The σ of shift-and-invert, if that was used."""
    notes: tuple[str, ...] = ()
    """Remarks that do not bear on the accuracy, such as how the run could be faster."""
    inputs: tuple[str, ...] = ()
    """How each file of vectors or shifts was read: how many, and whether real or complex."""
    saved: bool
    """Whether the end of the run was written to the file `save`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Evaluation, Run):
    """An Evaluation, with the run that it came from. It is the same on every rank."""

    method: str = "lanczos"
    tol: float
    stop: str
    delay: int
    coefficients: Coefficients | CoefficientSet | None = None
    """None with left vectors, and for the methods that have no Lanczos process."""
    pairs_by: str | None = None
    """For all pairs, "block" or "polarisation"."""
    history: History | None = None
    seeds: tuple[complex, ...] = ()
    """The seed shifts that COCG or COCR used, in turn."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Run):
    """What the estimates of a trace share. It is the same on every rank."""

    standard_error: Any
    """Of the sampling: the probes' standard deviation over the root of their number."""
    solver_error: Any
    """A bound on what the solves add, with the rounding estimate included."""
    probes: int
    """How many were averaged. A probe that was never started is left out."""
    iterations: int
    """The steps that the slowest probe took."""


T = TypeVar("T", bound=Run)


def finished(problem: Problem, kind: type[T], **fields: Any) -> T:
    """Collective. Save the run, build its result, and issue the warnings on rank 0."""
    facts = problem.finish(fields["warnings"]) | {"inputs": problem.inputs}
    fields |= facts | {name: (*facts[name], *fields.get(name, ())) for name in ("inputs", "notes")}
    result = kind(**fields)
    for message in result.warnings if problem.comm.rank == 0 else ():
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return result


def _is_uneven(bounds: SpectralBounds) -> bool:
    """Whether A's asymmetry outweighs the rounding of the steps."""
    return bounds.asymmetry > getattr(bounds, "solve_error", 4 * EPSILON * bounds.norm)


def _heavy_rows(problem: Problem) -> str | None:
    """Penalty rows that are still in the operator, or else mild ones that were taken out."""
    bounds = problem.operator.bounds
    is_mild = bounds.penalty * EPSILON < bounds.norm
    return heavy_rows(problem.matrix if is_mild else problem.operator.matrix)


def assessed(
    problem: Problem, resolvent: Resolvent, found: Approximation, method: str = "lanczos"
) -> dict[str, Any]:
    """The fields of a `Result` that describe its values and their status."""
    remedies, tol, notes = Remedies(), resolvent.criterion.tol, []
    bounds = problem.operator.bounds
    would_help = sigma_of(bounds) is None and may_pay(problem.pencil, Target(resolvent))
    would_help &= problem.options.shift_invert is None and method == "lanczos"
    if problem.interrupted:
        remedies = Remedies(INTERRUPTED)
    elif would_help:
        remedies = Remedies(f"{MORE_STEPS} {FEWER_STEPS}")
    if (found.rounding > found.allowed).any():
        has_asymmetry = problem.matrix.rows is not None and problem.matrix.asymmetry > 0
        options = ["--shift-invert auto"] * would_help
        options += ["--symmetrize average"] * (has_asymmetry and (would_help or _is_uneven(bounds)))
        remedy = f"{' with '.join(options)} may mend that" if options else None
        remedies = Remedies(remedies.for_steps, _heavy_rows(problem), remedy)
    if would_help and found.converged.all() and found.steps.max() > SLOW_RUN:
        notes.append(FEWER_STEPS)
    evaluation = assess(resolvent.shifts, found, tol, remedies)
    return vars(evaluation) | vars(resolvent.criterion) | {"method": method, "notes": notes}
