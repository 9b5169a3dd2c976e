"""Whole vectors: (zI − A)^-1 v at several shifts, and f(A) v."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..distributed.collectives import on_root, same_on_all_ranks
from ..distributed.partition import RowPartition
from ..errors import InputError, check_path, public
from ..inputs.functions import FunctionsLike, as_functions, is_one_function, names_of
from ..inputs.lookup import input_files
from ..krylov.controller import Progress
from ..outputs.files import check_npy
from ..outputs.solutions import draw_solutions, solutions_sheet
from ..quantities.stopping import StoppingCriterion
from ..quantities.verdict import INTERRUPTED, MORE_STEPS, Status, Verdict
from ..runtime.startup import Vec, petsc
from ..solvers.delivery import as_vec, gathered, write_npy
from ..solvers.options import Options, Task, checked_options
from ..solvers.problem import Problem, open_problem
from ..solvers.solutions import Solved, apply_functions, check_room, solve_shifted
from .arguments import checked_resolvent
from .coefficients import Coefficients
from .results import Run, coefficients_of, finished
from .types import Communicator, FileName, Interval, MatrixLike, ShiftsLike, VectorLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Solutions(Run):
    """Vectors x with ‖error‖ ≤ bound + rounding. With a mass matrix, norms are √(x^H B x).

    The arrays have an entry for each shift, or for each function. Errors are absolute.
    """

    _views = solutions_sheet, draw_solutions

    vectors: Any
    """[shift][row] or [function][row], and just [row] for a single function. Where v was a Vec,
    each row is a Vec. It is None if the vectors went to a file, or the run was interrupted."""
    norms: np.ndarray
    bound: np.ndarray
    """A bound on the norm of the error, or infinity where there is none."""
    estimate: np.ndarray
    """An estimate of it where there is no bound, and else the bound."""
    rounding: np.ndarray
    converged: np.ndarray
    iterations: int
    """The steps of one pass. The run takes two."""
    tol: float
    shifts: np.ndarray | None = None
    functions: tuple[str, ...] | None = None
    coefficients: Coefficients
    """They give v^H x, and its bound, at no further cost."""


@public
def shifted_solve(
    A: MatrixLike,
    v: VectorLike,
    shifts: ShiftsLike,
    *,
    solutions: FileName | None = None,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
    spectrum: Interval | None = None,
    B: MatrixLike | None = None,
    mass_solver: str = "auto",
    shift_invert: float | str | None = None,
    symmetrize: str | None = None,
    kernel: str = "auto",
    reorder: bool = True,
    comm: Communicator | None = None,
    progress: Progress | bool | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> Solutions:
    """x = (zI − A)^-1 v at each shift, by two passes of one Lanczos process and no stored basis.

    Collective. It takes about twice the steps that v^H x alone needs, in each pass.

    Args:
        A, v, shifts: As for `quadratic_form`, whose keywords from `max_iterations` on apply too.
        solutions: A .npy file for the vectors, as [shift][row]. No rank then holds one whole.
        tol: The accuracy, relative to the norm of each vector.
    """
    options = checked_options(A, v, locals())
    resolvent = checked_resolvent(options.comm, shifts, tol, "bound", 5)
    z, target = resolvent.shifts, _checked_target(options, solutions, A, v, shifts)
    with open_problem(A, v, options, Task("vector", resolvent.criterion, z, shifts)) as problem:
        _check_problem(problem, v, z.size, target)
        problem = problem.aimed_at(z)
        found = solve_shifted(problem, z, resolvent.criterion.tol)
        return finished(problem, Solutions, **_fields(problem, found, v, target), shifts=z)


@public
def apply_function(
    A: MatrixLike,
    v: VectorLike,
    f: FunctionsLike,
    *,
    solutions: FileName | None = None,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
    spectrum: Interval | None = None,
    B: MatrixLike | None = None,
    mass_solver: str = "auto",
    shift_invert: float | str | None = None,
    symmetrize: str | None = None,
    kernel: str = "auto",
    reorder: bool = True,
    comm: Communicator | None = None,
    progress: Progress | bool | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> Solutions:
    """x = f(A) v, by two passes of one Lanczos process and no stored basis. Collective.

    With a mass matrix it is f(B^-1 A) B^-1 v. f and `spectrum` are as for `matrix_function`, and
    the other arguments as for `shifted_solve`.
    """
    options = checked_options(A, v, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion, functions = StoppingCriterion(tol), as_functions(f)
        shared.update(tol=criterion.tol, f=(names := tuple(each.name for each in functions)))
    target = _checked_target(options, solutions, A, v, None)
    task = Task(
        "vector", criterion, arguments={"function": names_of(functions)}, is_resolvent=False
    )
    with open_problem(A, v, options, task) as problem:
        _check_problem(problem, v, len(functions), target)
        fields = _fields(problem, apply_functions(problem, functions, criterion.tol), v, target)
        if is_one_function(f) and fields["vectors"] is not None:
            fields["vectors"] = fields["vectors"][0]
        return finished(problem, Solutions, **fields, functions=names)


def _checked_target(
    options: Options, name: FileName | None, A: object, *others: object
) -> Path | None:
    with same_on_all_ranks(options.comm) as shared:
        check_path("solutions", name)
        shared.update(solutions=name is None)
    if name is None:
        return None
    target = Path(os.path.expanduser(name))
    inputs = input_files(A, *others, options.resume) + input_files(options.B)
    on_root(options.comm, lambda: check_npy(target, "the solutions", inputs, options.save))
    return target


def _check_problem(problem: Problem, v: object, count: int, target: Path | None) -> None:
    if len(problem.vectors) > 1:
        raise InputError(
            f"Solutions are found for one vector at a time; got {len(problem.vectors)}."
        )
    check_room(problem, count, is_gathered=not (target or isinstance(v, petsc().Vec)))


def _fields(problem: Problem, found: Solved, v: object, target: Path | None) -> dict[str, Any]:
    criterion, vectors = problem.task.criterion, None
    if found.parts is not None:
        vectors = _delivered(found.parts, problem, v, target)
    steps = coefficients_of(problem, [found.tridiagonal])
    verdict = _verdict(found, criterion.tol)
    numbers = {name: x for name, x in vars(found).items() if isinstance(x, np.ndarray)}
    facts = {"iterations": found.tridiagonal.k, "tol": criterion.tol, "coefficients": steps[0]}
    return numbers | facts | verdict.fields() | {"vectors": vectors}


def _delivered(parts: list[np.ndarray], problem: Problem, v: object, target: Path | None) -> Any:
    partition = problem.matrix.partition
    if target:
        write_npy(target, partition, parts, parts[0].dtype.type, len(parts))
        return None
    if isinstance(v, petsc().Vec):
        return [_like_vec(v, partition, part) for part in parts]
    whole = np.empty((len(parts), partition.n), parts[0].dtype)
    for row, part in zip(whole, parts, strict=True):
        row[:] = gathered(partition, part)
    return whole


def _like_vec(v: Vec, partition: RowPartition, part: np.ndarray) -> Vec:
    """A Vec with the rows on the ranks that have them in v."""
    scalars = v.getSize() // partition.n  # 2 if v is in the real form
    layout = RowPartition(partition.comm, np.asarray(v.getOwnershipRanges(), np.int64) // scalars)
    return as_vec(partition.comm, layout.route(np.arange(partition.start, partition.stop), part)[1])


def _verdict(found: Solved, tol: float) -> Verdict:
    verdict = Verdict("vectors")
    if found.parts is None:
        verdict.add(Status.INTERRUPTED, f"There are no vectors yet. {INTERRUPTED}")
        return verdict
    errors = found.estimate + found.rounding
    is_met = np.maximum(found.estimate, found.rounding) <= tol * found.norms
    if (limited := found.converged & ~is_met).any():
        found.converged[limited & ~(errors <= found.norms)] = False  # no digit is left
        with np.errstate(divide="ignore", invalid="ignore"):
            worst = np.max(errors[limited] / found.norms[limited])
        verdict.add(
            Status.ROUNDING_LIMITED,
            f"Rounding may exceed the tolerance at {verdict.count(limited)}: trust them to a "
            f"relative {worst:.1e}.",
        )
    if (unbounded := np.isinf(found.bound) & found.converged).any():
        verdict.add(
            Status.ESTIMATED,
            f"There is no bound at {verdict.count(unbounded)}; their error is only estimated. An "
            "interval that holds the spectrum (--spectrum LO,HI) may give one.",
        )
    verdict.add_unconverged(found.converged, found.tridiagonal.k, MORE_STEPS)
    return verdict
