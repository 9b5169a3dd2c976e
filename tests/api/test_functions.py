"""v^H f(A) v, against eigenvalues."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator
from support.functions import exact_forms, lattice, scalar_function
from support.problems import assert_promise, gaussian, sparse_hermitian, with_eigenvalues
from support.spectra import SPECTRA

from slq_mpi import InputError, load_coefficients, matrix_function, quadratic_form

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
A = lattice(12, 0.05)[0]
v = gaussian(np.random.default_rng(0), 144)
NAMED = ["log", "inverse", "power:0.5", "power:-2.5", "power:3", "exp:-2", "exp:1", "fermi:3,5"]


def drawn_problem(seed):
    """A, v, one function, and keywords that may end the run early or loosen the spectrum."""
    rng = np.random.default_rng(seed)
    n, scale = int(rng.integers(2, 60)), 10 ** rng.uniform(-6, 6)
    eigenvalues = list(SPECTRA.values())[seed % len(SPECTRA)](rng, n)
    rate = 10 ** rng.uniform(-1, 1.7) * rng.choice([-1, 1]) / scale
    name = rng.choice(
        [
            "log",
            "inverse",
            f"power:{rng.uniform(-3, 3)}",
            f"power:{rng.integers(-3, 5)}",
            f"exp:{rate}",
            f"exp:{4j * rate}",
            f"exp:{rate * np.exp(1j * rng.uniform(0, 3))}",
            f"fermi:{scale * rng.uniform(-1.2, 1.2)},{10 * abs(rate)}",
        ]
    )
    if not name.startswith(("exp", "fermi")):
        eigenvalues += 10 ** rng.uniform(-5, 0) - eigenvalues.min()
    low, high = eigenvalues.min(), eigenvalues.max()
    slack = 10 ** rng.uniform(-6, -0.01)
    keywords = {
        "spectrum": (scale * (low - slack * abs(low)) - 1e-300, scale * (high + slack)),
        "tol": 10 ** rng.uniform(-15, -1),
        "max_iterations": rng.choice([rng.integers(1, 20), 3000, 3000]),
    }
    a = scale * with_eigenvalues(rng, eigenvalues, rng.random() < 0.5)
    return a, gaussian(rng, n, rng.random() < 0.5) * 10 ** rng.uniform(-3, 3), name, keywords


@quiet
@pytest.mark.serial
def test_error_lies_within_bound_and_rounding():
    from mpi4py import MPI

    tight = 0
    for seed in range(400):
        a, w, name, keywords = drawn_problem(seed)
        result = matrix_function(a, w, name, **keywords, comm=MPI.COMM_SELF)
        error = abs(result.values - exact_forms(a, w, [name]))
        assert error <= result.bound + result.rounding, seed
        tight += error > 1e-3 * (result.bound + result.rounding)
    assert tight > 200


@pytest.mark.parametrize("name", ["log", "exp:-5", "fermi:4,20", "exp:-20j", "inverse"])
def test_bound_costs_at_most_three_tenths_more_steps_than_the_error_needs(name):
    (a, eigenvalues), w = lattice(40, 0.01), gaussian(np.random.default_rng(1), (40, 40))
    modes = np.sin(np.pi * np.outer(*[np.arange(1, 41)] * 2) / 41) * np.sqrt(2 / 41)
    truth = (modes @ w @ modes).ravel() ** 2 @ scalar_function(name)(eigenvalues)
    result = matrix_function(a, w.ravel(), name, tol=1e-8)
    assert result.status == "converged"
    assert_promise(result, [truth])
    assert result.bound <= 1e-8 * abs(result.values)

    k, steps = int(result.iterations / 1.3), result.coefficients
    T = np.diag(steps.alpha[:k]) + np.diag(steps.beta[: k - 1], -1)
    assert abs(steps.weight * exact_forms(T, np.eye(k)[0], [name]) - truth) > 1e-8 * abs(truth)


@pytest.mark.parametrize("kernel", ["auto", "petsc"])
def test_many_vectors_and_functions_share_their_runs(kernel):
    a = sparse_hermitian(0, 50, True) + 6 * sparse.identity(50)
    V = gaussian(np.random.default_rng(2), (50, 5), True) * [1, 0, 1e-9, 1e9, 1]
    result = matrix_function(a, V, NAMED, kernel=kernel, tol=1e-9)
    assert (result.status, result.values.dtype, result.functions) == ("converged", float, (*NAMED,))
    assert_promise(result, exact_forms(a, V, NAMED))


def test_a_thousand_times_of_an_echo_take_the_steps_of_the_last():
    names = [f"exp:{-1j * t}" for t in np.linspace(0, 10, 1000)]
    result = matrix_function(A, v, names, tol=1e-8)
    assert_promise(result, exact_forms(A, v, names))
    assert result.iterations <= matrix_function(A, v, names[-1], tol=1e-8).iterations + 2


@quiet
def test_own_function_or_unknown_end_is_estimated():
    own = matrix_function(A, v, [np.log, lambda x: np.exp(-2 * x)])
    free = matrix_function(aslinearoperator(A), v, ["log", "exp:-2"])
    for result in (own, free):
        assert (result.status, np.isinf(result.bound).all()) == ("estimated", True)
        error = abs(result.values - exact_forms(A, v, ["log", "exp:-2"]))
        assert (error <= result.estimate + result.rounding).all()
        assert (result.estimate <= 1e-10 * abs(result.values)).all()
    assert "--spectrum" in free.warnings[0]
    assert matrix_function(aslinearoperator(A), v, "log", spectrum=(0.1, np.inf)).bound < 1e-7
    assert matrix_function(aslinearoperator(A), v, ["exp:2j", "fermi:1,1"]).status == "converged"


@quiet
def test_whole_powers_need_no_positive_matrix():
    names, indefinite = ["inverse", "power:-2", "power:3"], A - 3.95 * sparse.identity(144)
    negative = matrix_function(-A, v, names)
    assert negative.status == "converged"
    assert_promise(negative, exact_forms(-A, v, names))
    result = matrix_function(indefinite, v, names)
    assert result.status == "estimated"
    np.testing.assert_allclose(result.values, exact_forms(indefinite, v, names), rtol=1e-9)


@quiet
def test_root_of_a_singular_laplacian():
    ring = 2 * np.eye(30) - np.roll(np.eye(30), 1, 0) - np.roll(np.eye(30), -1, 0)
    result = matrix_function(ring, "unit:0", "power:0.5")
    assert_promise(result, [np.mean(2 * np.sin(np.pi * np.arange(30) / 30))])
    assert result.bound + result.rounding < 1e-7
    for name in ("log", "inverse"):
        with pytest.raises(InputError, match="singular to rounding"):
            matrix_function(ring, "unit:0", name)


@quiet
def test_rounding_in_an_eigenvector_is_not_hidden_by_its_exhausted_space():
    result = matrix_function(np.diag([0.0, 1.0]), [1, 1e-17], "exp:100", spectrum=(0, 1))
    assert_promise(result, [1 + 1e-34 * np.exp(100)])


@quiet
def test_run_goes_on_from_its_save(folder):
    short = matrix_function(A, v, NAMED, max_iterations=9, save=folder / "f.run")
    assert (short.status, short.iterations) == ("not-converged", 9)
    assert_promise(short, exact_forms(A, v, NAMED))
    resumed = matrix_function(A, v, NAMED, resume=folder / "f.run")
    np.testing.assert_allclose(resumed.values, matrix_function(A, v, NAMED).values, rtol=1e-13)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        ("log", r"positive definite.*Ritz value -\d"),
        ("power:0.5", r"positive definite.*Ritz value -\d"),
        ("exp:400", "overflows: at the Ritz value"),
        (np.sqrt, "sqrt is not finite at the Ritz value -"),
        (lambda x: x[:1].item() + "", "failed with TypeError"),
        ("lg", "Did you mean log"),
        ("exp", "exp:T with"),
        ("power:1j", "real P"),
        ("fermi:0,-1", "positive BETA"),
        ([], "is empty"),
        (3, "A function is log"),
    ],
)
def test_function_that_does_not_exist_is_refused(f, message):
    with pytest.raises(InputError, match=message):
        matrix_function(A - 2 * sparse.identity(144), v, f)


@quiet
@pytest.mark.parametrize("coupling", [0, 0.1])
def test_pencil_sums_f_over_its_eigenvalues(coupling):
    B = sparse.diags(np.linspace(1, 2, 144)) + coupling * A
    eigenvalues, vectors = linalg.eigh(A.toarray(), B.toarray())
    truth = [(v @ vectors) ** 2 @ scalar_function(name)(eigenvalues) for name in NAMED]
    result = matrix_function(A, v, NAMED, B=B, spectrum=(0.05, 9))
    assert_promise(result, truth)
    assert (result.bound <= 1e-9 * abs(result.values)).all()
    with pytest.raises(InputError, match="Shift-and-invert serves"):
        matrix_function(A, v, "log", B=B, shift_invert=-1.0)


@quiet
def test_saved_coefficients_serve_new_functions(folder):
    quadratic_form(A, v, 3 + 0.05j, save=folder / "g.run")
    stored = load_coefficients(folder / "g.run")
    found = stored.function(NAMED)
    assert found.status == "converged"
    assert_promise(found, exact_forms(A, v, NAMED))
    np.testing.assert_allclose(found.values, matrix_function(A, v, NAMED).values, rtol=1e-13)
