"""A user's program, written against the first release. It must never be changed."""

import sys
import warnings

import numpy as np
from scipy import sparse

import slq_mpi
from slq_mpi.cli.main import main

warnings.simplefilter("ignore", slq_mpi.AccuracyWarning)
folder, n = sys.argv[1], 40
A = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
z, V = np.array([1 + 0.5j, -1.0]), np.eye(n)[:, :3]
G = np.array([np.linalg.inv(x * np.eye(n) - A.toarray()) for x in z]).transpose(1, 2, 0)
common = {"max_iterations": 999, "spectrum": (0, 4), "kernel": "petsc", "comm": None}
common |= {"progress": lambda step, error, left: None, "save_every": 9, "time_limit": 99}

r = slq_mpi.quadratic_form(
    A=A, v="unit:0", shifts=z, tol=1e-12, stop="bound", delay=3, history=True, **common
)
assert (r.status, r.method, r.kernel, r.n, r.saved) == ("converged", "lanczos", "petsc", n, False)
assert set(r.seconds) == {"load", "setup", "solve"}
assert (abs(r.values - G[0, 0]) <= r.bound + r.rounding).all()
assert r.history.values.shape == (r.iterations, 2)
assert np.allclose(r.coefficients.evaluate(z, tol=1e-9).values, r.values)
assert np.isclose(r.coefficients.poles()[1].sum(), r.coefficients.weight)
for method in ("minres", "cocg", "cocr", "direct"):
    seed = {"seed_shift": 1j, "allow_complex": True} if method.startswith("co") else {}
    assert np.allclose(slq_mpi.quadratic_form(A, V[:, 0], z, method=method, **seed).values, G[0, 0])

matrix = slq_mpi.load_matrix(source=f"laplace:size={n},dim=1", comm=None)
assert (matrix.n, matrix.is_complex, matrix.mat.getSize()) == (n, False, (n, n))
pairs = slq_mpi.bilinear_forms(A=matrix, V=V, shifts=z, save=f"{folder}/pairs.run", **common)
assert np.allclose(pairs.values, G[:3, :3])
assert len(pairs.coefficients) == 3
assert np.allclose(pairs.coefficients[1].evaluate(z, tol=1e-8).values, G[1, 1])
assert np.isclose(pairs.coefficients[2].alpha[0], 2)
assert np.allclose(slq_mpi.load_coefficients(f"{folder}/pairs.run").evaluate(z).values, G[:3, :3])
assert np.allclose(slq_mpi.bilinear_forms(matrix, V[:, 1], z, left=V).values, G[:3, 1])

d = slq_mpi.density_of_states(matrix, range=(1, 1.5), points=2, eta=0.5, vector="unit:0", **common)
assert d.is_local
assert np.isclose(d.density[0], -G[0, 0, 0].imag / np.pi)
d = slq_mpi.density_of_states(matrix, probes=16, seed=1, tol=1e-8)
assert (d.energies.size, d.probes) == (401, 16)
c = slq_mpi.count_eigenvalues(matrix, (-1, 2), probes=16, nodes=8, seed=2, max_probes=16, **common)
assert (c.nodes, c.intervals.tolist(), type(c.edge_width)) == (8, [[-1, 2]], float)
assert abs(c.count - n / 2) < 4 * c.standard_error + c.solver_error
matrix.destroy()

words = f"--matrix laplace:size={n},dim=1 --vector unit:0 --shifts 1+0.5j --output {folder}/g.npz"
assert main(words.split()) == 0
print("done")
