"""The lowest eigenpair: θ from one Lanczos pass, its vector from a second, and a look for a twin.

One start vector has only one direction in each eigenspace, so it cannot show that θ is degenerate.
A short third run therefore starts from a random vector that is orthogonal to the one found.
Every function is collective.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..distributed import random
from ..distributed.collectives import on_root
from ..errors import InputError
from ..inputs.vectors import StartVector
from ..krylov.controller import Controller
from ..krylov.iterate import iterate
from ..krylov.lanczos import Lanczos
from ..krylov.second_pass import second_pass
from ..operators.many_body.operator import ManyBodyOperator
from ..operators.operator import Operator
from ..operators.penalties import heavy_rows
from ..quantities.lowest_ritz import LowestRitz, RitzPair
from ..quantities.quantity import Outcome, Quantity
from ..quantities.ritz_range import RitzRange
from ..quantities.tridiagonal import RestartPoint, Tridiagonal
from ..quantities.verdict import INTERRUPTED, MORE_STEPS, Status
from ..runtime.heap import release_freed_memory
from .problem import Problem
from .scheduler import Request

KEY = "ground"
_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """`part` is this rank's rows of the vector, in the user's order, or None if interrupted."""

    energy: float
    part: np.ndarray | None
    residual: float
    gap: float
    tridiagonal: Tridiagonal  # of the first pass
    status: Status
    warnings: tuple[str, ...]


def lowest_eigenpair(problem: Problem, v: StartVector | None, seed: int, tol: float) -> Eigenpair:
    """From v, or else from the random vector of `seed`. See `ground_state`."""
    operator = problem.operator
    start = v or partial(_random_start, operator, seed)
    outcome = problem.solve([Request(KEY, start, LowestRitz(tol))])[0]
    ritz, steps = outcome.result, outcome.tridiagonal
    if steps.weight == 0:
        raise InputError("The start vector is zero.")

    found = None
    if not problem.interrupted:
        problem.scheduler.leave_kernel(bool(problem.options.save) and not ritz.meets(tol))
        found = second_pass(operator, start, steps, _ritz_column, problem.controls, LowestRitz(tol))
    if found is None:
        warning = f"There is no vector yet, and the residual is an estimate. {INTERRUPTED}"
        facts = ritz.residual, ritz.gap, steps, Status.INTERRUPTED, (warning,)
        return Eigenpair(ritz.value, None, *facts)

    (r,) = found.vectors
    energy, residual = _normalise_and_measure(operator, r)
    status, warnings = _verdict(ritz, residual, tol, steps.k)
    # Rows that dwarf the rest make the gap, to which the tolerance is relative, look huge.
    is_coarse = ritz.meets(tol) and residual > 2 * tol * abs(energy)
    if is_coarse and (cause := heavy_rows(operator.matrix)):
        is_lost = residual > abs(energy)
        status = Status.NOT_CONVERGED if is_lost else Status.ROUNDING_LIMITED
        warnings += (f"The residual is {residual:.1e}, because of {cause}.",)
    gap = ritz.gap
    if status is not Status.NOT_CONVERGED:
        if 100 * residual < gap and problem.matrix.n > 1:
            gap = min(gap, _hidden_eigenvalue(problem, r, outcome, residual, seed, tol) - energy)
        warnings += _on_the_gap(ritz, gap, residual)
    operator.release_kernel()
    part = operator.solution(r)
    return Eigenpair(energy, part, residual, max(gap, 0.0), steps, status, warnings)


def _ritz_column(tridiagonal: Tridiagonal) -> np.ndarray:
    return np.reshape(RitzPair.of(tridiagonal).y, (-1, 1))  # type: ignore[arg-type]


def _random_start(operator: Operator, seed: int) -> np.ndarray:
    """It is made in a vector of the kernel, which is about to be set, and so saves a fifth one.

    Entries ±1, as a probe has, are too often orthogonal to an eigenvector of a small matrix.
    """
    partition, v = operator.matrix.partition, operator.kernel(operator.dtype).arrays()[0][:, 0]
    if isinstance(operator, ManyBodyOperator):
        v = operator.spare()
    elif v.size != partition.size:
        v = np.empty(partition.size, operator.dtype)
    release_freed_memory()
    return _fill(v, seed, random.VECTOR, partition.start)


def _fill(x: np.ndarray, seed: int, stream: int, start: int) -> np.ndarray:
    for first in range(0, x.size, _ROWS_AT_ONCE):
        end = min(first + _ROWS_AT_ONCE, x.size)
        x[first:end] = random.uniform(seed, stream, start + first, start + end) - 0.5
    return x


def _normalise_and_measure(operator: Operator, r: np.ndarray) -> tuple[float, float]:
    """Scale r to unit length. Returns its Rayleigh quotient θ and ‖A r − θ r‖."""
    kernel = operator.kernel(complex if np.iscomplexobj(r) else float)
    t, u = kernel.arrays()
    t[:], u[:, 0] = 0, r
    kernel.watch([])
    ((tt, ts, _),) = kernel.advance([(0.0, 0.0, 1.0)])
    theta, length, scale = ts / tt, math.sqrt(tt), operator.bounds.norm or 1.0
    r /= length
    ((tt, _, _),) = kernel.advance([(1 / scale, -theta / scale, 0.0)])
    return theta, scale * math.sqrt(tt) / length


def _hidden_eigenvalue(
    problem: Problem,
    r: np.ndarray,
    first: Outcome[RitzPair],
    residual: float,
    seed: int,
    tol: float,
) -> float:
    """The lowest eigenvalue whose vector is orthogonal to r, if it is well below the first pass's
    second Ritz value. Else infinity."""
    operator, comm, ritz, k = problem.operator, problem.comm, first.result, first.tridiagonal.k
    dtype, x = complex if np.iscomplexobj(r) else float, operator.metric(r)

    def vectors() -> tuple[np.ndarray, np.ndarray]:
        w = operator.kernel(dtype).arrays()[1][:, 0]
        _fill(w, seed, random.CHECK, comm.exscan(w.size) or 0)
        overlap = comm.allreduce(np.vdot(x, w))
        for j in range(0, w.size, _ROWS_AT_ONCE):
            w[j : j + _ROWS_AT_ONCE] -= overlap * r[j : j + _ROWS_AT_ONCE]
        return w, np.zeros(1)

    def is_near(step: int) -> bool:
        return RitzPair.of(first.tridiagonal.until(step)).value < ritz.value + ritz.gap / 100

    def lowest(quantity: Quantity, limit: int) -> RitzPair:
        controls = replace(problem.controls, max_steps=limit)
        (outcome,) = iterate(process, Controller(process, [quantity], controls))
        return on_root(comm, lambda: RitzPair.of(outcome.tridiagonal))

    process = Lanczos(operator, [RestartPoint(Tridiagonal(1.0), 0.0, dtype, vectors)])
    # By this step the first pass had all but found θ, and so would this one find a twin.
    steps = on_root(comm, lambda: bisect_left(range(k), True, key=is_near))
    steps += steps // 4 + 2
    if not lowest(RitzRange(steps), steps).value < ritz.value + ritz.gap / 2:
        return math.inf
    other = lowest(LowestRitz(tol), max(2 * k, 100))
    # The error of r leaves a trace of the true eigenvector, which a long run finds again.
    trace = 10 * residual / min(ritz.gap, ritz.norm) + 1e-8
    is_new = other.y is not None and other.y[0] * math.sqrt(problem.matrix.n) > trace
    return other.value if is_new else math.inf


def _verdict(ritz: RitzPair, residual: float, tol: float, k: int) -> tuple[Status, tuple[str, ...]]:
    if not ritz.meets(tol):
        warning = (
            f"The lowest state has the residual {residual:.1e} after {k:,} steps. {MORE_STEPS}"
        )
        return Status.NOT_CONVERGED, (warning,)
    if residual > 2 * tol * ritz.size:
        warning = f"Rounding keeps the residual at {residual:.1e}, which is above the tolerance."
        return Status.ROUNDING_LIMITED, (warning,)
    return Status.CONVERGED, ()


def _on_the_gap(ritz: RitzPair, gap: float, residual: float) -> tuple[str, ...]:
    spread = ritz.above[1] - ritz.value if ritz.above[1] < math.inf else 0
    near = max(100 * residual, 1e-6 * max(abs(ritz.value), spread))
    if gap < -near:
        return (
            f"This is not the lowest state: there is an eigenvalue {-gap:.3g} or more below it, "
            "to which the start vector is orthogonal or nearly so. Start from another vector.",
        )
    if gap <= near:
        return (
            f"The lowest state is degenerate or nearly so: another eigenvalue lies within "
            f"{max(gap, residual):.1e}. The vector may be any mixture of their states.",
        )
    return ()
