"""`response`, against dense matrices, free fermions and sum rules."""

import json
import warnings

import numpy as np
import pytest
from support.launch import slq
from support.many_body import kronecker, random_terms, sector_states
from support.problems import gaussian
from support.reading import put

from slq_mpi import (
    AccuracyWarning,
    InputError,
    fermion_hamiltonian,
    response,
    spin_hamiltonian,
)
from slq_mpi.distributed.collectives import on_root
from slq_mpi.kernels import many_body
from slq_mpi.outputs.saved import read_run

Z = np.array([0.4 + 0.3j, -1.2 + 0.2j, 2 - 0.5j])


def dense(terms, operators, sites, counts, one_particle=False):
    """E₀ and G[p][q][shift], in the whole space."""
    H = kronecker(terms, sites, len(counts) == 2).toarray()
    states, ground = sector_states(sites, counts), np.zeros(len(H), complex)
    energies, vectors = np.linalg.eigh(H[np.ix_(states, states)])
    ground[states], (levels, basis) = vectors[:, 0], np.linalg.eigh(H)
    matrices = [kronecker(each, sites, len(counts) == 2) for each in operators]
    added = np.array([basis.conj().T @ (m @ ground) for m in matrices])
    excitations = (levels - energies[0])[:, None]
    G = np.einsum("pn,qn,nz->pqz", added.conj(), added, 1 / (Z - excitations))
    if one_particle:
        removed = np.array([basis.conj().T @ (m.conj().T @ ground) for m in matrices])
        G += np.einsum("qn,pn,nz->pqz", removed.conj(), removed, 1 / (Z + excitations))
    return energies[0], G


def assert_within_errors(result, truth):
    errors = result.bound + result.rounding + result.ground_error
    assert result.values.shape == errors.shape == truth.shape
    assert (
        abs(result.values - truth) <= errors + 2e-13 * abs(truth).max()
    ).all()  # eigh rounds too
    assert errors.max() < 100 * result.tol * abs(truth).max()


