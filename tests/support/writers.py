"""Writing matrices in every format, from the formats' descriptions and with other libraries.

A writer takes a SciPy matrix and a random generator, which picks the spelling, and gives bytes.
"""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import h5py
import numpy as np
import scipy.io
from scipy import sparse


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def saved(save, *arguments, **options):
    """The bytes that `save(file, …)` writes."""
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def encoded(lines, rng):
    end = pick(rng, "\n", "\r\n", "\r")
    text = end.join(lines) + pick(rng, end, "", end * 3)
    encoding = pick(rng, "utf-8", "utf-8", "latin-1", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    return text.encode(encoding)


def spelt(x, rng):
    forms = (repr(x), f"{x:.16E}", f"{x:+.17g}", f"{x:.16e}".replace("e", "D"), f"{x:.300e}")
    return pick(rng, *forms)


def _parts(value, is_complex):
    return [float(value.real), float(value.imag)][: 1 + is_complex]


def clean_matrix_market(a, rng=None):
    return saved(scipy.io.mmwrite, a, precision=17)


def matrix_market(a, rng, layout="coordinate"):
    """With a free choice of triangle, duplicates, blanks, comments and encoding."""
    is_complex = np.iscomplexobj(a)
    symmetry = pick(rng, "general", "hermitian" if is_complex else "symmetric")
    if layout == "array":
        dense, n = a.toarray(), a.shape[0]
        places = [(i, j) for j in range(n) for i in range(0 if symmetry == "general" else j, n)]
        records, sizes = [([], dense[place]) for place in places], a.shape
    else:
        a = a.tocoo()
        i, j = a.row, a.col
        scattered = (i == j) | ((i < j) == ((i + j) % 2 == 0))
        kept = pick(rng, i >= j, i <= j, scattered, i >= 0) | (symmetry == "general")
        records = [
            ([r + 1, c + 1], x) for r, c, x in zip(i[kept], j[kept], a.data[kept], strict=True)
        ]
        records = [(at, x / k) for at, x in records for k in pick(rng, [1], [1], [2, 2])]
        records = [records[k] for k in rng.permutation(len(records))]
        sizes = (*a.shape, len(records))

    words = f"MatrixMarket matrix {layout} {'complex' if is_complex else 'real'} {symmetry}"
    banner = pick(rng, "%%", "%", "  %%", "%%%%") + pick(rng, str, str.upper, str.lower)(words)
    gap, indent = pick(rng, " ", "\t", "   "), pick(rng, "", "  ")
    lines = [banner, "% Björn, café", "", gap.join(map(str, sizes))]
    for at, x in records:
        numbers = [*map(str, at), *(spelt(part, rng) for part in _parts(x, is_complex))]
        lines += [indent + gap.join(numbers), *pick(rng, *[[]] * 8, [""], ["% à part"], ["  "])]
    return encoded(lines, rng)


def matrix_market_array(a, rng):
    return matrix_market(a, rng, "array")


def rutherford_boeing(a, rng):
    is_complex = np.iscomplexobj(a)
    symmetry = pick(rng, "u", "h" if is_complex else "s")
    a = sparse.csc_matrix(a if symmetry == "u" else sparse.tril(a))
    width = len(str(max(a.nnz + 1, a.shape[0]))) + pick(rng, 0, 2)  # with 0, the fields touch
    letter, room = pick(rng, "E", "D"), pick(rng, 23, 26)

    def cards(words, per_line):
        return ["".join(words[k : k + per_line]) for k in range(0, len(words), per_line)]

    sections = [cards([f"{k + 1:{width}}" for k in x], 7) for x in (a.indptr, a.indices)]
    values = [part for x in a.data for part in _parts(x, is_complex)]
    sections.append(cards([f"{x:{room}.16E}".replace("E", letter) for x in values], 3))
    sides = pick(rng, [], [], ["  1.0" * 3])  # Harwell-Boeing's right-hand sides
    counts = [sum(map(len, sections)) + len(sides), *map(len, sections)]
    counts += [len(sides)] * (bool(sides) or pick(rng, True, False))
    kind = pick(rng, str, str.upper)(f"{'c' if is_complex else 'r'}{symmetry}a")
    integers = f"(7I{width})".ljust(16)
    header = [
        pick(rng, "A title".ljust(72) + "KEY", ""),
        "".join(f"{count:14}" for count in counts),
        kind.ljust(14) + "".join(f"{size:14}" for size in (*a.shape, a.nnz, 0)),
        integers * 2 + f"({pick(rng, '', '1P', '1P,')}3{letter}{room}.16)",
        *(["F             1"] if sides else []),
    ]
    end = pick(rng, "\n", "\r\n")
    return (end.join(header + [line for x in sections for line in x] + sides) + end).encode()


def petsc_vec(v, index=">i4", scalar=None):
    scalar = scalar or (">c16" if np.iscomplexobj(v) else ">f8")
    return np.array([1211214, len(v)], index).tobytes() + np.asarray(v, scalar).tobytes()


def petsc_mat(a, values, index=">i4"):
    numbers = [[1211216, *a.shape, a.nnz], np.diff(a.indptr), a.indices]
    return np.concatenate(numbers).astype(index).tobytes() + values


def petsc(a, rng):
    a, index = sparse.csr_matrix(a), pick(rng, ">i4", ">i8")
    scalar = ">c16" if np.iscomplexobj(a) else pick(rng, ">f8", ">c16")
    data = petsc_mat(a, a.data.astype(scalar).tobytes(), index)
    if rng.random() < 0.25:
        header = np.array([1211216, *a.shape, -1], index)
        data = header.tobytes() + a.toarray().astype(scalar).tobytes()
    return data + pick(rng, b"", petsc_vec(np.ones(a.shape[0]), index, scalar))


def matlab5(a, rng):
    a = pick(rng, sparse.csc_matrix(a), a.toarray())
    variables = pick(
        rng,
        {"Problem": {"title": "a title", "b": np.ones((3, 3)), "A": a, "id": 7}},
        {"note": "text", "H": a, **({"n": 3, "v": np.ones(9)} if a.shape[0] > 1 else {})},
    )
    return saved(scipy.io.savemat, variables, do_compression=pick(rng, True, False))


def matlab73(a, rng):
    def stored(values):
        values = np.ascontiguousarray(values)
        is_complex = np.iscomplexobj(values)
        return values.view([("real", float), ("imag", float)]) if is_complex else values

    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        group, name = (root.create_group("Problem"), "A") if pick(rng, 0, 1) else (root, "H")
        if pick(rng, 0, 1):
            node = group.create_dataset(name, data=stored(a.toarray().T), compression="gzip")
        else:
            a, node = sparse.csc_matrix(a), group.create_group(name)
            node.attrs["MATLAB_sparse"] = np.uint64(a.shape[0])
            node["jc"] = a.indptr.astype(np.uint64)
            if a.nnz:
                node["ir"], node["data"] = a.indices.astype(np.uint64), stored(a.data)
        node.attrs["MATLAB_class"] = np.bytes_("double")
        root["label"] = np.ones((4, 4), np.uint16)
        root["label"].attrs["MATLAB_class"] = np.bytes_("char")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]


