"""Reading randomly damaged files under a cap on memory: `python -m support.damage FOLDER N`.

It fails on any exception but InputError, any warning, and any misread that could be known.
"""

import gzip
import re
import resource
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.io
from scipy import sparse

from slq_mpi import InputError, load_matrix
from slq_mpi.inputs.shifts import as_shifts
from slq_mpi.runtime.startup import communicator

from . import writers
from .problems import gaussian, sparse_hermitian
from .reading import assert_same, loaded, put, whole_vector
from .writers import pick, saved

MORE_MEMORY = 2**29
CASES = sorted((Path(__file__).parents[1] / "inputs/cases").iterdir())
WORDS = [b"9" * 11, b"-", b"\n", b"nan", b"\xff" * 4, b"\x7f\xff\xff\xff", b"\0" * 8, b",", b" 0 "]


def damaged(data, rng):
    at = rng.integers(min(len(data), pick(rng, 200, 10**9)))  # headers get more than their share
    end, word = at + rng.integers(1, 30), pick(rng, *WORDS)
    return pick(
        rng,
        data[:at],
        data[:at] + data[end:],
        data[:end] + data[at:],
        data[:at] + word + data[at:],
        data[:at] + word + data[at + len(word) :],
        data[:at] + bytes([data[at] ^ 1 << rng.integers(8)]) + data[at + 1 :],
    )


def by_plain_python(data):
    """What a damaged coordinate file says, which may well be another valid matrix."""
    text = data.decode().translate(str.maketrans('dD#,;"()', "ee%     "))
    lines = [line.split("%")[0].split() for line in re.split("[\r\n]", text)]
    (n, _, count), *entries = [list(map(float, line)) for line in lines if line]
    i, j, values = np.array(entries).T
    assert len(values) == count
    return sparse.csr_matrix((values, (i.astype(int) - 1, j.astype(int) - 1)), (int(n),) * 2)


def try_matrix(comm, path, rng):
    a = sparse_hermitian(rng.integers(100), 5, pick(rng, True, False), per_row=1)
    data = pick(rng, *writers.MATRIX_WRITERS)(a, rng)
    kind = pick(rng, "plain", "plain", "checksummed", "parsed twice")
    if kind == "checksummed":
        data = pick(rng, *writers.PACKERS.values())(data)
    elif kind == "parsed twice":
        data = saved(scipy.io.mmwrite, a.real, symmetry="general")
    found = loaded(put(comm, path, damaged(data, rng)))
    if kind == "checksummed":
        assert_same(found, a)
    elif kind == "parsed twice" and path.read_bytes().isascii() and b"Market" in path.read_bytes():
        assert_same(found, by_plain_python(path.read_bytes()))
    assert np.isfinite(found.data).all()
    assert abs(found - found.conj().T).max() <= 1e-12 * abs(found).max()


def try_vector(comm, path, rng, matrix):
    v = gaussian(rng, 5, True)
    pairs = v.view(float).reshape(5, 2)
    data = pick(
        rng,
        saved(np.savetxt, v),
        saved(np.savetxt, pairs, delimiter=", ", header="5", comments=""),
        saved(np.savetxt, pairs, delimiter=";", header="re;im").replace(b".", b","),
        saved(np.save, v),
        saved(scipy.io.mmwrite, v[:, None], precision=17),
        saved(scipy.io.savemat, {"v": v}),
        writers.petsc_vec(v),
    )
    is_checksummed = pick(rng, False, False, True)
    put(comm, path, damaged(gzip.compress(data, mtime=0) if is_checksummed else data, rng))
    found = as_shifts(path) if pick(rng, True, False) else whole_vector(path, matrix)
    assert np.isfinite(found).all()
    assert not is_checksummed or np.array_equal(found, v)


def try_case(comm, path, rng, matrix):
    """A file of tests/inputs/cases, in any role. Damage may well leave it valid."""
    data = pick(rng, *CASES).read_bytes()
    put(comm, path, damaged(data, rng))
    read = pick(rng, lambda x: loaded(x).data, as_shifts, lambda x: whole_vector(x, matrix, 0))
    assert np.isfinite(read(path)).all()


def main(folder, seeds):
    comm, matrix, outcomes = communicator(), load_matrix("laplace:size=5,dim=1"), Counter()
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + MORE_MEMORY,) * 2)
    warnings.simplefilter("error")
    for seed in seeds:
        rng, path = np.random.default_rng(seed), folder / "damaged"
        try:
            if seed % 2:
                try_matrix(comm, path, rng)
            else:
                (try_vector if seed % 4 else try_case)(comm, path, rng, matrix)
            outcomes["read"] += 1
        except InputError as error:
            if "\n" in str(error):
                raise
            outcomes["refused"] += 1
        except BaseException:
            print(f"seed {seed}", file=sys.stderr)
            raise
    if comm.rank == 0:
        print(outcomes["read"], outcomes["refused"])


if __name__ == "__main__":
    main(Path(sys.argv[1]), range(*map(int, sys.argv[2:])))
