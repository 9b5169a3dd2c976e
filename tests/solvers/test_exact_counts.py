"""Counts by the inertia of a factorisation."""

import numpy as np
import pytest
from scipy import sparse
from support.functions import lattice
from support.problems import sparse_hermitian
from support.public import public_file

from slq_mpi import InputError, count_eigenvalues
from slq_mpi.operators import factors

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")


@pytest.fixture(autouse=True, params=["PETSc's choice", "SciPy"])
def _solver(request, monkeypatch):
    if request.param == "SciPy":
        monkeypatch.setattr(factors, "has_mumps", lambda: False)


def assert_exact(result, truth):
    assert (result.status, result.probes) == ("converged", 0)
    np.testing.assert_array_equal(result.count, truth)
    assert not np.any([result.standard_error, result.solver_error, result.smoothing_error])


@pytest.mark.parametrize("is_complex", [False, True])
def test_indefinite_matrix_with_a_zero_diagonal(is_complex):
    a = sparse_hermitian(5, 120, is_complex, per_row=5)
    a -= sparse.diags(a.diagonal())
    cuts = [-np.inf, -0.7, 0, 0.01, 1.3, 1e300, np.inf]
    result = count_eigenvalues(a, np.transpose([cuts[:-1], cuts[1:]]), exact=True)
    assert_exact(result, np.histogram(np.linalg.eigvalsh(a.toarray()), cuts)[0])


def test_ends_that_equal_the_diagonal_entries():
    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (200, 200))
    assert_exact(count_eigenvalues(chain, (0, 2), exact=True), 100)


@pytest.mark.parametrize(
    ("names", "interval", "truth"),
    [(("NM1A", "NM1B"), (3.948e-7, 3.948e-5), 61), (("BNZ30_A", "BNZ30_B"), (-1.2, 0.5), 20)],
)
def test_pencils_have_their_published_counts(names, interval, truth):
    A, B = (public_file(f"{name}.mtx") for name in names)
    assert_exact(count_eigenvalues(A, interval, B=B, exact=True), truth)


@quiet
def test_eigenvalues_on_an_end_are_left_out_and_named():
    cliques = sparse.block_diag([sparse.coo_matrix(10 * np.eye(10) - 1)] * 20)
    result = count_eigenvalues(cliques, [(0, 10), (-1, 10), (0, 11)], exact=True)
    assert (result.count.tolist(), result.status) == ([0, 20, 180], "rounding-limited")
    assert [text.split(",")[0] for text in result.warnings] == [
        "20 eigenvalue(s) lie on the end 0",
        "180 eigenvalue(s) lie on the end 10",
    ]
    a, eigenvalues = lattice(12)
    result = count_eigenvalues(a, (0, 4), exact=True)
    assert result.count == np.count_nonzero(eigenvalues < 4 - 1e-9)
    assert result.warnings[0].startswith("12 eigenvalue(s) lie on the end 4")


def test_penalty_rows_count_as_huge_eigenvalues():
    a = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (40, 40), "lil")
    a[0, 0] = a[39, 39] = 1e30
    intervals = [(0, 2), (2, 1e20), (2, np.inf), (1e29, 1e31)]
    assert_exact(count_eigenvalues(a, intervals, exact=True), [19, 19, 21, 2])


def test_exact_count_needs_entries_and_has_nothing_to_save(folder):
    with pytest.raises(InputError, match="needs the entries"):
        count_eigenvalues(sparse.linalg.aslinearoperator(np.eye(3)), (0, 2), exact=True)
    with pytest.raises(InputError, match="cannot be saved"):
        count_eigenvalues(np.eye(3), (0, 2), exact=True, save=folder / "c.run")
