"""Why a resolvent's run fell short or was slow, and what would help."""

from ..operators.penalties import heavy_rows
from ..quantities.approximation import Approximation
from ..quantities.evaluation import Remedies
from ..quantities.inverted_bounds import InvertedBounds
from ..quantities.resolvent import Resolvent
from ..quantities.spectral_bounds import EPSILON, MATRIX_ROUNDING
from ..quantities.verdict import INTERRUPTED, MORE_STEPS
from .problem import Problem
from .shift_invert import Target, may_pay

SLOW_RUN = 1000  # steps
FEWER_STEPS = "A is stiff for these shifts, so --shift-invert auto may need far fewer steps."


def remedies_for(
    problem: Problem, resolvent: Resolvent, found: Approximation, method: str
) -> Remedies:
    """Collective."""
    may_invert, bounds = _may_invert(problem, resolvent, method), problem.operator.bounds
    for_steps = f"{MORE_STEPS} {FEWER_STEPS}" if may_invert else MORE_STEPS
    for_steps = INTERRUPTED if problem.interrupted else for_steps
    if not (found.rounding > found.allowed).any():
        return Remedies(for_steps)
    if bounds.mass_error > 1e4 * EPSILON:
        return Remedies(for_steps, "an ill-conditioned mass matrix")

    # Penalty rows matter if they are still in the operator, or were too mild to leave no trace.
    is_mild = bounds.penalty * EPSILON < bounds.norm
    cause = heavy_rows(problem.matrix if is_mild else problem.operator.matrix)
    of_steps = MATRIX_ROUNDING * EPSILON * bounds.norm
    of_steps = bounds.solve_error if isinstance(bounds, InvertedBounds) else of_steps
    is_uneven = bool(problem.matrix.rows and problem.matrix.asymmetry)
    options = ["--shift-invert auto"] * (may_invert and not is_mild)
    options += ["--symmetrize average"] * (
        is_uneven and (may_invert or bounds.asymmetry > of_steps)
    )
    return Remedies(
        for_steps, cause, f"{' with '.join(options)} may mend that" if options else None
    )


def notes_for(
    problem: Problem, resolvent: Resolvent, found: Approximation, method: str
) -> list[str]:
    is_slow = found.converged.all() and found.steps.max() > SLOW_RUN
    return [FEWER_STEPS] if is_slow and _may_invert(problem, resolvent, method) else []


def _may_invert(problem: Problem, resolvent: Resolvent, method: str) -> bool:
    is_untried = problem.options.shift_invert is None and method == "lanczos"
    is_untried &= not isinstance(problem.operator.bounds, InvertedBounds)
    return is_untried and may_pay(problem.pencil, Target(resolvent))
