"""The direct method: a sparse factorisation of M = zI − A for each shift, with refinement.

With x̃ ≈ M^-1 v and ỹ ≈ M^-H v, whose residuals are r and s,

    G = v^H x̃ + ỹ^H r + s^H M^-1 r

The first two terms are the value, and the last is at most ‖r‖ ‖s‖ / dist(z, spectrum).
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np
from scipy.linalg import norm

from ..errors import InputError
from ..operators.factors import Factors, make_factors
from ..operators.operator import Operator
from ..quantities.approximation import Approximation
from ..quantities.error_bounds import rounding_between
from ..quantities.quantity import Outcome
from ..quantities.resolvent import Resolvent
from ..quantities.tridiagonal import Tridiagonal
from .problem import Problem

MOST_REFINEMENTS = 5


def solve_directly(problem: Problem, resolvent: Resolvent) -> list[Outcome[Approximation]]:
    """Collective. A shift's `steps` are its solves with M: one, and the refinements."""
    operator, controls = problem.operator, problem.controls
    if operator.matrix.rows is None:
        raise InputError("The direct method needs the entries of the matrix. Use lanczos.")
    starts = [operator.start(vector() + 0j) for vector in problem.vectors]
    shifts, distances = operator.bounds.place(resolvent.shifts)
    found = Approximation.zero(len(starts), shifts.size)
    found.converged[:], found.mu[:], found.nu[:] = False, np.inf, np.inf
    with np.errstate(divide="ignore"):
        found.bound[:] = 1 / distances  # of the value 0, until a shift is solved
    found.on_estimate[:] = distances == 0

    with closing(make_factors(operator.matrix.rows)) as factors:
        for j, (z, distance) in enumerate(zip(shifts, distances, strict=True)):
            controls.interrupts.stopped = operator.comm.bcast(controls.interrupts.is_due())
            if problem.interrupted:
                break
            factors.factorise(z)
            for p, (v, _) in enumerate(starts):
                for name, number in _solve(operator, factors, z, distance, v).items():
                    vars(found)[name][p, j] = number
            if controls.progress and operator.comm.rank == 0:
                controls.progress(j + 1, 1.0, shifts.size - j - 1)

    found.values.imag[:, resolvent.shifts.imag == 0] = 0
    found.allowed[:] = resolvent.criterion.tol * abs(found.values)
    # A bound that refinement has left above the tolerance is the work of rounding.
    stuck = found.converged & np.isfinite(found.bound) & (found.bound > found.allowed)
    found.rounding[stuck] = np.maximum(found.rounding, found.bound)[stuck]
    return [
        Outcome(Tridiagonal(weight), found[p].times(weight)) for p, (_, weight) in enumerate(starts)
    ]


def _solve(
    operator: Operator, factors: Factors, z: complex, distance: float, v: np.ndarray
) -> dict[str, complex]:
    x, r, residual, solves = _refine(operator, factors.solve, z, v)
    y, _, adjoint_residual, _ = _refine(operator, factors.solve_adjoint, z.conjugate(), v)
    size, bounds = np.array(_norm(operator, x)), operator.bounds
    scale = bounds.norm + abs(z)
    return {
        "values": operator.comm.allreduce(np.vdot(v, x) + np.vdot(y, r)),
        "bound": residual * adjoint_residual / distance if distance else np.inf,
        "rounding": float(rounding_between(size, size, scale, bounds.asymmetry, np.array(1))),
        "residual": residual,
        "steps": solves,
        "converged": True,
    }


def _refine(
    operator: Operator, solve: Callable[[np.ndarray], np.ndarray], z: complex, v: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, int]:
    """x, its residual, the norm of that, and the solves. It goes on while the norm halves."""
    kernel = operator.kernel(complex)
    x, r, size, solves = np.zeros_like(v), v, np.inf, 0
    while solves <= MOST_REFINEMENTS and size > 0:
        better = x + operator.from_user(solve(operator.to_user(r)))
        residual = v - z * better + kernel.multiply(better)
        smaller = _norm(operator, residual)
        if solves and not smaller < size / 2:
            break
        x, r, size, solves = better, residual, smaller, solves + 1
    if not np.isfinite(size):
        raise InputError(f"zI − A is singular to working precision at z = {z.real:.16g}.")
    return x, r, size, solves


def _norm(operator: Operator, x: np.ndarray) -> float:
    return float(np.hypot.reduce(operator.comm.allgather(norm(x, check_finite=False))))
