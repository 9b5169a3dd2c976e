"""The paper's experiments, as scripts/reproduce-paper runs them."""

import re
import runpy
import sys

import numpy as np
import pytest
from mpi4py import MPI
from support.launch import ROOT, run
from support.problems import exact, with_eigenvalues
from support.public import public_file

from slq_mpi import load_matrix, quadratic_form

tau = runpy.run_path(str(ROOT / "scripts/paper/a_priori.py"))["tau"]

# COCG, COCR, MINRES and Lanczos, at circle:16 and then at λ₁ + ζi for ζ = 1e-1 … 1e-4.
PAPER = [
    [446, 437, 281, 219],
    [118, 117, 84, 76],
    [357, 331, 231, 226],
    [1087, 1018, 690, 680],
    [3013, 3129, 1988, 1894],
]


@pytest.mark.serial
@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
@pytest.mark.parametrize("row", range(5))
def test_steps_on_mhd1280b_are_the_papers(row):
    """The median of three runs whose v differ in the last bit, since rounding moves the rivals."""
    matrix = load_matrix(public_file("mhd1280b.mtx"), comm=MPI.COMM_SELF)
    z = 1.48e-11 + 1j * 10.0**-row if row else "circle:16"
    truth = quadratic_form(matrix, np.ones(1280), z, method="direct").values
    for method, steps in zip(["cocg", "cocr", "minres", "lanczos"], PAPER[row], strict=True):
        options = {"method": method, "allow_complex": True, "max_iterations": int(1.25 * steps)}
        counts = []
        for v in 1 + 2e-16 * np.random.default_rng(0).standard_normal((3, 1280)):
            values = quadratic_form(matrix, v, z, tol=0, history=True, **options).history.values
            counts.append(1 + np.argmax([*(abs(values / truth - 1).max(axis=1) <= 1e-10), True]))
        assert abs(np.median(counts) / steps - 1) <= (0.05 if method == "lanczos" else 0.2), method


@pytest.mark.launches
def test_script_writes_our_numbers_beside_the_papers(folder):
    env = {"SLQ_MPI_PATH": public_file("mhd1280b.mtx").parent}
    names = ["mhd1280b", "VCNT400std", "thermal2"]
    done = run(sys.executable, ROOT / "scripts/paper", *names, cwd=folder, env=env, timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    text = (folder / "paper-results/tables.md").read_text()
    assert re.search(r"Not run: .*thermal2", text)
    assert "VCNT400std (a small relative of VCNT1000000std)" in text
    rows = re.findall(r"\| (\d+) \((\d+)\) " * 4 + r"\|$", text.replace(",", ""), re.MULTILINE)
    ours, theirs = np.array(rows, int).reshape(5, 4, 2).transpose(2, 0, 1)
    assert theirs.tolist() == PAPER
    np.testing.assert_allclose(ours[:, 3], theirs[:, 3], rtol=0.05)
    assert (ours[:, :2] > ours[:, 3:]).all()
    pictures = {path.name for path in (folder / "paper-results").glob("*.png")}
    assert pictures == {"methods.png", "estimates.png", "heights.png"}


@pytest.mark.serial
@pytest.mark.parametrize("z", [6.0, -2.5, 1 + 1j, 4.5 - 0.3j])
def test_tau_is_that_of_the_best_polynomial(z):
    """Lawson's reweighted least squares close in on the best approximation from below."""
    x, k = np.cos(np.linspace(0, np.pi, 1500)), 6
    basis, target = np.polynomial.chebyshev.chebvander(x, k - 1), 1 / (z - (1.5 + 3.5 * x))
    weights = np.full(x.size, 1 / x.size)
    for _ in range(300):
        fit = np.linalg.lstsq(basis * np.sqrt(weights)[:, None], target * np.sqrt(weights), None)
        errors = abs(target - basis @ fit[0])
        at_least, weights = np.sqrt(weights @ errors**2), weights * errors / (weights @ errors)
    assert (0.5 if np.imag(z) else 0.995) < at_least / tau(k, z, -2, 5) <= 1


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
def test_error_is_within_the_a_priori_bound(comm):
    a = comm.bcast(with_eigenvalues(np.random.default_rng(0), np.linspace(-2, 5, 80)))
    v, z = np.ones(80), 1 + 1j
    values = quadratic_form(a, v, z, max_iterations=30, history=True).history.values[:, 0]
    assert (abs(values - exact(a, v, z)) <= 2 * tau(np.arange(1, 31), z, -2, 5) * 80).all()
