"""Matrices as plain tables, and the variables of a file."""

import io

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support.problems import as_mat, gaussian, sparse_hermitian
from support.reading import assert_same, loaded, whole_vector
from support.writers import encoded, pick, saved

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.inputs.lookup import input_files, spec_of
from slq_mpi.inputs.shifts import as_shifts
from slq_mpi.runtime.startup import petsc, petsc_is_complex

pytestmark = pytest.mark.usefixtures("small_pieces")


def spelt(x):
    return f"{x.real:.17e}{x.imag:+.17e}i" if np.iscomplexobj(x) else f"{x:.17e}"


def as_dense(a, rng):
    gap, n = pick(rng, " ", "\t", ",", ";"), a.shape[0]
    rows = [[spelt(x).replace(".", "," if gap == ";" else ".") for x in row] for row in a.toarray()]
    numbers = list(map(str, range(n)))
    rows = pick(
        rng,
        rows,
        [[str(n)], *rows],
        [[str(n)] * 2, *rows],
        [numbers, *rows],
        [["", *numbers], *([k, *row] for k, row in zip(numbers, rows, strict=True))],
        [[f"V{k}" for k in numbers], *rows],
    )
    return [gap.join(row) for row in rows]


def as_triplets(a, rng):
    gap, first, a = pick(rng, " ", "\t", ",", "; "), pick(rng, 0, 1), a.tocoo()
    apart = np.iscomplexobj(a.data) and pick(rng, True, False)
    values = [[spelt(x.real), spelt(x.imag)] if apart else [spelt(x)] for x in a.data]
    rows = [[i + first, j + first, *x] for i, j, x in zip(a.row, a.col, values, strict=True)]
    names = ["row", "col", *(["re", "im"] if apart else ["value"])]
    top = pick(rng, [], [names], [[*a.shape, a.nnz]], [[a.shape[0], a.nnz]], [["# a title"]])
    return [gap.join(map(str, row)) for row in top + [rows[k] for k in rng.permutation(a.nnz)]]


def as_octave(a, rng):
    word, (n, _) = "complex " * np.iscomplexobj(a.data), a.shape

    def pair(x):
        return f"({x.real:.17e},{x.imag:.17e})" if word else spelt(x)

    a, sizes = a.tocoo(), [f"# rows: {n}", f"# columns: {n}"]
    entries = [f"{i + 1} {j + 1} {pair(x)}" for i, j, x in zip(a.row, a.col, a.data, strict=True)]
    body = pick(
        rng,
        [f"# type: sparse {word}matrix", f"# nnz: {a.nnz}", *sizes, *entries],
        [f"# type: {word}matrix", *sizes, *(" ".join(map(pair, row)) for row in a.toarray())],
    )
    others = ["# name: title", "# type: string", "# elements: 1", "# length: 3", "1 2", ""]
    return [*others, "# name: H", *body, "", "# name: n", "# type: scalar", str(n)]


@pytest.mark.parametrize("writer", [as_dense, as_triplets, as_octave])
def test_every_spelling_is_read_back_exactly(write, writer):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n = pick(rng, 4, 5, 12)
        a = sparse_hermitian(seed, n, seed % 2) + sparse.identity(n) / 3
        path = write(encoded(writer(a, rng), rng))
        assert_same(loaded(path), a)


