"""The second pass, against dense solves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from support.problems import gaussian, sparse_hermitian

from slq_mpi import InputError
from slq_mpi.krylov.second_pass import second_pass
from slq_mpi.quantities.ritz_range import RitzRange
from slq_mpi.quantities.stopping import StoppingCriterion
from slq_mpi.solvers.delivery import gathered
from slq_mpi.solvers.options import Options, Task
from slq_mpi.solvers.problem import open_problem
from slq_mpi.solvers.scheduler import Request


def solutions(comm, a, v, shifts, steps, change=lambda tridiagonal: tridiagonal, **options):
    """x(z) = ‖v‖ Q_k (z − T_k)^-1 e_1 for each shift, and how often Y was computed."""
    calls = []

    def coefficients(t):
        calls.append(t)
        T = np.diag(t.alpha) + np.diag(t.beta[:-1], 1) + np.diag(t.beta[:-1], -1)
        first = np.sqrt(t.weight) * np.eye(t.k)[0]
        return np.transpose([np.linalg.solve(z * np.eye(t.k) - T, first) for z in shifts])

    task = Task("vectors", StoppingCriterion())
    with open_problem(a, v, Options(comm=comm, **options), task) as problem:
        operator, (vector,) = problem.operator, problem.vectors
        first = change(problem.solve([Request("0", vector, RitzRange(steps))])[0].tridiagonal)
        found = second_pass(
            operator, vector, first, coefficients, problem.controls, RitzRange(steps)
        )
        whole = [gathered(problem.matrix.partition, operator.to_user(x)) for x in found.vectors]
    return np.array(whole), comm.bcast(len(calls))


def direct(a, v, shifts):
    return [np.linalg.solve(z * np.eye(len(v)) - a.toarray(), v) for z in shifts]


@pytest.mark.parametrize("kernel", ["fused", "petsc"])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("n", "m"), [(2, 1), (2, 5), (60, 1), (60, 3), (60, 7), (60, 40)])
def test_combinations_solve_shifted_systems(comm, n, m, is_complex, kernel):
    a, v = sparse_hermitian(n, n, is_complex), gaussian(np.random.default_rng(m), n)
    shifts = np.linspace(-1, 1, m) + 0.4j if m > 1 else [9.0]
    found, passes = solutions(comm, a, v, shifts, 151, kernel=kernel)
    np.testing.assert_allclose(found, direct(a, v, shifts), atol=1e-12)
    assert passes == 1


def test_coefficients_of_a_run_that_rounded_otherwise_are_replaced(comm):
    a, v, shifts = sparse_hermitian(0, 60), np.ones(60), [0.1 + 0.4j]
    found, passes = solutions(comm, a, v, shifts, 151, lambda t: replace(t, alpha=t.alpha + 1e-7))
    np.testing.assert_allclose(found, direct(a, v, shifts), atol=1e-12)
    assert passes == 2


def test_operator_that_does_not_repeat_its_last_bits_has_its_basis_kept(comm, monkeypatch):
    a, rng = sparse.diags([*np.linspace(-1, 1, 57), 10, 30, 100]), np.random.default_rng(0)

    def noisy(x):
        return a @ x * (1 + 2e-16 * rng.integers(-1, 2, 60))

    v, shifts = np.ones(60), [0.1 + 0.05j]
    found, passes = solutions(comm, noisy, v, shifts, 200)
    np.testing.assert_allclose(found, direct(a, v, shifts), atol=1e-10)
    assert passes == 4
    monkeypatch.setattr("slq_mpi.distributed.memory.physical_memory", lambda: 1000)
    with pytest.raises(InputError, match="rounds differently each time"):
        solutions(comm, noisy, v, shifts, 200)
