"""The main job: v^H (zI − A)^-1 v at many shifts."""

import time
import warnings
from contextlib import ExitStack, closing
from numbers import Integral
from typing import Any

from .coefficients import Coefficients
from .errors import AccuracyWarning, InputError, check_choice
from .inputs.operators import as_matrix, communicator_of
from .inputs.shifts import as_interval, as_shifts
from .inputs.vectors import as_vector
from .krylov import loop
from .krylov.judge import Judge, Progress
from .krylov.lanczos import Lanczos
from .krylov.steps import KERNELS, NOT_BUILT, make_step, normalise
from .parallel import threads
from .parallel.agreement import on_root, require_same, together
from .parallel.matrix import Matrix
from .parallel.runtime import Comm
from .recurrences.spectrum import Spectrum
from .recurrences.stopping import Rule
from .recurrences.tracker import Tracker
from .result import Result

METHODS = ("lanczos",)


def quadratic_form(
    A: Any,
    v: Any,
    shifts: Any,
    *,
    tol: float = 1e-10,
    stop: str = "bound",
    delay: int = 5,
    max_iterations: int = 100_000,
    spectrum: tuple[float, float] | None = None,
    method: str = "lanczos",
    kernel: str = "auto",
    comm: Comm = None,
    progress: Progress | None = None,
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
        v: A PETSc Vec, a whole array, a file, or "ones", "unit:I" or "random:SEED".
        shifts: A number, a sequence of them, a file, or a spec such as "line:-2,2,100,0.1".
        tol: The accuracy, relative to each value. 0 runs to the step limit.
        stop: "bound" is proven. "mu" and "nu" are the paper's estimates, which can stop too early.
        delay: How many steps μ and ν look ahead. More is safer where convergence is slow.
        max_iterations: The step limit. A run can need many more than n steps.
        spectrum: (low, high), an interval that holds every eigenvalue. Real shifts outside it get
            a bound. Gershgorin's interval is used as well, where A is stored.
        method: "lanczos".
        kernel: "fused" (compiled, for stored matrices), "petsc" (for any), or "auto".
        comm: An mpi4py or PETSc communicator. By default that of A, or of v, or the world.
        progress: Called on rank 0, up to ten times a second, with the step, the largest relative
            error among the unfinished shifts, and their number.
    """
    clock = [time.perf_counter()]
    comm = communicator_of(A, v, comm)
    with together(comm):
        rule, z, interval = Rule(tol, stop, delay), as_shifts(shifts), as_interval(spectrum)
        check_choice("method", method, METHODS)
        check_choice("kernel", kernel, KERNELS)
        if not (isinstance(max_iterations, Integral) and max_iterations >= 1):
            raise InputError(
                f"max_iterations must be a whole number, at least 1; got {max_iterations!r}."
            )
    require_same(comm, shifts=z, **vars(rule), spectrum=interval)
    require_same(comm, max_iterations=max_iterations, method=method, kernel=kernel)

    with threads.capped(), ExitStack() as cleanup:
        matrix = as_matrix(A, v, comm)
        if matrix is not A:
            cleanup.callback(matrix.destroy)
        q, weight = normalise(comm, as_vector(v, matrix))
        known = _known_spectrum(matrix, interval)
        clock.append(time.perf_counter())

        step = cleanup.enter_context(closing(make_step(matrix, q, kernel)))
        del q
        if kernel == "auto" and step.name == "petsc" and matrix.rows and comm.rank == 0:
            warnings.warn(f"Using the slower petsc kernel, as {NOT_BUILT}.", stacklevel=2)
        clock.append(time.perf_counter())

        process = Lanczos(step, matrix.norm)
        if comm.rank == 0:
            judge = Judge(process, Tracker(z, rule, known), progress, spectrum is not None)
        limit = max_iterations if weight else 0
        loop.run(comm, process, lambda: judge.goes_on(), limit, _smallest_batch(matrix))
        evaluation = on_root(comm, lambda: judge.evaluation(weight))
        clock.append(time.perf_counter())

    k = evaluation.iterations
    seconds = {name: clock[i + 1] - clock[i] for i, name in enumerate(("load", "setup", "solve"))}
    result = Result(
        **vars(evaluation),
        **vars(rule),
        coefficients=Coefficients(process.alpha[:k], process.beta[:k], weight, known, rule),
        method=method,
        kernel=step.name,
        n=matrix.n,
        ranks=comm.size,
        seconds=comm.bcast(seconds),
    )
    for warning in result.warnings if comm.rank == 0 else ():
        warnings.warn(warning, AccuracyWarning, stacklevel=2)
    return result


def _known_spectrum(matrix: Matrix, interval: tuple[float, float]) -> Spectrum:
    low, high = max(matrix.interval[0], interval[0]), min(matrix.interval[1], interval[1])
    return Spectrum(matrix.norm, matrix.asymmetry, low, high)


def _smallest_batch(matrix: Matrix) -> int:
    """Steps on a small stored matrix cost less than looking at them does."""
    if matrix.rows is None:
        return 1
    entries = matrix.comm.allreduce(matrix.rows.own.real.size + matrix.rows.ghost.real.size)
    return min(max(400_000 * matrix.comm.size // (entries + matrix.n), 1), 16)
