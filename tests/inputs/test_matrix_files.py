"""What matrix files mean, and the one message that a bad one gets on every rank."""

import gzip
import lzma
import os
import sys
from fractions import Fraction

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support import writers
from support.launch import slq
from support.problems import as_mat, sparse_hermitian
from support.reading import assert_same, loaded, mtx
from support.writers import saved

from slq_mpi import InputError, load_matrix
from slq_mpi.distributed import memory, partition
from slq_mpi.distributed.rows import LocalRows
from slq_mpi.inputs.files import source, text
from slq_mpi.runtime.startup import petsc, petsc_is_complex

TWO = [[2, -1.5], [-1.5, 0]]
SYMMETRIC, COMPLEX = "coordinate real symmetric", "coordinate complex"
RB = "title\n3 1 1 1\nrsa 2 2 2 0\n(3I2) (2I2) (2F5.1)\n 1 3 3\n 1 2\n  2.0 -1.5\n"
SAME_AS_TWO = {
    "general": mtx("2 2 3|1 1 2|1 2 -1.5|2 1 -1.5"),
    "lower": mtx("2 2 2|1 1 2|2 1 -1.5", SYMMETRIC),
    "upper": mtx("2 2 2|1 1 2|1 2 -1.5", SYMMETRIC),
    "both triangles": mtx("2 2 3|1 1 2|1 2 -1.5|2 1 -1.5", SYMMETRIC),
    "hermitian": mtx("2 2 2|1 1 2 0|2 1 -1.5 0", f"{COMPLEX} hermitian"),
    "complex symmetric but real": mtx("2 2 2|1 1 2 0|2 1 -1.5 0", f"{COMPLEX} symmetric"),
    "duplicates": mtx("2 2 4|1 1 3|2 1 -1|1 1 -1|2 1 -.5", SYMMETRIC),
    "savetxt": mtx("2 2 2|1.0e+00 1.0e+00 2.0e+00|2.0e+00 1.0e+00 -1.5e+00", SYMMETRIC),
    "commas": mtx("2, 2, 2|1, 1, 2|2,1,-1.5,,", SYMMETRIC),
    "fortran pairs": mtx("2 2 2|1 1 (0.2D+01,0.)|2 1 (-.150+001,0.)", f"{COMPLEX} hermitian"),
    "typeset": mtx("2 2 2|1\u00a01\u00a02 # note|2 1 \u22121.5 % note", SYMMETRIC),
    "above the banner": "\n% note\n" + mtx("2 2 2|1 1 2|2 1 -1.5", SYMMETRIC),
    "mixed line ends": mtx("2 2 2\r|1 1 2\r2 1 -1.5  | |", SYMMETRIC),
    "stray byte": mtx("% caf\xe9|2 2 2|1 1 2|2 1 -1.5", SYMMETRIC).encode("cp1252"),
    "other scripts": mtx("% 行列 матрица 🙂|2 2 2|\u30001 1 2|2 1 -1.5", SYMMETRIC),
    "dos end": mtx("2 2 2|1 1 2|2 1 -1.5", SYMMETRIC) + "\x1a",
    "long number": mtx(f"2 2 2|1 1 2.{'0' * 5000}1|2 1 -1.5", SYMMETRIC),
    "rutherford-boeing": RB,
    "fortran scale": RB.replace("(2F5.1)", "(1P2F5.1)").replace("  2.0 -1.5", " 20.0-15.0"),
    "fortran skips": RB.replace("(2F5.1)", "(2(1X,F4.1))").replace("  2.0 -1.5", "* 2.0*-1.5"),
    "fortran groups": RB.replace("(2F5.1)", "(1P,2(F5.1))").replace("  2.0 -1.5", " 20.0-15.0"),
    "scipy's harwell-boeing": None,
}


@pytest.mark.parametrize("spelling", SAME_AS_TWO)
def test_storage_and_spelling_do_not_change_the_matrix(write, own_folder, spelling):
    if (data := SAME_AS_TWO[spelling]) is None:
        scipy.io.hb_write(own_folder / "two.hb", sparse.csc_matrix(TWO))
        data = (own_folder / "two.hb").read_bytes()
    assert_same(loaded(write(data)), TWO)


def test_file_may_have_fewer_entries_than_ranks(write):
    assert_same(loaded(write(mtx("3 3 1|2 2 7"))), np.diag([0, 7, 0]))
    assert_same(loaded(write(mtx("2 2 0"))), np.zeros((2, 2)))


