"""What a step costs in products, reductions and stored vectors: the table in docs/paper.md."""

import re
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from mpi4py import MPI
from scipy import sparse
from support.launch import ROOT

from slq_mpi import load_matrix, quadratic_form

pytestmark = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")

ROWS = re.findall(
    r"^\| `(\w+)` \| (\d) (real|complex) \| (\d) \| (\d) (real|complex) \|",
    (ROOT / "docs/paper.md").read_text(),
    re.MULTILINE,
)
METHODS = ["lanczos", "minres", "cocg", "cocr"]
every_method = pytest.mark.parametrize("method", METHODS)
BLOCKING = "Allreduce allreduce Bcast bcast Reduce reduce Allgather allgather Barrier Alltoall"


def documented(method):
    _, products, kind, reductions, vectors, stored = ROWS[METHODS.index(method)]
    assert [row[0] for row in ROWS] == METHODS
    return int(products), kind, int(reductions), int(vectors) * (8 if stored == "real" else 16)


def added_by_100_steps(count, A, v, **options):
    totals = [count()]
    for steps in (20, 120):
        quadratic_form(A, v, 0.01j, tol=0, max_iterations=steps, **options)
        totals.append(count())
    return np.diff(totals, 2)[0]


@every_method
def test_products_a_step(method):
    calls, diagonal = [], np.linspace(-1, 1, 500)

    def apply(x):
        calls.append(x.dtype)
        return diagonal * x

    products, kind, _, _ = documented(method)
    added = added_by_100_steps(calls.__len__, apply, np.ones(500), method=method)
    assert set(calls) == {np.dtype(float)}  # a real operator takes a complex vector in two halves
    assert added == 100 * products * (1 if kind == "real" else 2)


@every_method
@pytest.mark.parametrize("kernel", ["fused", "petsc"])
def test_blocking_collectives_a_step(comm, method, kernel):
    calls = Counter()

    def counted(name):
        def call(self, *arguments, **options):
            calls[name] += 1
            return getattr(MPI.Intracomm, name)(self, *arguments, **options)

        return call

    members = {name: counted(name) for name in BLOCKING.split()}
    spy = type("Spy", (MPI.Intracomm,), members | {"__module__": "mpi4py.MPI"})(comm)
    a = sparse.diags(np.linspace(-1, 1, 500))
    added = added_by_100_steps(calls.total, a, "ones", method=method, kernel=kernel, comm=spy)
    assert added == 100 * documented(method)[2] or (comm.size, added) == (1, 0)


@every_method
def test_vectors_stored(comm, method):
    matrix, held = load_matrix("laplace:size=200000,dim=1"), []
    start, stop = matrix.local_range

    def note(*_):
        held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        quadratic_form(matrix, "ones", 0.01j, method=method, max_iterations=3, progress=note)
    finally:
        tracemalloc.stop()
        matrix.destroy()
    layout = 8  # bytes a row, at most
    assert 0 <= comm.bcast(held)[0] / comm.bcast(stop - start) - documented(method)[3] < layout
