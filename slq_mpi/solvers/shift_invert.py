"""Whether to shift and invert, and at which σ. Every function is collective.

It pays where ‖A‖ is far larger than the shifts' distance from σ, and few eigenvalues lie among the
shifts. Costs are counted, never timed, so that the same problem always gets the same choice.
"""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ..distributed import random
from ..distributed.collectives import broadcast, on_root
from ..errors import InputError
from ..krylov.lanczos import Lanczos, start_from
from ..operators.factors import SingularError
from ..operators.fill import CALL_COST, check_hermitian_factors, hermitian_cost
from ..operators.inverse import ShiftedInverse
from ..operators.operator import Operator
from ..operators.pencil import InvertedOperator
from ..outputs.saved import SavedRun
from ..quantities.inverted_bounds import InvertedBounds, sigma_of
from ..quantities.quantity import replay
from ..quantities.resolvent import Resolvent
from ..quantities.tridiagonal import Tridiagonal
from .pencil import Pencil

LEAST_STIFFNESS = 30  # ‖A‖ over the shifts' radius, below which it cannot pay
TRIAL_STEPS = 40  # plain ones, which find the ends of the spectrum, and may be all that is needed
SURVEY_STEPS = 12  # inverted ones, which find the eigenvalues nearest to σ
MOVES = (0, -0.1123, 0.1731, -0.3391, -1.0123)  # where to try σ, in radii from its first place


@dataclass(frozen=True)
class Target:
    """The shifts to be solved, and for how many vectors."""

    resolvent: Resolvent
    vectors: int = 1
    accuracy: float = 0.0  # relative, that the solves must allow

    @property
    def centre(self) -> float:
        x = self.resolvent.shifts.real
        return float(x.min() + x.max()) / 2

    def radius(self, sigma: float, norm: float) -> float:
        return float(abs(self.resolvent.shifts - sigma).max()) or 1e-8 * norm or 1.0

    def height(self, radius: float) -> float:
        """The least |Im z|. A real shift counts as a small one."""
        heights = abs(self.resolvent.shifts.imag)
        return float(np.where(heights > 0, heights, radius / 100).min())


def may_pay(pencil: Pencil, target: Target) -> bool:
    """The test that costs nothing. Not collective."""
    norm = pencil.plain.bounds.norm
    return pencil.has_entries and norm > LEAST_STIFFNESS * target.radius(target.centre, norm)


def choice(asked: float | str | None, earlier: SavedRun | None) -> tuple[float | str | None, bool]:
    """A σ, "auto" or None, and whether σ may move. A resumed run keeps the choice that it made."""
    if earlier is None:
        return asked, True
    sigma, is_repeated = sigma_of(earlier.bounds), asked == earlier.arguments.get("shift_invert")
    if is_repeated or (sigma is not None and asked in (None, "auto")):
        return sigma, False
    return asked, True


def invert_at(
    pencil: Pencil, target: Target, sigma: float, cleanup: ExitStack, may_move: bool
) -> Operator:
    """The operator for the user's σ, which is moved only if it is all but an eigenvalue."""
    if not pencil.has_entries:
        raise InputError("Shift-and-invert needs the entries of the matrices. Leave it out.")
    matrix = pencil.reduction.matrix
    assert matrix.rows
    check_hermitian_factors(matrix.partition, matrix.rows.joined(), "leave out --shift-invert")
    if found := _search(pencil, target, sigma, _is_apart if may_move else None, cleanup):
        return found[0]
    raise InputError(f"σ = {sigma:g} is an eigenvalue to working precision. Choose another.")


def invert_if_faster(
    pencil: Pencil, target: Target, plain: Operator, v: np.ndarray, cleanup: ExitStack
) -> Operator | None:
    """The operator for a σ among the shifts, or None where the plain process is expected to win."""
    process = Lanczos(plain, [start_from(plain, v)])
    process.advance(TRIAL_STEPS)
    (trial,), matrix = process.coefficients, pencil.reduction.matrix
    steps, is_limited = on_root(plain.comm, lambda: _plain_prospects(plain, target, trial))
    if not (steps or is_limited):
        return None
    assert matrix.rows
    cost = hermitian_cost(matrix.partition, matrix.rows.joined())
    step = pencil.plain.work() / matrix.comm.size + CALL_COST + bool(pencil.mass) * cost.solve / 2
    budget = min(steps, 20 * matrix.n) * step * target.vectors
    if is_limited:  # the digits that refinement wins are worth some time
        budget = 10 * budget + 1e10
    if not cost.fits or cost.factorise + 200 * cost.solve * target.vectors > budget / 2:
        return None
    with ExitStack() as attempt, suppress(InputError):  # the memory may still fall short
        if found := _search(pencil, target, target.centre, _is_well_apart, attempt):
            operator, eigenvalues = found
            if (20 + 6 * eigenvalues) * 2 * cost.solve * target.vectors < budget:
                cleanup.push(attempt.pop_all())
                return operator
    return None


