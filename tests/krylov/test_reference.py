"""Both kernels against the paper's algorithm as it is written, and that against dense solves."""

import numpy as np
import pytest
from support.launch import ROOT
from support.problems import SHIFTS, as_mat, exact, gaussian, sparse_hermitian

from slq_mpi import quadratic_form
from slq_mpi.krylov.reference import shifted_lanczos
from slq_mpi.runtime.startup import petsc_is_complex


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
@pytest.mark.parametrize("kernel", ["fused", "petsc"])
@pytest.mark.parametrize("z", SHIFTS[:3])
def test_kernel_gives_the_values_and_estimates_of_the_paper(comm, kernel, z):
    a = sparse_hermitian(3, 2000, petsc_is_complex())
    mat = as_mat(a, comm)
    v = mat.createVecRight()
    v.array[:] = gaussian(np.random.default_rng(0), 2000)[slice(*v.getOwnershipRange())]
    z = np.array([z.real + 10j * z.imag])  # converges before rounding parts the two processes
    value, mu, nu = shifted_lanczos(mat, v, z, 1e-6)
    ours = quadratic_form(mat, v, z, tol=1e-6, stop="nu", kernel=kernel)
    np.testing.assert_allclose(ours.values, value, rtol=1e-12)
    np.testing.assert_allclose([ours.mu, ours.nu], [mu, nu], rtol=1e-6)
    v.destroy()
    mat.destroy()


def test_reference_converges_to_the_dense_answer(comm):
    a = sparse_hermitian(1, 200)
    mat = as_mat(a, comm)
    v = mat.createVecRight()
    v.set(1)
    values, mu, nu = shifted_lanczos(mat, v, SHIFTS[:3], 1e-11)
    np.testing.assert_allclose(values, exact(a, np.ones(200), SHIFTS[:3]), rtol=1e-9)
    np.testing.assert_allclose(mu, nu, rtol=0, atol=1e-12)
    v.destroy()
    mat.destroy()


@pytest.mark.serial
def test_manual_prints_the_reference_as_it_is():
    source = (ROOT / "slq_mpi/krylov/reference.py").read_text()
    assert source[source.index("def ") :] in (ROOT / "docs/paper.md").read_text()
