"""The loops that a user would write. Each function returns one that gives its seconds a step."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import daxpy
from timing import WORLD, Timed, clocked

from slq_mpi.runtime.startup import petsc


def real_form(a: Any) -> Any:
    """B + iC as [[B, −C], [C, B]], interleaved, and with no zero stored."""
    if not np.iscomplexobj(a):
        return a
    turn = sparse.csr_matrix([[0, -1], [1, 0]])
    real = sparse.kron(a.real, sparse.eye(2), "csr") + sparse.kron(a.imag, turn, "csr")
    real.eliminate_zeros()
    return real.sorted_indices()


def petsc_mat(a: Any, kind: str = "aij") -> Any:
    PETSc = petsc()
    rows = a[a.shape[0] * WORLD.rank // WORLD.size : a.shape[0] * (WORLD.rank + 1) // WORLD.size]
    sizes = ((rows.shape[0], a.shape[0]),) * 2
    if kind == "sbaij":
        rows = sparse.triu(rows, a.shape[0] * WORLD.rank // WORLD.size, "csr")
        return PETSc.Mat().createSBAIJ(sizes, 1, csr=(rows.indptr, rows.indices, rows.data))
    mat = PETSc.Mat().createAIJ(sizes, csr=(rows.indptr, rows.indices, rows.data))
    # AIJSELL multiplies in SELL. Converting to SELL itself is very slow on several ranks.
    return mat if kind == "aij" else mat.convert(mat.getType() + "sell")


def plain_loop(mat: Any, steps: int, shifts: np.ndarray | None = None) -> Timed:
    """mult, axpy, dot, axpy, norm and scale. With shifts, their recurrences in NumPy too."""
    q, old, w = (mat.createVecRight() for _ in range(3))
    q.setRandom()
    q.normalize()
    beta = 0.0

    def loop() -> None:
        nonlocal q, old, w, beta
        recurrences = None if shifts is None else NumpyRecurrences(shifts)
        for _ in range(steps):
            mat.mult(q, w)
            w.axpy(-beta, old)
            alpha = w.dot(q)
            w.axpy(-alpha, q)
            beta = w.norm()
            w.scale(1 / beta)
            q, old, w = w, q, old
            if recurrences:
                recurrences.step(alpha, beta)

    return clocked(loop, steps)


def scipy_loop(a: Any, steps: int) -> Timed:
    q, old, beta = np.random.default_rng(0).random(a.shape[0]), np.zeros(a.shape[0]), 0.0
    q /= np.linalg.norm(q)

    def loop() -> None:
        nonlocal q, old, beta
        for _ in range(steps):
            w = daxpy(old, a @ q, a=-beta)
            daxpy(q, w, a=-(w @ q))
            beta = np.sqrt(w @ w)
            w *= 1 / beta
            q, old = w, q

    return clocked(loop, steps)


def kpm_loop(a: Any, radius: float, moments: int, probes: int) -> Timed:
    """Seconds for the Chebyshev moments of all probes at once, two from each product."""

    def loop() -> None:
        twice = a * (2 / radius)
        old = np.random.default_rng(0).choice([-1.0, 1.0], (a.shape[0], probes))
        q, found = twice @ old / 2, []
        for _ in range(moments // 2 - 1):
            new = twice @ q
            new -= old
            old, q = q, new
            found += [np.vdot(old, old), np.vdot(old, q)]

    return clocked(loop)


# For another Python, which has kwant. It prints its seconds for as many moments and probes.
KWANT = """
import sys, time, kwant.kpm, numpy, scipy.sparse
a, start = scipy.sparse.load_npz(sys.argv[1]), time.perf_counter()
density = kwant.kpm.SpectralDensity(a, num_vectors=8, num_moments=150, bounds=(-3, 3))
density(numpy.linspace(-2.9, 2.9, 201))
print(time.perf_counter() - start)
"""


class NumpyRecurrences:
    """The shifted Lanczos recurrence and its bound, for all shifts at once."""

    def __init__(self, z: np.ndarray) -> None:
        self.z, self.c, self.t, self.L = z, np.ones_like(z), np.zeros_like(z), np.zeros_like(z)

    def step(self, alpha: float, beta: float) -> bool:
        pi = 1 / (self.z - alpha - self.t)
        term = self.c * pi
        self.L += term
        self.t = beta**2 * pi
        self.c = term * self.t
        return bool((abs(self.c) <= 1e-10 * abs(self.L) * abs(self.z.imag - self.t.imag)).all())
