"""COCG and COCR: their iterates, and the seed."""

import numpy as np
import pytest
from scipy import sparse
from support.problems import SHIFTS, assert_promise, exact, sparse_hermitian

from slq_mpi import quadratic_form

pytestmark = [
    pytest.mark.parametrize("method", ["cocg", "cocr"]),
    pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning"),
]


def textbook(method, a, v, z, steps):
    """v^H x_k from the unshifted method, with whole vectors."""
    m = z * np.eye(len(v)) - a
    w = m if method == "cocr" else np.eye(len(v))
    x, r, p = 0, v + 0j, v + 0j
    for _ in range(steps):
        alpha = (r @ w @ r) / (p @ w @ m @ p)
        x, new = x + alpha * p, r - alpha * m @ p
        r, p = new, new + (new @ w @ new) / (r @ w @ r) * p
    return np.vdot(v, x)


def test_seed_has_the_iterates_of_the_textbook_method(method):
    a, v, z = sparse_hermitian(0, 50).toarray(), np.ones(50), 0.3 + 0.2j
    result = quadratic_form(a, v, [z, 1j], method=method, max_iterations=9)
    assert result.seeds == (z,)
    np.testing.assert_allclose(result.values[0], textbook(method, a, v, z, 9), rtol=1e-11)


def test_seed_that_converges_first_is_replaced(method):
    a, v, z = sparse_hermitian(1, 300), np.ones(300), [5j, 1 + 0.5j, 0.3 + 0.05j]
    result = quadratic_form(a, v, z, method=method, seed_shift=5j)
    assert result.seeds == (5j, 0.3 + 0.05j)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, z))
    unswitched = quadratic_form(a, v, z, method=method)
    assert unswitched.seeds == (0.3 + 0.05j,)
    assert result.iterations < 1.15 * unswitched.iterations


@pytest.mark.parametrize("step", [1, 2, 3, 6])
def test_seed_that_breaks_down_is_replaced(method, step):
    """A seed at an eigenvalue of the leading block of a Jacobi matrix makes that block singular."""
    a = sparse.diags([np.ones(19), np.linspace(0.5, -1, 20), np.ones(19)], [-1, 0, 1]).toarray()
    v, seed = np.eye(20)[0], np.linalg.eigvalsh(a[:step, :step])[0]
    result = quadratic_form(a, v, SHIFTS, method=method, seed_shift=seed)
    assert result.seeds[:2] == (seed, SHIFTS[0])
    assert result.status == "converged"
    assert_promise(result, exact(a, v, SHIFTS))


def test_vector_with_zero_square_is_no_breakdown(method):
    a, v = sparse_hermitian(2, 20), np.tile([1, 1j], 10)
    result = quadratic_form(a, v, SHIFTS, method=method)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, SHIFTS))


def test_complex_matrix_runs_when_allowed(method):
    a, v = sparse_hermitian(3, 40) + 1e-6 * sparse_hermitian(4, 40, True), np.ones(40)
    result = quadratic_form(a, v, SHIFTS, method=method, allow_complex=True)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, SHIFTS))


@pytest.mark.serial
def test_nothing_leaves_the_range_in_20000_steps(method):
    """With no tolerance the fast seed is kept, and its residual falls far below 1e-308."""
    from mpi4py import MPI

    eigenvalues, z = np.linspace(-1, 1, 200), np.array([3j, 0.5 + 1e-3j])
    options = {"tol": 0, "max_iterations": 20_000, "seed_shift": 3j, "comm": MPI.COMM_SELF}
    result = quadratic_form(sparse.diags(eigenvalues), np.ones(200), z, method=method, **options)
    assert (result.iterations, result.seeds) == (20_000, (3j,))
    assert_promise(result, (1 / (z - eigenvalues[:, None])).sum(axis=0))
    assert (result.bound + result.rounding < 1e-9 * abs(result.values)).all()
