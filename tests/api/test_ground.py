"""`ground_state` and `ground`, against dense eigenpairs and the Bethe ansatz."""

import json
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import aslinearoperator
from support.launch import slq
from support.problems import as_mat, sparse_hermitian, with_eigenvalues

from slq_mpi import AccuracyWarning, InputError, ground_state, load_matrix, quadratic_form
from slq_mpi.runtime.startup import mpi

BETHE = {12: -5.387390917445, 16: -7.142296360617}


def quietly(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return ground_state(*arguments, **keywords)


def assert_eigenpair(a, result):
    x = result.to_array()
    assert np.linalg.norm(x) == pytest.approx(1, abs=1e-14)
    true = np.linalg.norm(a @ x - result.energy * x)
    assert result.residual == pytest.approx(true, rel=1e-3, abs=1e-14)


@pytest.mark.parametrize("form", [lambda a: a, aslinearoperator])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("n", [1, 2, 5, 200])
def test_lowest_pair_is_the_dense_one(n, is_complex, form):
    a = sparse_hermitian(n, n, is_complex)
    values, vectors = np.linalg.eigh(a.toarray())
    result = ground_state(form(a))
    assert (result.status, result.warnings) == ("converged", ())
    assert result.energy == pytest.approx(values[0], abs=1e-13)
    assert abs(np.vdot(vectors[:, 0], result.vector)) == pytest.approx(1, abs=1e-13)
    assert result.gap == pytest.approx(values[1] - values[0] if n > 1 else np.inf, rel=1e-3)
    assert_eigenpair(a, result)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("coupling", [0, 0.1])
@pytest.mark.parametrize("copies", [1, 2])
def test_pencil_has_its_lowest_pair(copies, coupling, is_complex):
    a, b = (sparse_hermitian(seed, 40, is_complex).toarray() for seed in (1, 2))
    scale = np.geomspace(1, 5, 40)
    a, b = (
        np.kron(np.eye(copies), m)
        for m in (a, scale[:, None] * (np.eye(40) + coupling * b) * scale)
    )
    b = (b + b.conj().T) / 2
    values, result = eigh(a, b, eigvals_only=True), quietly(a, B=b)
    x = result.vector
    assert result.energy == pytest.approx(values[0], abs=1e-12)
    assert np.vdot(x, b @ x) == pytest.approx(1, abs=1e-12)
    r = a @ x - result.energy * b @ x
    assert result.residual == pytest.approx(
        np.vdot(r, np.linalg.solve(b, r)).real ** 0.5, abs=1e-13
    )
    assert ["degenerate" in warning for warning in result.warnings] == [True] * (copies - 1)


@pytest.mark.parametrize("sites", BETHE)
def test_ring_has_the_bethe_energy(sites):
    result = ground_state(f"heisenberg:sites={sites}")
    assert result.energy == pytest.approx(BETHE[sites], abs=1e-12)
    assert result.residual < 1e-10 * abs(result.energy)


@pytest.mark.parametrize("spec", ["anderson:size=5", "hofstadter:size=4,flux=1/7"])
def test_vec_goes_back_into_a_solve(spec, folder):
    matrix = load_matrix(spec)
    result = ground_state(matrix)
    result.write(folder / "x.npy")
    assert result.vector.getLocalSize() <= 2 * np.diff(matrix.local_range)
    for v in (result.vector, folder / "x.npy"):
        value = quadratic_form(matrix, v, 1j).values[0]
        assert value == pytest.approx(1 / (1j - result.energy), rel=1e-12)
    result.vector.destroy()
    matrix.destroy()


def test_petsc_mat_gives_a_vec(comm):
    mat = as_mat(a := sparse_hermitian(3, 50), comm)
    result = ground_state(mat, kernel="petsc")
    assert_eigenpair(a, result)
    start, stop = result.vector.getOwnershipRange()
    assert np.array_equal(result.vector.array, result.to_array()[start:stop])
    mat.destroy()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("n", [3, 12, 150])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-9, 1e-7, 1e-3, 0.5, 300])
