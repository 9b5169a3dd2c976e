"""u^H (zI − A)^-1 v: all pairs of some vectors, or many left vectors against each v."""

import numpy as np

from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import InputError, check_choice, public
from ..inputs.vectors import Vectors, read_vectors
from ..krylov.controller import Progress
from ..quantities import galerkin
from ..quantities.approximation import Approximation
from ..quantities.residual import ResidualResolvent
from ..quantities.resolvent import Resolvent
from ..quantities.tridiagonal import BLOCK
from ..solvers.methods import project
from ..solvers.options import Task, checked_options
from ..solvers.pairs import PAIRS_BY, by_block, by_polarisation, faster_way
from ..solvers.problem import Problem, open_problem
from .arguments import checked_resolvent
from .coefficients import pair_coefficients
from .results import Result, assessed, finished
from .types import Communicator, FileName, Interval, MatrixLike, ShiftsLike, VectorsLike


@public
def bilinear_forms(
    A: MatrixLike,
    V: VectorsLike,
    shifts: ShiftsLike,
    *,
    left: VectorsLike | None = None,
    pairs_by: str = "auto",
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
    progress: Progress | bool | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> Result:
    """values[p][q][shift] = v_p^H (zI − A)^-1 v_q, each within its own bound + rounding.

    Collective. V is several vectors, in any form that `quadratic_form` takes, whose keywords from
    `max_iterations` on apply too. An element may be zero, so `tol` is relative to √|G_pp G_qq|.

    `pairs_by` is "block" for one block Lanczos process, which holds 3k vectors for k in V. The
    paper's "polarisation" takes k(k + 1)/2 plain processes if all is real, and else k². "auto"
    takes the one that it expects to be faster.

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
        check_choice("pairs_by", pairs_by, PAIRS_BY)
        shared.update(left=left is None, pairs_by=pairs_by)

    task = Task("pairs", resolvent.criterion, resolvent.shifts, shifts)
    with open_problem(A, V, options, task) as problem:
        problem = problem.aimed_at(resolvent.shifts)
        if left is None:
            found, fields = _all_pairs(problem, resolvent, pairs_by)
        else:
            lefts = read_vectors(left, problem.matrix)
            found, fields = _from_left(problem, lefts, resolvent), {"inputs": lefts.notes}
            shown = (each.names for each in (lefts, problem.vectors) if each.is_several)
            fields["vector_names"] = sum(shown, ())
        return finished(problem, Result, **assessed(problem, resolvent, found), **fields)


def _all_pairs(problem: Problem, resolvent: Resolvent, way: str) -> tuple[Approximation, dict]:
    is_real = [
        problem.operator.dtype is float and not np.iscomplexobj(v()) for v in problem.vectors
    ]
    way = faster_way(problem, resolvent, is_real) if way == "auto" else way
    cache = problem.checkpoint.cache
    if cache.coefficients and (way == "block") != (BLOCK in cache.coefficients):
        problem.checkpoint.forget()
    if way == "block":
        found = by_block(problem, resolvent).result
    else:
        found = broadcast(problem.comm, by_polarisation(problem, resolvent, is_real))
    bounds, criterion = problem.operator.bounds, resolvent.criterion
    coefficients = pair_coefficients(
        bounds, criterion, cache.coefficients, is_real, problem.vectors.names
    )
    return found, {"coefficients": coefficients, "pairs_by": way}


def _from_left(problem: Problem, lefts: Vectors, resolvent: Resolvent) -> Approximation:
    quantity, vectors = ResidualResolvent(resolvent, galerkin), [u() for u in lefts]
    columns = [project(problem, v, quantity, vectors).result for v in problem.vectors]
    axes = [slice(None) if each.is_several else 0 for each in (lefts, problem.vectors)]
    return Approximation.stack(columns, axis=1)[tuple(axes)]
