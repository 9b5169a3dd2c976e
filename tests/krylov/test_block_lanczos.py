"""All pairs from one block process, against dense solves."""

import numpy as np
import pytest
from scipy import sparse
from support.problems import SHIFTS, assert_promise, exact, gaussian, sparse_hermitian
from support.public import public_file

from slq_mpi import InputError, bilinear_forms, load_coefficients, quadratic_form

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
A, V, Z = sparse_hermitian(0, 150), gaussian(np.random.default_rng(0), (150, 19)), SHIFTS[:3]


def block(a, v, z=Z, **options):
    return bilinear_forms(a, v, z, pairs_by="block", **options)


@pytest.mark.parametrize("kernel", ["fused", "petsc"])
@pytest.mark.parametrize(("kinds", "p"), [("rr", 3), ("rr", 19), ("cr", 8), ("rc", 5)])
def test_every_element_is_that_of_a_dense_solve(kernel, kinds, p):
    a, v = sparse_hermitian(0, 150, kinds[0] == "c"), V[:, :p]
    v = v + 1j * V[:, -p:] if kinds[1] == "c" else v
    result = block(a, v, kernel=kernel)
    assert (result.status, result.pairs_by) == ("converged", "block")
    assert_promise(result, exact(a, v, Z))


def test_long_vectors_agree_with_polarisation():
    """Many rows, so that the kernel's pieces and its ordering come into play."""
    given = "hofstadter:size=90", ["random:0", "unit:7", "unit:8", "ones", "unit:5000"], 0.4 + 1j
    ours, theirs = (bilinear_forms(*given, pairs_by=way) for way in ("block", "polarisation"))
    errors = ours.bound + ours.rounding + theirs.bound + theirs.rounding
    assert (abs(ours.values - theirs.values) <= errors).all()


def test_zero_repeated_and_dependent_vectors():
    u, w = V[:, :2].T
    v = np.column_stack([u, 0 * u, u, w, u - 3 * w, u + 1e-11 * V[:, 2], 1e-90 * w])
    result = block(A, v)
    assert (result.status, result.values[1].any()) == ("converged", False)
    assert_promise(result, exact(A, v, Z))
    assert not block(A, np.zeros((150, 2))).values.any()


def test_space_that_is_exhausted_midway():
    a = sparse.block_diag([sparse_hermitian(1, 3), A])
    v = np.column_stack([np.eye(153)[:, :2], np.append(np.zeros(3), V[:, 0])])
    assert_promise(block(a, v), exact(a, v, Z))


@pytest.mark.parametrize("n", [1, 2, 5])
def test_more_vectors_than_rows(n):
    a, v = sparse_hermitian(3, n, True), V[:n, :7]
    result = block(a, list(v.T))
    assert (result.status, result.iterations) == ("converged", 1)
    assert_promise(result, exact(a, v, Z))


@quiet
def test_real_shifts_have_a_bound_outside_the_spectrum_and_an_estimate_inside():
    result = block(A, V[:, :4], [-30, 0.123])
    assert (result.status, np.isinf(result.bound[0, 0]).tolist()) == ("estimated", [False, True])
    np.testing.assert_allclose(result.values, exact(A, V[:, :4], [-30, 0.123]), atol=1e-6)
    assert bilinear_forms(A, V[:, :8], 0.123).pairs_by == "polarisation"


@pytest.mark.parametrize("options", [{}, {"shift_invert": 0.25}, {"mass_solver": "chebyshev"}])
def test_pencil_is_solved_saved_and_resumed(options, folder):
    b, v, run = sparse.diags([1.0, 4, 1], [-1, 0, 1], (150, 150)), V[:, :4], folder / "a.run"
    truth = exact(A, v, Z, mass=b)
    short = block(A, v, B=b, tol=1e-2, save=run, **options)
    resumed = bilinear_forms(A, v, Z, B=b, resume=run, save=run)
    assert (resumed.pairs_by, resumed.sigma) == ("block", options.get("shift_invert"))
    assert resumed.iterations > short.iterations
    stored = load_coefficients(run)
    for result in (short, resumed, stored.evaluate(Z)):
        assert_promise(result, truth)
    poles, weights = stored.poles()
    np.testing.assert_allclose(
        np.tensordot(1 / (Z[0] - poles), weights, 1), truth[..., 0], atol=1e-7
    )


@quiet
def test_run_that_is_saved_before_its_first_step_resumes_on_other_ranks(comm, folder):
    from mpi4py import MPI

    v, run = V[:, :3] + 1j * V[:, 3:6], folder / "a.run"
    assert block(A, v, save=run, time_limit=0).status == "interrupted"
    block(A, v, resume=run, save=run, max_iterations=9)
    alone = bilinear_forms(A, v, Z, resume=run, comm=MPI.COMM_SELF, kernel="petsc")
    assert_promise(alone, exact(A, v, Z))


@pytest.mark.parametrize("way", ["block", "polarisation"])
def test_poles_and_matrix_weights_are_the_eigenvalues_and_projections(way):
    a, v = np.diag([3.0, -1, 2, 2]), gaussian(np.random.default_rng(1), (4, 3), True)
    poles, weights = bilinear_forms(a, v, 1j, pairs_by=way).coefficients.poles()
    for eigenvalue, rows in {-1: [1], 2: [2, 3], 3: [0]}.items():
        found = weights[abs(poles - eigenvalue) < 1e-6].sum(axis=0)
        np.testing.assert_allclose(found, v[rows].conj().T @ v[rows], atol=1e-10)


def test_one_vector_of_a_block_has_the_coefficients_of_its_own_run():
    ours, alone = block(A, V[:, :6]).coefficients[4], quadratic_form(A, V[:, 4], Z).coefficients
    np.testing.assert_allclose([ours.alpha[:8], ours.beta[:8]], [alone.alpha[:8], alone.beta[:8]])
    assert ours.weight == pytest.approx(alone.weight)
    assert ours.evaluate(Z).status == "converged"
    assert_promise(ours.evaluate(Z), exact(A, V[:, 4], Z))


@quiet
def test_shift_that_meets_a_ritz_value_loses_no_digits():
    v = np.linalg.qr(V[:, :3])[0]
    z = np.linalg.eigvalsh(v.T @ (A @ v))[1] + 1e-13j
    result = block(A, v, z, tol=0, max_iterations=400)
    np.testing.assert_allclose(result.values, exact(A, v, z), atol=1e-9)


def test_wrong_spectrum_is_refused():
    with pytest.raises(InputError, match="does not hold it"):
        block(A, V[:, :3], spectrum=(-0.5, 0.5))


@quiet
@pytest.mark.parametrize(("name", "n", "most"), [("mhd1280b", 1280, 45), ("494_bus", 494, 220)])
def test_eight_vectors_take_few_block_steps_by_default(name, n, most):
    v = gaussian(np.random.default_rng(0), (n, 8))
    result = bilinear_forms(public_file(f"{name}.mtx"), v, "circle:16")
    assert (result.pairs_by, result.converged.all()) == ("block", True)
    assert result.iterations <= most