def test_file_may_have_any_name(write):
    assert_same(loaded(write(SAME_AS_TWO["lower"], "Données (copy 2)/行列:1.NPZ")), TWO)


def test_integer_and_pattern_fields(write):
    assert_same(loaded(write(mtx("1 1 1|1 1 -7", "coordinate integer general"))), [[-7]])
    assert_same(loaded(write(mtx("2 2 1|2 1", "coordinate pattern symmetric"))), 1 - np.eye(2))
    skew = mtx("2 2|0 3", "array complex skew-symmetric")
    assert_same(loaded(write(skew)), [[0, -3j], [3j, 0]])


def _npz(**changes):
    arrays = {"format": b"csr", "shape": (2, 2), "data": [1.0, 1], "indices": [0, 1]}
    return saved(np.savez, **(arrays | {"indptr": [0, 1, 2]} | changes))


EYE = sparse.identity(20, format="csr")
PETSC_EYE = writers.petsc_mat(EYE, np.ones(20, ">f8").tobytes())
REFUSALS = {
    "empty": ("", "is empty"),
    "no banner": ("2 2 1\n1 1 1\n", "line 1: .*%%MatrixMarket"),
    "binary": (bytes(range(256)), "neither text nor in a known format"),
    "misspelt banner": (mtx("1 1 0", "coordinate real symetric"), "line 1: .*mean symmetric"),
    "no sizes": (mtx("% note"), "ends before its size line"),
    "bad sizes": (mtx("% note|2 2"), "line 3: expected the numbers of rows, columns, entries"),
    "negative size": (mtx("-2 -2 0"), "line 2: expected the numbers"),
    "no rows": (mtx("0 0 0"), "has no rows"),
    "from 0": (mtx("2 2 2|1 1 1|0 0 1"), "line 4: row 0 .* add 1 to every index"),
    "out of range": (mtx("2 2 2|1 1 1||% note|2 3 1"), "line 6: column 3 is outside 1 to 2"),
    "fraction as index": (mtx("2 2 1|1.5 1 1"), "line 3: expected row, column, value"),
    "nan": (mtx("2 2 2|1 1 1|2 2 NaN"), "line 4: the value is nan"),
    "overflow": (mtx("1 1 1|1 1 1e999"), "line 3: the value is inf"),
    "sum overflows": (mtx("1 1 2|1 1 1e308|1 1 1e308"), r"entry \(1, 1\) is inf"),
    "decimal comma": (mtx("1 1 1|1 1 1,5"), "line 3: .*decimal points"),
    "surplus column": (mtx("1 1 1|1 1 1 2"), "line 3: expected row, column, value"),
    "missing part": (mtx("1 1 1|1 1 1", f"{COMPLEX} general"), "line 3: .*imaginary part"),
    "cut": (mtx("3 3 3|1 1 1|2 2 1"), "declares 3 entries but holds 2. .*cut short"),
    "cut within a line": (mtx("3 3 3|1 1 1") + "2 ", "declares 3 entries but holds 2"),
    "surplus": (mtx("3 3 1|1 1 1|2 2 1"), "declares 1 entries but holds 2"),
    "surplus in an array": (mtx("2 2|1|2|2|1", "array real symmetric"), "declares 3 .* holds 4"),
    "complex symmetric": (mtx("2 2 1|2 1 1 1", f"{COMPLEX} symmetric"), "not Hermitian"),
    "triangles disagree": (mtx("2 2 2|2 1 1|1 2 3", SYMMETRIC), "is 1.0, but .* is 3.0"),
    "stored zero disagrees": (mtx("2 2 2|2 1 1|1 2 0", SYMMETRIC), "is 1.0, but .* is 0.0"),
    "huge count": (mtx(f"2 2 {10**15}|1 1 1"), "declares 1,000,000,000,000,000 .* holds 1"),
    "huge array": (mtx(f"{10**9} {10**9}|1", "array real general"), "entries but holds 1"),
    "huge size": (mtx(f"{10**9} {10**9} 1|1 1 1"), "1,000,000,000 rows for only 1 entries"),
    "cut gzip": (gzip.compress(mtx("1 1 1|1 1 1").encode())[:-9], "damaged or cut short"),
    "two in an archive": (writers.tar({"a.mtx": b"1", "b.mtx": b"2"}), "'a.mtx', 'b.mtx'.*Unpack"),
    "error in an archive": (writers.tar({"m/m.mtx": mtx("1 1 1|x").encode()}), "m.mtx'.*line 3"),
    "spreadsheet": (writers.zipped({"[Content_Types].xml": b""}), "Export .* CSV"),
    "elemental": (RB.replace("rsa", "rse"), "unassembled"),
    "rb cut": (RB[:-11], "take 7 lines, but has 6"),
    "rb surplus": (RB + "  1.0\n", "take 7 lines, but has 8"),
    "rb word": (RB.replace("-1.5", "-1x5"), "line 7: expected 2 finite numbers"),
    "rb index": (RB.replace(" 1 2\n", " 1 3\n"), "row 3, .* outside 1 to 2"),
    "petsc cut": (PETSC_EYE[:-8], "declares 20 entries, and has room for 19"),
    "petsc vec": (writers.petsc_vec([1.0, 2.0]), "holds a vector"),
    "npy cut": (saved(np.save, np.eye(2))[:-8], "declares 4 numbers but holds 3"),
    "npy nan": (saved(np.save, np.diag([1, 1, np.nan])), r"entry \(3, 3\) is nan"),
    "npy of three axes": (saved(np.save, np.ones((2, 2, 2))), "two axes"),
    "npz index": (_npz(indices=[0, 2]), "column 3, .* outside 1 to 2"),
    "npz starts": (_npz(indptr=[0, 2, 1]), "out of order"),
    "npz of two": (saved(np.savez, a=np.eye(2), b=np.eye(2)), r"several arrays, \['a', 'b'\]"),
    "mat of two": (saved(scipy.io.savemat, {"K": EYE, "M": EYE}), "several arrays"),
    "mat of text": (saved(scipy.io.savemat, {"note": "text"}), "no array of numbers"),
}


