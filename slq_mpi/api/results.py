"""What the public functions return."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ..errors import AccuracyWarning
from ..outputs.presentation import Presentable
from ..quantities.approximation import Approximation
from ..quantities.evaluation import assess
from ..quantities.history import History
from ..quantities.resolvent import Resolvent
from ..quantities.tridiagonal import Tridiagonal
from ..quantities.verdict import Status
from ..runtime.startup import Comm
from ..solvers.advice import notes_for, remedies_for
from ..solvers.problem import Problem
from .coefficients import Coefficients, CoefficientSet
from .evaluations import Evaluation


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(Presentable):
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
    vector_names: tuple[str, ...] = ()
    """A name for each given vector, from its spec, its file or its place in the list."""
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
    fields.setdefault("vector_names", problem.vectors.names)
    result = kind(**fields)
    issue_warnings(result, problem.comm, stacklevel=4)
    return result


def issue_warnings(result: Run, comm: Comm, stacklevel: int) -> None:
    """On rank 0. `stacklevel` is that of the user's code, as the caller would give it."""
    for message in result.warnings if comm.rank == 0 else ():
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel + 1)


def coefficients_of(problem: Problem, steps: Sequence[Tridiagonal]) -> CoefficientSet:
    """From the steps of each given vector."""
    named = {str(p): each for p, each in enumerate(steps)}
    bounds, criterion = problem.operator.bounds, problem.task.criterion
    return CoefficientSet(bounds, criterion, named, len(named), _names=problem.vectors.names)


def assessed(
    problem: Problem, resolvent: Resolvent, found: Approximation, method: str = "lanczos"
) -> dict[str, Any]:
    """Collective. The fields of a `Result` that describe its values and their status."""
    remedies = remedies_for(problem, resolvent, found, method)
    evaluation = assess(resolvent.shifts, found, resolvent.criterion.tol, remedies)
    notes = notes_for(problem, resolvent, found, method)
    return vars(evaluation) | vars(resolvent.criterion) | {"method": method, "notes": notes}
