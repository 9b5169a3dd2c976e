"""Densities of states and eigenvalue counts, against known eigenvalues."""

import numpy as np
import pytest
from scipy import linalg, sparse
from support.problems import exact, sparse_hermitian
from support.public import public_file

from slq_mpi import InputError, count_eigenvalues, density_of_states, load_matrix

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")


def laplace_eigenvalues(size, dim):
    line = 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
    return sum(np.ix_(*[line] * dim)).ravel()


def lorentzians(eigenvalues, result):
    gaps = result.energies - eigenvalues[:, None]
    return (result.eta / np.pi / (gaps**2 + result.eta**2)).mean(axis=0)


def smoothed_counts(eigenvalues, result):
    low, high = result.intervals.T
    x = (2 * eigenvalues[:, None] - low - high) / (high - low)
    return (1 / (1 + x ** (2 * result.nodes))).sum(axis=0)


def assert_within_errors(found, truth, result):
    assert result.status == "converged"
    assert np.all(abs(found - truth) <= 4.5 * result.standard_error + result.solver_error)
    assert np.all(result.solver_error <= 0.25 * result.standard_error)


@pytest.fixture(params=["laplace", "VCNT400std", "complex"])
def known(request):
    if request.param == "laplace":
        return "laplace:size=9,dim=3", laplace_eigenvalues(9, 3)
    if request.param == "complex":
        a = sparse_hermitian(0, 300, True)
        return a, np.linalg.eigvalsh(a.toarray())
    published = np.loadtxt(public_file("VCNT400std_eigenvalues.txt"))[:, 1]
    return public_file("VCNT400std.mtx"), published


def test_density_finds_the_spectrum_and_agrees_with_it(known):
    A, eigenvalues = known
    result = density_of_states(A, points=60)
    margins = [eigenvalues.min() - result.energies[0], result.energies[-1] - eigenvalues.max()]
    assert all(0 < margin < 0.1 * np.ptp(eigenvalues) for margin in margins)
    assert_within_errors(result.density, lorentzians(eigenvalues, result), result)
    assert (result.probes, np.median(result.standard_error / result.density) < 0.1) == (32, True)


def test_counts_agree_with_the_eigenvalues(known):
    A, eigenvalues = known
    cuts = np.quantile(eigenvalues, [0.1, 0.4, 0.8]).round(2)
    result = count_eigenvalues(A, [cuts[:2], cuts[1:]], nodes=8)
    assert_within_errors(result.count, smoothed_counts(eigenvalues, result), result)
    assert (result.standard_error < 1.3 * np.sqrt(2 * result.count / 32)).all()


@pytest.mark.serial
@pytest.mark.parametrize("name", ["laplace", "VCNT400std"])
def test_two_standard_errors_cover_the_exact_value_over_200_seeds(name):
    from mpi4py import MPI

    source, eigenvalues = "laplace:size=12,dim=2", laplace_eigenvalues(12, 2)
    if name != "laplace":
        source = public_file("VCNT400std.mtx")
        eigenvalues = np.loadtxt(public_file("VCNT400std_eigenvalues.txt"))[:, 1]
    matrix, ends = load_matrix(source, comm=MPI.COMM_SELF), np.quantile(eigenvalues, [0.2, 0.6])
    covered = []
    for seed in range(200):
        count = count_eigenvalues(matrix, ends, nodes=4, seed=seed)
        dos = density_of_states(matrix, range=ends, points=1, eta=np.ptp(ends) / 5, seed=seed)
        covered.append(
            [
                abs(count.count - smoothed_counts(eigenvalues, count)) <= 2 * count.standard_error,
                abs(dos.density - lorentzians(eigenvalues, dos)) <= 2 * dos.standard_error,
            ]
        )
    shares = np.mean(covered, axis=0)
    assert ((shares >= 0.9) & (shares <= 0.99)).all(), shares


def test_solver_error_bounds_what_the_early_stop_loses():
    a = sparse_hermitian(1, 200)
    early = density_of_states(a, range=(-2, 2), points=9, eta=0.1, probes=8)
    from slq_mpi.distributed import random

    probes = [np.sign(random.uniform(0, random.PROBES + i, 0, 200) - 0.5) for i in range(8)]
    samples = [-exact(a, v, early.energies + 0.1j).imag / (200 * np.pi) for v in probes]
    assert (abs(early.density - np.mean(samples, axis=0)) <= early.solver_error).all()
    np.testing.assert_allclose(early.standard_error, np.std(samples, 0, ddof=1) / 8**0.5, 0.1)
    assert (early.solver_error > 0.01 * early.standard_error).all()


def test_diagonal_matrix_has_no_sampling_error():
    eigenvalues = np.linspace(0, 1, 40)
    result = count_eigenvalues(sparse.diags(eigenvalues), (0.2, 0.7), probes=8, nodes=16)
    assert isinstance(result.count, float)
    np.testing.assert_allclose(result.count, smoothed_counts(eigenvalues, result), rtol=1e-8)
    assert result.standard_error < 1e-8


def test_edge_width_spans_shares_of_nine_tenths_to_one_tenth():
    def share(eigenvalue):
        return count_eigenvalues([[eigenvalue]], (1, 3), probes=2, nodes=6)

    inner = 2 + 9 ** (-1 / 12)
    shares = [share(x).count for x in (inner, 3, inner + share(0).edge_width)]
    np.testing.assert_allclose(shares, [0.9, 0.5, 0.1], rtol=1e-9)


