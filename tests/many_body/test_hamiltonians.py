"""Hamiltonians from terms, against Kronecker products and closed forms."""

import json
import math
import warnings
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from support.launch import ROOT
from support.many_body import kronecker, random_terms, sector_states
from support.problems import SHIFTS, assert_promise, exact, gathered, gaussian
from support.reading import put

import slq_mpi
from slq_mpi import InputError, fermion_hamiltonian, load_matrix, quadratic_form, spin_hamiltonian
from slq_mpi.distributed import shared
from slq_mpi.kernels import many_body
from slq_mpi.operators.many_body import product
from slq_mpi.operators.many_body.basis import Sector
from slq_mpi.quantities.spectral_bounds import SpectralBounds


def built(terms, sites, counts):
    build = spin_hamiltonian if len(counts) == 1 else fermion_hamiltonian
    return build(terms, sites=sites, **dict(zip(("up", "down"), counts, strict=False)))


def dense(terms, sites, counts):
    states = sector_states(sites, counts)
    return kronecker(terms, sites, len(counts) == 2)[states][:, states].toarray()


def assert_step_is_right(matrix, a, dtype, rng):
    """The product, and one step with its three sums."""
    mine, scale = slice(*matrix.local_range), 1 + abs(a).sum(axis=1).max()
    operator = matrix.compiled_operator(matrix, SpectralBounds(1.0))
    kernel = operator.kernel(dtype)
    x, t, u = gaussian(rng, (3, len(a)), dtype is complex)
    np.testing.assert_allclose(kernel.multiply(x[mine]), (a @ x)[mine], atol=1e-14 * scale)
    kernel.arrays()[0][:, 0], kernel.arrays()[1][:, 0] = t[mine], u[mine]
    (sums,), new = kernel.advance([(0.3, -0.7, 0.2)]), 0.3 * a @ x - 0.7 * t + 0.2 * u
    expected = [np.vdot(new, y).real for y in (new, a @ new, t)]
    np.testing.assert_allclose(sums, expected, atol=1e-14 * len(a) * scale**3)
    np.testing.assert_allclose(kernel.arrays()[0][:, 0], new[mine], atol=1e-14 * scale)
    operator.close()


@pytest.mark.parametrize("seed", range(48))
def test_random_terms_agree_with_kronecker_products(seed, monkeypatch, folder):
    rng, is_fermion, is_complex = np.random.default_rng(seed), seed % 2, seed % 4 > 1
    sites = int(rng.integers(1, 5 if is_fermion else 10))
    counts = [
        None if seed % 3 == 0 else int(rng.binomial(sites, 0.5)) for _ in range(1 + is_fermion)
    ]
    cut = int(rng.integers(sites * len(counts) + 1))
    monkeypatch.setattr(Sector, "best_cut", lambda *_: cut)
    monkeypatch.setattr(product, "DOUBLES_A_ROUND", 2 ** int(rng.integers(2, 8)))
    if seed >= 16:  # messages, as between machines
        monkeypatch.setattr(shared, "FOLDER", str(folder / "missing"))
    if seed % 5 == 0:  # the loops for processors without AVX2
        sweep = many_body.compiled.sweep
        monkeypatch.setattr(many_body.compiled, "sweep", lambda *given: sweep(*given, True))
    terms = random_terms(rng, sites, counts, is_complex)
    a, matrix = dense(terms, sites, counts), built(terms, sites, counts)

    np.testing.assert_allclose(gathered(matrix.stored()).toarray(), a, atol=1e-14)
    eigenvalues = np.linalg.eigvalsh(a)
    assert (
        matrix.interval[0] - 1e-13
        <= eigenvalues[0]
        <= eigenvalues[-1]
        <= matrix.interval[1] + 1e-13
    )
    assert_step_is_right(matrix, a, complex, rng)
    if not matrix.is_complex:
        assert_step_is_right(matrix, a.real, float, rng)
    matrix.destroy()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"kernel": "petsc"}, {"method": "minres"}, {"method": "direct"}],
    ids=str,
)
def test_solves_keep_their_promise(options, is_complex):
    rng = np.random.default_rng(1)
    terms, v = random_terms(rng, 4, (2, 1), is_complex, 20), gaussian(rng, (24, 2), True)
    v[:, 0] = v[:, 0].real
    matrix, a = built(terms, 4, (2, 1)), dense(terms, 4, (2, 1))
    result = quadratic_form(matrix, v, SHIFTS[:3], tol=1e-8, **options)
    assert_promise(result, [exact(a, column, SHIFTS[:3]) for column in v.T])
    matrix.destroy()


