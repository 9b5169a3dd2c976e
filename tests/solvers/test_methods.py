"""The contract that every method keeps."""

import numpy as np
import pytest
from scipy import sparse
from support.problems import LAST_BITS, SHIFTS, assert_promise, exact, gaussian, sparse_hermitian
from support.spectra import SPECTRA, hard_problem

from slq_mpi import InputError, Result, quadratic_form
from slq_mpi.solvers.methods import METHODS

ITERATIVE = [name for name in METHODS if name != "direct"]
every_method = pytest.mark.parametrize("method", METHODS)
every_kernel = pytest.mark.parametrize("kernel", ["fused", "petsc"])
quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")


@every_method
@every_kernel
@pytest.mark.parametrize("complex_parts", ["", "v", "A", "Av"])
def test_agrees_with_dense_solves(comm, method, kernel, complex_parts):
    a = sparse_hermitian(3, 40, "A" in complex_parts)
    v = gaussian(np.random.default_rng(4), 40, "v" in complex_parts)
    z, before = np.append(SHIFTS, -9), (a.copy(), v.copy())
    if method in ("cocg", "cocr") and "A" in complex_parts:
        with pytest.raises(InputError, match=f"{method} needs a real symmetric matrix"):
            quadratic_form(a, v, z, method=method, kernel=kernel)
        return
    result = quadratic_form(a, v, z, method=method, kernel=kernel)
    assert isinstance(result, Result)
    assert (result.status, result.method, result.kernel) == ("converged", method, kernel)
    assert (result.n, result.ranks) == (40, comm.size)
    assert_promise(result, exact(a, v, z))
    assert (np.maximum(result.bound, result.rounding) <= 1e-10 * abs(result.values)).all()
    np.testing.assert_array_equal(result.values, comm.bcast(result.values))
    assert (a != before[0]).nnz == 0
    np.testing.assert_array_equal(v, before[1])


@quiet
@every_method
@pytest.mark.parametrize("kind", SPECTRA)
def test_keeps_the_promise_on_hard_problems(comm, method, kind):
    seed = list(SPECTRA).index(kind)
    a, v, z = comm.bcast(hard_problem(20 + seed, kind, (1, 1e-20, 1e20)[seed % 3]))
    a = a.real if method in ("cocg", "cocr") else a
    options = {} if method == "direct" else {"tol": 0, "max_iterations": 100, "history": True}
    result = quadratic_form(a, v, z, method=method, **options)
    found = result.history or result
    assert np.isfinite(found.bound + found.rounding).all()
    assert_promise(found, np.broadcast_to(exact(a, v, z), found.values.shape))


DEGENERATE = {
    "zero vector": (np.diag([1.0, 2, 3]), np.zeros(3)),
    "eigenvector": (np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 5]]), np.array([3.0, 3, 0])),
    "zero matrix": (sparse.csr_matrix((3, 3)), np.array([1.0, 2, 3])),
    "one row": (np.array([[4.0]]), np.array([2j])),
}


@every_method
@every_kernel
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_problem_is_exact_after_one_step(method, kernel, name):
    a, v = DEGENERATE[name]
    result = quadratic_form(a, v, SHIFTS, method=method, kernel=kernel)
    assert result.status == "converged"
    np.testing.assert_allclose(result.values, exact(a, v, SHIFTS), rtol=1e-14)
    assert method == "direct" or result.iterations == v.any()


@quiet
@every_method
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_scales_stay_in_range(method, scale):
    a, v = sparse_hermitian(5, 30), np.ones(30)
    result = quadratic_form(scale * a, v, scale * SHIFTS, method=method)
    assert result.status == "converged"
    np.testing.assert_allclose(scale * result.values, exact(a, v, SHIFTS), rtol=2e-10)


@every_method
def test_several_vectors_give_a_row_each(method):
    a, V = sparse_hermitian(6, 30), gaussian(np.random.default_rng(7), (30, 2))
    result = quadratic_form(a, V, SHIFTS, method=method)
    assert_promise(result, np.array([exact(a, v, SHIFTS) for v in V.T]))


@pytest.mark.parametrize("method", ITERATIVE)
def test_nu_is_an_earlier_stop(method):
    a, v = sparse_hermitian(8, 400), np.ones(400)
    proven, estimated = (quadratic_form(a, v, 2j, method=method, stop=s) for s in ("bound", "nu"))
    assert (proven.status, estimated.status) == ("converged", "estimated")
    assert estimated.nu[0] < 1e-10 * abs(estimated.values[0])
    assert_promise(estimated, exact(a, v, 2j))
    assert method == "lanczos" or estimated.iterations < proven.iterations


@quiet
@pytest.mark.parametrize("method", ITERATIVE)
def test_history_is_what_shorter_runs_give(method):
    a, v = sparse_hermitian(9, 50), np.ones(50)
    result = quadratic_form(a, v, SHIFTS, method=method, history=True)
    steps = result.history
    assert steps.values.shape == (result.iterations, SHIFTS.size)
    np.testing.assert_array_equal(steps.values[-1], result.values)
    short = quadratic_form(a, v, SHIFTS, method=method, max_iterations=7)
    np.testing.assert_allclose(steps.values[6], short.values, LAST_BITS)
    np.testing.assert_allclose(steps.bound[6], short.bound, LAST_BITS)
    np.testing.assert_allclose(steps.nu[1], short.nu, rtol=1e-12)


@quiet
def test_minres_has_the_least_residual_in_the_krylov_space():
    a, v, z, k = sparse_hermitian(10, 30, True).toarray(), np.ones(30), 0.3 + 0.2j, 6
    basis = np.column_stack([np.linalg.matrix_power(a, j) @ v for j in range(k)])
    images = (z * np.eye(30) - a) @ basis
    weights = np.linalg.lstsq(images, v, rcond=None)[0]
    result = quadratic_form(a, v, z, method="minres", max_iterations=k)
    np.testing.assert_allclose(result.values, v @ basis @ weights, rtol=1e-10)
    np.testing.assert_allclose(result.residual, np.linalg.norm(v - images @ weights) / 30**0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gmres"}, "method must be one of"),
        ({"method": "minres", "stop": "mu"}, "mu is the lanczos method's own"),
        ({"method": "cocg", "save": "x"}, "Only the lanczos method can save"),
        ({"method": "direct", "history": True}, "no history"),
        ({"seed_shift": 1j}, "Only cocg and cocr have a seed"),
        ({"method": "cocr", "seed_shift": np.nan}, "must be a finite number"),
        ({"tol": 1}, "tol is relative"),
        ({"max_iterations": 0}, "max_iterations must be a whole number"),
        ({"time_limit": -1}, "time_limit must be a number of seconds"),
        ({"save_every": None}, "save_every must be a number of seconds"),
        ({"kernel": "gpu"}, "kernel must be one of"),
    ],
)
def test_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        quadratic_form(np.eye(2), "ones", 1j, **options)
