"""v^H (zB − A)^-1 v, by each way of applying B, against dense and direct solves."""

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support.problems import SHIFTS, as_mat, assert_promise, exact, gaussian, sparse_hermitian
from support.public import pencil_values, public_file, public_pencil

from slq_mpi import InputError, bilinear_forms, load_coefficients, quadratic_form
from slq_mpi.operators import factors, polynomials

pytestmark = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")

N = 60
V = gaussian(np.random.default_rng(0), (N, 3))
Z = SHIFTS[:3]
WAYS = [{"mass_solver": "direct"}, {"mass_solver": "chebyshev"}, {"shift_invert": 0.25}]
every_way = pytest.mark.parametrize("way", WAYS, ids=lambda way: str(*way.values()))


def mass(is_complex=False, n=N):
    couplings = sparse_hermitian(7, n, is_complex, 1)
    return (couplings + sparse.diags(np.ravel(abs(couplings).sum(axis=1)) + 0.3)).tocsr()


@every_way
@pytest.mark.parametrize("kinds", ["rrr", "crr", "rcr", "rrc"])
def test_value_is_that_of_a_dense_solve(way, kinds):
    a, b = sparse_hermitian(1, N, kinds[0] == "c"), mass(kinds[1] == "c")
    v = V[:, 0] + (1j * V[:, 1] if kinds[2] == "c" else 0)
    result = quadratic_form(a, v, Z, B=b, **way)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, Z, mass=b))


@every_way
def test_pairs_left_vectors_and_minres(way):
    a, b, v = sparse_hermitian(1, N), mass(), V[:, :2]
    truth = exact(a, v, Z, mass=b)
    assert_promise(bilinear_forms(a, v, Z, B=b, **way), truth)
    assert_promise(bilinear_forms(a, v[:, 1], Z, B=b, left=1j * v, **way), -1j * truth[:, 1])
    assert_promise(quadratic_form(a, v[:, 0], Z, B=b, method="minres", **way), truth[0, 0])


@pytest.mark.parametrize("method", ["lanczos", "cocg", "direct"])
def test_diagonal_mass_is_a_scaling_that_every_method_takes(method):
    a, b = sparse_hermitian(1, N), sparse.diags(10 ** np.linspace(-1, 1, N))
    result = quadratic_form(a, V, Z, B=b, method=method)
    assert (result.status, result.kernel) == ("converged", "fused")
    assert_promise(result, np.diagonal(exact(a, V, Z, mass=b)).T)


def test_mass_comes_from_every_source(comm, folder):
    a, b, v = sparse_hermitian(1, N), mass(), V[:, 0]
    if comm.rank == 0:
        sparse.save_npz(folder / "b.npz", b)
    comm.Barrier()
    mat, truth = as_mat(b, comm), exact(a, v, Z, mass=b)
    pencils = [(a, given) for given in (folder / "b.npz", b.toarray(), mat, b.dot)]
    for stiffness, given in [*pencils, (a.dot, b), (aslinearoperator(a), b.dot)]:
        assert_promise(quadratic_form(stiffness, v, Z, B=given, tol=1e-6), truth)
    mat.destroy()


def test_without_mumps_scipy_factorises(monkeypatch):
    monkeypatch.setattr(factors, "has_mumps", lambda: False)
    a, b, v = sparse_hermitian(1, N, True), mass(), V[:, 0]
    for way in (WAYS[0], WAYS[2]):
        assert_promise(quadratic_form(a, v, Z, B=b, **way), exact(a, v, Z, mass=b))


def test_more_ranks_than_rows():
    a, b = np.array([[1.0, 2], [2, -1]]), np.array([[2.0, 1], [1, 3]])
    for way in WAYS:
        assert_promise(quadratic_form(a, [1, 2], Z, B=b, **way), exact(a, [1, 2], Z, mass=b))