PATH = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]
TABLES = {
    "0 1|2 1|2 3": PATH,
    "1 2|2 1|2 3|3 2|3 4|4 3": PATH,
    "source,target|1,2|2,3|3,4": PATH,
    "0,1|1,2|2,3": PATH,
    "# name: D|# type: diagonal matrix|# rows: 2|# columns: 2|1.5|2": np.diag([1.5, 2]),
    "0 1 {}|1 2 {}|2 3 {}": PATH,
    "# Nodes: 4 Edges: 3|10 25|25 30|30 99": PATH,
    "# Directed graph|0 1|1 0|1 2|2 1|2 3|3 2": PATH,
    "0 1 0 0|1 0 1 0|0 1 0 1|0 0 1 0": PATH,
    "# Nodes: 5|0 1|1 2|2 3": np.pad(PATH, (0, 1)),
    "# from 0|1 2|2 3|3 4": np.pad(PATH, (1, 0)),
    "source,target,weight|0,1,2.5|2,1,2.5|2,3,2.5": 2.5 * np.array(PATH),
    "2 -1 0|-1 2 -1|0 -1 2": [[2, -1, 0], [-1, 2, -1], [0, -1, 2]],
    "# dense|1 2|2 1": [[1, 2], [2, 1]],
    "# entries|1 1 2|2 2 3|3 3 4": np.diag([2, 3, 4]),
    "i,j,value|1,1,2|2,2,3|3,3,4|4,4,5": np.diag([2, 3, 4, 5]),
    "im,re,col,row|1,0,2,1|-1,0,1,2": [[0, 1j], [-1j, 0]],
    "# from 1|2 2 1.5|3 3 2.5": np.diag([0, 1.5, 2.5]),
    "7,1, 7,1, 2.0|7,3, 7,1, -1.0|12,1, 7,3, 0.5": [[2, -1, 0], [-1, 0, 0.5], [0, 0.5, 0]],
    "A = [|2 1;|1 2;|];|b = [|1|2|];": [[2, 1], [1, 2]],
    "zzz = [|1 2 0 1|2 1 0 -1|];|H = spconvert(zzz);": [[0, 1j], [-1j, 0]],
    "-2.5": [[-2.5]],
}
REFUSALS = {
    "2 1 0|1 2 1|0 0 2": "line 1: these 3 lines may be a dense matrix, or .*`# entries`",
    "1 1 2.5|2 2 1.5|3 3 0.5": "may be a dense matrix",
    "2 2 1.5|3 3 2.5": "from 0 or from 1. Put the line `# from 0`",
    "# Nodes: 5|1 2|2 3|3 4|1 4|1 3|2 4".replace("5", "6"): "from 0 or from 1",
    "10 25|25 30|30 99": "with gaps. Put the line `# Nodes: 4`",
    "4 3|0 1|1 2|2 3": "line 1: this may be an entry, or declare 3 entries",
    "3 3 9|1 1 1.5|2 2 1.5|3 3 1.5": "declare 9 entries, where 3 follow",
    "# Directed graph|0 1|1 2|2 0": "not Hermitian",
    "1 1 2.5|2 1 1.5|2 2 1.5|3 3 0.5": "upper triangle is empty",
    "# from 1|0 0 1.5|1 1 2.5": "line 2: this entry lies outside",
    "1.5 0.5 0|0.5 1.5 0": "line 1: .*If the matrix is dense, some of it is missing",
    "1 1 2.5|2 2|3 3 1.5|4 4 1": "line 2: expected 3 numbers",
    "row,col,value|1,1,|2,2,1.5": "line 2: .*the cell under 'value' is empty",
    ",-1,0.5|-1,2,-1|0.5,-1,2": "line 1: expected 3 numbers",
    "2.5,,0.5|-1,2,-1|0.5,-1,2": "line 1: expected 3 numbers",
    "1.5|2.5|3.5": "holds a vector",
    "%%MatrixMarkt matrix coordinate pattern general|3 3 2|1 2|2 3": "its banner is spoilt",
    "0 1 1.5|1 2 2.5|2 3 0.5|3 0 2.0": "not Hermitian.*`# undirected`",
    "some words": "line 1: expected numbers",
    "zzz = [|1 1 2.5|2 2 1.5": "zzz does not end",
    "# name: H|# type: matrix|# rows: 2|# columns: 2|1 2": "does not have the size",
}


@pytest.mark.parametrize("lines", TABLES)
def test_table(write, lines):
    assert_same(loaded(write(lines.replace("|", "\n"))), TABLES[lines])


@pytest.mark.parametrize("lines", REFUSALS)
def test_doubt_or_fault_is_named(write, lines):
    with pytest.raises(InputError, match=f"input.dat.*{REFUSALS[lines]}"):
        load_matrix(write(lines.replace("|", "\n")))


