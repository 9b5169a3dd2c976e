"""The public matrices and files, which are not part of the project. SLQ_MPI_PATH finds them."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.sparse.linalg import splu

from slq_mpi.distributed.collectives import on_root
from slq_mpi.runtime.startup import communicator

FOLDERS = [Path(p).resolve() for p in os.environ.get("SLQ_MPI_PATH", "").split(os.pathsep) if p]


def public_file(name):
    for folder in FOLDERS:
        if (folder / name).is_file():
            return folder / name
    pytest.skip(f"{name} is not in SLQ_MPI_PATH")


def reference(name):
    """The exact values at circle:16 for v = ones/√n; or, for "shifts", those shifts."""
    return np.array(json.loads(public_file("reference.json").read_text())[name]) @ [1, 1j]


PENCILS = {"NM1": ("NM1A", "NM1B"), "BNZ30": ("BNZ30_A", "BNZ30_B")}


def public_pencil(name):
    return [public_file(f"{each}.mtx") for each in PENCILS[name]]


@cache
def pencil_values(name, *shifts):
    """Collective. The values for v = ones/√n, by refined sparse solves."""
    files = public_pencil(name)
    return on_root(communicator(), lambda: _by_sparse_solves(files, shifts))


def _by_sparse_solves(files, z):
    a, b = (scipy.io.mmread(file).tocsr().astype(np.clongdouble) for file in files)
    v, values = np.full(a.shape[0], 1 / np.sqrt(a.shape[0])), []
    for shift in z:
        wide, x = b * shift - a, np.zeros(v.size, np.clongdouble)
        lu = splu(
            wide.astype(complex).tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}
        )
        for _ in range(4):
            x += lu.solve((v - wide @ x).astype(complex))
        values.append(v @ x)
    return np.array(values, complex)
