"""The mathematics of the main method."""

import numpy as np
import pytest
from scipy import sparse
from support.problems import SHIFTS, assert_promise, exact, gaussian, sparse_hermitian, spectral
from support.spectra import SPECTRA, hard_problem

from slq_mpi import AccuracyWarning, InputError, quadratic_form
from slq_mpi.krylov import controller

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")


def problem(is_complex=False, n=60):
    return sparse_hermitian(1, n, is_complex), gaussian(np.random.default_rng(2), n, is_complex)


@quiet
@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
@pytest.mark.parametrize("kind", SPECTRA)
def test_true_value_lies_within_bound_at_every_step(comm, kind, scale):
    for seed, kernel in enumerate(["fused", "fused", "petsc"]):
        a, v, z = comm.bcast(hard_problem(seed, kind, scale))
        options = {"tol": 0, "max_iterations": 120, "history": True, "kernel": kernel}
        steps = quadratic_form(a, v, z, **options).history
        assert np.isfinite(steps.bound + steps.rounding).all()
        assert_promise(steps, np.broadcast_to(exact(a, v, z), steps.values.shape))


@quiet
def test_bound_is_close_to_the_error():
    a, v = problem(n=200)
    steps = quadratic_form(a, v, SHIFTS, tol=1e-8, history=True).history
    assert np.median(steps.bound / abs(steps.values - exact(a, v, SHIFTS))) < 4


@quiet
@pytest.mark.parametrize("is_complex", [False, True])
def test_matches_first_2k_moments(is_complex):
    (a, v), k = problem(is_complex), 5
    poles, weights = quadratic_form(a, v, 1j, tol=0, max_iterations=k).coefficients.poles()
    moments = [np.vdot(v, np.linalg.matrix_power(a.toarray(), j) @ v) for j in range(2 * k + 1)]
    ours = [weights @ poles**j for j in range(2 * k + 1)]
    np.testing.assert_allclose(ours[:-1], moments[:-1], rtol=1e-11)
    assert ours[-1] < 0.999 * moments[-1].real


@quiet
@pytest.mark.parametrize("delay", [1, 5])
def test_mu_equals_nu(delay):
    result = quadratic_form(*problem(), SHIFTS, tol=1e-6, delay=delay, history=True)
    assert np.isfinite(result.mu).all()
    np.testing.assert_allclose(result.mu, result.nu, rtol=1e-7)
    np.testing.assert_allclose(result.history.mu, result.history.nu, rtol=1e-7)


@pytest.mark.parametrize("stop", ["mu", "nu"])
def test_an_estimate_stops_at_its_first_dip_below_the_tolerance(stop):
    (a, v), z, tol = problem(n=300), 0.3 + 0.2j, 1e-6
    result = quadratic_form(a, v, z, tol=tol, stop=stop)
    alpha, beta = result.coefficients.alpha, result.coefficients.beta[:-1]
    shifted = np.diag(z - alpha) - np.diag(beta, 1) - np.diag(beta, -1)
    L = np.array([np.linalg.inv(shifted[:k, :k])[0, 0] for k in range(1, alpha.size + 1)])
    assert np.flatnonzero(abs(L[:-5] - L[5:]) < tol * abs(L[5:])).tolist() == [alpha.size - 6]
    assert result.status == "estimated"


@pytest.mark.parametrize("is_complex", [False, True])
def test_conjugate_shift_gives_conjugate_value(is_complex):
    result = quadratic_form(*problem(is_complex), np.append(SHIFTS, SHIFTS.conj()))
    np.testing.assert_array_equal(result.values[:4], result.values[4:].conj())


def test_a_shift_does_not_depend_on_the_others_or_on_the_batching(monkeypatch):
    a, v = problem()
    together = quadratic_form(a, v, SHIFTS)
    assert len(set(together.steps)) > 1
    monkeypatch.setattr(controller, "LONGEST_BATCH", 1)
    for j, z in enumerate(SHIFTS):
        alone = quadratic_form(a, v, z)
        assert (alone.values[0], alone.steps[0]) == (together.values[j], together.steps[j])


