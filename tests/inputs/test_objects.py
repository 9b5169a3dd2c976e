"""Matrices from SciPy, NumPy and PETSc, and the check that they are finite and Hermitian."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support.problems import SHIFTS, as_mat, assert_promise, exact, gathered, sparse_hermitian
from support.reading import assert_same, loaded
from support.writers import clean_matrix_market, saved

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.inputs.objects import as_matrix
from slq_mpi.runtime.startup import petsc, petsc_is_complex

pytestmark = pytest.mark.usefixtures("small_pieces")


def taken(a, comm):
    matrix = as_matrix(a, "ones", comm)
    try:
        return gathered(matrix)
    finally:
        matrix.destroy()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("family", ["matrix", "array"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
def test_every_scipy_format(comm, form, family, is_complex):
    a = sparse_hermitian(1, 8, is_complex)
    assert_same(taken(getattr(sparse, f"{form}_{family}")(a), comm), a)


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.complex64, float])
@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_unsorted_duplicates_are_summed_widely_and_left_unchanged(comm, form, dtype, index):
    i, j, starts = ([0, 0, 0, 1, 1], [1, 0, 1, 0, 0], [0, 3, 5])
    values = np.repeat(np.array([100, 7, 100, 100, 100], dtype), 2)[::2]
    arrays = {"row": i, "col": j} if form == "coo" else {"indices": j, "indptr": starts}
    arrays = {name: np.array(x, index) for name, x in arrays.items()} | {"data": values}
    a = sparse.coo_matrix((values, (i, j))) if form == "coo" else sparse.eye(2, format=form)
    for name, array in arrays.items():
        array.flags.writeable = False
        setattr(a, name, array)
    assert_same(taken(a, comm), [[7, 200], [200, 0]])
    assert a.data.tolist() == [100, 7, 100, 100, 100]


@pytest.mark.parametrize("dtype", [bool, int, np.float16, np.longdouble, ">f8", np.complex64])
def test_dense_array_may_be_narrow_strided_and_read_only(comm, dtype):
    a = np.add.outer(np.arange(8), np.arange(8)).astype(dtype)[::2, ::2].T
    a.flags.writeable = False
    assert_same(taken(a, comm), a.astype(complex))
    assert_same(taken(a.tolist(), comm), a.astype(complex))


@pytest.mark.parametrize(
    "kind", ["aij", "baij", "sbaij", "sell", "dense", "aijperm", "aijsell", "aijcrl"]
)
def test_every_stored_mat_gives_its_rows(comm, kind):
    a = sparse_hermitian(2, 11, petsc_is_complex() and kind != "sbaij")
    mat = as_mat(a, comm, kind)
    assert_same(taken(mat, comm), a)
    assert mat.getType().endswith(kind)
    assert quadratic_form(mat, "ones", 1j).kernel == "fused"
    mat.destroy()


class _Product:
    def __init__(self, mat):
        self.mat = mat

    def mult(self, _, x, y):
        self.mat.mult(x, y)


@pytest.mark.parametrize("kind", ["python", "normal", "transpose", "nest"])
def test_any_other_mat_is_used_through_its_product(comm, kind):
    a = sparse_hermitian(3, 11)
    inner, mat = as_mat(a, comm), petsc().Mat()
    if kind == "python":
        mat.createPython(inner.getSizes(), _Product(inner), comm).setUp()
    elif kind == "normal":
        a, mat = a @ a, mat.createNormal(inner)
    else:
        mat = (
            mat.createTranspose(inner)
            if kind == "transpose"
            else mat.createNest([[inner]], comm=comm)
        )
    mat.assemble()
    v = np.arange(11.0)
    assert_promise(quadratic_form(mat, v, SHIFTS), exact(a, v, SHIFTS))
    mat.destroy()
    inner.destroy()


@pytest.mark.parametrize(("i", "j"), [(1, 0), (11, 0), (11, 10), (6, 5)])
def test_worst_entry_is_named(comm, write, i, j):
    a = sparse.lil_matrix(np.eye(12))
    a[3, 8], a[i, j] = 0.25, 0.5
    with pytest.raises(InputError, match=rf"A\[{i}, {j}\] is 0.5, but A\[{j}, {i}\] is 0.0"):
        as_matrix(a, "ones", comm)
    with pytest.raises(InputError, match=rf"entry \({i + 1}, {j + 1}\) is 0.5, but"):
        load_matrix(write(clean_matrix_market(a)))


def test_asymmetry_at_the_level_of_rounding_is_accepted_and_measured(comm):
    a = sparse_hermitian(4, 12, True).toarray()
    a[11, 0] += 1e-15
    matrix = as_matrix(a, "ones", comm)
    assert np.linalg.norm(a - a.conj().T, 2) <= matrix.asymmetry * (1 + 1e-9) < 2e-15


def test_large_entries_elsewhere_do_not_hide_an_asymmetry(comm):
    with pytest.raises(InputError, match="not Hermitian"):
        as_matrix([[1e20, 0, 0], [0, 1, 1.001], [0, 1, 1]], "ones", comm)


def test_complex_symmetric_is_refused(comm):
    with pytest.raises(InputError, match=r"is 1j, but .* is 1j, and they should be conjugates"):
        as_matrix([[0, 1j], [1j, 0]], "ones", comm)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_fault_on_one_rank_is_raised_on_all(comm, bad):
    a = np.eye(6)
    a[5, 5] = bad
    mat = as_mat(a, comm)
    for form in (mat, a if comm.rank == comm.size - 1 else np.eye(6)):
        with pytest.raises(InputError, match=rf"not finite: A\[5, 5\] is .?{bad}"):
            as_matrix(form, "ones", comm)
    mat.destroy()
    shifts = [1j, bad if comm.rank == comm.size - 1 else 2j]
    with pytest.raises(InputError, match=r"shifts must be finite, but element 1 \(from 0\)"):
        quadratic_form(np.eye(6), "ones", shifts)


def test_bad_object_is_refused(comm):
    broken = sparse.identity(3, format="csc")
    broken.indices[2] = 3
    for a, message in [
        (np.ones((2, 3)), "must be square"),
        (np.ones((0, 0)), "no rows"),
        ({}, "must hold numbers"),
        (broken, "not a valid sparse matrix"),
    ]:
        with pytest.raises(InputError, match=message):
            as_matrix(a, "ones", comm)


def test_rows_are_split_by_nonzeros(comm, write):
    a = sparse.block_diag([np.ones((40, 40)), sparse.identity(400)], "csr")
    path = write(clean_matrix_market(a))
    assert_same(loaded(path), a)
    for matrix in (as_matrix(a, "ones", comm), load_matrix(path)):
        start, stop = matrix.local_range
        assert abs(a[start:stop].nnz + stop - start - (a.nnz + 440) / comm.size) <= 42


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("triangle", [sparse.tril, sparse.triu])
def test_symmetrize_serves_every_stored_source(comm, write, folder, triangle, is_complex):
    a = sparse_hermitian(5, 13, is_complex)
    half = triangle(a).tocsr()
    write(clean_matrix_market(half), "cache/half.mtx")
    sources = [half, half.toarray(), "half", write(saved(sparse.save_npz, half))]
    mats = [as_mat(half, comm)] if petsc_is_complex() or not is_complex else []
    empty = "upper" if triangle is sparse.tril else "lower"
    for source in sources + mats:
        with pytest.raises(InputError, match=f"{empty} triangle is empty.*--symmetrize mirror"):
            load_matrix(source)
        for how, expected in {"mirror": a, "average": (half + half.conj().T) / 2}.items():
            matrix = load_matrix(source, symmetrize=how)
            assert_same(gathered(matrix), expected)
            assert matrix.asymmetry == 0
            result = quadratic_form(matrix, np.ones(13), SHIFTS, kernel="petsc")
            assert_promise(result, exact(expected, np.ones(13), SHIFTS))
            matrix.destroy()
    for mat in mats:
        mat.destroy()


def test_symmetrize_leaves_a_hermitian_matrix_as_it_is():
    for source in (sparse_hermitian(6, 9, True), np.diag([1.0, 2, 3]), "laplace:size=2"):
        for how in ("mirror", "average"):
            assert_same(gathered(load_matrix(source, symmetrize=how)), loaded(source))


@pytest.mark.parametrize(
    ("a", "how", "message"),
    [
        ([[1, 2], [3, 1]], "mirror", "Neither triangle is empty"),
        ([[1j, 0], [3, 1]], "mirror", "the diagonal must be real"),
        (np.eye(2), "upper", "symmetrize must be one of mirror, average"),
        (np.eye(2), True, "symmetrize must be one of"),
        (aslinearoperator(np.eye(2)), "average", "needs the entries"),
    ],
)
def test_symmetrize_that_cannot_apply_is_refused(a, how, message):
    with pytest.raises(InputError, match=message):
        quadratic_form(a, "ones", 1j, symmetrize=how)


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("form", ["array", "operator", "rounding function"])
def test_single_precision_is_accepted_and_counted_as_error(form, is_complex):
    rng, single = np.random.default_rng(0), np.complex64 if is_complex else np.float32
    scales = rng.uniform(1, 2, 60).astype(np.float32)
    a = scales[:, None] * sparse_hermitian(7, 60, is_complex).toarray().astype(single) * scales
    a[0, 0] = 300  # an outlier, which a random vector hardly sees
    assert (a != a.conj().T).any()
    given = {"array": a, "operator": aslinearoperator(a)}.get(form, lambda x: a @ x.astype(single))
    v = rng.standard_normal(60)
    result = quadratic_form(given, v, SHIFTS)
    assert_promise(result, exact(a.astype(complex), v, SHIFTS))
    worst_case = np.finfo(single).eps * np.linalg.norm(a, 2) * (v @ v) / np.imag(SHIFTS) ** 2
    assert (result.rounding < 5 * worst_case).all()
    assert (result.rounding > 1e-10 * abs(result.values)).all()


def test_single_precision_excuses_no_more_than_its_rounding():
    for a in (np.float32([[1, 0.3], [0.3003, 1]]), np.float32([[0, 1e6], [1e6 + 1, 0]])):
        with pytest.raises(InputError, match=r"not Hermitian.*--symmetrize average"):
            load_matrix(a)


@pytest.mark.parametrize("method", ["matvec", "dot"])
def test_anything_with_a_shape_and_a_product_is_an_operator(method):
    a, v = sparse_hermitian(8, 9, True), np.eye(9)[2]
    thing = SimpleNamespace(shape=a.shape, **{method: a.dot})
    assert_promise(quadratic_form(thing, "unit:2", SHIFTS), exact(a, v, SHIFTS))


@pytest.mark.parametrize("family", [sparse.csc_matrix, sparse.coo_array])
def test_sparse_columns_are_vectors(family):
    a, v = sparse_hermitian(9, 9), np.eye(9)[:, [2, 5]] * [1, 2j]
    truths = [exact(a, column, SHIFTS) for column in v.T]
    for A in (a, a.dot):
        assert_promise(quadratic_form(A, family(v[:, 1:]), SHIFTS), truths[1])
    for several in (family(v), [family(v[:, :1]), family(v[:, 1:].T)]):
        assert_promise(quadratic_form(a, several, SHIFTS), np.array(truths))
