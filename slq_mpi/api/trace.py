"""Traces of functions of the matrix, such as log det A = tr log A, from random probes."""

from dataclasses import dataclass
from typing import Any

from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import check_choice, public
from ..inputs.functions import FunctionsLike, as_functions, is_one_function, names_of
from ..krylov.controller import Progress
from ..outputs.functions import draw_traces, trace_sheet
from ..quantities.stopping import StoppingCriterion
from ..solvers.function_traces import SAMPLINGS, FunctionSums, estimate_trace
from ..solvers.options import Task, checked_options
from ..solvers.problem import open_problem
from .results import Estimate, finished
from .sampling import checked_budget
from .types import Communicator, FileName, Interval, MatrixLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace(Estimate):
    """`trace` and both errors are numbers for one function, and arrays for a list."""

    _views = trace_sheet, draw_traces

    functions: tuple[str, ...]
    trace: Any
    sampling: str
    """The kind of probe that was used: "plain", "coloured" or "deflated"."""


@public
def trace(
    A: MatrixLike,
    f: FunctionsLike,
    *,
    probes: int = 32,
    standard_error: float | None = None,
    max_probes: int = 10_000,
    sampling: str = "auto",
    seed: int = 0,
    tol: float = 1e-10,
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
) -> Trace:
    """An estimate of tr f(A) = Σ_λ f(λ), with its sampling and solver errors apart.

    Collective. Two standard errors and the solver error cover the trace about 95% of the time.

    Args:
        A, f: As for `matrix_function`. The keywords of `quadratic_form` from `max_iterations` on
            apply too.
        probes: How many vectors to spend. Multiples of 8 run fastest.
        standard_error: Add probes, up to `max_probes`, until every trace's is at most this.
        sampling: "coloured" probes gain where f(A) decays along the graph of a stored A, and
            "deflated" ones where a few eigenvalues carry the trace. "auto" chooses between those
            and "plain" random signs.
        seed: Chooses the probes, which are the same on any number of ranks.
        tol: A solve stops at this relative accuracy, if the sampling error has not stopped it.
    """
    options = checked_options(A, None, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion, functions = StoppingCriterion(tol), as_functions(f)
        budget, given = checked_budget(probes, standard_error, max_probes, seed)
        check_choice("sampling", sampling, SAMPLINGS)
        given |= {"sampling": sampling, "function": names_of(functions)}
        names = tuple(each.name for each in functions)
        shared.update(given, tol=criterion.tol, f=names, seed=seed)

    task = Task("probes", criterion, arguments=given, seed=int(seed), is_resolvent=False)
    with open_problem(A, None, options, task) as problem:
        sums = FunctionSums(functions, criterion.tol)
        fields = broadcast(problem.comm, estimate_trace(problem, sums, sampling, seed, budget))
        if is_one_function(f):
            fields |= {n: fields[n].item() for n in ("trace", "standard_error", "solver_error")}
        return finished(problem, Trace, **fields, functions=names)


@public
def logdet(
    A: MatrixLike,
    *,
    probes: int = 32,
    standard_error: float | None = None,
    max_probes: int = 10_000,
    sampling: str = "auto",
    seed: int = 0,
    tol: float = 1e-10,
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
) -> Trace:
    """An estimate of log det A for a positive definite A. It is `trace(A, "log")`."""
    return trace(**locals(), f="log")
