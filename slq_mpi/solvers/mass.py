"""Measuring a mass matrix, and choosing how to apply its inverse. Every function is collective."""

import math
from contextlib import ExitStack, closing
from functools import cache

from ..distributed import random
from ..distributed.collectives import broadcast
from ..distributed.vectors import inner, norm
from ..errors import InputError
from ..krylov.lanczos import Lanczos, start_from
from ..operators import polynomials
from ..operators.factors import Factors, SingularError, factorise
from ..operators.fill import CALL_COST, check_hermitian_factors, hermitian_cost
from ..operators.mass import MOST_CONDITION, Mass
from ..operators.operator import Operator
from ..operators.pencil import NOT_DEFINITE

MASS_SOLVERS = ("auto", "direct", "chebyshev")
RISK = 1e-9  # the probability that an eigenvalue lies outside the interval that is found
SHORT_SEARCH = 512  # steps, which suffice up to a condition number of about 200


def prepare_mass(operator: Operator, solver: str, cleanup: ExitStack) -> Mass:
    """The Mass of B's plain `operator`. It is factorised only when its inverse is first needed."""
    matrix = operator.matrix
    if solver == "direct" and matrix.rows is None:
        raise InputError("A factorisation needs the entries of the mass matrix. Use chebyshev.")
    may_factorise = solver != "chebyshev" and matrix.rows is not None
    most_steps = SHORT_SEARCH if may_factorise else 45 * math.sqrt(MOST_CONDITION)
    low, high = _spectrum(operator, most_steps)

    @cache
    def factors() -> Factors:
        assert matrix.rows
        rows = matrix.rows.joined()
        check_hermitian_factors(matrix.partition, rows, "--mass-solver chebyshev")
        try:
            found = factorise(matrix.partition, rows, "the mass matrix B", "hermitian")
        except SingularError:
            raise InputError(NOT_DEFINITE.format("it is singular")) from None
        cleanup.enter_context(closing(found))
        if found.negatives:
            raise InputError(NOT_DEFINITE.format(f"{found.negatives:,} eigenvalues are negative"))
        return found

    if low is None:
        if not may_factorise:
            raise InputError(
                "The mass matrix B is singular, or too ill-conditioned for a polynomial. "
                "Give its entries, and use --mass-solver direct."
            )
        return Mass(operator, _least_eigenvalue(operator, factors(), high) / 2, high, factors)
    if may_factorise and solver == "auto":
        assert matrix.rows
        cost = hermitian_cost(matrix.partition, matrix.rows.joined())
        degree = polynomials.inverse_rate(high / low)[1]
        by_series = degree * (operator.work() / matrix.comm.size + CALL_COST)
        may_factorise = cost.fits and cost.solve + cost.factorise / 500 < by_series
    return Mass(operator, low, high, factors if may_factorise else None)


def _spectrum(operator: Operator, most_steps: float) -> tuple[float | None, float]:
    """An interval that holds the eigenvalues. Its lower end is None if that is still unknown.

    After k steps from a random vector, an extreme eigenvalue is within a share η of the spectrum's
    width from its Ritz value, but with probability 1.648 √n exp(−√η (2k − 1)) (Kuczyński and
    Woźniakowski).
    """
    matrix, steps = operator.matrix, 32
    vector = random.unit_vector(matrix.partition, 0, random.CHECK)
    process = Lanczos(operator, [start_from(operator, vector)])
    while True:
        process.advance(process.steps_to(steps))
        (tridiagonal,) = process.coefficients
        low, high = broadcast(matrix.comm, tridiagonal.extreme_ritz_values())
        if low <= 0:
            raise InputError(NOT_DEFINITE.format("it has an eigenvalue at or below zero"))
        share = (math.log(1.648 * math.sqrt(matrix.n) / RISK) / (2 * steps - 1)) ** 2
        margin = 1e-6 * low + (
            0 if tridiagonal.exhausted else share / (1 - 2 * share) * (high - low)
        )
        least, most = max(low - margin, matrix.interval[0]), min(high + margin, matrix.interval[1])
        if least >= 0.8 * low and high <= MOST_CONDITION * low:
            return least, max(most, 1.001 * least)
        if steps >= most_steps or high > MOST_CONDITION * low:
            return None, most
        steps += steps // 2


def _least_eigenvalue(operator: Operator, factors: Factors, high: float) -> float:
    """An estimate from above, by inverse iteration."""
    comm, x = operator.comm, random.unit_vector(operator.matrix.partition, 0, random.CHECK)
    for _ in range(20):
        old, x = x, factors.solve(x)
        x /= (growth := norm(comm, x))
    if inner(comm, [old], x)[0].real <= 0:
        raise InputError(NOT_DEFINITE.format("its eigenvalue nearest to zero is negative"))
    if not growth * high < 1e14:
        raise InputError(NOT_DEFINITE.format("it is singular to working precision"))
    return 1 / growth
