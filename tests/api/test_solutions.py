"""Whole vectors by the second pass, against dense solves and eigenvectors."""

import json

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse
from support.launch import slq
from support.problems import SHIFTS, as_mat, exact, gaussian, sparse_hermitian
from support.spectra import SPECTRA, hard_problem

from slq_mpi import InputError, apply_function, shifted_solve
from slq_mpi.distributed import memory
from slq_mpi.runtime.startup import petsc

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
N = 90
A, V = sparse_hermitian(0, N), gaussian(np.random.default_rng(0), N)
MASS = sparse.diags([1.0, 4, 1], [-1, 0, 1], (N, N))
LAPLACE = sparse.diags([-1.0, 2.05, -1.0], [-1, 0, 1], (N, N))


def solved(a, v, shifts, b=None):
    return exact(a, v, shifts, left=np.eye(len(v)), mass=b).T


def assert_within_bound(result, truth, b=None):
    errors = np.atleast_2d(result.vectors) - truth
    norms = np.sqrt(abs(np.sum(errors.conj() * (errors if b is None else errors @ b.T), axis=1)))
    assert (norms <= result.bound + result.rounding).all()


@pytest.mark.parametrize("kernel", ["fused", "petsc"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_solutions_meet_the_tolerance(kernel, is_complex):
    a, z = sparse_hermitian(0, N, is_complex), np.append(SHIFTS, -40)
    result = shifted_solve(a, V, z, kernel=kernel)
    assert (result.status, result.vectors.shape) == ("converged", (5, N))
    assert (result.bound <= 1e-10 * np.linalg.norm(result.vectors, axis=1)).all()
    assert_within_bound(result, solved(a, V, z))


@quiet
@pytest.mark.parametrize("kind", SPECTRA)
def test_error_lies_within_bound_on_hard_problems(comm, kind):
    for seed, steps in enumerate((3, 30, 300)):
        a, v, z = comm.bcast(hard_problem(seed, kind))
        assert_within_bound(shifted_solve(a, v, z, max_iterations=steps), solved(a, v, z))


@pytest.mark.parametrize("b", [None, MASS, sparse.diags(np.linspace(0.1, 3, N))], ids="IBD")
@pytest.mark.parametrize("sigma", [None, 0.3])
@pytest.mark.parametrize("penalty", [0, 1e30])
@pytest.mark.lengthy
def test_pencils_penalties_and_shift_invert(b, sigma, penalty):
    a, z = A + sparse.diags(penalty * np.eye(N)[5]), SHIFTS[:3]
    result = shifted_solve(a, V, z, B=b, shift_invert=sigma, tol=1e-8)
    assert result.status == "converged"
    assert_within_bound(result, solved(a, V, z, b), b)


def test_penalty_row_takes_its_prescribed_value():
    v = np.where(np.arange(N) == 5, 7e30, V)
    result = shifted_solve(A + sparse.diags(1e30 * np.eye(N)[5]), v, 1j, tol=1e-8)
    assert result.vectors[0, 5] == pytest.approx(-7)
    assert_within_bound(result, solved(A + sparse.diags(1e30 * np.eye(N)[5]), v, 1j))


def test_vec_gives_vecs_with_its_own_layout(comm):
    mat, sizes = as_mat(A, comm), (N * (comm.rank == comm.size - 1), N)
    v = petsc().Vec().createMPI(sizes, comm=comm)
    v.array[:] = V[: sizes[0]]
    (x,) = shifted_solve(mat, v, 1j).vectors
    assert x.array_r.view(complex).size == sizes[0]
    np.testing.assert_allclose(x.array_r.view(complex), solved(A, V, 1j)[0, : sizes[0]], atol=1e-9)
    for thing in (x, v, mat):
        thing.destroy()


@quiet
def test_zero_vector_and_real_shift_inside_the_spectrum():
    zero = shifted_solve(A, 0 * V, SHIFTS)
    assert (zero.status, zero.vectors.any(), zero.bound.any()) == ("converged", False, False)
    real = shifted_solve(A, V, 0.123)
    assert (real.status, real.bound[0]) == ("estimated", np.inf)
    np.testing.assert_allclose(real.vectors, solved(A, V, 0.123), atol=1e-6)


@quiet
def test_interrupted_run_has_no_vectors_and_resumes(folder):
    first = shifted_solve(A, V, SHIFTS, save=folder / "a.run", time_limit=0)
    assert (first.status, first.vectors) == ("interrupted", None)
    shifted_solve(A, V, SHIFTS, resume=folder / "a.run", save=folder / "a.run", max_iterations=20)
    assert_within_bound(shifted_solve(A, V, SHIFTS, resume=folder / "a.run"), solved(A, V, SHIFTS))


def test_request_past_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "physical_memory", lambda: 10**6)
    with pytest.raises(InputError, match="Ask for fewer"):
        shifted_solve(A, V, "line:0,1,1000,0.1")


FUNCTIONS = {
    "log": np.log,
    "inverse": np.reciprocal,
    "power:0.5": np.sqrt,
    "power:-1.5": lambda x: x**-1.5,
    "power:7": lambda x: x**7,
    "exp:-5": lambda x: np.exp(-5 * x),
    "exp:-20j": lambda x: np.exp(-20j * x),
    "fermi:1,20": lambda x: 1 / (1 + np.exp(20 * (x - 1))),
}


@quiet
@pytest.mark.parametrize("steps", [6, 20, 60, 1000])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_lies_within_its_bound(name, steps):
    eigenvalues, q = np.linalg.eigh(LAPLACE.toarray())
    result = apply_function(LAPLACE, V, name, max_iterations=steps)
    assert_within_bound(result, q @ (FUNCTIONS[name](eigenvalues) * (q.T @ V)))
    assert steps < 1000 or (result.status, result.vectors.shape) == ("converged", (N,))


@quiet
def test_own_function_of_a_pencil_is_estimated():
    eigenvalues, x = scipy.linalg.eigh(A.toarray(), MASS.toarray())
    result = apply_function(A, V, [np.sin, np.cos], B=MASS)
    assert result.status == "estimated"
    truth = [x @ (f(eigenvalues) * (x.T @ V)) for f in (np.sin, np.cos)]
    np.testing.assert_allclose(result.vectors, truth, atol=1e-9)


def test_root_of_an_indefinite_matrix_is_refused():
    with pytest.raises(InputError, match="positive definite"):
        apply_function(A, V, "power:0.5")


@pytest.mark.launches
def test_command_writes_the_solutions_to_a_file(folder):
    problem = "--matrix laplace:size=30,dim=1 --vector unit:3 --shifts 1j,2+0.5j".split()  # noqa: SIM905
    done = slq(*problem, "--solutions", folder / "x.npy", "--output", folder / "g.json", ranks=3)
    assert (done.returncode, done.stderr) == (0, "")
    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (30, 30))
    truth, sheet = (
        solved(chain, np.eye(30)[3], [1j, 2 + 0.5j]),
        json.loads((folder / "g.json").read_text()),
    )
    errors = np.linalg.norm(np.load(folder / "x.npy") - truth, axis=1)
    assert (errors <= np.add(sheet["solution_bound"], sheet["solution_rounding"])).all()
    np.testing.assert_allclose(np.array(sheet["values"]) @ [1, 1j], truth[:, 3], rtol=1e-10)