@pytest.mark.parametrize("fault", REFUSALS)
def test_bad_file_is_refused_with_its_name_and_the_cause(write, fault):
    data, message = REFUSALS[fault]
    with pytest.raises(InputError, match=f"input.dat.*{message}"):
        load_matrix(write(data))


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_first_bad_line_is_named_whichever_rank_reads_it(write, end, pack):
    for bad in (1, 150, 300):
        lines = "|".join(f"{k} {k} {'nan' if k == bad else 1}" for k in range(1, 301))
        with pytest.raises(InputError, match=f"line {bad + 2}: the value is nan"):
            load_matrix(write(pack(mtx(f"300 300 300|{lines}").replace("\n", end))))


def test_limits(write, monkeypatch):
    monkeypatch.setattr(text, "PIECE_BYTES", 400)
    monkeypatch.setattr(text, "LONGEST_LINE", 1000)
    with pytest.raises(InputError, match="line 4: it is longer than 1,000 bytes"):
        load_matrix(write(mtx(f"2 2 2|1 1 1|2 2 {'0' * 9000}")))

    monkeypatch.setattr(source, "FREE_BYTES", 0)
    padded = mtx("1 1 1|1 1 1").encode() + b"\n" * 10**6
    with pytest.raises(InputError, match="more than 500 times its size"):
        load_matrix(write(lzma.compress(padded, preset=0)))

    monkeypatch.setattr(memory, "physical_memory", lambda: 10**6)
    with pytest.raises(InputError, match=r"1,000,000 rows and needs .* Use more nodes"):
        load_matrix(write(mtx("1000000 1000000 1|1 1 1")))


class _MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(write, folder, save):
    data = saved(save, np.array([[_MakesAFolder(str(folder / "ran"))]]))
    with pytest.raises(InputError, match="array of numbers"):
        load_matrix(write(data))
    assert not (folder / "ran").exists()


def test_matlab73_says_what_to_install(write, monkeypatch):
    path = write(writers.matlab73(EYE, np.random.default_rng(0)))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        load_matrix(path)


def test_matlab73_follows_no_link_to_another_file(write, own_folder):
    with h5py.File(own_folder / "other.h5", "w") as other:
        other["H"] = np.eye(2)
        other["H"].attrs["MATLAB_class"] = np.bytes_("double")
    with h5py.File(own_folder / "link.mat", "w", userblock_size=512) as file:
        file["H"] = h5py.ExternalLink(str(own_folder / "other.h5"), "H")
    with pytest.raises(InputError, match="no array of numbers"):
        load_matrix(write(b"MATLAB" + (own_folder / "link.mat").read_bytes()[6:]))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.float32, np.complex64])
def test_narrow_types_in_binary_files(write, dtype):
    a = np.array([[1, 3], [3, 0]]).astype(dtype)
    for form in (a, sparse.csc_matrix(a)):
        assert_same(loaded(write(saved(scipy.io.savemat, {"a": form}))), a)
    assert_same(loaded(write(saved(np.save, a))), a)


