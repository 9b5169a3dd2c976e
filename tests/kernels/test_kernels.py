"""The compiled loops, on each instruction set that this CPU has, against NumPy."""

from contextlib import closing, contextmanager
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
from mpi4py import MPI
from scipy import sparse
from support.instructions import each_instruction_set
from support.problems import SHIFTS, assert_promise, exact, gaussian, sparse_hermitian

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.distributed import halo, shared, sums
from slq_mpi.inputs.objects import as_matrix
from slq_mpi.kernels import compiled
from slq_mpi.operators import petsc_kernel, plain
from slq_mpi.operators.fused_block import FusedBlockKernel
from slq_mpi.operators.fused_kernel import FusedKernel
from slq_mpi.operators.petsc_kernel import PetscKernel
from slq_mpi.quantities import shifted_lanczos


def banded(n, is_complex, is_repeated=False):
    rng = np.random.default_rng(n)
    bands = {k: gaussian(rng, 1 if is_repeated else n - k, is_complex) for k in (0, 1, 7, 300)}
    upper = sparse.diags(list(bands.values()), list(bands), (n, n), "csr")
    return upper + upper.conj().T


def with_empty_rows(a):
    keep = sparse.diags((np.arange(a.shape[0]) % 300 < 283).astype(float))
    return keep @ a @ keep


def few_values(a):
    a.data = np.round(4 * a.data)
    return a


