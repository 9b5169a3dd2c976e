"""The direct method: a sparse factorisation of M = zI − A for each shift, with refinement.

With x̃ ≈ M^-1 v and ỹ ≈ M^-H v, whose residuals are r and s,

    G = v^H x̃ + ỹ^H r + s^H M^-1 r

The first two terms are the value, and the last is at most ‖r‖ ‖s‖ / dist(z, spectrum).
"""

import warnings
from contextlib import closing

import numpy as np
from scipy import sparse

from ..distributed.vectors import inner, norm
from ..errors import InputError
from ..krylov.lanczos import first_vector_of
from ..operators.factors import Factors, factorise
from ..operators.fill import shortage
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
    partition, rows = operator.matrix.partition, operator.matrix.rows.joined()
    if (words := shortage(partition, rows, 16)) and operator.comm.rank == 0:
        message = f"The direct method's {words}. Use more nodes, or the lanczos method."
        warnings.warn(message, RuntimeWarning, stacklevel=1)
    eye = sparse.eye(partition.size, partition.n, partition.start, format="csr")
    starts = [first_vector_of(operator, vector() + 0j) for vector in problem.vectors]
    shifts, distances = operator.bounds.place(resolvent.shifts)
    found = Approximation.zero(len(starts), shifts.size)
    found.converged[:], found.mu[:], found.nu[:] = False, np.inf, np.inf
    with np.errstate(divide="ignore"):
        found.bound[:] = 1 / distances  # of the value 0, until a shift is solved
    found.on_estimate[:] = distances == 0

    for j, (z, distance) in enumerate(zip(shifts, distances, strict=True)):
        controls.interrupts.stopped = operator.comm.bcast(controls.interrupts.is_due())
        if problem.interrupted:
            break
        with closing(factorise(partition, z * eye - rows, f"zI − A at z = {z:.6g}")) as factors:
            for p, start in enumerate(starts):
                for name, number in _solve(operator, factors, z, distance, *start).items():
                    vars(found)[name][p, j] = number
        if controls.progress and operator.comm.rank == 0:
            controls.progress(j + 1, 1.0, shifts.size - j - 1)

    found.values[:] += [[start.offset / (start.unit or 1)] for _, start in starts]
    found.values.imag[:, resolvent.shifts.imag == 0] = 0
    found.allowed[:] = resolvent.criterion.tol * abs(found.values)
    # A bound that refinement has left above the tolerance is the work of rounding.
    stuck = found.converged & np.isfinite(found.bound) & (found.bound > found.allowed)
    found.rounding[stuck] = np.maximum(found.rounding, found.bound)[stuck]
    return [Outcome(start, found[p].times(start.unit)) for p, (_, start) in enumerate(starts)]


def _solve(
    operator: Operator,
    factors: Factors,
    z: complex,
    distance: float,
    v: np.ndarray,
    start: Tridiagonal,
) -> dict[str, complex]:
    comm, bounds, v = operator.comm, operator.bounds, v.astype(complex)
    x, r, residual, solves = _refine(operator, factors, z, v)
    y, _, adjoint_residual, _ = _refine(operator, factors, z.conjugate(), v, adjoint=True)
    size, unit = np.array(norm(comm, x)), start.unit or 1
    offset, sizes = start.offset / unit, (start.offset_size / unit,) * 2
    scale, one, place = bounds.norm + abs(z), np.array(1), (np.array(z), np.array(distance))
    return {
        "values": inner(comm, [v], x)[0] + inner(comm, [y], r)[0],
        "bound": residual * adjoint_residual / distance if distance else np.inf,
        "rounding": float(rounding_between(bounds, scale, place, one, (size, size), offset, sizes)),
        "residual": residual,
        "steps": solves,
        "converged": True,
    }


def _refine(
    operator: Operator, factors: Factors, z: complex, v: np.ndarray, adjoint: bool = False
) -> tuple[np.ndarray, np.ndarray, float, int]:
    """Return x, its residual, that residual's norm and the solves. Refine while it halves."""
    kernel = operator.kernel(complex)
    x, r, size, solves = np.zeros_like(v), v, np.inf, 0
    while solves <= MOST_REFINEMENTS and size > 0:
        better = x + operator.from_user(factors.solve(operator.to_user(r), adjoint))
        residual = v - z * better + kernel.multiply(better)
        smaller = norm(operator.comm, residual)
        if solves and not smaller < size / 2:
            break
        x, r, size, solves = better, residual, smaller, solves + 1
    if not np.isfinite(size):
        raise InputError(f"zI − A is singular to working precision at z = {z.real:.16g}.")
    return x, r, size, solves