def test_warns_if_and_only_if_degenerate(gap, n, is_complex):
    rng = np.random.default_rng(n)
    eigenvalues = [-1, *(-1 + gap + np.append(0, rng.uniform(0.2, 3, n - 2)))]
    a = with_eigenvalues(rng, eigenvalues, is_complex)
    result = quietly(a, seed=n)
    assert ["degenerate" in warning for warning in result.warnings] == [True] * (gap < 1e-6)
    assert result.gap == pytest.approx(gap, rel=0.3, abs=1e-8)
    assert result.energy == pytest.approx(-1, abs=1e-9)


@pytest.mark.parametrize("a", [np.zeros((4, 4)), np.eye(4)])
def test_multiple_of_the_identity_is_degenerate(a):
    result = quietly(a)
    assert (result.status, result.energy) == ("converged", pytest.approx(a[0, 0]))
    assert "degenerate" in result.warnings[0]


def test_zero_eigenvalue_converges():
    result = ground_state("laplace:size=12,dim=2,boundary=periodic")
    assert (result.status, result.energy) == ("converged", pytest.approx(0, abs=1e-14))


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_scale_changes_nothing(scale):
    a = sparse_hermitian(1, 40)
    assert ground_state(scale * a).energy / scale == pytest.approx(ground_state(a).energy, 1e-13)


def test_start_vector_that_misses_the_lowest_state_is_found_out():
    result = quietly(sparse.diags(np.arange(30.0) + 1), np.arange(30.0))
    assert result.energy == pytest.approx(2)
    assert "not the lowest" in result.warnings[0]


def test_residual_is_the_true_one_where_rounding_limits_it():
    a = sparse.diags([1e-3, *np.linspace(1e-2, 1, 20), 1e7]).tocsr()
    result = quietly(a, tol=1e-12)
    assert result.status == "rounding-limited"
    assert 1e-14 < result.residual < 1e-7
    assert_eigenpair(a, result)


def test_short_run_is_resumed(folder):
    a = sparse_hermitian(0, 300)
    short = quietly(a, max_iterations=20, save=folder / "run")
    assert (short.status, short.iterations) == ("not-converged", 20)
    assert_eigenpair(a, short)
    stopped = quietly(a, resume=folder / "run", save=folder / "run", time_limit=0)
    assert (stopped.status, stopped.vector) == ("interrupted", None)
    resumed, whole = ground_state(a, resume=folder / "run"), ground_state(a)
    np.testing.assert_allclose(resumed.vector, whole.vector, atol=1e-13)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"v": np.zeros(4)}, "is zero"),
        ({"v": ["ones", "unit:0"]}, "one vector"),
        ({"seed": -1}, "seed"),
        ({"tol": 2}, "tol"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        ground_state(np.eye(4), **keywords)


@pytest.mark.serial
def test_memory_is_that_of_four_vectors():
    n = 2**20
    matrix = load_matrix(f"anderson:size={n},dim=1,disorder=50", comm=mpi().COMM_SELF)

    def peak(function, *arguments):
        tracemalloc.start()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            function(matrix, *arguments, tol=0.01, max_iterations=10)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most / (8 * n)

    # A solve holds the kernel's three vectors, its start, and the kernel's layout of the matrix.
    assert peak(ground_state) < peak(quadratic_form, "ones", 1j) + 0.3


@pytest.mark.launches
def test_command_resumes_on_other_ranks(folder):
    problem = ("ground", "--matrix", "heisenberg:sites=12", "--seed", 3)
    assert slq(*problem, "--max-iterations", 30, "--save", "run", cwd=folder).returncode == 3
    outputs = ("--output", "e.json", "--eigenvector", "x.npy", "--plot", "e.png")
    done = slq("ground", "--resume", "run", *outputs, ranks=3, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads((folder / "e.json").read_text())
    assert result["energy"] == pytest.approx(BETHE[12], abs=1e-12)
    assert result["residual"] < 1e-9
    assert np.linalg.norm(np.load(folder / "x.npy")) == pytest.approx(1)
    assert (folder / "e.png").exists()