def npz(a, rng):
    n = a.shape[0]
    blocks = (pick(rng, 1, n), 2 if n % 2 == 0 else 1)
    a = pick(rng, a.tocsr, a.tocsc, a.tocoo, a.todia, lambda: a.tobsr(blocks))()
    return saved(sparse.save_npz, a, compressed=pick(rng, True, False))


def npy(a, rng):
    dense = np.asarray(a.toarray(), a.dtype.newbyteorder(pick(rng, "<", ">")), pick(rng, "C", "F"))
    return saved(pick(rng, np.save, np.save, np.savez), dense)


def tar(members, compression="gz"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=f"w:{compression}") as archive:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


MATRIX_WRITERS = [
    clean_matrix_market,
    matrix_market,
    matrix_market_array,
    rutherford_boeing,
    petsc,
    matlab5,
    matlab73,
    npz,
    npy,
]
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "suitesparse": lambda data: tar({"m/m_b.mtx": b"0", "m/m.mtx": data, "m/._m.mtx": b"0"}),
    "elses": lambda data: tar({"E/readme.txt": b"0", "E/m_A.mtx": data, "E/m_B.mtx": b"0"}, "bz2"),
    "tar": lambda data: tar({"matrix": gzip.compress(data)}, ""),
    "zip": lambda data: zipped({"m.dat": data, "__MACOSX/._m.dat": b"0"}),
}