@every_way
def test_run_is_saved_resumed_and_evaluated(way, folder):
    a, b, v, run = sparse_hermitian(1, N), mass(), V[:, 0], folder / "a.run"
    short = quadratic_form(a, v, Z, B=b, max_iterations=5, save=run, **way)
    resumed = quadratic_form(a, v, Z, B=b, resume=run, save=run)
    assert (short.status, resumed.status, resumed.sigma) == (
        "not-converged",
        "converged",
        short.sigma,
    )
    stored, z = load_coefficients(run), np.array([0.3 + 0.4j, 0.25, -30])
    assert_promise(resumed, exact(a, v, Z, mass=b))
    assert_promise(stored.evaluate(z), exact(a, v, z, mass=b))
    poles, weights = stored.poles()
    assert weights @ (1 / (Z[0] - poles)) == pytest.approx(resumed.values[0], rel=1e-9)
    for other, message in ((None, "with a mass matrix"), (2 * b, "with another mass matrix")):
        with pytest.raises(InputError, match=message):
            quadratic_form(a, v, Z, B=other, resume=run)


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (np.eye(4), {}, "B has 4 rows, but A has 3"),
        (np.diag([1, 0, 1]), {}, "diagonal entry in row 1"),
        (np.triu(np.ones((3, 3))) + np.tri(3) / 2, {}, "In the mass matrix B: .* not Hermitian"),
        (2 * np.ones((3, 3)) - np.eye(3), {}, "positive definite"),
        (np.ones((3, 3)), {}, "positive definite"),
        (np.ones((3, 3)) + np.eye(3), {"method": "cocg"}, "only if it is diagonal"),
        (np.ones((3, 3)) + np.eye(3), {"method": "direct"}, "only if it is diagonal"),
        (lambda x: 2 * x, {"mass_solver": "direct"}, "needs the entries"),
        (
            np.eye(3) + (1 - 1e-11) * np.diag([1, 0, 1])[::-1],
            {"mass_solver": "chebyshev"},
            "ill-conditioned",
        ),
        (np.eye(3), {"save": True}, "the name of a file"),
        (np.eye(3), {"mass_solver": "lu"}, "mass_solver must be one of"),
    ],
)
def test_bad_mass_is_refused(b, options, message):
    with pytest.raises(InputError, match=message):
        quadratic_form(np.diag([1.0, 2, 3]), "ones", 1j, B=b, **options)


@pytest.mark.serial
@pytest.mark.parametrize("condition", [1.001, 5, 1e4])
def test_series_meet_their_errors(condition):
    x = np.geomspace(0.5, 0.5 * condition, 999)
    for series, power, error in (
        (polynomials.inverse_series, -1, 1e-15 * (1 + condition)),
        (polynomials.root_series, 0.5, 1e-7),
    ):
        found = polynomials.apply_series(series(x[0], x[-1]), x.__mul__, x[0], x[-1], np.ones(999))
        np.testing.assert_allclose(found, x**power, rtol=error)


@every_way
def test_benzene_agrees_with_direct_solves(way):
    files, z = public_pencil("BNZ30"), np.linspace(-1.2, 0.5, 9) + 0.01j
    result = quadratic_form(files[0], "ones", z, B=files[1], **way)
    assert result.converged.all()
    assert_promise(result, pencil_values("BNZ30", *z))


@pytest.mark.parametrize("solver", ["direct", "chebyshev"])
def test_earth_model_agrees_with_direct_solves(solver):
    files, z = public_pencil("NM1"), 1e-3 + 2e-3j
    result = quadratic_form(files[0], "ones", z, B=files[1], mass_solver=solver, tol=1e-7)
    assert result.status == "converged"
    assert_promise(result, pencil_values("NM1", z))


def test_model_serves_as_the_mass_matrix():
    a, b = public_file("BNZ30_A.mtx"), "laplace:size=30,dim=1"
    dense = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (30, 30))
    result = quadratic_form(a, "unit:0", 1j, B=b)
    assert_promise(result, exact(scipy.io.mmread(a), np.eye(30)[0], 1j, mass=dense))
