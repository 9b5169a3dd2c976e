"""Morikuni's shifted Lanczos method as the paper states it, in PETSc's Mat and Vec calls.

The package does not run it. Tests hold both kernels against it, and the manual prints it.
"""

import numpy as np

from ..runtime.startup import Mat, Vec


def shifted_lanczos(A: Mat, v: Vec, z: np.ndarray, tol: float, d: int = 5) -> list[np.ndarray]:
    """Collective. L_k ≈ v^H (zI − A)^-1 v, with the estimates μ and ν of d steps earlier.

    It stops when ν is below tol |L_k| at every shift. The Krylov space must last until then.
    """
    comm, q, q_old, s = A.getComm().tompi4py(), v.copy(), v.duplicate(), v.duplicate()
    norm = q.normalize()
    q_old.zeroEntries()
    alpha, beta = [0.0], [0.0]  # alpha[k] is α_k, and likewise for the other lists
    c, t, L = [0 * z, norm**2 + 0 * z], [0 * z], [0 * z]
    mu = nu = np.full(z.shape, np.inf)
    k, stop = 0, False
    while not stop:
        k += 1
        A.mult(q, s)  # s = A q_k
        s.axpy(-beta[k - 1], q_old)  # s −= β_{k−1} q_{k−1}
        alpha.append(s.dot(q).real)  # α_k = q_k^H s
        s.axpy(-alpha[k], q)  # s −= α_k q_k
        beta.append(s.normalize())  # β_k = ‖s‖, and q_{k+1} = s/β_k
        q_old, q, s = q, s, q_old

        if comm.rank == 0:
            pi = 1 / (z - alpha[k] - t[k - 1])
            L.append(L[k - 1] + c[k] * pi)
            t.append(beta[k] ** 2 * pi)
            c.append(c[k] * t[k] * pi)
            if k > d:
                phi = z - alpha[k]
                for j in range(k - 1, k - d, -1):
                    phi = z - alpha[j] - beta[j] ** 2 / phi
                mu, nu = abs(c[k - d + 1] / (phi - t[k - d])), abs(L[k - d] - L[k])
        stop = comm.bcast((nu < tol * abs(L[-1])).all())
    for vec in (q, q_old, s):
        vec.destroy()
    return comm.bcast([L[-1], mu, nu])
