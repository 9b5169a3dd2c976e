"""The Vecs under the kernels."""

from contextlib import closing

import numpy as np
import pytest
from support.problems import SHIFTS, assert_promise, exact, sparse_hermitian

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.distributed import vecs
from slq_mpi.inputs.objects import as_matrix
from slq_mpi.operators.fused_kernel import FusedKernel
from slq_mpi.runtime.startup import petsc


def test_a_batch_past_the_largest_index_runs_while_each_rank_is_within_it(comm, monkeypatch):
    a = sparse_hermitian(0, 600)
    matrix = as_matrix(a, "ones", comm)
    scalars = 64 // np.dtype(petsc().ScalarType).itemsize
    most = scalars * (max(comm.allgather(matrix.partition.size)) + 600)
    monkeypatch.setattr(vecs, "largest_index", lambda: most)
    vec = vecs.vec_on(np.zeros(most, petsc().ScalarType), comm)
    assert vec.getSize() == most
    vec.destroy()
    x, mine = np.random.default_rng(0).random((600, 8)), slice(*matrix.local_range)
    with closing(FusedKernel(matrix.rows, float, 8)) as kernel:
        np.testing.assert_allclose(kernel.multiply(x[mine]), (a @ x)[mine], atol=1e-13)
    monkeypatch.setattr(vecs, "largest_index", lambda: 10)
    with pytest.raises(InputError, match="more ranks, or a PETSc built with 64-bit"):
        FusedKernel(matrix.rows, float, 8)
    matrix.destroy()


def test_a_nest_of_matrices_gives_the_right_values(comm):
    block = load_matrix("laplace:size=30,dim=1", comm=comm)
    nest = petsc().Mat().createNest([[block.mat, None], [None, block.mat]], comm=comm)
    result = quadratic_form(nest, "ones", SHIFTS, comm=comm)
    half = quadratic_form(block, "ones", SHIFTS, comm=comm)
    chain = 2 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
    for each in (half, result):
        assert_promise(each, exact(chain, np.full(30, 30**-0.5), SHIFTS))
    nest.destroy()
    block.destroy()
