"""u^H (zI − A)^-1 v: all pairs of some vectors, or many left vectors against each v."""

import math
from functools import partial

import numpy as np

from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import InputError, public
from ..inputs.vectors import Vectors, read_vectors
from ..krylov.controller import Progress
from ..krylov.lanczos import first_vector_of
from ..quantities import galerkin
from ..quantities.approximation import Approximation
from ..quantities.polarisation import Start, all_pairs, every_start, length_squared
from ..quantities.residual import ResidualResolvent
from ..quantities.resolvent import Resolvent
from ..solvers.identity import Task
from ..solvers.methods import project
from ..solvers.options import checked_options
from ..solvers.problem import Problem, open_problem
from ..solvers.scheduler import Request
from .arguments import checked_resolvent
from .coefficients import CoefficientSet
from .results import Result, assessed, finished
from .types import Communicator, FileName, Interval, MatrixLike, ShiftsLike, VectorsLike


@public
def bilinear_forms(
    A: MatrixLike,
    V: VectorsLike,
    shifts: ShiftsLike,
    *,
    left: VectorsLike | None = None,
    tol: float = 1e-10,
    stop: str = "bound",
    delay: int = 5,
    max_iterations: int = 100_000,
    spectrum: Interval | None = None,
    B: MatrixLike | None = None,
    mass_solver: str = "auto",
    shift_invert: float | str | None = None,
    symmetrize: str | None = None,
    kernel: str = "auto",
    reorder: bool = True,
    comm: Communicator | None = None,
    progress: Progress | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> Result:
    """values[p][q][shift] = v_p^H (zI − A)^-1 v_q, each within its own bound + rounding.

    Collective. V is several vectors, in any form that `quadratic_form` takes, whose keywords
    from `max_iterations` on apply too. k vectors take k(k + 1)/2
    Lanczos processes if all is real, and else k². An element may be zero, so `tol` is relative
    to √|G_pp G_qq|.

    With `left`, one vector or several, it gives u^H (zI − A)^-1 v from one process for each v. That
    takes about twice the steps, and holds all the u in memory. The axes are [u][v][shift], without
    that of a single u or v, and `tol` is relative to |v^H (zI − A)^-1 v| ‖u‖/‖v‖.
    """
    options = checked_options(A, V, locals())
    resolvent = checked_resolvent(options.comm, shifts, tol, stop, delay)
    with same_on_all_ranks(options.comm) as shared:
        if left is not None and (save or resume):
            raise InputError("A run with left vectors cannot be saved or resumed.")
        if left is not None and stop == "mu":
            raise InputError("With left vectors there is no estimate mu. Stop on bound or nu.")
        shared.update(left=left is None)

    task = Task("pairs", resolvent.criterion, resolvent.shifts, shifts)
    with open_problem(A, V, options, task) as problem:
        problem = problem.aimed_at(resolvent.shifts)
        if left is None:
            found, coefficients = _by_polarisation(problem, resolvent)
            notes: tuple[str, ...] = ()
        else:
            lefts = read_vectors(left, problem.matrix)
            found, coefficients, notes = _from_left(problem, lefts, resolvent), None, lefts.notes
        fields = assessed(problem, resolvent, broadcast(problem.comm, found))
        return finished(problem, Result, **fields, coefficients=coefficients, inputs=notes)


def _by_polarisation(
    problem: Problem, resolvent: Resolvent
) -> tuple[Approximation, CoefficientSet]:
    operator, vectors = problem.operator, problem.vectors.items
    weights, is_real = [], []
    for vector in vectors:
        unit, start = first_vector_of(operator, vector())
        weights.append(length_squared(operator.bounds, start))
        is_real.append(operator.dtype is float and not np.iscomplexobj(unit))

    def combined(start: Start) -> np.ndarray:
        if start.q is None:
            return vectors[start.p]()
        u, w = (vectors[p]() / math.sqrt(weights[p]) for p in (start.p, start.q))
        return u + start.phase * w

    def requests(wanted: dict[Start, Resolvent]) -> list[Request]:
        return [Request(s.key, partial(combined, s), quantity) for s, quantity in wanted.items()]

    def solve(wanted: dict[Start, Resolvent]) -> list[Approximation]:
        return [outcome.result for outcome in problem.solve(requests(wanted))]

    problem.scheduler.enrol(requests(dict.fromkeys(every_start(weights, is_real), resolvent)))
    found = all_pairs(solve, resolvent, weights, is_real)
    steps = problem.checkpoint.cache.coefficients
    return found, CoefficientSet(operator.bounds, resolvent.criterion, steps, len(vectors), is_real)


def _from_left(problem: Problem, lefts: Vectors, resolvent: Resolvent) -> Approximation:
    quantity, vectors = ResidualResolvent(resolvent, galerkin), [u() for u in lefts]
    columns = [project(problem, v, quantity, vectors).result for v in problem.vectors]
    axes = [slice(None) if each.is_several else 0 for each in (lefts, problem.vectors)]
    return Approximation.stack(columns, axis=1)[tuple(axes)]