def _plain_prospects(plain: Operator, target: Target, trial: Tridiagonal) -> tuple[float, bool]:
    """The further steps that the plain process needs, and whether rounding limits it.

    The steps are predicted from the rate at which polynomials converge on the spectrum.
    """
    evaluator = replay(target.resolvent, plain.bounds, trial)
    found, tol = evaluator.result(), target.resolvent.criterion.tol
    is_limited = bool(
        np.any(found.rounding > max(tol, target.accuracy) * abs(found.values)) and tol
    )
    if not evaluator.unconverged:
        return 0, is_limited
    z, (low, high) = target.resolvent.shifts, trial.extreme_ritz_values()
    radius, unseen = target.radius(target.centre, plain.bounds.norm), (high - low) / 100
    if low - unseen < target.centre < high + unseen:  # an end may well lie at the shifts
        low, high = min(low, target.centre - radius), max(high, target.centre + radius)
    u = (2 * (z.real + 1j * np.maximum(abs(z.imag), target.height(radius))) - high - low) / (
        high - low
    )
    digits = -math.log(max(tol, target.accuracy, 1e-16))
    return digits / (2 * float(np.arccosh(u).real.min()) + 1e-12), is_limited


def _search(
    pencil: Pencil,
    target: Target,
    first: float,
    is_good: Callable[[np.ndarray], bool] | None,
    cleanup: ExitStack,
) -> tuple[Operator, float] | None:
    """The operator at the first σ that `is_good`, or at the last. With no test, σ never moves.

    Also returns about how many eigenvalues lie within a radius of σ.
    """
    bounds, mass = pencil.plain.bounds, pencil.mass
    radius, least = target.radius(first, bounds.norm), mass.low if mass else 1.0
    height, unit = target.height(radius), 10.0 ** math.floor(math.log10(radius) - 3)
    for move in MOVES if is_good else MOVES[:1]:
        sigma = first + move * radius
        if move or is_good is _is_well_apart:  # our own choice, so make it easy to read
            sigma = float(f"{unit * round(sigma / unit):.15g}")
        with ExitStack() as attempt:
            try:
                inverse = ShiftedInverse(pencil.reduction, sigma)
            except SingularError:
                continue
            attempt.callback(inverse.close)
            rough = InvertedBounds(
                **vars(bounds),
                sigma=sigma,
                inverse_norm=inverse.growth,
                solve_error=inverse.error / least,
            )
            operator = InvertedOperator(pencil.plain, mass, rough, inverse.solve)
            nearness = _survey(attempt.enter_context(closing(operator)))
            if not is_good or is_good(radius * nearness) or move == MOVES[-1]:
                size = float(nearness[0])
                allowed = target.accuracy * height / (1 + height * size) ** 2
                inverse.refine_to(allowed * least / 30)
                operator.bounds = replace(
                    rough, inverse_norm=size, solve_error=inverse.error / least
                )
                cleanup.push(attempt.pop_all())
                return pencil.for_user(operator), nearness.size * radius * float(nearness[-1])
    return None


def _is_apart(nearness: np.ndarray) -> bool:
    """`nearness` is the survey's, in units of 1/radius."""
    return bool(nearness[0] < 1e5)


def _is_well_apart(nearness: np.ndarray) -> bool:
    """An eigenvalue that is far nearer than its neighbours would set the rounding error."""
    return bool(nearness[0] < min(max(20, 12 * nearness[-1]), 1e4))


def _survey(operator: Operator) -> np.ndarray:
    """1/|σ − λ| for up to four of the eigenvalues nearest to σ, the largest first."""
    vector = random.unit_vector(operator.matrix.partition, 1, random.CHECK)
    process = Lanczos(operator, [start_from(operator, vector)])
    process.advance(SURVEY_STEPS)
    alpha, beta, scale = process.coefficients[0].scaled()
    ritz = scale * (eigvalsh_tridiagonal(alpha, beta) if beta.size else alpha)
    return broadcast(operator.comm, np.sort(abs(ritz))[::-1][:4])
