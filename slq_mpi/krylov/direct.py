"""The direct method: a sparse factorisation of M = zI − A for each shift, with refinement.

With x̃ ≈ M^-1 v and ỹ ≈ M^-H v, whose residuals are r and s,

    G = v^H x̃ + ỹ^H r + s^H M^-1 r

The first two terms are the value, and the last is at most ‖r‖ ‖s‖ / dist(z, spectrum).
"""

from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
from scipy.linalg import norm

from ..errors import InputError
from ..parallel.factors import Factors, make_factors
from ..recurrences.bound import rounding_between
from ..recurrences.chain import Chain
from ..recurrences.stopping import Goal
from ..recurrences.tally import Tally
from .engine import Engine, Outcome
from .steps import Source, normalise

MOST_REFINEMENTS = 5


def run_direct(engine: Engine, sources: Sequence[Source], goal: Goal) -> list[Outcome]:
    """Collective. A shift's `steps` are its solves with M: one, and the refinements."""
    if engine.matrix.rows is None:
        raise InputError("The direct method needs the entries of the matrix. Use lanczos.")
    starts = [normalise(engine.comm, source() + 0j) for source in sources]
    shifts, distances = engine.spectrum.place(goal.shifts)
    tally = Tally.zero(len(starts), shifts.size)
    tally.converged[:], tally.mu[:], tally.nu[:] = False, np.inf, np.inf
    with np.errstate(divide="ignore"):
        tally.bound[:] = 1 / distances  # of the value 0, until a shift is solved
    tally.on_estimate[:] = distances == 0

    with closing(make_factors(engine.matrix.rows)) as factors:
        for j, (z, distance) in enumerate(zip(shifts, distances, strict=True)):
            engine.interrupted = engine.comm.bcast(engine.alarm.has_rung())
            if engine.interrupted:
                break
            factors.factorise(z)
            for p, (v, _) in enumerate(starts):
                for name, number in _solve(engine, factors, z, distance, v).items():
                    vars(tally)[name][p, j] = number
            if engine.progress and engine.comm.rank == 0:
                engine.progress(j + 1, 1.0, shifts.size - j - 1)

    tally.values.imag[:, goal.shifts.imag == 0] = 0
    tally.allowed[:] = goal.rule.tol * abs(tally.values)
    # A bound that refinement has left above the tolerance is the work of rounding.
    stuck = tally.converged & np.isfinite(tally.bound) & (tally.bound > tally.allowed)
    tally.rounding[stuck] = np.maximum(tally.rounding, tally.bound)[stuck]
    return [Outcome(Chain(weight), tally[p].times(weight)) for p, (_, weight) in enumerate(starts)]


def _solve(
    engine: Engine, factors: Factors, z: complex, distance: float, v: np.ndarray
) -> dict[str, complex]:
    x, r, residual, solves = _refine(engine, factors.solve, z, v)
    y, _, adjoint_residual, _ = _refine(engine, factors.solve_adjoint, z.conjugate(), v)
    size, spectrum = np.array(_norm(engine, x)), engine.spectrum
    scale = spectrum.norm + abs(z)
    return {
        "values": engine.comm.allreduce(np.vdot(v, x) + np.vdot(y, r)),
        "bound": residual * adjoint_residual / distance if distance else np.inf,
        "rounding": float(rounding_between(size, size, scale, spectrum.asymmetry, np.array(1))),
        "residual": residual,
        "steps": solves,
        "converged": True,
    }


def _refine(
    engine: Engine, solve: Callable[[np.ndarray], np.ndarray], z: complex, v: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, int]:
    """x, its residual, the norm of that, and the solves. It goes on while the norm halves."""
    step = engine.steps.get(complex)
    x, r, size, solves = np.zeros_like(v), v, np.inf, 0
    while solves <= MOST_REFINEMENTS and size > 0:
        better = x + solve(r)
        residual = v - z * better + step.multiply(better)
        smaller = _norm(engine, residual)
        if solves and not smaller < size / 2:
            break
        x, r, size, solves = better, residual, smaller, solves + 1
    if not np.isfinite(size):
        raise InputError(f"zI − A is singular to working precision at z = {z.real:.16g}.")
    return x, r, size, solves


def _norm(engine: Engine, x: np.ndarray) -> float:
    return float(np.hypot.reduce(engine.comm.allgather(norm(x, check_finite=False))))
