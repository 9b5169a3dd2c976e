"""(zB − A)^-1 v and f(A) v, by a second pass of the Lanczos process. All of it is collective."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..distributed import memory
from ..distributed.collectives import broadcast, on_root
from ..distributed.vectors import inner
from ..errors import InputError
from ..krylov.second_pass import MOST_HELD, Combinations, second_pass
from ..operators.operator import Operator
from ..quantities.function_vectors import FunctionVectors, function_columns, function_errors
from ..quantities.functions import Function
from ..quantities.quantity import Quantity
from ..quantities.solutions import ShiftedSolutions, shifted_columns
from ..quantities.spectral_bounds import EPSILON, MATRIX_ROUNDING
from ..quantities.tridiagonal import Tridiagonal
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Solved:
    """`parts` is this rank's rows of each vector, in the user's order, or None if interrupted.

    The other arrays have an entry for each vector. Errors are absolute.
    """

    parts: list[np.ndarray] | None
    tridiagonal: Tridiagonal
    converged: np.ndarray
    norms: np.ndarray
    bound: np.ndarray
    estimate: np.ndarray
    rounding: np.ndarray


def check_room(problem: Problem, count: int, is_gathered: bool) -> None:
    """Refuse more vectors than the memory holds. `is_gathered` puts each whole on every rank."""
    vectors = count * (1 + is_gathered * problem.comm.size) + min(count // 2, MOST_HELD) + 5
    needed, (present, _) = 16 * problem.matrix.n * vectors, memory.job_memory(problem.comm)
    if needed > present:
        remedy = ", or have them written to a file (solutions=)" * is_gathered
        raise InputError(
            f"{count:,} vectors of {problem.matrix.n:,} rows need about {needed / 1e9:,.3g} GB, "
            f"and there are {present / 1e9:,.3g} GB. Ask for fewer at a time, or use more "
            f"nodes{remedy}."
        )


def solve_shifted(problem: Problem, shifts: np.ndarray, tol: float) -> Solved:
    """The bound comes from the true residual, which takes one more product a shift."""
    operator, bounds, (vector,) = problem.operator, problem.operator.bounds, problem.vectors
    z, distance = bounds.place(shifts)
    converged, steps, found = _both_passes(
        problem, ShiftedSolutions(shifts, tol), partial(shifted_columns, z)
    )
    if found is None:
        return _nothing(steps, shifts.size)
    v = vector()
    q, weight = operator.start(v)
    factors = math.sqrt(weight) * bounds.solution_factors(z)
    parts, norms, residuals = [], np.zeros(z.size), np.zeros(z.size)
    for j, y in enumerate(found.vectors):
        norms[j] = _norm(operator, y)
        residuals[j] = _norm(operator, q - z[j] * y + operator.multiply(y))
        y *= factors[j]
        parts.append(operator.solution(y, v))

    scale = max(bounds.scale, found.tridiagonal.scaled()[2] if steps.k else 0)
    noise = (bounds.backward_error(scale, z) + MATRIX_ROUNDING * EPSILON * abs(z)) * norms
    size = (steps.offset_size / (steps.unit or 1), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = np.where(distance > 0, 1 / distance, norms)  # ‖(z − A)^-1‖, or what v shows of it
        # The worst error in u^H x for a unit u is the error of x.
        lost = bounds.reduction_error(z, (norms, gain), size)
    bound, estimate, rounding = residuals * gain, residuals * gain, noise * gain + lost
    bound[(distance == 0) & (weight > 0)] = np.inf
    norms, bound, estimate, rounding = (
        abs(factors) * x if weight else np.zeros(z.size) for x in (norms, bound, estimate, rounding)
    )
    # In the penalty rows x is −v_p/a_pp, to first order.
    pinned, coupling = problem.pencil.reduction.pinned_norm(v), bounds.norm + abs(shifts)
    rounding += pinned * (MATRIX_ROUNDING * EPSILON + 2 * coupling / bounds.penalty)
    numbers = [np.hypot(norms, pinned), bound, estimate, rounding]
    return Solved(parts, steps, converged, *broadcast(problem.comm, numbers))


def apply_functions(problem: Problem, functions: Sequence[Function], tol: float) -> Solved:
    operator, columns = problem.operator, partial(function_columns, functions)
    converged, steps, found = _both_passes(problem, FunctionVectors(functions, tol), columns)
    if found is None:
        return _nothing(steps, len(functions))
    errors = on_root(
        problem.comm, lambda: function_errors(functions, operator.bounds, found.tridiagonal)
    )
    length = math.sqrt(steps.weight)
    parts = [operator.solution(np.multiply(y, length, out=y)) for y in found.vectors]
    bound = np.where(errors.is_bound, errors.estimate, np.inf)
    numbers = (length * x for x in (errors.size, bound, errors.estimate, errors.rounding))
    return Solved(parts, steps, converged, *numbers)


def _both_passes(
    problem: Problem, quantity: Quantity, columns: Callable[[Tridiagonal], np.ndarray]
) -> tuple[np.ndarray, Tridiagonal, Combinations | None]:
    (vector,) = problem.vectors
    (outcome,) = problem.solve_each(quantity)
    found = None
    if not problem.interrupted:
        problem.scheduler.leave_kernel(keeps_restarts=not outcome.result.all())
        found = second_pass(
            problem.operator, vector, outcome.tridiagonal, columns, problem.controls, quantity
        )
    return outcome.result, outcome.tridiagonal, found


def _nothing(steps: Tridiagonal, count: int) -> Solved:
    return Solved(None, steps, np.zeros(count, bool), *np.full((4, count), np.inf))


def _norm(operator: Operator, x: np.ndarray) -> float:
    return math.sqrt(abs(inner(operator.comm, [x], operator.metric(x))[0]))
