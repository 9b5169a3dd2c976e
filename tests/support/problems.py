"""Matrices made for the tests, and answers that owe nothing to the product."""

import numpy as np
from scipy import sparse

from slq_mpi.runtime.startup import petsc

SHIFTS = np.array([0.3 + 0.2j, -1.1 - 0.05j, 2.5 + 1j, 0.01j])
# Between two runs. NumPy fuses a complex product's roundings or not, by where its arrays lie.
LAST_BITS = 1e-13


def gaussian(rng, shape, is_complex=False):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if is_complex else real


def with_eigenvalues(rng, eigenvalues, is_complex=False):
    """A dense matrix that is exactly Hermitian, and has these eigenvalues to rounding."""
    q, _ = np.linalg.qr(gaussian(rng, (len(eigenvalues),) * 2, is_complex))
    a = (q * eigenvalues) @ q.conj().T
    return (a + a.conj().T) / 2


def sparse_hermitian(seed, n, is_complex=False, per_row=3):
    rng = np.random.default_rng(seed)
    i, j = rng.integers(n, size=(2, per_row * n))
    a = sparse.csr_matrix((gaussian(rng, i.size, is_complex), (i, j)), (n, n))
    return (a + a.conj().T) / 4


def exact(a, v, shifts, left=None, mass=None):
    """u^H (zB − A)^-1 v by dense solves, refined in extended precision. u is v by default."""
    a, b = (m.toarray() if sparse.issparse(m) else np.asarray(m) for m in (a, mass))
    b = np.eye(len(a)) if mass is None else b
    values = []
    for z in np.atleast_1d(shifts):
        wide = z * b.astype(np.clongdouble) - a
        scale = abs(wide).max(axis=1).astype(float) ** -0.5  # so that penalty rows do no harm
        scale = np.outer(scale, scale)
        inverse = scale * np.linalg.inv(scale * wide.astype(complex))
        x = np.zeros(np.shape(v), np.clongdouble)
        for _ in range(4):
            x += inverse @ (v - wide @ x).astype(complex)
        values.append(np.conj(v if left is None else left).T @ x)
    return np.moveaxis(np.array(values, complex), 0, -1)


def assert_promise(result, truth):
    """|error| ≤ bound + rounding, everywhere."""
    assert result.values.shape == np.shape(truth)
    excess = abs(result.values - truth) - (result.bound + result.rounding)
    assert (excess <= 0).all(), f"the error passes its bound by up to {excess.max():.1e}"


def as_mat(a, comm, kind="aij"):
    """Collective. A PETSc Mat of a whole SciPy matrix, split as PETSc chooses."""
    PETSc, a = petsc(), sparse.csr_matrix(a)
    layout = PETSc.Vec().createMPI(a.shape[0], comm=comm)
    rows = a[slice(*layout.getOwnershipRange())]
    layout.destroy()
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    if kind == "sell" and comm.size > 1:  # there PETSc 3.22 loses entries in converting to it
        mat = PETSc.Mat().create(comm)
        mat.setSizes(a.shape)
        mat.setType(kind)
        mat.setUp()
        mat.setValuesCSR(*csr)
        mat.assemble()
        return mat
    mat = PETSc.Mat().createAIJ(a.shape, csr=csr, comm=comm)
    mat.setOption(PETSc.Mat.Option.SYMMETRIC, kind == "sbaij")
    return mat if kind == "aij" else mat.convert(kind)


def gathered(matrix):
    """Collective. A stored Matrix as one SciPy matrix, on every rank."""
    return sparse.vstack(matrix.comm.allgather(matrix.stored().rows.joined()), format="csr")


def spectral(a, v, shifts):
    """v^H (zI − A)^-1 v from all eigenpairs, for many shifts at a modest accuracy."""
    eigenvalues, vectors = np.linalg.eigh(a.toarray() if sparse.issparse(a) else a)
    return (abs(vectors.conj().T @ v) ** 2) @ (1 / (shifts - eigenvalues[:, None]))