@quiet
def test_probes_are_added_until_the_standard_error_is_met():
    options = {"A": "laplace:size=10,dim=2", "interval": (2, 5), "nodes": 4, "probes": 8}
    met = count_eigenvalues(**options, standard_error=0.6)
    assert met.status == "converged"
    assert 0.5 < met.standard_error <= 0.6
    capped = count_eigenvalues(**options, standard_error=0.6, max_probes=20)
    assert (capped.status, capped.probes) == ("not-converged", 20)
    assert "Raise --max-probes" in capped.warnings[0]


def test_local_spectral_function():
    a, v = sparse_hermitian(2, 50, True), np.arange(50.0)
    result = density_of_states(a, vector=v, points=15)
    truth = -exact(a, v, result.energies + 1j * result.eta).imag / np.pi
    assert (abs(result.density - truth) <= result.solver_error).all()
    assert (result.solver_error < 1e-7 * truth).all()
    assert (result.probes, result.standard_error.any()) == (0, False)


@quiet
def test_probe_that_fails_is_marked_and_not_averaged_as_zero():
    options = {"A": "laplace:size=10,dim=2", "range": (3, 5), "points": 3, "eta": 0.5}
    whole, short = density_of_states(**options), density_of_states(**options, max_iterations=8)
    assert (short.status, short.probes) == ("not-converged", 32)
    assert "32 of 32 solves had not converged" in short.warnings[0]
    assert (abs(short.density - whole.density) <= short.solver_error + whole.solver_error).all()
    assert (short.solver_error < whole.density).all()


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (density_of_states, {"range": (2, 1)}, "The range must be two numbers, the lower first"),
        (density_of_states, {"range": (1, np.inf)}, "The range must be two finite numbers"),
        (density_of_states, {"eta": 0}, "eta must be a positive"),
        (density_of_states, {"probes": 0}, "probes must be a whole"),
        (density_of_states, {"vector": ["ones", "unit:0"]}, "of one vector"),
        (count_eigenvalues, {"interval": (0, np.nan)}, "The interval must be"),
        (count_eigenvalues, {"interval": [(0, 1), (2,)]}, "The interval must be"),
        (count_eigenvalues, {"interval": (0, 1), "standard_error": -1}, "must be a positive"),
    ],
)
def test_bad_option_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        function(np.eye(2), **options)


def gaussians(eigenvalues, result):
    x = (result.energies - eigenvalues[:, None]) / result.eta
    return np.exp(-(x**2) / 2) / (np.sqrt(2 * np.pi) * result.eta)


def test_gaussian_density_agrees_with_the_eigenvalues(known):
    A, eigenvalues = known
    result = density_of_states(A, points=60, broadening="gaussian")
    error = abs(result.density - gaussians(eigenvalues, result).mean(axis=0))
    assert (result.status, result.broadening) == ("converged", "gaussian")
    assert (error <= 4.5 * result.standard_error + result.solver_error).all()
    assert result.solver_error.max() <= 0.25 * result.standard_error.max()


@pytest.mark.parametrize("broadening", ["lorentzian", "gaussian"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_local_density_of_sites_on_a_grid_of_ones_own(broadening, is_complex):
    a, sites = sparse_hermitian(4, 60, is_complex), [59, 0, 7, 7, *range(20, 27)]
    energies = [0.3, -1, 0.31, 40]
    result = density_of_states(a, sites=sites, energies=energies, eta=0.1, broadening=broadening)
    eigenvalues, vectors = np.linalg.eigh(a.toarray())
    shapes = gaussians(eigenvalues, result)
    if broadening == "lorentzian":
        shapes = 0.1 / np.pi / ((energies - eigenvalues[:, None]) ** 2 + 0.01)
    assert (abs(result.density - abs(vectors[sites]) ** 2 @ shapes) <= result.solver_error).all()
    assert (result.status, result.solver_error.max() < 1e-9) == ("converged", True)
    assert (result.sites.tolist(), result.energies.tolist()) == (sites, energies)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"energies": [0, 1j]}, "finite real numbers"),
        ({"energies": [0], "range": (0, 1)}, "not both"),
        ({"sites": [0.5]}, "row numbers"),
        ({"sites": [0, 2]}, "site 2 is out of range"),
        ({"sites": "all", "vector": "ones"}, "not both"),
        ({"broadening": "jackson"}, "broadening must be one of"),
    ],
)
def test_bad_grid_or_site_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        density_of_states(np.eye(2), **options)


@pytest.mark.parametrize("shift_invert", [None, 0.77])
@pytest.mark.parametrize("broadening", ["lorentzian", "gaussian"])
@pytest.mark.lengthy
def test_density_of_a_pencil_with_penalty_rows(broadening, shift_invert, folder):
    K = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (40, 40), "lil")
    M = sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], (40, 40), "csr")
    eigenvalues = linalg.eigvalsh(K.toarray()[1:-1, 1:-1], M.toarray()[1:-1, 1:-1])
    K[0, 0] = K[39, 39] = 1e30
    options = {"B": M, "broadening": broadening, "shift_invert": shift_invert}
    options |= {"points": 9, "eta": 0.2, "probes": 16}
    result = density_of_states(K, **options, save=folder / "d.run")
    truth = gaussians(eigenvalues, result).mean(axis=0)
    truth = truth if broadening == "gaussian" else lorentzians(eigenvalues, result)
    error = abs(result.density - truth * 38 / 40)
    assert (error <= 4.5 * result.standard_error + result.solver_error).all()
    assert (result.status, result.sigma, result.energies[-1] < 3) == (
        "converged",
        shift_invert,
        True,
    )
    again = density_of_states(K, **options, resume=folder / "d.run")
    np.testing.assert_allclose(again.density, result.density, atol=1e-12)
