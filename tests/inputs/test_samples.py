"""Public files of every format, against SciPy's readers, PETSc's, and one another."""

import io
import re

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support.public import public_file
from support.reading import assert_same, loaded, whole_vector

from slq_mpi import InputError, load_matrix

THREE = [[1, 22, 33], [22, 2, 44], [33, 44, 3]]
BY_HAND = {
    "array_symmetric.mtx": THREE,
    "array_symmetric_general.mtx": THREE,
    "array_hermitian.mtx": [[1, 22 - 1j, 33 - 1j], [22 + 1j, 2, 44 - 1j], [33 + 1j, 44 + 1j, 3]],
    "fullrsa.mtx": [[1.3, 3.4], [3.4, 7.7]],
    "permissive_banner_leading_spaces_eye3.mtx": np.eye(3),
    "permissive_banner_one_percent_eye3.mtx": np.eye(3),
    "permissive_lines_indented.mtx": [[1]],
    "windows_newlines.mtx": np.eye(3),
}
BY_SCIPY = [
    "LFAT5.mtx",
    "c.mtx",
    "coordinate_hermitian_real_row.mtx",
    "coordinate_hermitian_row.mtx",
    "coordinate_hermitian_row_general_dup.mtx",
    "coordinate_pattern_symmetric_row.mtx",
    "ldbc-undirected-example-bool.mtx",
    "zvo_Ham.dat",
]
REFUSED = {
    "cha.mtx": r"entry \(2, 2\) .* the diagonal must be real",
    "coordinate_skew_symmetric_row.mtx": "not Hermitian",
    "nist_ex1_more_freeformat.mtx": r"not Hermitian.* entry \(4, 2\) is 250.5",
    "julia_test.mtx": "11 by 12",
    "vector_array.mtx": "holds a vector",
    "vector_coordinate_complex.mtx": "holds a vector",
    "qc324.cua": "not Hermitian",
    "west0479.mtx": "not Hermitian",
    "conf5.0-00l4x4-1000.mtx.gz": "not Hermitian",
}
PETSC = {
    "bfw62b.petsc": (">i4", ">f8"),
    "hpd-complex-int32-float64": (">i4", ">c16"),
    "hpd-complex-int64-float64": (">i8", ">c16"),
    "spd-real-int32-float32": (">i4", ">f4"),
    "spd-real-int32-float64": (">i4", ">f8"),
    "spd-real-int64-float64": (">i8", ">f8"),
}


def by_scipy(name):
    return scipy.io.mmread(io.BytesIO(public_file(name).read_bytes()))


@pytest.mark.parametrize("name", [*BY_HAND, *BY_SCIPY])
def test_matrix_market(name):
    assert_same(loaded(public_file(name)), BY_HAND[name] if name in BY_HAND else by_scipy(name))


@pytest.mark.parametrize("name", REFUSED)
def test_refusal_names_the_file_and_the_cause(name):
    with pytest.raises(InputError, match=f"{re.escape(name)}.*{REFUSED[name]}"):
        load_matrix(public_file(name))


@pytest.mark.parametrize("name", ["mhd1280b.cua", "mhd1280b_RB.tar.gz"])
def test_rutherford_boeing_equals_matrix_market(name):
    assert_same(loaded(public_file(name)), by_scipy("mhd1280b.mtx"))


@pytest.mark.parametrize("name", ["bcsstk01.rb", "bcsstk01.rsa", "can_24.psa"])
def test_rutherford_boeing_holds_a_lower_triangle(name):
    lines = public_file(name).read_text().splitlines()
    n, _, count = map(int, lines[2].split()[1:4])
    numbers = np.array(" ".join(lines[4:]).split(), float)
    starts, rows, values = np.split(numbers, [n + 1, n + 1 + count])
    values = values if values.size else np.ones(count)
    lower = sparse.csc_matrix((values, rows.astype(int) - 1, starts.astype(int) - 1), (n, n))
    assert_same(loaded(public_file(name)), lower + sparse.tril(lower, -1).T)


@pytest.mark.parametrize("name", PETSC)
def test_petsc_types_are_found_from_the_content(name):
    index, scalar = PETSC[name]
    with open(public_file(name), "rb") as file:
        _, n, _, count = np.fromfile(file, index, 4)
        lengths, columns = np.fromfile(file, index, n), np.fromfile(file, index, count)
        values = np.fromfile(file, scalar, count).astype(complex)
    expected = sparse.csr_matrix((values, columns.astype(int), np.append(0, lengths.cumsum())))
    assert_same(loaded(public_file(name)), expected)


def test_vec_is_found_after_the_matrix():
    path = public_file("spd-real-int32-float64")
    assert whole_vector(path, load_matrix(path)).tolist() == [2, 1, 2, 1, 0, 1, 1, 0, 1, 2, 1, 2]


@pytest.mark.parametrize("name", ["494_bus.mat", "Sandi_authors.mat"])
def test_matlab(name):
    path = public_file(name)
    assert_same(loaded(path), scipy.io.loadmat(path)["Problem"]["A"][0, 0])


def test_vectors():
    four = load_matrix("laplace:size=4,dim=1")
    assert whole_vector(public_file("vector_array.mtx"), four).tolist() == [101, 202, 0, 404]
    found = whole_vector(public_file("vector_coordinate_complex.mtx"), four)
    assert found.tolist() == [101, 202 + 1j, 0, 404]
    path = public_file("zvo_Excited.dat")
    found = whole_vector(path, load_matrix(public_file("zvo_Ham.dat")))
    assert np.array_equal(found, np.loadtxt(path, skiprows=1) @ [1, 1j])
