"""The main job: v^H (zI − A)^-1 v at many shifts."""

import cmath
from numbers import Complex

from ..distributed.collectives import same_on_all_ranks
from ..errors import InputError, check_choice, public
from ..krylov.controller import Progress
from ..quantities.approximation import Approximation
from ..solvers.methods import METHODS
from ..solvers.options import Options, Task, checked_options
from ..solvers.problem import Problem, open_problem
from .arguments import checked_resolvent
from .results import Result, assessed, coefficients_of, finished
from .types import Communicator, FileName, Interval, MatrixLike, ShiftsLike, VectorsLike

ON_LANCZOS = ("lanczos", "minres")
SEEDED = ("cocg", "cocr")


@public
def quadratic_form(
    A: MatrixLike,
    v: VectorsLike,
    shifts: ShiftsLike,
    *,
    tol: float = 1e-10,
    stop: str = "bound",
    delay: int = 5,
    method: str = "lanczos",
    seed_shift: complex | None = None,
    allow_complex: bool = False,
    history: bool = False,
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
    """G(z) = v^H (zI − A)^-1 v at each shift, with |G − values| ≤ bound + rounding.

    Collective: every rank passes the same arguments and gets the same result. A and v are not
    changed. Bad input raises InputError on every rank. Rank 0 issues `result.warnings` as
    AccuracyWarning.

    Args:
        A: A Hermitian matrix: a PETSc Mat of any type, a `Matrix`, anything that `load_matrix`
            takes, a SciPy sparse matrix or a NumPy array, or a SciPy LinearOperator or a
            function x ↦ A x. The last two see whole vectors on every rank; to spread a
            matrix-free product over the ranks, give a PETSc shell Mat.
        v: A PETSc Vec, a whole array, a file, or "ones", "unit:I" or "random:SEED". Or
            several: a list of those, or the columns of an array or a file. The results are then
            [vector][shift], and each vector stops by itself.
        shifts: A number, a sequence of them, a file, or a spec such as "line:-2,2,100,0.1".
        tol: The accuracy, relative to each value. 0 runs to the step limit.
        stop: "bound" is proven. "mu" and "nu" are the paper's estimates, which can stop too early.
        delay: How many steps μ and ν look ahead. More is safer where convergence is slow.
        max_iterations: The step limit. A run can need many more than n steps.
        spectrum: (low, high), an interval that holds every eigenvalue. Real shifts outside it get
            a bound. Gershgorin's interval is used as well, where A is stored.
        method: "lanczos" is the fastest. "minres", "cocg", "cocr" and "direct" are the paper's
            rivals, and stop on a bound from their residual, or on "nu".
        seed_shift: Where COCG and COCR start. By default, the shift nearest the spectrum.
        allow_complex: Let COCG and COCR run on a complex Hermitian A, for which they are not
            made. Their bounds still hold, but they may converge slowly or never.
        history: Keep the values and errors of every step, in `result.history`. For one vector.
        B: A Hermitian positive definite mass or overlap matrix, in any form that A may have. The
            result is then v^H (zB − A)^-1 v.
        mass_solver: How B^-1 is applied, unless B is diagonal: "direct", "chebyshev" or "auto".
        shift_invert: A real σ near the shifts. One factorisation of σB − A then serves them all,
            in far fewer steps if A is stiff. "auto" chooses σ, and uses it only where it pays.
        symmetrize: For a stored A that is not Hermitian as it is given. "mirror" fills an empty
            triangle from the other one, and "average" takes (A + A^H)/2.
        reorder: Let the fused kernel renumber the rows for its own use, where that pays.
        kernel: "fused" (compiled, for stored matrices), "petsc" (for any), or "auto".
        comm: An mpi4py or PETSc communicator. By default that of A, or of v, or the world.
        progress: True shows a progress bar. A function is called on rank 0, up to ten times a
            second, with the step, the largest relative error of the unfinished shifts, and their
            number.
        save: A file for the run, written at the end and every `save_every` seconds. With it,
            SIGTERM and SIGUSR1 save the run and end it as "interrupted".
        time_limit: Seconds after which to end the run likewise. Leave time for the save.
        resume: A saved run of the same A and v to go on from, on any number of ranks.
    """
    options = checked_options(A, v, locals())
    resolvent = checked_resolvent(options.comm, shifts, tol, stop, delay)
    with same_on_all_ranks(options.comm) as shared:
        _check_method(method, stop, seed_shift, history, options)
        shared.update(method=method, seed_shift=seed_shift)
        shared.update(allow_complex=allow_complex, history=history)

    task = Task(
        "vectors", resolvent.criterion, resolvent.shifts, shifts, needs_entries=method == "direct"
    )
    with open_problem(A, v, options, task) as problem:
        _check_problem(problem, method, history, allow_complex)
        problem = problem.aimed_at(resolvent.shifts)
        is_several = problem.vectors.is_several
        solution = METHODS[method](problem, resolvent, seed_shift)

        found = [outcome.result for outcome in solution.outcomes]
        stored = coefficients_of(problem, [outcome.tridiagonal for outcome in solution.outcomes])
        coefficients = stored if is_several else stored[0]
        every = Approximation.stack(found) if is_several else found[0]
        return finished(
            problem,
            Result,
            **assessed(problem, resolvent, every, method),
            coefficients=coefficients if method in ON_LANCZOS else None,
            history=solution.history(problem) if history else None,
            seeds=solution.seeds,
        )


def _check_method(method: str, stop: str, seed: object, history: bool, options: Options) -> None:
    check_choice("method", method, METHODS)
    if method != "lanczos" and (options.save or options.resume):
        raise InputError(f"Only the lanczos method can save and resume a run; {method} cannot.")
    if options.shift_invert is not None and method not in ON_LANCZOS:
        raise InputError(f"{method} cannot shift and invert. Use lanczos or minres.")
    if method != "lanczos" and stop == "mu":
        raise InputError(f"The estimate mu is the lanczos method's own. Stop {method} on bound.")
    if method == "direct" and (history or stop != "bound"):
        raise InputError("The direct method has no steps, so no history and no estimate nu.")
    if seed is not None and method not in SEEDED:
        raise InputError(f"Only cocg and cocr have a seed shift; {method} does not.")
    if seed is not None and not (isinstance(seed, Complex) and cmath.isfinite(seed)):
        raise InputError(f"The seed shift must be a finite number; got {seed!r}.")


def _check_problem(problem: Problem, method: str, history: bool, allow_complex: bool) -> None:
    if history and problem.vectors.is_several:
        raise InputError("A history is kept for one vector only.")
    if problem.pencil.mass and method not in ON_LANCZOS:
        raise InputError(
            f"{method} takes a mass matrix only if it is diagonal. Use lanczos or minres."
        )
    if method in SEEDED and problem.matrix.is_complex and not allow_complex:
        raise InputError(
            f"{method} needs a real symmetric matrix, and this one is complex Hermitian. "
            "Use lanczos or minres, or insist with --allow-complex."
        )