def test_other_functions_take_it(folder):
    spec, a = "xxz:sites=8,delta=0.3", gathered(load_matrix("xxz:sites=8,delta=0.3").stored())
    V = np.eye(70)[:, :2]
    assert_promise(slq_mpi.bilinear_forms(spec, V, 0.5j), exact(a, V, 0.5j))
    found, stored = (slq_mpi.density_of_states(m, range=(-3, 3), eta=0.3) for m in (spec, a))
    np.testing.assert_allclose(found.density, stored.density, rtol=0, atol=found.solver_error.max())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", slq_mpi.AccuracyWarning)
        quadratic_form(spec, "random:0", SHIFTS, max_iterations=5, save=folder / "run")
    resumed = quadratic_form(spec, "random:0", SHIFTS, resume=folder / "run")
    np.testing.assert_allclose(resumed.values, quadratic_form(a, "random:0", SHIFTS).values, 1e-9)
    with pytest.raises(InputError, match="another matrix"):
        quadratic_form("xxz:sites=8,delta=0.31", "random:0", SHIFTS, resume=folder / "run")


def test_ring_stores_its_mat_only_when_it_is_read():
    ring = load_matrix("heisenberg:sites=8")
    assert ring.interval == (-6, 2)
    for kernel in ("auto", "petsc"):
        quadratic_form(ring, "random:0", 1j, kernel=kernel)
    assert ring._stored is None
    assert "aij" in ring.mat.getType()
    assert ring.mat.getOwnershipRange() == ring.local_range
    ring.destroy()


def test_ring_resumes_a_run_that_was_saved_from_its_entries():
    ring = "heisenberg:sites=8"
    resumed = quadratic_form(ring, "random:0", SHIFTS, resume=ROOT / "tests/data/format-1-ring.run")
    np.testing.assert_allclose(
        resumed.values, quadratic_form(ring, "random:0", SHIFTS).values, 1e-9
    )


