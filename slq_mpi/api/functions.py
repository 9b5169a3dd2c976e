"""Functions of the matrix: v^H f(A) v by Gauss quadrature, with a bound on its error."""

from dataclasses import dataclass

from ..distributed.collectives import same_on_all_ranks
from ..errors import public
from ..inputs.functions import FunctionsLike, as_functions, names_of
from ..krylov.controller import Progress
from ..quantities.function_forms import Forms, FunctionForms, assess_forms
from ..quantities.stopping import StoppingCriterion
from ..quantities.verdict import INTERRUPTED, MORE_STEPS
from ..solvers.options import Task, checked_options
from ..solvers.problem import open_problem
from .coefficients import Coefficients, CoefficientSet
from .evaluations import FunctionEvaluation
from .results import Run, coefficients_of, finished
from .types import Communicator, FileName, Interval, MatrixLike, VectorsLike


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionValues(FunctionEvaluation, Run):
    """Values of v^H f(A) v, with the run that they came from. It is the same on every rank."""

    tol: float
    coefficients: Coefficients | CoefficientSet


@public
def matrix_function(
    A: MatrixLike,
    v: VectorsLike,
    f: FunctionsLike,
    *,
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
) -> FunctionValues:
    """v^H f(A) v for each function f, with |error| ≤ bound + rounding.

    Collective. All the functions share one run. A function that does not exist at a Ritz value, or
    overflows there, raises InputError.

    Args:
        A, v: As for `quadratic_form`, whose keywords from `max_iterations` on apply too.
        f: "log", "inverse", "power:P", "exp:T" for exp(TA) with a real or complex T, or
            "fermi:MU,BETA"; a function of an array, whose error is only estimated; or a list.
        tol: The accuracy, relative to each value.
        spectrum: For a bound, log and the powers need a lower end above 0, and exp(TA) the end at
            which it is greatest, unless T is imaginary. Gershgorin's interval may show them.
    """
    options = checked_options(A, v, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion, functions = StoppingCriterion(tol), as_functions(f)
        shared.update(tol=criterion.tol, f=[each.name for each in functions])

    task = Task(
        "vectors", criterion, arguments={"function": names_of(functions)}, is_resolvent=False
    )
    with open_problem(A, v, options, task) as problem:
        outcomes = problem.solve_each(FunctionForms(functions, criterion.tol))
        is_several, found = problem.vectors.is_several, [each.result for each in outcomes]
        remedy = INTERRUPTED if problem.interrupted else MORE_STEPS
        evaluation = assess_forms(functions, Forms.stack(found) if is_several else found[0], remedy)
        stored = coefficients_of(problem, [each.tridiagonal for each in outcomes])
        fields = {"tol": criterion.tol, "coefficients": stored if is_several else stored[0]}
        return finished(problem, FunctionValues, **vars(evaluation), **fields)
