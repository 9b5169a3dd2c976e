"""The rounding error of a row or of a dot product does not grow with its length."""

import math
from contextlib import closing

import numpy as np
import pytest
from scipy import sparse
from support.instructions import each_instruction_set

from slq_mpi.distributed import sums
from slq_mpi.inputs.objects import as_matrix
from slq_mpi.operators.fused_kernel import FusedKernel
from slq_mpi.operators.petsc_kernel import PetscKernel

# Equal terms round one way: 32 of them in plain sequence err by 3 ε, and a thousand by 60 ε.
LIMIT = 2.1 * np.finfo(float).eps
KINDS = [(1, float, 1), (1, float, 8), (1, complex, 1), (1j, complex, 1), (1j, complex, 4)]


def dense(n=1000):
    return sparse.csr_matrix(np.ones((n, n)))


def scattered(n=4000):
    half = sparse.triu(np.random.default_rng(0).random((n, n)) < 0.15, 1)
    return sparse.csr_matrix(half + half.T, dtype=float)


def moderate():
    return scattered(1000)


def hubs(n=30_000):
    ends = sparse.csr_matrix(([1.0, 1.0], ([0, n - 1], [0, 0]))) @ sparse.csr_matrix(np.ones(n))
    return (ends + ends.T).sign()


@pytest.mark.parametrize("pattern", [dense, scattered, moderate, hubs])
def test_long_rows_of_equal_terms_are_summed_to_a_few_roundings(comm, pattern):
    a = pattern()
    upper = sparse.triu(a, 1, "csr")
    above, below = np.diff(upper.indptr), np.diff(upper.tocsc().indptr)
    for phase in (1, 1j):
        matrix = as_matrix(0.1 * (phase * upper + np.conj(phase) * upper.T), "ones", comm)
        mine = slice(*matrix.local_range)
        expected = 0.1 * (phase * above + np.conj(phase) * below)[mine, None]
        for _, dtype, width in (kind for kind in KINDS if kind[0] == phase):
            with closing(FusedKernel(matrix.rows, dtype, width)) as kernel:
                for _ in each_instruction_set():
                    found = kernel.multiply(np.ones((expected.size, width), dtype))
                    assert (
                        abs(found - expected) <= LIMIT * 0.1 * (above + below)[mine, None]
                    ).all()
        matrix.destroy()


@pytest.mark.parametrize("width", [None, 1, 8])
def test_dot_products_of_a_step_are_summed_to_a_few_roundings(comm, width):
    n = 200_000
    matrix = as_matrix(sparse.csr_matrix(sparse.eye(n))[::-1], "ones", comm)
    kernel = FusedKernel(matrix.rows, float, width) if width else PetscKernel(matrix, float)
    with closing(kernel):
        for _ in each_instruction_set():
            for x in kernel.arrays():
                x[:] = 0.3
            kernel.watch([np.full(matrix.partition.size, 0.3)] * (kernel.width == 1))
            found = kernel.advance([(0, 0, 1)] * kernel.width)
            np.testing.assert_allclose(found, n * (0.3 * 0.3), rtol=LIMIT)
    matrix.destroy()


@pytest.mark.serial
@pytest.mark.parametrize("compiled", [sums.compiled, None])
@pytest.mark.parametrize("n", [0, 7, 265, 3_000_001])
def test_dot_is_within_a_few_roundings_of_the_exact_sum(monkeypatch, compiled, n):
    monkeypatch.setattr(sums, "compiled", compiled)
    x, y = np.full(2 * n, 0.3)[::2], np.full(n, 0.7)
    assert abs(sums.dot(x, y) - math.fsum(x * y)) <= LIMIT * 0.21 * n