def test_real_shift_outside_gershgorin_has_a_bound():
    a, v = problem()
    result = quadratic_form(a, v, [-20, 20])
    assert (result.status, result.values.imag.any()) == ("converged", False)
    assert_promise(result, exact(a, v, [-20, 20]))


@quiet
def test_real_shift_near_the_spectrum_needs_an_interval():
    a, v = problem()
    low, high = np.add(np.linalg.eigvalsh(a.toarray())[[0, -1]].round(3), [-0.001, 0.001])
    without = quadratic_form(a, v, high + 0.05)
    assert (without.status, without.bound[0]) == ("estimated", np.inf)
    assert "There is no bound" in without.warnings[0]
    given = quadratic_form(a, v, high + 0.05, spectrum=(low, high))
    assert given.status == "converged"
    assert_promise(given, exact(a, v, high + 0.05))


def test_wrong_interval_is_refused():
    with pytest.raises(InputError, match="does not hold it: A has an eigenvalue at or"):
        quadratic_form(*problem(), 0.7, spectrum=(-0.5, 0.5))
    with pytest.raises(InputError, match="does not hold it: every eigenvalue lies between"):
        quadratic_form(*problem(), 0.7, spectrum=(100, 200), method="cocg")


@quiet
@pytest.mark.parametrize("method", ["lanczos", "minres", "cocg", "cocr"])
def test_breakdown_at_a_real_shift_gives_the_right_value(method):
    """With a zero diagonal, z = 0 is a Ritz value at every odd step."""
    a, v = sparse.diags([np.arange(1.0, 8)] * 2, [-1, 1]), np.eye(8)[0]
    result = quadratic_form(a + sparse.diags(np.eye(8)[7]), v, 0.0, method=method, delay=9)
    truth = exact(a + sparse.diags(np.eye(8)[7]), v, 0.0)
    np.testing.assert_allclose(result.values, truth, rtol=1e-11)


@quiet
def test_shift_at_an_eigenvalue_gives_no_nan():
    result = quadratic_form(np.diag([1.0, 2, 3]), np.ones(3), [2.0, 1j])
    assert not np.isnan([result.values, result.bound, result.rounding, result.mu, result.nu]).any()
    assert "no correct digit at 1 of 2 shifts" in result.warnings[-1]


@quiet
def test_long_run_beside_an_isolated_eigenvalue_keeps_the_promise():
    eigenvalues = np.append(np.linspace(0, 1, 1500), 40)
    z = np.array([40 + 1e-7j, 0.5 + 1e-5j, 20 + 1e-9j])
    result = quadratic_form(sparse.diags(eigenvalues), np.ones(eigenvalues.size), z)
    assert result.iterations > eigenvalues.size
    assert result.converged.all()
    assert_promise(result, (1 / (z.astype(np.clongdouble) - eigenvalues[:, None])).sum(axis=0))


def test_step_limit_marks_the_shifts_and_warns_on_rank_0(comm, recwarn):
    a, v = problem()
    result = quadratic_form(a, v, [0.01j, 50j], max_iterations=12)
    assert (result.status, result.iterations) == ("not-converged", 12)
    assert result.converged.tolist() == [False, True]
    assert_promise(result, exact(a, v, [0.01j, 50j]))
    assert [w.category for w in recwarn] == [AccuracyWarning] * (comm.rank == 0)


@quiet
def test_rounding_limited_says_what_to_trust():
    result = quadratic_form(sparse.diags([0.0, 1, 1e9]), np.ones(3), 1e-3j)
    assert result.status == "rounding-limited"
    assert "trust them to a relative" in result.warnings[0]


@pytest.mark.lengthy
def test_a_million_shifts():
    a, v = problem(n=30)
    z = np.linspace(-3, 3, 10**6) + 0.5j
    result = quadratic_form(a, v, z)
    assert result.status == "converged"
    np.testing.assert_allclose(result.values[::997], spectral(a, v, z[::997]), rtol=2e-10)
