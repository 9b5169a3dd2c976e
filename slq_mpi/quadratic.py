"""The main job: v^H (zI − A)^-1 v at many shifts."""

import cmath
from numbers import Complex
from os import PathLike
from typing import Any

from .coefficients import CoefficientSet
from .errors import InputError, check_choice
from .inputs.shifts import as_shifts
from .krylov.batches import Job
from .krylov.direct import run_direct
from .krylov.engine import Outcome
from .krylov.judge import Progress
from .krylov.rivals import run_minres, run_seeded
from .krylov.steps import Source
from .options import Options
from .parallel.runtime import Comm
from .recurrences.stopping import Goal, Rule
from .recurrences.tally import Tally
from .result import Result
from .solver import Solver, as_given

METHODS = ("lanczos", "minres", "cocg", "cocr", "direct")
SEEDED = ("cocg", "cocr")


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
    seed_shift: complex | None = None,
    allow_complex: bool = False,
    history: bool = False,
    kernel: str = "auto",
    comm: Comm = None,
    progress: Progress | None = None,
    save: str | PathLike[str] | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: str | PathLike[str] | None = None,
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
        kernel: "fused" (compiled, for stored matrices), "petsc" (for any), or "auto".
        comm: An mpi4py or PETSc communicator. By default that of A, or of v, or the world.
        progress: Called on rank 0, up to ten times a second, with the step, the largest relative
            error among the unfinished shifts, and their number.
        save: A file for the run, written at the end and every `save_every` seconds. With it,
            SIGTERM and SIGUSR1 save the run and end it as "interrupted".
        time_limit: Seconds after which to end the run likewise. Leave time for the save.
        resume: A saved run of the same A and v to go on from, on any number of ranks.
    """
    options = Options(
        max_iterations=max_iterations,
        spectrum=spectrum,
        kernel=kernel,
        comm=comm,
        progress=progress,
        save=save,
        save_every=save_every,
        time_limit=time_limit,
        resume=resume,
    )
    solver = Solver(A, v, options)
    with solver.checking() as shared:
        goal = Goal(as_shifts(shifts), Rule(tol, stop, delay))
        _check_method(method, goal.rule, seed_shift, history, options)
        shared.update(vars(goal.rule), shifts=as_given(shifts, goal.shifts), method=method)
        shared.update(seed_shift=seed_shift, allow_complex=allow_complex, history=history)
    goal = solver.rank_0s(goal)

    with solver.running():
        sources, is_several = solver.vectors(v)
        if history and is_several:
            raise InputError("A history is kept for one vector only.")
        if method in SEEDED and solver.matrix.is_complex and not allow_complex:
            raise InputError(
                f"{method} needs a real symmetric matrix, and this one is complex Hermitian. "
                "Use lanczos or minres, or insist with --allow-complex."
            )
        solver.engine.records = bool(history)
        solver.describe("vectors" if is_several else "vector", sources, goal)
        outcomes, seeds = _solve(solver, method, sources, goal, seed_shift)

    coefficients: Any = None
    if method in ("lanczos", "minres"):
        chains = {str(p): outcome.chain for p, outcome in enumerate(outcomes)}
        coefficients = CoefficientSet(solver.spectrum, goal.rule, chains, len(chains))
    tally = Tally.stack([each.tally for each in outcomes]) if is_several else outcomes[0].tally
    result = Result(
        **vars(solver.assess(goal, tally)),
        **vars(goal.rule),
        **solver.facts(),
        method=method,
        coefficients=coefficients[0] if coefficients and not is_several else coefficients,
        history=outcomes[0].history,
        seeds=tuple(seeds),
    )
    solver.warn(result.warnings)
    return result


def _check_method(method: str, rule: Rule, seed: object, history: bool, options: Options) -> None:
    check_choice("method", method, METHODS)
    if method != "lanczos" and (options.save or options.resume):
        raise InputError(f"Only the lanczos method can save and resume a run; {method} cannot.")
    if method != "lanczos" and rule.stop == "mu":
        raise InputError(f"The estimate mu is the lanczos method's own. Stop {method} on bound.")
    if method == "direct" and (history or rule.stop != "bound"):
        raise InputError("The direct method has no steps, so no history and no estimate nu.")
    if seed is not None and method not in SEEDED:
        raise InputError(f"Only cocg and cocr have a seed shift; {method} does not.")
    if seed is not None and not (isinstance(seed, Complex) and cmath.isfinite(seed)):
        raise InputError(f"The seed shift must be a finite number; got {seed!r}.")


def _solve(
    solver: Solver, method: str, sources: list[Source], goal: Goal, seed: complex | None
) -> tuple[list[Outcome], list[complex]]:
    engine = solver.engine
    if method == "lanczos":
        jobs = [Job(str(p), source, goal) for p, source in enumerate(sources)]
        if solver.options.save and len(jobs) > 1:
            solver.batches.enrol(jobs)
        return solver.batches.solve(jobs), []
    if method == "minres":
        return [run_minres(engine, source, goal) for source in sources], []
    if method == "direct":
        return run_direct(engine, sources, goal), []
    runs = [run_seeded(engine, source, goal, seed, method == "cocr") for source in sources]
    return [outcome for outcome, _ in runs], [z for _, seeds in runs for z in seeds]