def test_file_from_this_petsc(comm, folder):
    a = sparse_hermitian(0, 9, petsc_is_complex())
    viewer = petsc().Viewer().createBinary(str(folder / "a"), "w", comm=comm)
    mat = as_mat(a, comm)
    mat.view(viewer)
    viewer.destroy()
    mat.destroy()
    comm.Barrier()
    assert_same(loaded(folder / "a"), a)


def _quadruple(x):
    """x as IEEE binary128, with more bits than a double has, that round away."""
    if x == 0:
        return bytes(16)
    mantissa, exponent = np.frexp(abs(x))
    fraction = int((Fraction(float(mantissa)) * 2 - 1) * 2**112) + 0x0123456789ABCD
    return (int(x < 0) << 127 | int(exponent) + 16382 << 112 | fraction).to_bytes(16, "big")


@pytest.mark.parametrize("is_complex", [False, True])
def test_petsc_scalars_of_equal_width_are_told_apart(write, is_complex):
    a = sparse_hermitian(0, 20, is_complex)
    quadruples = b"".join(map(_quadruple, a.data.view(float)))
    assert_same(loaded(write(writers.petsc_mat(a, quadruples))), a)
    singles = write(writers.petsc_mat(a, a.data.astype(">c8").tobytes()))
    if is_complex:
        assert_same(loaded(singles), a.astype(np.complex64))
    else:
        with pytest.raises(InputError, match=r"float64 or complex64\. Set SLQ_MPI_PETSC_SCALAR"):
            load_matrix(singles)


def test_petsc_scalar_can_be_named(write, monkeypatch):
    path = write(writers.petsc_mat(EYE, np.ones(20, ">c8").tobytes()))
    monkeypatch.setenv("SLQ_MPI_PETSC_SCALAR", "complex64")
    assert_same(loaded(path), EYE)


@pytest.mark.launches
def test_command_gives_one_message_and_exit_2(folder):
    lines = "|".join(f"{k} {k} 1" for k in range(1, 100))
    (folder / "a.mtx").write_text(mtx(f"100 100 100|{lines}|100 101 1"))
    done = slq("--matrix", folder / "a.mtx", ranks=3)
    assert done.returncode == 2
    assert done.stderr.count("a.mtx, line 102: column 101 is outside 1 to 100") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("index", [">i4", ">i8"])
def test_petsc_count_that_overflowed_is_taken_from_the_rows(write, index):
    a = sparse_hermitian(0, 9)
    numbers = [[1211216, 9, 9, np.iinfo(index).max], np.diff(a.indptr), a.indices]
    data = b"".join(np.array(x, index).tobytes() for x in numbers) + a.data.astype(">f8").tobytes()
    assert_same(loaded(write(data + writers.petsc_vec(np.ones(9), index))), a)


def test_sizes_past_an_index_are_refused_before_anything_is_built(comm, write, monkeypatch):
    monkeypatch.setattr(memory, "largest_index", lambda: 100)
    monkeypatch.setattr(LocalRows, "from_csr", None)
    for a in (np.ones((20, 20)), write(saved(np.save, np.ones((20, 20)))), "laplace:size=9"):
        with pytest.raises(InputError, match=r"entries on one rank.*more ranks, or .*64-bit"):
            load_matrix(a)
    monkeypatch.setattr(memory, "petsc_is_complex", lambda: False)
    with pytest.raises(InputError, match="60 complex rows are more than this real PETSc"):
        load_matrix(write(mtx("60 60 1|2 1 0 1", f"{COMPLEX} hermitian")))


def test_exchange_that_mpi_cannot_count_is_refused_on_all_ranks(comm, monkeypatch):
    monkeypatch.setattr(partition, "LONGEST_MESSAGE", 5)
    split, rows = partition.RowPartition.evenly(comm, 9), np.zeros(4, int)
    if comm.size == 1:
        assert split.route(rows)[0] is rows
    else:
        with pytest.raises(InputError, match=r"more than 5 entries at once.*more ranks"):
            split.route(rows)


@pytest.mark.serial
@pytest.mark.parametrize("ranks", [64, 4096, 32768])
def test_split_of_a_large_job_takes_few_bins_and_is_still_even(ranks):
    edges = partition.row_bins(10**10, ranks)
    assert edges.size <= 2**18 + 1
    assert np.diff(edges).max() <= 10**10 / ranks / 8 + 1