def periodic(n, is_complex):
    """Its chunks repeat, but its entries lie on no diagonals."""
    cell = sparse_hermitian(0, 128, is_complex, 3)
    return sparse.kron(sparse.eye(n // 128), cell, "csr")


def pure(a):
    """Each entry is real or imaginary."""
    a.data = np.where(abs(a.data.real) > abs(a.data.imag), a.data.real, a.data - a.data.real)
    return a


def arrow(n, is_complex):
    upper = sparse.lil_matrix((n, n), dtype=complex if is_complex else float)
    upper[::256] = gaussian(np.random.default_rng(0), (len(range(0, n, 256)), n), is_complex)
    return sparse.csr_matrix(upper + upper.conj().T)


# Each with the layout that it gets for a single vector. A batch has rows in place of sorted.
MATRICES = {
    "banded": (lambda c: banded(2601, c), "diagonals"),
    "repeated values": (lambda c: banded(2051, c, True), "diagonals"),
    "periodic": (lambda c: periodic(3000, c), "sorted"),
    "pure entries": (lambda c: pure(banded(1003, c)), "diagonals"),
    "banded with empty rows": (lambda c: with_empty_rows(banded(2003, c)), "diagonals"),
    "ragged": (lambda c: with_empty_rows(sparse_hermitian(0, 3001, c, 12)), "sorted"),
    "ragged with few values": (lambda c: few_values(sparse_hermitian(0, 12_001, c, 12)), "sorted"),
    "long rows": (lambda c: sparse_hermitian(0, 1001, c, 90), "sorted"),
    "arrow": (lambda c: arrow(1003, c), None),
    "tiny": (lambda c: sparse_hermitian(1, 2, c), None),
    "far columns": (lambda c: sparse_hermitian(0, 150_001, c, 1), "sorted"),
    "long": (lambda c: banded(70_003, c), "diagonals"),
}
KINDS = [(float, 1), (float, 8), (complex, 1), (complex, 4)]


@contextmanager
def closing_matrix(a, comm):
    matrix = as_matrix(a, "ones", comm)
    yield matrix
    matrix.destroy()


def three_steps(step, t, u, factors):
    with closing(step):
        step.arrays()[0][:], step.arrays()[1][:] = t, u
        return [step.advance(each) for each in factors], [x.copy() for x in step.arrays()]


def assert_steps_as_numpy(new_kernel, matrix, a, dtype, width, error=1e-13):
    rng, mine = np.random.default_rng(0), slice(*matrix.local_range)
    t, u = start = gaussian(rng, (2, matrix.n, width), dtype is complex)
    factors, s, sums = rng.uniform(0.1, 1, (3, width, 3)), 0, []
    for each in factors:
        t, u = each[:, 0] * s + each[:, 1] * t + each[:, 2] * u, t
        s = a @ t
        sums.append(np.transpose([np.einsum("ij,ij->j", t.conj(), x).real for x in (t, s, u)]))
    for _ in each_instruction_set():
        ours = three_steps(new_kernel(), *start[:, mine], factors)
        np.testing.assert_allclose(ours[0], sums, rtol=0, atol=10 * error * np.abs(sums).max())
        for found, x in zip(ours[1], (t, u), strict=True):
            assert abs(found - x[mine]).max(initial=0) <= error * abs(x).max()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", MATRICES)
def test_steps_of_both_kernels_equal_their_numpy_twin(comm, name, is_complex):
    make, layout = MATRICES[name]
    a = make(is_complex)
    with closing_matrix(a, comm) as matrix:
        for dtype, width in KINDS[2 * is_complex :]:
            fused = partial(FusedKernel, matrix.rows, dtype, width)
            assert_steps_as_numpy(fused, matrix, a, dtype, width)
            if matrix.n < 20_000 and width == 1:
                assert_steps_as_numpy(partial(PetscKernel, matrix, dtype), matrix, a, dtype, 1)
            elif matrix.n < 20_000:
                single = partial(fused, storage=np.float32)
                assert_steps_as_numpy(single, matrix, a, dtype, width, 5e-7)
            with closing(fused()) as kernel:
                name = kernel.layout.name
                assert layout in (None, "sorted" if name == "rows" else name)
                assert name != ("sorted" if width > 1 else "rows")


@pytest.mark.parametrize(("dtype", "p"), [(float, 3), (float, 17), (complex, 1), (complex, 6)])
@pytest.mark.parametrize("name", ["banded", "ragged", "arrow", "tiny"])
def test_block_step_equals_its_numpy_twin(comm, name, dtype, p):
    a, rng = MATRICES[name][0](p == 6), np.random.default_rng(p)
    start = gaussian(rng, (2, a.shape[0], p), dtype is complex)
    factors = gaussian(rng, (2, 3, p, p), dtype is complex)
    with closing_matrix(a, comm) as matrix:
        mine = slice(*matrix.local_range)
        for _ in each_instruction_set():
            (t, u), s = start, 0 * start[0]
            with closing(FusedBlockKernel(matrix.rows, dtype, p, None)) as kernel:
                for columns, x in zip(kernel.columns(), start, strict=True):
                    for column, given in zip(columns, x[mine].T, strict=True):
                        column[:] = given
                for each in factors:
                    t, u = s @ each[0] + t @ each[1] + u @ each[2], t
                    s = a @ t
                    sums = np.array([t.conj().T @ x for x in (t, s, u)])
                    found = comm.allreduce(kernel.advance(each))
                    np.testing.assert_allclose(found, sums, atol=1e-13 * abs(sums).max())
                found = np.transpose(kernel.columns()[0])
                np.testing.assert_allclose(found, t[mine], atol=1e-13 * abs(t).max())


@pytest.mark.parametrize("folder_exists", [True, False])
def test_ranks_read_ghosts_in_place_or_else_copy_them(comm, monkeypatch, folder, folder_exists):
    monkeypatch.setattr(halo, "LEAST_GHOSTS", 0)
    monkeypatch.setattr(shared, "FOLDER", folder if folder_exists else folder / "missing")
    for a in sparse_hermitian(0, 3000), sparse.csr_matrix([[0, 1.0], [1, 0]]):
        with closing_matrix(a, comm) as matrix:
            rows = matrix.rows
            _, made = halo.laid_out(rows, None, 1, float, 2)
            assert isinstance(made, halo.SharedHalo) == (folder_exists and comm.size > 1)
            made.close()
            assert_steps_as_numpy(partial(FusedKernel, rows, float, 8), matrix, a, float, 8)
            with closing(FusedKernel(rows, float, 1)) as kernel:
                for x in np.random.default_rng(0).random((20, matrix.n)):
                    mine = slice(*matrix.local_range)
                    np.testing.assert_allclose(kernel.multiply(x[mine]), (a @ x)[mine], atol=1e-13)
    assert not list(folder.glob("slq*"))


@pytest.mark.serial
def test_layout_of_a_periodic_lattice_is_small_and_updates_just_ahead_of_the_product():
    matrix = load_matrix("laplace:size=200,dim=2,boundary=periodic", comm=MPI.COMM_SELF)
    with closing(FusedKernel(matrix.rows, float, 1)) as kernel:
        assert kernel.layout.nbytes < matrix.rows.entries
        needs = kernel.layout.chunks["needs"]
        assert (needs - np.arange(needs.size)).max() <= 4


@pytest.mark.serial
@pytest.mark.parametrize("width", [1, 8])
def test_chunks_that_repeat_are_stored_once(width):
    matrix = as_matrix(periodic(100_000, False), "ones", MPI.COMM_SELF)
    with closing(FusedKernel(matrix.rows, float, width)) as kernel:
        assert kernel.layout.nbytes < matrix.rows.entries / 4


@pytest.mark.parametrize("count", [1, 15, 16, 17, 100])
def test_compiled_recurrence_equals_its_numpy_twin(count):
    rng = np.random.default_rng(count)
    alpha, beta = rng.uniform(-1, 1, 80), rng.uniform(0.2, 1, 80)
    z = rng.uniform(-2, 2, count) + 1j * 10 ** rng.uniform(-3, 1, count)
    z[0] = alpha[0] + 1e-50j  # a spike
    ours = shifted_lanczos.start(z, z.imag, rng.choice([0, 1e-3], count))
    ours["last"][::3] = 7
    start, twin, which = ours, ours.copy(), rng.permutation(count)
    unfinished = shifted_lanczos.advance_in_numpy(twin, which.copy(), alpha, beta, 1e-8).tolist()
    for _ in each_instruction_set():
        ours = start.copy()
        assert shifted_lanczos.advance(ours, which.copy(), alpha, beta, 1e-8).tolist() == unfinished
        for name in shifted_lanczos.STATE.names:
            np.testing.assert_allclose(ours[name], twin[name], rtol=1e-9, err_msg=name)


def test_nan_is_not_lost(comm):
    matrix = as_matrix(banded(700, False), "ones", comm)
    t = np.where(np.arange(*matrix.local_range) == 333, np.nan, 1)[:, None]
    for _ in each_instruction_set():
        sums, _ = three_steps(FusedKernel(matrix.rows, float, 1), t, t, np.ones((3, 1, 3)))
        assert np.isnan(sums).all()
    matrix.destroy()


def test_without_the_extension_auto_takes_petsc_and_says_so(comm, monkeypatch, recwarn):
    for module in (plain, petsc_kernel, sums, shifted_lanczos):
        monkeypatch.setattr(module, "compiled", None)
    a, v = sparse_hermitian(2, 30), np.ones(30)
    result = quadratic_form(a, v, SHIFTS)
    assert result.kernel == "petsc"
    assert_promise(result, exact(a, v, SHIFTS))
    assert ["is not built" in str(w.message) for w in recwarn] == [True] * (comm.rank == 0)
    with pytest.raises(InputError, match="fused kernel cannot run"):
        quadratic_form(a, v, SHIFTS, kernel="fused")


def read_table(text, kinds):
    table = np.empty(text.count("\n") + 1, [(f"c{i}", f"{kind}8") for i, kind in enumerate(kinds)])
    rows = compiled.read_table(text, kinds, table, table.size)
    return None if rows < 0 else table[:rows].tolist()


@pytest.mark.serial
def test_compiled_reader_rounds_as_python_does():
    rng = np.random.default_rng(0)
    numbers = (rng.standard_normal(20_000) * 10.0 ** rng.integers(-30, 30, 20_000)).tolist()
    words = [format(x, style) for x in numbers for style in ("", ".18e", ".6E", ".25g", "+.9f")]
    halfway = [Decimal(x) + Decimal(np.spacing(x)) / 2 for x in numbers]
    words += [f"{x:.18e}" for x in halfway] + [str(2**53 + odd) for odd in range(1, 99, 2)]
    words += ["-0", "1.", ".5", "1e400", "4.9e-324", "1e-400", "0" * 30 + "1", "9" * 19, "9" * 20]
    found = np.array(read_table("\n".join(words), "f")).ravel()
    assert found.tobytes() == np.array([float(word) for word in words]).tobytes()


@pytest.mark.serial
def test_compiled_reader_leaves_all_that_is_unusual():
    assert read_table("\n 1\t2.5 \n\n30 -1e2", "if") == [(1, 2.5), (30, -100)]
    lines = (
        "1|1 2 3|1\n2|1 \n2|1.0 2|-1 2|1 2x|1 .|1 -|1 1e|1 nan|1,2|1-2|1 2%|1 1.5-3|1 0x10|1 1_0"
    )
    assert not any(read_table(line, "if") for line in [*lines.split("|"), "9" * 20 + " 1"])
