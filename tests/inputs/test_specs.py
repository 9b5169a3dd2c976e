"""Vectors and shifts that are given in words, or as Python objects."""

import json

import numpy as np
import pytest
from support.launch import python, slq
from support.reading import as_vector, count_columns, whole_vector

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.inputs.shifts import as_interval, as_shifts
from slq_mpi.runtime.startup import mpi, petsc


@pytest.fixture(scope="module")
def five():
    return load_matrix("laplace:size=5,dim=1")


def test_ones_and_unit(five):
    np.testing.assert_allclose(whole_vector("ones", five), [5**-0.5] * 5, rtol=1e-15)
    assert whole_vector("unit:3", five, 0).tolist() == [0, 0, 0, 1, 0]
    assert count_columns("unit:3", five) == 1


def test_seed_gives_the_same_gaussian_unit_vector_on_any_number_of_ranks():
    spec = "laplace:size=4001,dim=1"
    matrix, alone = load_matrix(spec), load_matrix(spec, comm=mpi().COMM_SELF)
    v = whole_vector("random:7", matrix)
    assert np.array_equal(v, as_vector("random:7", alone))
    assert v @ v == pytest.approx(1, abs=1e-14)
    assert 4001 * (v**4).sum() == pytest.approx(3, abs=0.4)
    assert abs(v @ whole_vector("random:8", matrix)) < 0.07


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32, ">f8", np.complex64])
def test_array_may_be_narrow_strided_and_read_only(five, dtype):
    v = np.arange(10).astype(dtype)[::-2]
    v.flags.writeable = False
    for form in (v, v.tolist(), v[:, None], v[None, :]):
        assert count_columns(form, five) == 1
        found = whole_vector(form, five)
        assert (found.dtype, found.tolist()) == (float, v.tolist())


def test_columns_of_an_array(five):
    v = np.arange(10).reshape(5, 2) * [1, 1j]
    assert count_columns(v, five) == 2
    assert whole_vector(v, five, 0).dtype == float
    assert np.array_equal(whole_vector(v, five, 1), v[:, 1])


def test_one_complex_element_makes_every_part_complex(five):
    assert as_vector([0, 0, 0, 0, 1j], five).dtype == complex


def test_vec_may_be_split_in_another_way(comm, five):
    last = comm.rank == comm.size - 1
    v = petsc().Vec().createMPI((5 * last, 5), comm=comm)
    v.array[:] = np.arange(5.0 * last)
    assert count_columns(v, five) == 1
    assert whole_vector(v, five).tolist() == [0, 1, 2, 3, 4]
    v.array[3:4] = np.nan
    with pytest.raises(InputError, match=r"element 3 \(from 0\) is .?nan"):
        as_vector(v, five)
    v.destroy()


def test_fault_on_one_rank_is_raised_on_all(comm, five):
    v = np.ones(5)
    v[1] = np.inf if comm.rank == comm.size - 1 else 1
    with pytest.raises(InputError, match=r"element 1 \(from 0\) is inf"):
        as_vector(v, five)


def test_ranks_must_pass_the_same_vector(comm, five):
    for v in (np.full(5, comm.rank), f"unit:{min(comm.rank, 1)}"):
        if comm.size == 1:
            assert as_vector(v, five).size == 5
        else:
            with pytest.raises(InputError, match="Ranks 0 and 1 differ in v"):
                as_vector(v, five)


@pytest.mark.parametrize(
    ("v", "message"),
    [
        ("one", "Did you mean ones"),
        ("unit:5", "rows count from 0 to 4"),
        ("unit:-1", "whole number"),
        ("random:", "whole number"),
        (".", "not a regular file"),
        (np.ones(4), "length 4, but the matrix has 5 rows"),
        (np.ones((2, 5)), "Transpose it"),
        (np.ones((5, 1, 1)), "shape"),
        (np.ma.masked_equal(np.arange(5), 2), "masked"),
        (np.array(list("abcde")), "must hold numbers"),
        (None, "must hold numbers"),
    ],
)
def test_bad_vector_is_refused(five, v, message):
    with pytest.raises(InputError, match=message):
        quadratic_form(five, v, 1j)


@pytest.mark.serial
@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ("circle:2", np.array([1 - 1j, -1 - 1j]) / np.sqrt(2)),
        ("line:-1,2,4,0.1", np.array([-1, 0, 1, 2]) + 0.1j),
        ("line:3,9,1,-1", [3 - 1j]),
        ("matsubara:2,3", np.array([1, 3, 5]) * np.pi * 0.5j),
        ("-1+0.1j,2+0.1i", [-1 + 0.1j, 2 + 0.1j]),
        ("1 + 2i; -3D-1, i", [1 + 2j, -0.3, 1j]),
        ("(1,2),(3,-4)", [1 + 2j, 3 - 4j]),
        (2, [2]),
        (range(2), [0, 1]),
        (np.array([1j, 2, 3], np.complex64)[::2], [1j, 3]),
    ],
)
def test_shifts(shifts, expected):
    z = as_shifts(shifts)
    assert z.dtype == complex
    np.testing.assert_allclose(z, expected, atol=1e-15)


@pytest.mark.serial
@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ("cirle:16", "Did you mean circle"),
        ("circle:0", "0 shifts"),
        ("circle:2.5", "whole number"),
        ("circle:1e12", "from 1 to 100,000,000"),
        ("line:0,1,5", "line:A,B,N,ETA"),
        ("line:-1e308,1e308,3,1", "finite"),
        ("matsubara:-1,3", "BETA > 0"),
        ("1,,2", "not a file, a list"),
        ("1 -2i", "not a file, a list"),
        ("1,nan", r"element 1 \(from 0\)"),
        ([], "0 shifts"),
        ([[1, 2], [3, 4]], "flat list"),
    ],
)
def test_bad_shifts_are_refused(shifts, message):
    with pytest.raises(InputError, match=message):
        as_shifts(shifts)


@pytest.mark.serial
def test_interval():
    assert (as_interval(None), as_interval([-1, 2])) == ((-np.inf, np.inf), (-1, 2))
    for bad in ([2, 1], [1], [0, 1j], [np.nan, 1]):
        with pytest.raises(InputError, match="two real numbers"):
            as_interval(bad)


@pytest.mark.launches
def test_reading_shifts_starts_neither_mpi_nor_petsc(folder):
    (folder / "z").write_text("1 2\n")
    done = python(
        "import sys; from slq_mpi.inputs.shifts import as_shifts\n"
        f"print(as_shifts({str(folder / 'z')!r}), [m for m in sys.modules if '4py' in m])"
    )
    assert done.stdout == "[1.+2.j] []\n", done.stderr


@pytest.mark.launches
def test_shift_list_may_begin_with_a_minus_sign(folder):
    output = folder / "g.json"
    done = slq("--matrix", "laplace:size=2", "--shifts", "-1+0.5i,-2", "--output", output)
    assert done.returncode == 0, done.stderr
    assert json.loads(output.read_text())["shifts"] == [[-1, 0.5], [-2, 0]]