def quietly(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return response(*arguments, **keywords)


def hopping(rng, sites, is_complex):
    a = gaussian(rng, (sites, sites), is_complex)
    return [[c, *places] for places, c in np.ndenumerate(a + a.conj().T)]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("up", [None, 2])
def test_spin_operators_may_change_the_sector(up, is_complex):
    rng = np.random.default_rng(5)
    terms = [*random_terms(rng, 6, [up], is_complex), ["+-", hopping(rng, 6, is_complex)]]
    operators = [
        [["z", [[c, i] for i, c in enumerate(gaussian(rng, 6, True))]]],
        [["x", [[1, 0], [0.5, 5]]], ["zz", [[1, 1, 4]]]],
        [["---", [[1, 0, 1, 2]]], ["+y", [[0.3j, 3, 5]]]],
    ]
    H = spin_hamiltonian(terms, sites=6, up=up)
    energy, G = dense(terms, operators, 6, [up])
    each = response(H, operators, Z, tol=1e-8)
    assert each.energy == pytest.approx(energy, abs=1e-13)
    assert_within_errors(each, np.einsum("ppz->pz", G))
    assert_within_errors(response(H, operators[1:], Z, tol=1e-6, all_pairs=True), G[1:, 1:])
    H.destroy()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.filterwarnings("ignore:The many-body matrix is stored")
@pytest.mark.parametrize("how", ["fused", "petsc", "no compiler"])
def test_one_particle_matrix_has_both_parts_and_their_signs(is_complex, how, monkeypatch):
    rng = np.random.default_rng(2)
    terms = [[letters, hopping(rng, 3, is_complex)] for letters in ("+-|", "|+-")]
    terms += random_terms(rng, 3, (2, 1), is_complex)
    operators = [[["|+", [[1, 0]]]], [["|+", [[1j, 2], [0.5, 1]]], ["+|n", [[1, 0, 1]]]]]
    if how == "no compiler":
        monkeypatch.setattr(many_body, "compiled", None)
    H = fermion_hamiltonian(terms, sites=3, up=2, down=1)
    kernel = "petsc" if how == "petsc" else "auto"
    result = response(H, operators, Z, all_pairs=True, one_particle=True, tol=1e-8, kernel=kernel)
    assert_within_errors(result, dense(terms, operators, 3, (2, 1), True)[1])
    np.testing.assert_allclose(result.particle, dense(terms, operators, 3, (2, 1))[1], atol=1e-7)
    np.testing.assert_allclose(result.particle + result.hole, result.values)
    H.destroy()


@pytest.mark.parametrize("name", ["cdag:q=all", "c:k=all,spin=down"])
def test_free_fermions_on_a_ring_with_flux_have_one_pole(name):
    hops = [[-np.exp(0.2j * way), i, (i + way) % 5] for i in range(5) for way in (1, -1)]
    H = fermion_hamiltonian([["+-|", hops], ["|+-", hops]], sites=5, up=3, down=1)
    levels = -2 * np.cos(2 * np.pi * np.arange(5) / 5 + 0.2)
    assert_within_errors(response(H, name, Z, one_particle=True), 1 / (Z - levels[:, None]))
    H.destroy()


def test_momenta_of_a_rectangle():
    result = response("hubbard:sites=3x2,u=0,t=1,up=1,down=0", "c:q=all", Z, one_particle=True)
    levels = -2 * np.add.outer(np.cos([0, np.pi]), np.cos(2 * np.pi * np.arange(3) / 3))
    assert_within_errors(result, 1 / (Z - levels.reshape(-1, 1)))
    assert result.operators[4] == "c at q/2π = 1/3, 1/2"


def test_ring_obeys_its_sum_rules():
    """The moments ∫ ω^m S(q, ω) dω are contour integrals around the spectrum."""
    z = 40 * np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
    result = response("heisenberg:sites=12", "sz:q=all", z)
    total, first = (np.mean(z**m * result.values, axis=1) for m in (1, 2))
    q = 2 * np.pi * np.arange(12) / 12
    assert result.energy == pytest.approx(-5.387390917445, abs=1e-12)
    assert total.mean() == pytest.approx(1 / 4, abs=1e-9)
    np.testing.assert_allclose(first, -2 / 3 * result.energy / 12 * (1 - np.cos(q)), atol=1e-8)
    assert result.steps[0].max() == 0  # Sz|0⟩ = 0


@pytest.mark.parametrize(
    ("model", "names", "factors"),
    [
        (
            "xxz:sites=8",
            ["sz:q=0.5", "sx:q=pi", "sy:q=1/2", "s+:q=-pi", "s-:q=2pi/2"],
            [1, 1, 1, 2, 2],
        ),
        ("hubbard:sites=4", ["sz:site=0", "s+:site=1", "s-:site=3"], [1, 2, 2]),
    ],
)
def test_singlet_responds_alike_in_every_direction(model, names, factors):
    values = response(model, names, Z).values
    np.testing.assert_allclose(values, np.outer(factors, values[0]), rtol=1e-9)


def test_error_of_a_rough_ground_state_is_estimated():
    H = "xxz:sites=12,delta=0.7"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        rough = response(H, "sz:q=0.5", 3j + Z, max_iterations=25)
    error = abs(rough.values - response(H, "sz:q=0.5", 3j + Z).values)
    assert rough.status == "not-converged"
    assert (rough.bound + rough.rounding < error).all()
    assert (error < rough.ground_error).all()
    assert (rough.ground_error < 1e4 * error).all()


def test_degenerate_ground_state_is_told():
    result = quietly("xxz:sites=7", "sz:q=1/7", Z)
    assert "degenerate" in result.warnings[0]
    assert (result.ground_error > abs(result.values) / 10).all()


def test_shift_and_invert_is_refused():
    with pytest.raises(InputError, match="cannot shift and invert"):
        response("xxz:sites=4", "sz:q=pi", Z, shift_invert=1.0)


def test_real_shift_outside_the_spectrum_has_a_bound():
    result = response("xxz:sites=2", "sz:site=0", [-3.0, 9.0])  # the triplet is 2 above
    assert_within_errors(result, 0.25 / (result.shifts - 2))


def test_run_is_resumed_from_any_stage(comm, folder, monkeypatch):
    """Each turn is interrupted a little later than the last."""
    problem, run = ("hubbard:sites=6", "cdag:q=1/6", [8 + 0.1j, -4 + 0.1j]), folder / "run"
    turns, stages, decisions = [], set(), iter(())
    whole = response(*problem, one_particle=True)
    monkeypatch.setattr("slq_mpi.krylov.controller.LONGEST_BATCH", 8)
    monkeypatch.setattr(
        "slq_mpi.runtime.interrupts.Interrupts.is_due", lambda _: next(decisions, True)
    )
    while not turns or turns[-1].status == "interrupted":
        decisions = iter([False] * (3 + 2 * len(turns)))
        turns.append(quietly(*problem, one_particle=True, save=run, resume=run if turns else None))
        assert turns[-1].saved
        stages.add(on_root(comm, lambda: read_run(run).arguments["stage"]))
        assert (abs(turns[-1].values - whole.values) <= turns[-1].bound + 1e-9).all()
    assert len({turn.iterations for turn in turns}) > 2
    assert stages == {"ground", "(2, 3)", "(4, 3)"}
    np.testing.assert_allclose(turns[-1].values, whole.values, rtol=1e-9)
    with pytest.raises(InputError, match="another command, matrix or seed"):
        response("hubbard:sites=6,u=3", *problem[1:], resume=run)


def test_file_of_terms_is_an_operator(comm, folder):
    path = put(comm, folder / "o.json", '{"terms": [["z", [[[0, 1], 2]]]]}')
    values = response("xxz:sites=6", [path, "sz:site=2", [["z", [[-1, 2]]]]], Z).values
    np.testing.assert_allclose(values, values[[1, 1, 1]], rtol=1e-12)
    with pytest.raises(InputError, match="is an input of this run"):
        response("xxz:sites=6", path, Z, save=path)


@pytest.mark.parametrize(
    ("H", "operator", "message"),
    [
        ("laplace:size=3", "sz:q=0", "needs a Hamiltonian of terms"),
        ("xxz:sites=4", "cdag:q=0", "this model's are sx, sy, sz"),
        ("xxz:sites=4", "sz", "needs either a site, or a momentum"),
        ("xxz:sites=4", "sz:q=0,site=1", "needs either a site"),
        ("xxz:sites=2x2", "sz:qx=0", "or qx and qy"),
        ("xxz:sites=4", "sz:q=nan", "a share of 2π"),
        ("xxz:sites=4", "sz:site=4", "from 0 to 3"),
        ("xxz:sites=4", "sz:q=0,spin=up", "only c, cdag and n"),
        ("xxz:sites=4", "missing.json", "Cannot read missing.json"),
        ("xxz:sites=4", [["z", [[1, 7]]]], "names site 7"),
        ("xxz:sites=4", [], "is empty"),
        ("xxz:sites=4", "s+:q=0", "add or remove a fermion"),
        ("hubbard:sites=2", "n:q=0", "add or remove a fermion"),
    ],
)
def test_bad_input_is_refused(H, operator, message):
    with pytest.raises(InputError, match=message):
        response(H, operator, Z, one_particle=True)


@pytest.mark.launches
def test_command_resumes_on_sixteen_ranks(folder):
    problem = (
        "--matrix",
        "xxz:sites=4x3,delta=0.5",
        "--operator",
        "s+:qx=all,qy=0.0",
        "--tol",
        1e-6,
    )
    shifts = ("--shifts", "line:0,4,9,0.3")
    for name, more in {"whole": (), "short": ("--max-iterations", 30, "--save", "run")}.items():
        done = slq("response", *problem, *shifts, "--output", f"{name}.json", *more, cwd=folder)
        assert done.returncode == (3 if more else 0), done.stderr
    outputs = ("--output", "resumed.json", "--plot", "s.png")
    done = slq("response", "--resume", "run", *outputs, ranks=16, cwd=folder, timeout=110)
    assert (done.returncode, done.stderr) == (0, "")
    whole, resumed = (json.loads((folder / f"{x}.json").read_text()) for x in ("whole", "resumed"))
    assert resumed["energy"] == pytest.approx(whole["energy"], abs=1e-12)
    np.testing.assert_allclose(resumed["values"], whole["values"], atol=2e-6)
    assert np.shape(resumed["ground_error"]) == (4, 9)
    assert (folder / "s.png").exists()
