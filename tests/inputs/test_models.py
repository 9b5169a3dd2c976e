"""The built-in models, against Kronecker products and closed forms."""

from functools import reduce

import numpy as np
import pytest
from scipy import sparse
from support.reading import assert_same, loaded

from slq_mpi import InputError, load_matrix
from slq_mpi.inputs import models
from slq_mpi.runtime.startup import mpi

pytestmark = pytest.mark.usefixtures("small_pieces")


@pytest.fixture(autouse=True)
def _few_rows_at_once(monkeypatch):
    monkeypatch.setattr(models, "_ROWS_AT_ONCE", 5)


def on_sites(operators, sites, size):
    """Site 0 is the last factor, so its index runs fastest."""
    factors = [operators.get(site, sparse.identity(size)) for site in reversed(range(sites))]
    return reduce(sparse.kron, factors, sparse.identity(1)).tocsr()


def step(size, boundary):
    """From x to x + 1."""
    return np.roll(np.eye(size), 1, axis=0) if boundary == "periodic" else np.eye(size, k=-1)


@pytest.mark.parametrize("sites", [2, 4, 6, 8])
def test_heisenberg_is_the_sum_of_spin_products(sites):
    spins = [np.array(s) / 2 for s in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]
    whole = sum(on_sites({i: s, (i + 1) % sites: s}, sites, 2) for i in range(sites) for s in spins)
    sector = [state for state in range(2**sites) if state.bit_count() == sites // 2]
    assert_same(loaded(f"heisenberg:sites={sites}"), whole[sector][:, sector])


def test_six_spins_have_the_known_ground_state():
    lowest = np.linalg.eigvalsh(loaded("heisenberg:sites=6").toarray())[0]
    assert lowest == pytest.approx(-(2 + np.sqrt(13)) / 2, abs=1e-13)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize(("size", "dim"), [(1, 2), (2, 3), (7, 1), (4, 2), (3, 3)])
def test_laplace_is_a_kronecker_sum(size, dim, boundary):
    line = 2 * np.eye(size) - step(size, boundary) - step(size, boundary).T
    expected = sum(on_sites({axis: line}, dim, size) for axis in range(dim))
    assert_same(loaded(f"laplace:size={size},dim={dim},boundary={boundary}"), expected)


def test_laplace_has_its_closed_form_spectrum():
    line = 2 - 2 * np.cos(np.pi * np.arange(1, 6) / 6)
    found = np.linalg.eigvalsh(loaded("laplace:size=5,dim=2").toarray())
    np.testing.assert_allclose(found, np.sort(np.add.outer(line, line), axis=None), atol=1e-13)


def test_anderson_is_hopping_plus_uniform_disorder():
    a = loaded("anderson:size=30,dim=2,disorder=6,seed=3")
    line = -step(30, "open") - step(30, "open").T
    assert_same(a - sparse.diags(a.diagonal()), sparse.kronsum(*[sparse.csr_matrix(line)] * 2))
    assert abs(a.diagonal()).max() < 3
    np.testing.assert_allclose(np.sort(a.diagonal()), np.linspace(-3, 3, 900), atol=0.35)


def test_seed_gives_the_same_model_on_any_number_of_ranks():
    spec = "anderson:size=5,dim=2,seed="
    assert_same(loaded(f"{spec}1"), loaded(f"{spec}1", mpi().COMM_SELF))
    assert (loaded(f"{spec}1").diagonal() != loaded(f"{spec}2").diagonal()).all()


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_hofstadter_has_the_flux_in_the_landau_gauge(boundary):
    phases = np.diag(np.exp(2j * np.pi * np.arange(6) / 3))
    hops = np.kron(np.eye(6), step(6, boundary)) + np.kron(step(6, boundary), phases)
    found = loaded(f"hofstadter:size=6,flux=1/3,boundary={boundary}").toarray()
    np.testing.assert_allclose(found, -hops - hops.conj().T, atol=1e-14)
    assert np.array_equal(found, found.conj().T)


def test_half_a_flux_quantum_gives_dirac_cones():
    k = np.cos(2 * np.pi * np.arange(6) / 6) ** 2
    energies = 2 * np.sqrt(np.add.outer(k[:3], k)).ravel()
    found = np.linalg.eigvalsh(loaded("hofstadter:size=6,flux=0.5,boundary=periodic").toarray())
    np.testing.assert_allclose(found, np.sort([*energies, *-energies]), atol=1e-13)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("heisenburg:sites=4", "Did you mean heisenberg"),
        ("heisenburg", "Did you mean heisenberg"),
        ("heisenberg", "needs sites"),
        ("heisenberg:site=4", "Did you mean sites"),
        ("heisenberg:sites=5", "must be even"),
        ("heisenberg:sites=48", "rows"),
        ("laplace:size=3,size=4", "gives size twice"),
        ("laplace:size=2.5", "size must be a whole number"),
        ("laplace:size=0", "size ≥ 1"),
        ("laplace:size=100000,dim=30", "more than this PETSc can index"),
        ("laplace:size=3,boundary=closed", "open, periodic"),
        ("anderson:size=3,disorder=nan", "disorder must be a number"),
        ("anderson:size=3,seed=-1", "must not be negative"),
        ("hofstadter:size=3,flux=1/0", "a number or a fraction"),
        ("hofstadter:size=3,boundary=periodic", "whole number"),
    ],
)
def test_bad_model_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        load_matrix(spec)
