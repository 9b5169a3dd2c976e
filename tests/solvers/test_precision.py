"""Traces in single precision keep their error bars, and go back to double by themselves."""

from contextlib import closing

import numpy as np
import pytest
from scipy import sparse
from support.problems import exact, sparse_hermitian

from slq_mpi import count_eigenvalues, density_of_states, load_matrix
from slq_mpi.krylov.lanczos import Lanczos, start_from
from slq_mpi.operators.plain import StoredOperator, plain_operator
from slq_mpi.quantities.quantity import replay
from slq_mpi.quantities.resolvent import Resolvent
from slq_mpi.quantities.spectral_bounds import SpectralBounds
from slq_mpi.quantities.stopping import StoppingCriterion
from slq_mpi.solvers import precision

DENSITY = {"range": (-3, 3), "points": 21, "eta": 0.2, "probes": 8}


@pytest.fixture
def storages(monkeypatch):
    """The storage of each batch's kernel, where even a small matrix may use single precision."""
    made, new_kernel = [], StoredOperator.new_kernel

    def noting(self, dtype, width):
        made.extend([self.storage] * (width > 1))
        return new_kernel(self, dtype, width)

    monkeypatch.setattr(precision, "LEAST_ROWS", 0)
    monkeypatch.setattr(StoredOperator, "new_kernel", noting)
    return made


@pytest.mark.parametrize("is_complex", [False, True])
def test_density_in_single_precision_is_that_in_double_within_the_solver_error(
    storages, folder, is_complex
):
    a = sparse_hermitian(0, 3000, is_complex)
    single = density_of_states(a, **DENSITY)
    double = density_of_states(a, **DENSITY, save=folder / "run")
    assert (storages, single.status) == ([np.float32, np.float64], "converged")
    assert (abs(single.density - double.density) <= single.solver_error).all()
    assert (single.solver_error <= 0.3 * single.standard_error).all()


def test_count_in_single_precision_covers_the_exact_one(storages):
    found = count_eigenvalues("laplace:size=2000,dim=1", (1, 3))
    truth = np.count_nonzero(abs(2 * np.cos(np.pi * np.arange(1, 2001) / 2001)) < 1)
    assert (storages, found.status) == ([np.float32], "converged")
    assert abs(found.count - truth) <= 3 * found.standard_error


def test_probes_that_hardly_differ_send_it_back_to_double(storages):
    a = sparse.diags([1e-7, np.linspace(-3, 3, 2000), 1e-7], [-1, 0, 1], (2000, 2000))
    found = density_of_states(a, **DENSITY)
    truth = -(1 / (found.energies[:, None] + 0.2j - a.diagonal())).imag.mean(axis=1) / np.pi
    assert (storages, found.status) == ([np.float32, np.float64], "converged")
    np.testing.assert_allclose(found.density, truth, rtol=1e-6)


def test_a_norm_far_above_the_resolution_keeps_it_in_double(storages):
    density_of_states(
        sparse_hermitian(0, 500) + 1e5 * sparse.eye(500), **DENSITY | {"range": (1e5, 1e5 + 1)}
    )
    assert storages == [np.float64]


MATRICES = {
    "random": lambda: sparse_hermitian(1, 150),
    "dense": lambda: np.full((300, 300), 1 / 300) + np.diag(np.arange(300) % 2 / 3),
    "ring": lambda: (np.roll(np.eye(150), 1, 0) + np.roll(np.eye(150), -1, 0)) / 3,
    "shifted": lambda: sparse_hermitian(2, 150) + 30 * sparse.eye(150),
}


@pytest.mark.parametrize("name", MATRICES)
def test_rounding_estimate_counts_single_precision(name):
    a = MATRICES[name]()
    matrix, n = load_matrix(a), a.shape[0]
    vectors = np.vstack([np.full(n, 0.3), np.random.default_rng(0).choice([-1.0, 1.0], (7, n))])
    dense = a.toarray() if sparse.issparse(a) else a
    z = np.linalg.eigvalsh(dense)[[0, n // 2, -1]] + [0.01 + 0.01j, 0.1j, 0.01j]
    double = plain_operator(matrix, SpectralBounds(matrix.norm), "fused", True)
    with closing(double.in_single_precision()) as single:
        starts = [start_from(single, v[slice(*matrix.local_range)]) for v in vectors]
        process = Lanczos(single, starts, 8)
        process.advance(400)
        resolvent, shares = Resolvent(z, StoppingCriterion(1e-12)), []
        truths = np.einsum("iij->ij", exact(dense, vectors.T, z))
        for steps, truth in zip(process.coefficients, truths, strict=True):
            found = replay(resolvent, single.bounds, steps).result()
            shares.append(abs(found.values - truth) / (found.bound + found.rounding))
    matrix.destroy()
    assert 0.001 < np.max(shares) <= 1
