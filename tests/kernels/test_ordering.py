"""Rows are reordered and dealt to ranks where that pays, and users never see it."""

from contextlib import closing
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay
from support.problems import assert_promise, gaussian, sparse_hermitian

from slq_mpi import density_of_states, load_matrix, quadratic_form
from slq_mpi.distributed import ordering
from slq_mpi.distributed.locality import Sample
from slq_mpi.operators import plain
from slq_mpi.operators.plain import plain_operator
from slq_mpi.quantities.spectral_bounds import SpectralBounds
from slq_mpi.solvers import short_runs

Z = 0.3 + 1j


@pytest.fixture(autouse=True)
def _reorder_small_matrices(monkeypatch):
    monkeypatch.setattr(ordering, "LEAST_ROWS", 0)
    monkeypatch.setattr(short_runs, "BREAK_EVEN", (20, 20))


def shuffled(a):
    order = np.random.default_rng(0).permutation(a.shape[0])
    return sparse.csr_matrix(a)[order][:, order]


@cache
def mesh(n=20_000, is_complex=False):
    rng = np.random.default_rng(n)
    starts, columns = Delaunay(rng.random((n, 2))).vertex_neighbor_vertices
    a = sparse.csr_matrix((gaussian(rng, columns.size, is_complex), columns, starts))
    return (a + a.conj().T) / 4 + sparse.diags(rng.random(n))


def with_a_hub():
    hub = np.full((20_000, 1), 0.01)
    return shuffled(sparse.bmat([[mesh(), hub], [hub.T, None]]))


def in_pieces():
    lone = sparse.diags(np.arange(300) % 2.0)
    return shuffled(sparse.block_diag([mesh(15_000), lone, mesh(6000), *[mesh(5)] * 100]))


def chain():
    return shuffled(sparse.diags([1.0, 0.5, 1.0], [-1, 0, 1], (40_000, 40_000)))


SCATTERED = [mesh, lambda: mesh(is_complex=True), with_a_hub, in_pieces, chain]


@pytest.mark.parametrize("make", SCATTERED)
def test_scattered_rows_come_to_read_few_cache_lines_and_few_ghosts(comm, make):
    a = make()
    matrix = load_matrix(a)
    with closing(plain_operator(matrix, SpectralBounds(matrix.norm), "fused", True)) as operator:
        old, new, order = matrix.rows, operator.ordering.rows, operator.ordering.order
        assert Sample(new, order).lines < Sample(old).lines / 3
        far, was_far = (comm.allreduce(rows.ghost.real.size) for rows in (new, old))
        assert far <= was_far / 3
        assert new.entries <= 1.25 * a.nnz / comm.size or make is with_a_hub

        mine = slice(*matrix.local_range)
        for shape in matrix.n, (matrix.n, 4):
            x = gaussian(np.random.default_rng(0), shape, True)
            ours = operator.from_user(x[mine])
            assert np.array_equal(operator.to_user(ours), x[mine])
            product = operator.kernel(complex, x.size // matrix.n).multiply(ours)
            np.testing.assert_allclose(operator.to_user(product), (a @ x)[mine], atol=1e-12)
    matrix.destroy()


@pytest.mark.parametrize(
    "source",
    ["laplace:size=30", "anderson:size=150,dim=2", "heisenberg:sites=16", "no structure", "asked"],
)
def test_rows_stay_as_they_are_where_nothing_is_gained(source):
    made = {"no structure": lambda: sparse_hermitian(0, 20_000, per_row=6), "asked": mesh}
    matrix = load_matrix(made[source]() if source in made else source)
    operator = plain_operator(matrix.stored(), SpectralBounds(1), "fused", source != "asked")
    assert (operator.ordering.move, operator.ordering.order) == (None, None)
    matrix.destroy()


@pytest.mark.parametrize("method", ["lanczos", "minres", "cocg", "direct"])
def test_every_method_keeps_its_promise_on_reordered_rows(method):
    a, v = mesh(), np.random.default_rng(1).random(20_000)
    m = (Z * sparse.eye(20_000) - a).tocsc()
    x = spsolve(m, v + 0j).astype(np.clongdouble)
    truth = v @ x + x @ (v - m.astype(np.clongdouble) @ x)
    assert_promise(quadratic_form(a, v, [Z], method=method, tol=1e-12), np.array([truth], complex))


@pytest.mark.parametrize("options", [{"mass_solver": "chebyshev"}, {"shift_invert": -9.0}])
def test_mass_matrix_is_reordered_and_the_promise_kept(monkeypatch, options):
    found = []

    def best_ordering(rows):
        found.append(ordering.best_ordering(rows))
        return found[-1]

    monkeypatch.setattr(plain, "best_ordering", best_ordering)
    a, v = mesh(), np.random.default_rng(1).random(20_000)
    b, z = abs(a) / 50 + sparse.diags(1 + v), -9 + 0.5j
    truth = v @ spsolve((z * b - a).tocsc(), v + 0j)
    assert_promise(quadratic_form(a, v, [z], B=b, tol=1e-6, **options), np.array([truth]))
    assert [each.order is not None for each in found] == [True]


@pytest.mark.parametrize("has_mass", [False, True])
def test_probes_are_those_of_the_users_order(has_mass):
    options = {"range": (-2, 2), "points": 5, "eta": 1.0, "probes": 2}
    if has_mass:
        options |= {"B": abs(mesh()) / 50 + sparse.eye(20_000), "mass_solver": "chebyshev"}
    ours, theirs = (density_of_states(mesh(), reorder=each, **options) for each in (True, False))
    np.testing.assert_allclose(ours.density, theirs.density, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
def test_saved_run_goes_on_bit_for_bit_and_also_in_the_users_order(folder):
    problem = {"A": mesh(), "v": "random:0", "shifts": [0.3 + 0.1j], "tol": 1e-8}
    unbroken = quadratic_form(**problem)
    quadratic_form(**problem, max_iterations=20, save=folder / "run")
    resumed = quadratic_form(**problem, resume=folder / "run")
    assert np.array_equal(resumed.coefficients.alpha[:60], unbroken.coefficients.alpha[:60])
    as_given = quadratic_form(**problem, resume=folder / "run", reorder=False)
    allowed = sum(each.bound + each.rounding for each in (as_given, unbroken))
    assert abs(as_given.values - unbroken.values) <= allowed
    assert as_given.coefficients.alpha[:25] == pytest.approx(unbroken.coefficients.alpha[:25])


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
@pytest.mark.parametrize(
    ("options", "is_reordered"),
    [({"max_iterations": 10}, False), ({"shifts": [100j]}, False), ({}, True)],
)
def test_a_run_of_few_steps_is_not_reordered(monkeypatch, options, is_reordered):
    calls = []
    monkeypatch.setattr(plain, "best_ordering", lambda x: calls.append(x) or ordering.Ordering(x))
    quadratic_form(mesh(), "ones", **{"shifts": [0.3j], "max_iterations": 70} | options)
    assert len(calls) == is_reordered
