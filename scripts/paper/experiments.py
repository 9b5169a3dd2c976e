"""The runs behind the tables and figures. All are collective, with v = ones/√n."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from published import METHODS
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, onenormest, splu

from slq_mpi import Matrix, Result, quadratic_form

TOL = 1e-10
LARGEST_DENSE = 2_000  # rows
LARGEST_CONDITION_ESTIMATE = 20_000  # rows; it takes a factorisation on one rank


@dataclass
class Trial:
    """One method. `errors` are the true relative ones, [step][shift]."""

    result: Result
    errors: np.ndarray
    steps: int | None  # until every error is at most TOL; None if that never came
    seconds: float | None


@dataclass
class Comparison:
    reference: Result
    trials: dict[str, Trial]
    interval: tuple[float, float]  # holds the spectrum

    @property
    def slowest(self) -> int:
        """The shift at which Lanczos's error is the last to reach TOL."""
        return int(np.argmax(np.argmax(self.trials["lanczos"].errors <= TOL, axis=0)))


def compare(
    matrix: Matrix, shifts: Any, *, direct: bool = True, insist: bool = False
) -> Comparison:
    """`insist` runs COCG and COCR on a complex matrix too, as the paper did on mhd1280b."""
    exact = {"method": "direct"} if direct else {"tol": TOL / 1000}
    reference = quadratic_form(matrix, "ones", shifts, **exact)
    methods = [m for m in METHODS if insist or not (matrix.is_complex and m.startswith("coc"))]
    return Comparison(
        reference, {m: _trial(matrix, reference, m) for m in methods}, _interval(matrix)
    )


def _trial(matrix: Matrix, reference: Result, method: str) -> Trial:
    options: dict[str, Any] = {"method": method, "allow_complex": True}
    if method.startswith("coc"):
        options["seed_shift"] = reference.shifts[0]
    result = quadratic_form(matrix, "ones", reference.shifts, tol=TOL / 10, history=True, **options)
    errors = abs(result.history.values - reference.values) / abs(reference.values)
    reached = np.flatnonzero(errors.max(axis=1) <= TOL)
    if not reached.size:
        return Trial(result, errors, None, None)
    steps = int(reached[0]) + 1
    timed = quadratic_form(matrix, "ones", reference.shifts, max_iterations=steps, **options)
    return Trial(result, errors, steps, timed.seconds["solve"])


@cache
def eigenvalues(matrix: Matrix) -> np.ndarray:
    return matrix.comm.bcast(np.linalg.eigvalsh(whole(matrix).toarray()))


def _interval(matrix: Matrix) -> tuple[float, float]:
    """[λ_1, λ_n] for a small matrix, and else Gershgorin's, which can only raise τ."""
    return tuple(eigenvalues(matrix)[[0, -1]]) if matrix.n <= LARGEST_DENSE else matrix.interval


def entries(matrix: Matrix) -> int:
    return matrix.comm.allreduce(matrix.stored().rows.entries)


def whole(matrix: Matrix) -> Any:
    """On every rank."""
    return sparse.vstack(matrix.comm.allgather(matrix.stored().rows.joined()), format="csc")


def condition_estimate(matrix: Matrix) -> float | None:
    """In the 1-norm, as MATLAB's condest."""
    if matrix.n > LARGEST_CONDITION_ESTIMATE:
        return None
    a = whole(matrix)
    solve = splu(a).solve
    return onenormest(a) * onenormest(LinearOperator(a.shape, solve, solve, dtype=a.dtype))
