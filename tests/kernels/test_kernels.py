"""The compiled loops, on each instruction set that this CPU has, against PETSc and NumPy."""

from contextlib import closing
from decimal import Decimal

import numpy as np
import pytest
from scipy import sparse
from support.problems import SHIFTS, assert_promise, exact, gaussian, sparse_hermitian

from slq_mpi import InputError, quadratic_form
from slq_mpi.inputs.objects import as_matrix
from slq_mpi.kernels import compiled
from slq_mpi.operators import plain
from slq_mpi.operators.fused_kernel import FusedKernel
from slq_mpi.operators.petsc_kernel import PetscKernel
from slq_mpi.quantities import shifted_lanczos

BEST = compiled.use()
SETS = [name for name in ("portable", "avx2", "avx512") if compiled.use(name) == name]
compiled.use(BEST)


@pytest.fixture(params=SETS)
def _each_instruction_set(request):
    compiled.use(request.param)
    yield
    compiled.use(BEST)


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


def arrow(n, is_complex):
    upper = sparse.lil_matrix((n, n), dtype=complex if is_complex else float)
    upper[::256] = gaussian(np.random.default_rng(0), (len(range(0, n, 256)), n), is_complex)
    return sparse.csr_matrix(upper + upper.conj().T)


# Each with the layout that it gets for a single vector.
MATRICES = {
    "banded": (lambda c: banded(2601, c), "diagonals"),
    "repeated values": (lambda c: banded(2051, c, True), "diagonals"),
    "banded with empty rows": (lambda c: with_empty_rows(banded(2003, c)), "diagonals"),
    "ragged": (lambda c: with_empty_rows(sparse_hermitian(0, 3001, c, 12)), "sorted"),
    "ragged with few values": (lambda c: few_values(sparse_hermitian(0, 12_001, c, 12)), "sorted"),
    "arrow": (lambda c: arrow(1003, c), None),
    "tiny": (lambda c: sparse_hermitian(1, 2, c), None),
    "long": (lambda c: banded(140_003, c), "diagonals"),
}
KINDS = [(False, float, 1), (False, float, 8), (False, complex, 1), (False, complex, 4)]
KINDS += [(True, complex, 1), (True, complex, 4)]


def three_steps(step, t, u, factors):
    with closing(step):
        step.arrays()[0][:], step.arrays()[1][:] = t, u
        return [step.advance(each) for each in factors], [x.copy() for x in step.arrays()]


@pytest.mark.parametrize(("is_complex", "dtype", "lanes"), KINDS)
@pytest.mark.parametrize("name", MATRICES)
def test_fused_step_equals_petsc_step(comm, name, is_complex, dtype, lanes):
    make, layout = MATRICES[name]
    matrix, rng = as_matrix(make(is_complex), "ones", comm), np.random.default_rng(comm.rank)
    t, u = gaussian(rng, (2, matrix.partition.size, lanes), dtype is complex)
    factors = np.random.default_rng(0).uniform(0.1, 1, (3, lanes, 3))
    expected = [
        three_steps(PetscKernel(matrix, dtype), t[:, [i]], u[:, [i]], factors[:, [i]])
        for i in range(lanes)
    ]
    sums, vectors = (np.concatenate(x, axis) for axis, x in enumerate(zip(*expected), 1))  # noqa: B905
    try:
        for instructions in SETS:
            compiled.use(instructions)
            step = FusedKernel(matrix.rows, dtype, lanes)
            assert lanes > 1 or layout in (None, step.layout.name)
            if name == "ragged with few values" and not is_complex and lanes == 1 == comm.size:
                assert step.layout.nbytes < 7 * matrix.rows.own.real.size
            ours = three_steps(step, t, u, factors)
            np.testing.assert_allclose(ours[0], sums, rtol=0, atol=1e-12 * abs(sums).max())
            np.testing.assert_allclose(ours[1], vectors, rtol=1e-12, atol=1e-12)
    finally:
        compiled.use(BEST)
        matrix.destroy()


@pytest.mark.serial
def test_ragged_rows_that_would_be_mostly_padding_stay_compressed():
    from mpi4py import MPI

    scattered = sparse.random(3000, 3000, 0.2, "csr", random_state=0)
    upper = sparse.diags(np.arange(3000) % 256 == 0, dtype=float) @ scattered
    matrix = as_matrix(upper + upper.T, "ones", MPI.COMM_SELF)
    with closing(FusedKernel(matrix.rows, float, 1)) as step:
        assert step.layout.name == "rows"


@pytest.mark.usefixtures("_each_instruction_set")
@pytest.mark.parametrize("count", [1, 15, 16, 17, 100])
def test_compiled_recurrence_equals_its_numpy_twin(count):
    rng = np.random.default_rng(count)
    alpha, beta = rng.uniform(-1, 1, 80), rng.uniform(0.2, 1, 80)
    z = rng.uniform(-2, 2, count) + 1j * 10 ** rng.uniform(-3, 1, count)
    z[0] = alpha[0] + 1e-50j  # a spike
    ours = shifted_lanczos.start(z, z.imag, rng.choice([0, 1e-3], count))
    ours["last"][::3] = 7
    twin, which = ours.copy(), rng.permutation(count)
    unfinished = shifted_lanczos.advance(ours, which, alpha, beta, 1e-8)
    assert (
        unfinished.tolist()
        == shifted_lanczos.advance_in_numpy(twin, which, alpha, beta, 1e-8).tolist()
    )
    for name in shifted_lanczos.STATE.names:
        np.testing.assert_allclose(ours[name], twin[name], rtol=1e-9, err_msg=name)


@pytest.mark.usefixtures("_each_instruction_set")
def test_nan_is_not_lost(comm):
    matrix = as_matrix(banded(700, False), "ones", comm)
    t = np.where(np.arange(*matrix.local_range) == 333, np.nan, 1)[:, None]
    sums, _ = three_steps(FusedKernel(matrix.rows, float, 1), t, t, np.ones((3, 1, 3)))
    matrix.destroy()
    assert np.isnan(sums).all()


def test_without_the_extension_auto_takes_petsc_and_says_so(comm, monkeypatch, recwarn):
    for module in (plain, shifted_lanczos):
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