def test_without_the_extension_it_is_stored(monkeypatch, comm):
    expected = quadratic_form("hubbard:sites=4", "random:0", SHIFTS)
    monkeypatch.setattr(many_body, "compiled", None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = quadratic_form("hubbard:sites=4", "random:0", SHIFTS)
    assert ["not built" in str(each.message) for each in caught] == [True] * (comm.rank == 0)
    np.testing.assert_allclose(found.values, expected.values, 1e-9)


def spectrum(source):
    matrix = load_matrix(source)
    whole = gathered(matrix.stored()).toarray()
    matrix.destroy()
    return np.linalg.eigvalsh(whole)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_xxz_rectangle_is_the_sum_over_its_bonds(boundary):
    bonds = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
    bonds += [(2, 0), (5, 3), (3, 0), (4, 1), (5, 2)] * (boundary == "periodic")
    terms = [[2 * x, [[c, *bond] for bond in bonds]] for x, c in zip("xyz", (2, 2, 1), strict=True)]
    terms.append(["z", [[-0.3, i] for i in range(6)]])
    for up, count in (("any", None), (2, 2)):
        found = spectrum(f"xxz:sites=3x2,J=2,delta=0.5,field=0.3,up={up},boundary={boundary}")
        np.testing.assert_allclose(found, np.linalg.eigvalsh(dense(terms, 6, [count])), atol=1e-13)


def test_hubbard_has_its_closed_forms():
    assert spectrum("hubbard:sites=2,U=4,boundary=open")[0] == pytest.approx(2 - math.sqrt(8))
    levels = -2 * 0.7 * np.cos(2 * np.pi * np.arange(6) / 6) - 0.1
    up, down = ([sum(chosen) for chosen in combinations(levels, k)] for k in (2, 1))
    found = spectrum("hubbard:sites=6,u=0,t=0.7,mu=0.1,up=2,down=1")
    np.testing.assert_allclose(found, np.sort(np.add.outer(up, down), axis=None), atol=1e-13)


def test_few_particles_on_more_sites_than_a_word_has_bits():
    waves = np.cos(2 * np.pi * np.arange(100) / 100)
    np.testing.assert_allclose(spectrum("xxz:sites=100,up=1"), np.sort(24 + waves), atol=1e-12)
    found = slq_mpi.ground_state("hubbard:sites=41,u=0,up=1,down=1")
    assert found.energy == pytest.approx(-4, abs=1e-12)


def test_file_gives_the_same_model(comm, folder):
    hops = [[[0.6, 0.8], 0, 1], [[0.6, -0.8], 1, 0]]
    model = {"kind": "fermion", "sites": 2, "up": 1, "down": 1}
    model["terms"] = [["+-|", hops], ["|+-", hops], ["n|n", [[4, 0, 0], [4, 1, 1]]]]
    path = put(comm, folder / "dimer.json", json.dumps(model))
    assert spectrum(path)[0] == pytest.approx(2 - math.sqrt(8))


@pytest.mark.parametrize(
    ("terms", "counts", "message"),
    [
        ([["+-", [[0.5, 0, 1]]]], [2], r'not Hermitian: the adjoint of "\+-" \[0.5, 0, 1\] has no'),
        ([["+-", [[1j, 0, 1], [1j, 1, 0]]]], [2], "another coefficient than the conjugate"),
        ([["z", [[5, 0], [1j, 0]]]], [2], r'"z" \[1j, 0\] has an imaginary'),
        ([["zz", [[1, 0, 1]]], ["x", [[1, 3]]]], [2], r'"x" \[1, 3\] leaves the sector'),
        ([["xx", [[1, 0, 1]]], ["yy", [[0.9, 0, 1]]]], [2], "leaves the sector"),
        ([["+|-", [[1, 0, 1]]], ["-|+", [[-1, 0, 1]]]], [1, 1], "leaves the sector"),
        ([["+-|", [[1, 0, 1]]], ["-+|", [[1, 0, 1]]]], [1, 1], "not Hermitian"),
        ([["zz", [[1, 0, 4]]]], [2], r'"zz" \[1, 0, 4\] names site 4, but the sites are 0 to 3'),
        ([["zz", [[1, 0, -1]]]], [2], "names site -1"),
        ([["zz", [[1, 0, 1.5]]]], [2], "names site 1.5"),
        ([["zz", [[1, 0]]]], [2], "a coefficient and 2 site"),
        ([["zz", [1, 0, 1]]], [2], "a coefficient and 2 site"),
        ([["zz", [[np.nan, 0, 1]]]], [2], "finite number"),
        ([["zz", [["1", 0, 1]]]], [2], "finite number"),
        ([["n", [[1, 0]]]], [2], "has the operator 'n'"),
        ([["z|z", [[1, 0, 1]]]], [2], "for fermions"),
        ([["+-", [[1, 0, 0]]]], [1, 1], "needs one bar"),
        (["zz", [[1, 0, 1]]], [2], "A term is a string of operators"),
        (None, [2], "must be a list"),
        ([], [5], "up must be a whole number, from 0 to 4"),
        ([], [1, None], "both up and down"),
    ],
)
def test_bad_terms_are_refused(terms, counts, message):
    with pytest.raises(InputError, match=message):
        built(terms, 4, counts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", 'the key "terms"'),
        ('{"terms": [], "kind": "spin", "site": 2}', "Did you mean sites"),
        ('{"terms": [], "sites": 2}', '"kind" must be one of spin, fermion'),
        ('{"terms": [], "kind": "spin"}', "sites must be a whole number"),
        ('{"terms": [], "kind": "spin", "sites": 2, "down": 1}', 'only "up"'),
    ],
)
def test_bad_file_is_refused(text, message, comm, folder):
    with pytest.raises(InputError, match=message):
        load_matrix(put(comm, folder / "model.json", text))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (partial(spin_hamiltonian, [], sites=46, up=23), "need 263,469.8 GB of memory"),
        (partial(load_matrix, "hubbard:sites=16x16"), "no machine has the memory"),
        (partial(load_matrix, "xxz:sites=4x0"), "a rectangle such as 4x3"),
        (partial(load_matrix, "xxz:sites=100000000"), "from 1 to 256"),
    ],
)
def test_bad_size_is_refused_at_once(build, message):
    with pytest.raises(InputError, match=message):
        build()