@pytest.mark.parametrize("kind", ["aij", "dense"])
def test_script_from_this_petsc(comm, folder, kind):
    a = sparse_hermitian(0, 9, petsc_is_complex())
    mat, PETSc = as_mat(a, comm, kind), petsc()
    vec = mat.getDiagonal()
    viewer = PETSc.Viewer().createASCII(str(folder / "a.m"), comm=comm)
    viewer.pushFormat(PETSc.Viewer.Format.ASCII_MATLAB)
    for thing in (mat, vec):
        thing.view(viewer)
    for thing in (viewer, mat, vec):
        thing.destroy()
    comm.Barrier()
    assert_same(loaded(folder / "a.m"), a)
    assert np.array_equal(whole_vector(folder / "a.m", load_matrix(a)), a.diagonal())


def hdf5(arrays, attributes=()):
    with h5py.File(data := io.BytesIO(), "w") as file:
        file.update(arrays)
        for name, values in dict(attributes).items():
            file[name].attrs.update(values)
    return data.getvalue()


K, M = (sparse_hermitian(seed, 6, True) for seed in (0, 1))
V, Z = (gaussian(np.random.default_rng(k), k, True) for k in (6, 3))
ARRAYS = {"K": K.toarray(), "M": M.toarray(), "v": V, "z": Z}
FILES = {
    "": saved(scipy.io.savemat, ARRAYS | {"K": K}),
    "model.": saved(scipy.io.savemat, {"model": ARRAYS}, do_compression=True),
    "run_": saved(np.savez, **{f"run_{name}": x for name, x in ARRAYS.items()}),
    "/run/": hdf5({f"run/{name}": x for name, x in ARRAYS.items()} | {"title": "text"}),
}


@pytest.mark.parametrize("prefix", FILES)
def test_name_picks_a_variable_and_a_file_with_several_lists_them(write, prefix):
    path = write(FILES[prefix])
    assert_same(loaded(f"{path}:{prefix}K"), K)
    matrix = load_matrix(f"{path}:{prefix}M")
    assert np.array_equal(whole_vector(f"{path}:{prefix}v", matrix), V)
    assert np.array_equal(as_shifts(f"{path}:{prefix}z"), Z)
    with pytest.raises(InputError, match=r"several arrays, \[.*K', .*M'\].*input.dat:\S*K"):
        load_matrix(path)
    with pytest.raises(InputError, match=r"no array of numbers called .*Q'. It has \[.*K'"):
        load_matrix(f"{path}:{prefix}Q")


def test_file_of_a_variable_is_an_input_of_the_run(write, folder, monkeypatch):
    path = write(FILES[""])
    monkeypatch.chdir(folder)
    assert spec_of("input.dat:K") == f"{path}:K"
    assert input_files("input.dat:K", ["input.dat:v"]) == [str(path)] * 2
    with pytest.raises(InputError, match="is an input of this run"):
        quadratic_form("input.dat:K", "ones", 1j, save=path)
    with pytest.raises(InputError, match="no named variables"):
        load_matrix(f"{write('1.5', 'plain.txt')}:K")
    with pytest.raises(InputError, match=r"no file 'absent\.mat'"):
        load_matrix("absent.mat:K")


@pytest.mark.parametrize("layout", ["csr", "csc"])
def test_hdf5_group_may_hold_a_sparse_matrix(write, layout):
    a = K.asformat(layout)
    arrays = {f"H/{name}": getattr(a, name) for name in ("data", "indices", "indptr")}
    assert_same(loaded(write(hdf5(arrays, {"H": {"encoding-type": f"{layout}_matrix"}}))), K)
    with pytest.raises(InputError, match="by rows or by columns"):
        load_matrix(write(hdf5(arrays)))


def test_hdf5_vector_from_a_complex_petsc(write):
    path = write(hdf5({"v": V.view(float).reshape(-1, 2)}, {"v": {"complex": 1}}))
    assert np.array_equal(whole_vector(path, load_matrix(K)), V)
