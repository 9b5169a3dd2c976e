"""Operators, communicators, empty ranks, and many solves in one process."""

import json
import resource

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from support.launch import python
from support.problems import SHIFTS, as_mat, assert_promise, exact, gaussian, sparse_hermitian

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.runtime.startup import petsc


@pytest.mark.parametrize("complex_parts", ["", "v", "A", "Av"])
@pytest.mark.parametrize("wrap", [aslinearoperator, lambda a: a.dot], ids=["operator", "function"])
def test_matrix_free_operator(wrap, complex_parts):
    a = sparse_hermitian(0, 30, "A" in complex_parts)
    v = gaussian(np.random.default_rng(0), 30, "v" in complex_parts)
    result = quadratic_form(wrap(a), v, SHIFTS)
    assert (result.kernel, result.status) == ("petsc", "converged")
    assert_promise(result, exact(a, v, SHIFTS))


def test_shell_mat_with_a_vec(comm):
    a = sparse_hermitian(1, 30)
    stored = as_mat(a, comm)

    class Doubled:
        def mult(self, mat, x, y):
            stored.mult(x, y)
            y.scale(2)

    shell = petsc().Mat().createPython(stored.getSizes(), Doubled(), comm=comm)
    shell.setUp()
    v = stored.createVecRight()
    v.array[:] = np.arange(*v.getOwnershipRange())
    result = quadratic_form(shell, v, SHIFTS)
    with pytest.raises(InputError, match="does not store its entries"):
        quadratic_form(shell, v, SHIFTS, kernel="fused")
    shell.destroy()
    assert_promise(result, exact(2 * a, np.arange(30), SHIFTS))
    np.testing.assert_array_equal(v.array_r, np.arange(*v.getOwnershipRange()))


def test_operator_that_is_not_hermitian_is_refused():
    with pytest.raises(InputError, match="operator is not Hermitian"):
        quadratic_form(np.cumsum, np.ones(9), 1j)


@pytest.mark.parametrize("method", ["lanczos", "cocg"])
def test_operator_that_turns_to_nan_is_refused(method):
    calls = []

    def apply(x):
        calls.append(1)
        return np.arange(30) * x * (np.nan if len(calls) > 12 else 1)

    with pytest.raises(InputError, match=r"NaN or infinity in step \d"):
        quadratic_form(apply, np.ones(30), 1j, method=method)


def test_each_part_of_a_split_communicator_solves_its_own_problem(comm):
    half = comm.Split(comm.rank % 2)
    a, v = sparse_hermitian(comm.rank % 2, 20 + comm.rank % 2), "unit:3"
    result = quadratic_form(a, v, SHIFTS, comm=half)
    assert result.ranks == half.size
    half.Free()
    assert_promise(result, exact(a, np.eye(a.shape[0])[3], SHIFTS))


@pytest.mark.parametrize("name", ["shifts", "tol", "max_iterations", "method", "kernel", "v"])
def test_ranks_that_disagree_get_an_error(comm, name):
    arguments = {"A": np.eye(3), "v": "ones", "shifts": 1j}
    others = {"shifts": 2j, "tol": 0.1, "max_iterations": 5, "method": "minres", "kernel": "petsc"}
    if comm.rank == comm.size - 1:
        arguments[name] = (others | {"v": "unit:0"})[name]
    if comm.size == 1:
        assert quadratic_form(**arguments).status == "converged"
        return
    with pytest.raises(InputError, match=f"differ in {name}"):
        quadratic_form(**arguments)


def resident_megabytes():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * resource.getpagesize() / 1e6


def test_200_solves_of_two_sizes_are_independent_and_leak_nothing():
    models, seen, sizes = ["laplace:size=20000,dim=1", "hofstadter:size=70,flux=1/5"], {}, []
    for count in range(200):
        kernel = ("fused", "petsc")[count // 2 % 2]
        value = quadratic_form(models[count % 2], "ones", 9j, kernel=kernel).values[0]
        assert seen.setdefault((count % 2, kernel), value) == value
        sizes.append(resident_megabytes())
    assert sizes[-1] - sizes[40] < 8  # one leaked vector a solve would be over twice this


@pytest.mark.serial
@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
def test_50000_steps_take_no_more_memory_than_50():
    from mpi4py import MPI

    matrix, sizes = load_matrix("laplace:size=5000,dim=1", comm=MPI.COMM_SELF), []
    for steps in (50, 50_000):

        def note(*_):
            sizes.append(resident_megabytes())

        result = quadratic_form(matrix, "random:0", 1j, tol=0, max_iterations=steps, progress=note)
        assert result.iterations == steps
    assert max(sizes) - sizes[0] < 5  # the coefficients take 0.8 MB, and a basis would take 2,000


@pytest.mark.launches
def test_three_rows_on_eight_ranks_by_every_method_and_kernel():
    a = [[2, 1, 0], [1, 0, 3], [0, 3, -1]]
    code = f"""
import slq_mpi
from mpi4py import MPI
found = [slq_mpi.quadratic_form({a}, [1, 2, 3], 1 + 1j, method=method, kernel=kernel).values[0]
         for method in ("lanczos", "minres", "cocg", "cocr", "direct")
         for kernel in ("fused", "petsc")]
kept = slq_mpi.load_matrix("hofstadter:size=3,flux=1/3")  # must not crash the exit
if MPI.COMM_WORLD.rank == 7:
    print([[x.real.item(), x.imag.item()] for x in found])
"""
    done = python(code, ranks=8)
    assert (done.returncode, done.stderr) == (0, "")
    truth = exact(np.array(a), np.array([1, 2, 3]), [1 + 1j] * 10)
    np.testing.assert_allclose(json.loads(done.stdout) @ np.array([1, 1j]), truth, rtol=1e-13)


@pytest.mark.launches
@pytest.mark.parametrize("name", ["MPI.COMM_WORLD", "MPI.COMM_WORLD.Dup()"])
def test_garbage_collected_on_one_rank_only_causes_no_hang(name):
    code = f"""
import gc, slq_mpi
from mpi4py import MPI
gc.disable()
comm = {name}
for kernel in ("fused", "petsc", "fused"):
    for options in ({{}}, {{"method": "minres"}}, {{"method": "cocg"}}, {{"method": "direct"}}):
        slq_mpi.quadratic_form("laplace:size=3", "ones", 1j, kernel=kernel, comm=comm, **options)
        if comm.rank:
            gc.collect()
"""
    assert python(code, ranks=2).returncode == 0
